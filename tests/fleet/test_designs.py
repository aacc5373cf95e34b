"""Judging and showing designs, on results that are made up here."""

import pytest

from sunwarden.cli.sweep_view import chart_lines, show_sizing
from sunwarden.fleet.designs import judge
from sunwarden.fleet.plan import plan
from sunwarden.fleet.sweep import Swept
from sunwarden.fleet.workers import Failure
from sunwarden.ontology.farm import EXAMPLE_FARM
from sunwarden.report.sweep_answer import headline, remarks, sizing_json
from sunwarden.report.sweep_report import write_sweep_report
from tests.report.pages import Page

PEAK = "zones[1].arrays[1].peak_w"
BANK = "zones[1].batteries[1]"
RESULTS = {  # the cost, and each seed's dark hours
    100: (50, (900, 1100)),
    200: (60, (40, 120)),
    250: (65, (300, 400)),
    300: (70, (20, 88)),
    400: (90, (0, 0)),
    500: (900, (0, 0)),
}


def battery(name, cost, dark):
    figures = {"cost_per_year": cost, "cost_parts": {"panels": cost}, "dark_hours_per_year": dark}
    return {"id": name, "replacements": 1} | figures


def by_peak(job):
    cost, dark = RESULTS[job.settings.get(PEAK, 100)]
    return [battery("north-bank", 10, dark[job.seed] / 2), battery("east", cost, dark[job.seed])]


def sized(axes, budget=88, outcome=by_peak, days=365):
    jobs = plan(EXAMPLE_FARM, axes, range(2), days, 300)
    return judge(Swept({job: outcome(job) for job in jobs}, 0), axes, budget)


def said(sizing):
    (answer,) = sizing.answers
    return " ".join(" ".join([headline(sizing, answer), *remarks(sizing, answer)]).split())


def test_the_budget_must_hold_in_every_seed_and_at_every_battery():
    sizing = sized({PEAK: list(RESULTS)})
    assert said(sizing) == (
        "The cheapest design that meets the budget of 88 dark hours a year is peak_w=300: 80 USD a "
        "year, with 88.0 dark hours at east in its worst seed. Its cost is panels 80. The next "
        "cheaper, peak_w=200, saves 10 USD a year and has 120 dark hours at east in its worst "
        "seed: 32.0 more. For 20 USD a year more, peak_w=400 has no dark hours. On the mean only, "
        "peak_w=200 meets the budget, with 80.0 dark hours."
    )
    designs = sizing_json(sizing)["answers"][0]["designs"]
    assert [each["meets"] for each in designs] == ["no", "mean-only", "no", *["every-seed"] * 3]
    assert [each["settings"][PEAK] for each in designs if each["on_frontier"]] == [
        100,
        200,
        300,
        400,
    ]
    assert not sizing.warnings
    assert "is peak_w=400" in said(sized({PEAK: list(RESULTS)}, 87.9))


def test_if_none_meets_the_budget_the_nearest_is_named():
    sizing = sized({PEAK: [100, 200, 250]}, 10)
    assert said(sizing).startswith(
        "No design meets the budget of 10 dark hours a year. The nearest is peak_w=200: 70 USD"
    )
    (answer,) = sizing_json(sizing)["answers"]
    assert (answer["cheapest"], answer["nearest"]["settings"]) == (None, {PEAK: 200})
    assert said(sized({})).startswith("The farm misses the budget")


@pytest.mark.parametrize(
    ("key", "values"),
    [("site.weather", ["miami", "sand-point"]), ("zones[1].loads[1].daily_wh", [100, 900])],
)
def test_a_climate_or_a_load_is_not_chosen_but_gets_an_answer_of_its_own(key, values):
    sizing = sized({PEAK: [100, 300], key: values})
    assert [(a.given, len(a.designs)) for a in sizing.answers] == [({key: v}, 2) for v in values]
    assert (sizing.keys, sizing.warnings) == ([PEAK], [])


def test_a_design_whose_bad_seed_failed_does_not_pass_on_its_good_one(tmp_path):
    def outcome(job):
        return Failure("died") if (job.settings[PEAK], job.seed) == (200, 1) else by_peak(job)

    sizing = sized({PEAK: [200, 300]}, outcome=outcome)
    assert "is peak_w=300" in said(sizing)
    assert sizing.warnings == ["Designs with a failed run are left out: 1 of them."]
    write_sweep_report(tmp_path / "page.html", sized({PEAK: [200]}, outcome=outcome), "table")
    assert "No design can be judged" in Page(tmp_path / "page.html").text


@pytest.mark.parametrize(
    ("axes", "warning"),
    [
        ({f"{BANK}.simulated.enclosure": ["indoor", "outdoor"]}, "enclosure has no price"),
        ({PEAK: [100, 200], "prices.panels_per_kw": [0]}, "peak_w has no price"),
        ({f"{BANK}.chemistry": ["agm", "gel"], "prices.battery_per_kwh": [99]}, "no price of its"),
        ({"prices.currency": ["EUR"]}, "which are US dollars"),
        ({"zones[*].loads[*].priority": ["optional"]}, "No load is essential"),
        ({f"{BANK}.chemistry": ["agm", "gel"], f"{BANK}.capacity_ah": [100, 200]}, None),
        ({"zones[1].arrays[1].tilt_deg": [20, 60], f"{BANK}.max_charge_a": [9]}, None),
    ],
)
def test_what_the_answer_cannot_see_is_a_warning(axes, warning):
    warnings = sized(axes).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_a_run_shorter_than_a_year_or_than_the_banks_life_is_a_warning():
    assert "no winter" in sized({}, days=364).warnings[0]
    young = [battery("north-bank", 1, 0) | {"replacements": 0}]
    assert "outlasts the run" in sized({}, outcome=lambda _: young).warnings[0]


@pytest.mark.parametrize("width", [40, 80])
def test_the_terminals_chart_sets_each_design_on_its_side_of_the_budget(width):
    sizing = sized({PEAK: list(RESULTS)}, 100)
    lines = [line.plain for line in chart_lines(sizing, sizing.answers[0], width, plain=True)]
    assert "1 dearer" in lines[0]
    assert all(line.isascii() and len(line) <= width for line in lines[:-1])
    plot = lines[1:-4]
    marks = [(mark, line.index(mark)) for line in plot for mark in "o@~x" if mark in line]
    assert [mark for mark, _ in marks] == list("o@x~x")  # dearest first
    budget = plot[0].rindex("|")
    assert all(at <= budget if mark in "o@" else at >= budget for mark, at in marks)


@pytest.mark.parametrize(("cost", "dark", "budget"), [(0, 0, 0), (5e9, 8760, 8760)])
def test_designs_that_are_all_alike_can_be_drawn(cost, dark, budget, capsys):
    show_sizing(sized({PEAK: [100, 200]}, budget, lambda _: [battery("a", cost, dark)]))
    assert capsys.readouterr().out.count("@") == 3  # the chart, its key and the table


def test_the_report_needs_no_network_and_keeps_a_users_text_as_text(tmp_path):
    sizing = sized({PEAK: [100, 300], "name": ["<img src=x>", "b"]})
    write_sweep_report(tmp_path / "report.html", sizing, "results.csv")
    page = Page(tmp_path / "report.html")
    assert (page.links, page.tags & {"img", "script", "circle"}) == (["results.csv"], {"circle"})
    assert "is peak_w=300, name=<img src=x>: 80 USD a year" in page.text
    assert "budget, 88 h" in page.text
