import pytest

from sunwarden.agents.notices import news_in, wordings
from sunwarden.devices.explained import EXPLAINS, gist, in_order, likelihood, outlook_lines
from sunwarden.ontology.alarms import Severity, iso_time
from sunwarden.ontology.outlook import Outlook
from sunwarden.rules.rule_file import load_rules
from sunwarden.supervision.alarm_book import AlarmBook
from tests.diagnosed import DARK_NIGHT, LOST, SINCE_S, WHY, alarm_of, plain


def codes(*alarms):
    return [alarm.code for alarm in in_order(alarms)]


def test_a_cause_leads_what_it_explains_but_no_other_graver_alarm():
    hot, flat = alarm_of(plain("over-temperature")), alarm_of(plain("deep-discharge"))
    assert codes(hot, flat, alarm_of(LOST)) == [hot.code, LOST.code, flat.code]


@pytest.mark.parametrize(
    ("flat", "lost"),
    [({"battery": "other"}, {}), ({"cleared": SINCE_S - 1}, {}), ({}, {"shelved_until": 2e9})],
)
def test_it_does_not_lead_another_banks_alarm_or_an_earlier_one_or_from_the_shelf(flat, lost):
    alarms = alarm_of(plain("deep-discharge"), **flat), alarm_of(LOST, **lost)
    assert codes(*alarms) == ["deep-discharge", LOST.code]


def test_what_a_cause_explains_is_a_code_of_the_shipped_rules():
    shipped = {rule.alarm for rule in load_rules().rules.values()}
    assert {code for each in EXPLAINS.values() for code in each} <= shipped


def test_no_probability_is_rounded_to_a_certainty():
    assert [likelihood(p) for p in (0.004, 0.87, 0.996)] == ["under 1%", "87%", "over 99%"]


def test_a_message_loses_only_the_grounds_that_are_shown_beside_it():
    assert gist(f"{LOST.message} Lapsed.", WHY).endswith("dropped out (87 %). Lapsed.")
    other = "A sensor glitches. Since 2025-01-01: 5 readings were impossible."
    assert gist(other, WHY) == other


def test_the_outlooks_hours_count_from_the_last_full_hour():
    lines = dict(outlook_lines(Outlook(**DARK_NIGHT), 20 * 3600 + 2400, iso_time))
    assert lines == {
        "Lowest": "The charge should fall to about 42% (80% sure of 40% to 55%).",
        "Cut-off": "A cut-off is 70% likely, at about 1970-01-02T05:30:00Z.",
        "To avoid": "Switch off 2.3 A of load from now on, or put in 31 Ah.",
    }
    assert outlook_lines(Outlook(), 0, iso_time) == []


def test_a_notice_leads_with_the_cause_and_keeps_the_gravest_severity():
    events = AlarmBook("bank").review([plain("deep-discharge"), LOST], LOST.since, complete=True)
    notice = wordings("Farm", news_in(events, Severity.WARNING), {})[0]
    assert notice.title == f"Farm: warning lost-string at bank (probably {WHY.title}), and 1 more"
    assert notice.severity is Severity.CRITICAL
    first = notice.body.splitlines()[0]
    assert all(part in first for part in ("87 %", "0.18 V", "a bad joint", "60 %", WHY.check))
