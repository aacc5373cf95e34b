import pytest

from sunwarden.ontology.alarms import iso_time
from sunwarden.report.sites_ranking import Ranking
from sunwarden.report.sites_standing import standing_of, unjudged

DAY_S, NOW_S = 86400, 1_750_000_000


def alarm(code, severity, cleared_days_ago=None):
    cleared = cleared_days_ago and iso_time(NOW_S - cleared_days_ago * DAY_S)
    message = f"It has {code}. Since May: more."
    return {
        "code": code,
        "severity": severity,
        "raised": iso_time(NOW_S - 410 * DAY_S),
        "cleared": cleared,
        "message": message,
        "advice": "",
    }


def site(name="a", *alarms, ago=0, days=90, p_year=0.1, kwh=10, battery=(), **keys):
    forecast = {"within_1_year": p_year, "basis": "history"}
    sound = {"soc": 0.9, "soh": 0.95, "intervals": None, "diagnosis": None, "forecast": forecast}
    document = {
        "start": iso_time(NOW_S - (ago + days) * DAY_S),
        "end": iso_time(NOW_S - ago * DAY_S),
        "elapsed": False,
        "rows": 96 * days,
        "charged_ah": 1.0,
        "battery": sound | dict(battery),
        "alarms": alarms,
        "warnings": [],
    }
    return standing_of(name, document | keys, "48 V", kwh, NOW_S)


def test_sites_are_ranked_by_what_is_at_stake():
    order = [
        site("fire", alarm("no-charge", "warning"), alarm("thermal-runaway", "critical")),
        site("flat", alarm("deep-discharge", "critical")),
        site("once hot", alarm("over-temperature", "critical"), ago=400),
        site("joint", battery={"diagnosis": {"bad_joint": 0.7}}),
        site("dark", alarm("no-charge", "warning")),
        unjudged("unread", "no log"),
        site("silent", ago=31),
        site("perhaps", battery={"diagnosis": {"lost_string": 0.3}}),
        site("ageing", p_year=0.6),
        site("recovered", alarm("deep-discharge", "critical", 29)),
        site("older", alarm("deep-discharge", "critical", 31), p_year=0.2),
        site("new", battery={"diagnosis": {"replaced_bank": 0.99}}, ago=29),
    ]
    ranking = Ranking(order[::-1], NOW_S, [])
    assert [each.site for each in ranking.standings] == [each.site for each in order]
    assert ranking.summary == "12 sites: 3 urgent, 2 warning, 2 unknown, 3 watch, 2 quiet."
    assert [each.reason for each in order[:4]] == [
        "An alarm for 410 days, and 1 more: it has thermal-runaway.",
        "An alarm for 410 days: it has deep-discharge.",
        "An alarm for 10 days: it has over-temperature; its log ended 400 days ago.",
        "The readings point to a bad joint (70%).",
    ]


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"ago": 31}, "ended 31 days ago"),
        ({"ago": -5}, "wrong clock"),
        ({"elapsed": True}, "no dates"),
        ({"days": 6}, "only 6 days"),
        ({"rows": 90}, "only 90 readings"),
        ({"charged_ah": None}, "no current"),
        ({"battery": {"soc": None}}, "no usable voltage"),
    ],
)
def test_a_log_that_cannot_tell_is_never_quiet(keys, why):
    standing = site(**keys)
    assert standing.state == "unknown"
    assert why in standing.reason


def test_an_old_alarm_of_the_end_of_life_is_told_with_todays_chance():
    assert site("a", alarm("end-of-life", "critical"), p_year=0.27).reason.endswith("is now 27%.")


def test_a_bank_is_worn_out_only_if_its_whole_interval_is():
    states = [site(battery={"intervals": {"soh": [0.6, high]}}).state for high in (0.79, 0.81)]
    assert states == ["urgent", "quiet"]


def test_the_budget_weighs_each_bank_by_its_chance_and_leaves_out_the_unknown():
    known = [site("a", p_year=0.1), site("b", p_year=0.5, kwh=2), site("c", p_year=0.9, kwh=20)]
    ranking = Ranking([*known, site("d", p_year=None), unjudged("e", "no log")], NOW_S, [])
    assert [each.site for each in ranking.to_buy] == ["c", "b"]
    assert (ranking.expected_banks, ranking.expected_kwh) == pytest.approx((1.5, 20))
    assert "leaves out 2 banks" in ranking.budget
    assert Ranking([unjudged("e", "no log")], NOW_S, []).expected_banks is None


@pytest.mark.parametrize(("cause", "worn"), [("lost_string", False), ("sulphation", True)])
def test_a_bank_that_only_needs_a_repair_is_not_one_to_buy(cause, worn):
    found = alarm("trouble", "warning") | {"explanation": {"cause": cause}}
    half = {"soh": 0.46, "intervals": {"soh": [0.4, 0.55]}}
    standing = site("barn", found, p_year=0.99, battery=half)
    assert ("worn out" if worn else "it has trouble") in standing.reason
    assert Ranking([standing], NOW_S, []).to_buy == [standing] * worn
