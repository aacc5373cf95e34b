"""Each shipped rule, with its thresholds and times written out again as plain numbers."""

import math
from typing import NamedTuple

import pytest

from sunwarden.ontology.profiles import Chemistry
from sunwarden.rules.rule_file import load_rules
from tests.rules.rig import Rig, shipped


class Case(NamedTuple):
    """Each pair is a fact's value just inside its condition, and just outside."""

    fire: dict
    hold_minutes: float
    clear: dict
    clear_minutes: float
    chemistry: str = "flooded"


def heat(inside, outside):
    return {"temperature_c": (inside, outside)}


def cell(inside, outside):
    return {"cell_voltage_v": (inside, outside)}


def plain(fact, inside, outside, hold_minutes, clear_minutes, chemistry="flooded"):
    """A rule that clears where it stops holding."""
    fire, clear = {fact: (inside, outside)}, {fact: (outside, inside)}
    return Case(fire, hold_minutes, clear, clear_minutes, chemistry)


def corrected(inside, outside):
    return {"cold_corrected_v": (inside, outside)}


def charged_above(limit_v, *rest):
    case = plain("compensated_v", limit_v + 0.001, limit_v, *rest)
    return case._replace(fire=case.fire | corrected(limit_v + 0.001, limit_v))


def sagging(inside, outside, also, hold_minutes, chemistry="flooded"):
    load_on_v = 3.25 if chemistry == "lifepo4" else 2.1
    clear = {"working_cell_v": (load_on_v + 0.001, load_on_v)}
    return Case({"working_cell_v": (inside, outside)} | also, hold_minutes, clear, 180, chemistry)


def dusk(inside, outside, **also):
    fire = {"p_cutoff": (0.5, 0.499), "has_engine": (0, 1), "capacity_test": (0, 1)} | also
    return Case(fire | {"hours_to_cutoff": (inside, outside)}, 0, {"p_cutoff": (0.199, 0.2)}, 720)


def likely(cause, fires, clears, hold_minutes, clear_minutes, chemistry="flooded", **also):
    fire, clear = {f"p_{cause}": (fires, fires - 0.001)}, {f"p_{cause}": (clears - 0.001, clears)}
    return Case(fire | also, hold_minutes, clear, clear_minutes, chemistry)


TOPPING_A_SHORT = {
    "p_shorted_cell": (0.9, 0.899),
    "working_cell_v": (2.201, 2.2),
    "c_rate": (0.001, 0),
    "implausible_sensors": (0, 1),
}
UNREGULATED = corrected(2.521, 2.52) | {"c_rate": (0.051, 0.05)}
UNCHARGED = {"hours_since_charge": (30, 29.9), "soc": (0.899, 0.9), "capacity_test": (0, 1)}
WHOLE = {"p_lost_string": (0.299, 0.3), "p_unmetered_current": (0.499, 0.5)}
EXCESS = {"excess_charge": (0.151, 0.15)}
FREEZING = heat(-2, -1.9) | {"soc": (0.3, 0.301)}
RECHARGED = {"soc": (0.401, 0.4), "working_cell_v": (2.101, 2.1)}
SUNLESS = {"p_charger_lost": (0.5, 0.499), "capacity_test": (0, 1)}


def routine(permit, fire, hold_minutes, clear, clear_minutes, chemistry="flooded"):
    return Case(fire | {f"may_{permit}": (1, 0)}, hold_minutes, clear, clear_minutes, chemistry)


def soc(inside, outside):
    return {"soc": (inside, outside)}


def unfilled(inside, outside):
    return {"days_since_full": (inside, outside)}


def evening(soc_under, lowest_under):
    lowest = {"lowest_soc_p50": (lowest_under - 0.001, lowest_under)}
    return soc(soc_under - 0.001, soc_under) | lowest | {"hours_to_sun": (4, 3)}


TAPERED = {"compensated_v": (2.271, 2.25), "c_rate": (0.044, 0.045), "lowest_soc_p50": (0.7, 0.4)}
BRIMMING = {"hours_to_sun": (0, 1), "c_rate": (0, -0.001), "p_cutoff": (0.049, 0.05)}
LOW_AHEAD = {"lowest_soc_p10": (0.499, 0.5)}
ROUTINE = {
    "lend-the-reserve": routine(
        "use_reserve", unfilled(9.9, 10), 0, unfilled(10, 9.9) | soc(0.501, 0.5), 10
    ),
    "lend-the-lithium-reserve": routine(
        "use_reserve", {"soc_known": (1, 0)}, 0, {"soc_known": (0, 1)}, 10, "lifepo4"
    ),
    "spare-the-essential": routine(
        "shed_optional", LOW_AHEAD | soc(0.799, 0.8), 10, {"lowest_soc_p10": (0.551, 0.55)}, 30
    ),
    "spare-the-essential-on-lithium": routine(
        "shed_optional",
        {"p_cutoff": (0.1, 0.099)} | soc(0.499, 0.5),
        10,
        soc(0.601, 0.6),
        30,
        "lifepo4",
    ),
    "spare-for-a-full-charge": routine(
        "shed_optional", unfilled(7, 6.9) | soc(0.899, 0.9), 10, unfilled(0.9, 1), 30
    ),
    "sun-to-give": routine(
        "give_sun", soc(0.99, 0.989) | unfilled(0.49, 0.5) | BRIMMING, 10, soc(0.949, 0.95), 5
    ),
    "sun-wanted": routine(
        "take_sun",
        soc(0.849, 0.85) | {"lowest_soc_p10": (0.699, 0.7)},
        10,
        unfilled(0.049, 0.05) | soc(1, 0.8),
        10,
    ),
    "plan-the-engine": routine("run_engine", soc(0.501, 0.5), 0, soc(0.349, 0.35), 5),
    "engine-for-the-night": routine("run_engine", evening(0.6, 0.5), 10, TAPERED, 5),
    "engine-for-sealed-lead": routine(
        "run_engine", evening(0.75, 0.62), 10, soc(0.901, 0.9), 5, "agm"
    ),
    "engine-for-lithium": routine(
        "run_engine",
        soc(0.179, 0.18) | {"hours_to_sun": (2, 1)},
        10,
        soc(0.301, 0.3) | {"lowest_soc_p50": (0.201, 0.2)},
        5,
        "lifepo4",
    ),
    "engine-for-a-full-charge": routine(
        "run_engine",
        evening(0.6, 0.5) | unfilled(10, 9.9) | {"p_full": (0.299, 0.3)},
        10,
        unfilled(0.9, 1),
        5,
    ),
    "engine-to-fill-sealed-lead": routine(
        "run_engine",
        evening(0.77, 0.65) | unfilled(4, 3.9) | {"p_full": (0.299, 0.3)},
        10,
        unfilled(0.9, 1),
        5,
        "gel",
    ),
}.items()
CASES = [
    ("scorching-enclosure", plain("ambient_c", 90.1, 90, 0, 0)),
    ("lifespan-bad", Case({"p_good": (0.099, 0.1)}, 10, {"p_good": (0.301, 0.3)}, 1440)),
    ("warm", Case(heat(40, 39.9), 30, heat(38, 38.1), 4320)),
    ("too-hot-to-charge", Case(heat(50, 49.9), 2, heat(45, 45.1), 15)),
    ("sun-to-spare", Case(heat(50, 49.9), 2, heat(45, 45.1), 15)),
    ("too-hot-to-use", Case(heat(55, 54.9), 2, heat(50, 50.1), 15)),
    ("cold", Case(heat(-10, -9.9), 30, heat(-5, -5.1), 1440)),
    ("may-freeze", Case(FREEZING, 30, heat(2, 1.9), 1440)),
    ("may-freeze", Case(FREEZING, 30, {"soc": (0.5, 0.499)}, 1440)),
    ("too-cold-to-charge", Case(heat(4.9, 5), 30, heat(7, 6.9), 2880, "lifepo4")),
    (
        "charged-while-frozen",
        Case(heat(-0.1, 0) | {"c_rate": (0.021, 0.02)}, 5, heat(5, 4.9), 15, "lifepo4"),
    ),
    ("over-voltage", Case(corrected(2.511, 2.51), 3, corrected(2.099, 2.1), 30, "agm")),
    ("over-voltage", Case(corrected(3.661, 3.66), 3, corrected(3.299, 3.3), 30, "lifepo4")),
    ("over-equalising-voltage", Case(corrected(2.651, 2.65), 3, corrected(2.099, 2.1), 30)),
    ("long-gassing", charged_above(2.52, 200, 2880)),
    ("forced-past-the-limit", Case(UNREGULATED | cell(2.611, 2.61), 40, corrected(2.099, 2.1), 30)),
    ("forced-gassing-lately", Case(UNREGULATED, 40, corrected(2.52, 2.521), 2880)),
    ("forced-gassing", Case(UNREGULATED, 40, corrected(2.099, 2.1), 30)),
    ("lithium-held-high", plain("cell_voltage_v", 3.571, 3.57, 900, 10080, "lifepo4")),
    (
        "low-charge",
        Case({"soc": (0.319, 0.32), "capacity_test": (0, 1)}, 15, {"soc": (0.451, 0.45)}, 2880),
    ),
    ("flat", Case({"soc": (0.039, 0.04), "working_cell_v": (1.849, 1.85)}, 5, RECHARGED, 15)),
    ("flat", Case({"working_cell_v": (1.799, 1.8)}, 5, RECHARGED, 15)),
    ("low-voltage", sagging(1.949, 1.95, {"soc_known": (0, 1)}, 10)),
    ("low-voltage", sagging(1.919, 1.95, {"c_rate": (-0.049, -0.05)}, 10)),
    ("low-lithium-voltage", sagging(3.149, 3.15, {"c_rate": (-0.099, -0.1)}, 5, "lifepo4")),
    ("gone-dark", sagging(2.099, 2.1, {"gone_dark": (1, 0), "live": (1, 0)}, 10)),
    ("blackout-ahead", dusk(12, 12.1, cutoff_soc=(0.359, 0.36))),
    ("blackout-ahead", dusk(0.1, 0, cutoff_soc=(0.359, 0.36))),
    ("shedding-ahead", dusk(12, 12.1, cutoff_soc=(0.36, 0.359), live=(1, 0))),
    ("charger-lost", Case(SUNLESS, 0, {"p_charger_lost": (0.199, 0.2)}, 1440)),
    ("load-not-shed", plain("load_not_shed", 1, 0, 10, 4320)),
    ("charger-disobeys", plain("charger_disobeys", 1, 0, 15, 7200)),
    ("charge-without-end", Case(EXCESS | heat(30.1, 30), 0, {"excess_charge": (0.149, 0.15)}, 360)),
    ("load-shed", plain("load_shed", 1, 0, 0, 4320)),
    ("no-full-charge", plain("days_since_full", 10, 9.99, 0, 0)),
    (
        "no-charge",
        Case(
            UNCHARGED,
            0,
            {"hours_since_charge": (0.99, 1)},
            0,
        ),
    ),
    (
        "capacity-lost",
        Case(
            {"soh_at_most": (0.799, 0.8)} | WHOLE,
            4320,
            {"soh": (0.851, 0.85), "soh_at_most": (0.9, 0.799)},
            10080,
        ),
    ),
    ("silent-charger", plain("silent_chargers", 1, 0, 5, 60)),
    (
        "plan-replacement",
        Case(
            {"p_end_6_months": (0.5, 0.499)} | WHOLE, 10080, {"p_end_6_months": (0.299, 0.3)}, 43200
        ),
    ),
    (
        "replace-now",
        Case({"p_end_8_weeks": (0.5, 0.499)} | WHOLE, 4320, {"p_end_8_weeks": (0.199, 0.2)}, 43200),
    ),
    ("worn-out", plain("wear", 1, 0.999, 0, 0)),
    ("implausible-sensor", plain("implausible_sensors", 1, 0, 0, 720)),
    ("silent-sensor", plain("stale_sensors", 1, 0, 5, 60)),
    ("shorted-cell", likely("shorted_cell", 0.8, 0.05, 0, 10080)),
    ("one-cell-fewer", likely("shorted_cell", 0.8, 0.2, 0, 15)),
    ("stop-charging-a-short", Case(TOPPING_A_SHORT, 10, {"working_cell_v": (2.049, 2.05)}, 5)),
    ("stop-charging-a-short", Case(TOPPING_A_SHORT, 10, {"p_shorted_cell": (0.499, 0.5)}, 5)),
    ("dead-lithium-cell", likely("shorted_cell", 0.8, 0.05, 0, 1440, "lifepo4")),
    ("running-away", likely("thermal_runaway", 0.5, 0.1, 0, 4320)),
    ("stop-a-runaway", likely("thermal_runaway", 0.5, 0.1, 0, 360)),
    ("starve-a-runaway", likely("thermal_runaway", 0.5, 0.1, 0, 360, temperature_known=(0, 1))),
    ("bad-joint", likely("bad_joint", 0.45, 0.05, 2880, 4320)),
    ("lost-string", likely("lost_string", 0.67, 0.05, 720, 2880)),
    ("sulphated", likely("sulphation", 0.67, 0.05, 4320, 20160)),
    ("out-of-balance", likely("imbalance", 0.67, 0.1, 0, 4320, cells_known=(1, 0))),
    ("bank-changed", likely("replaced_bank", 0.9, 0.9, 720, 4320)),
    ("charge-voltage-high", likely("charger_high", 0.67, 0.1, 0, 10080)),
    ("charge-voltage-low", likely("charger_low", 0.67, 0.1, 0, 10080)),
    ("never-filled", likely("charger_low", 0.67, 0.1, 0, 10080, "lifepo4")),
    ("short-absorption", likely("short_absorption", 0.67, 0.1, 2880, 43200)),
    ("charge-blocked", likely("charge_blocked", 0.67, 0.1, 0, 0, capacity_test=(0, 1))),
    ("unmetered-current", likely("unmetered_current", 0.67, 0.1, 1440, 10080)),
    ("monitor-disagrees", likely("wrong_monitor", 0.67, 0.1, 60, 20160)),
    ("frozen-sensor", likely("frozen_sensor", 0.67, 0.67, 0, 720)),
    ("glitching-sensor", likely("glitching_sensor", 0.67, 0.67, 0, 4320)),
    ("reversed-sensor", likely("reversed_sensor", 0.67, 0.1, 120, 1440)),
    ("no-charge-lately", Case(UNCHARGED, 0, {"hours_since_charge": (29.9, 30)}, 14400)),
    ("misfit", likely("misfit", 0.67, 0.1, 4320, 4320)),
    ("low-voltage-uncounted", sagging(2.009, 2.01, {"soc_known": (0, 1)}, 30)),
    *ROUTINE,
]
YEAR_S = 365 * 86400

each_rule = pytest.mark.parametrize(("rule", "case"), CASES, ids=[rule for rule, _ in CASES])


def inside(pairs):
    return {fact: value for fact, (value, _) in pairs.items()}


def near_misses(pairs):
    """The facts with one at a time just outside its condition, or unknown."""
    for fact, (_, outside) in pairs.items():
        yield inside(pairs) | {fact: outside}
        yield inside(pairs) | {fact: math.nan}


def fired(rule, case):
    rig = Rig(shipped(case.chemistry))
    rig.after(0, **inside(case.fire))
    assert rule in rig.after(60 * case.hold_minutes)
    return rig


def test_every_shipped_rule_has_a_case():
    assert {rule for rule, _ in CASES} == set(load_rules().rules)


@each_rule
def test_a_rule_fires_when_its_hold_time_is_up_and_not_before(rule, case):
    rig = Rig(shipped(case.chemistry))
    assert (rule in rig.after(0, **inside(case.fire))) == (case.hold_minutes == 0)
    if case.hold_minutes:
        assert rule not in rig.after(60 * case.hold_minutes - 1)
        assert rule in rig.after(1)


@each_rule
def test_a_rule_never_fires_just_short_of_a_threshold_or_on_an_unknown_fact(rule, case):
    for facts in near_misses(case.fire):
        rig = Rig(shipped(case.chemistry))
        assert rule not in rig.after(0, **facts) | rig.after(YEAR_S)


@each_rule
def test_a_rule_clears_when_its_clear_time_is_up_and_not_before(rule, case):
    rig = fired(rule, case)
    assert (rule in rig.after(1, **inside(case.clear))) == (case.clear_minutes > 0)
    if case.clear_minutes:
        assert rule in rig.after(60 * case.clear_minutes - 1)
        assert rule not in rig.after(1)


@each_rule
def test_a_rule_never_clears_just_short_of_a_threshold(rule, case):
    for fact, (_, outside) in case.clear.items():
        rig = fired(rule, case)
        assert rule in rig.after(1, **inside(case.clear) | {fact: outside}) & rig.after(YEAR_S)


@pytest.mark.parametrize(("rule", "case"), ROUTINE, ids=[rule for rule, _ in ROUTINE])
def test_a_routine_rule_is_no_alarm_and_ends_with_its_permit(rule, case):
    rig = fired(rule, case)
    assert rule in {f.rule for f in rig.expert.routine} - {f.rule for f in rig.expert.findings}
    rig.after(1, **{fact: 0 for fact in case.fire if fact.startswith("may_")})
    assert rule not in rig.after(60 * case.clear_minutes)


@each_rule
def test_with_its_readings_lost_a_rule_keeps_its_alarm_and_after_an_hour_asks_nothing(rule, case):
    rig = fired(rule, case)
    before = [(found.code, found.action) for found in rig.expert.findings], rig.expert.pinned
    rig.after(1, **dict.fromkeys(case.fire, math.nan))
    rig.after(3599)
    assert ([(f.code, f.action) for f in rig.expert.findings], rig.expert.pinned) == before
    for seconds in (1, YEAR_S):
        rig.after(seconds)
        told = [(found.code, found.action) for found in rig.expert.findings]
        assert (told, rig.expert.pinned) == ([(code, "alarm") for code, _ in before[0]], {})


@pytest.mark.parametrize(("cell_v", "acts"), [(2.6, False), (2.62, True)])
def test_a_flooded_bank_is_cut_off_unasked_only_where_release_0_1_did_so(cell_v, acts):
    rig = Rig(shipped())
    rig.after(0, cell_voltage_v=cell_v, cold_corrected_v=cell_v, c_rate=0.1)
    rig.after(3600)
    assert any(found.proposal for found in rig.expert.findings)
    assert any(found.action != "alarm" for found in rig.expert.findings) == acts


def test_no_probability_of_a_fault_switches_anything_unasked():
    diagnosed = [
        parsed.rule for c in Chemistry for parsed in shipped(c).rules.values() if parsed.cause
    ]
    assert {rule.action for rule in diagnosed} == {"alarm"}


def test_a_proposal_ends_an_hour_after_the_voltage_is_lost():
    rig = fired("stop-charging-a-short", dict(CASES)["stop-charging-a-short"])
    rig.after(1, working_cell_v=math.nan, c_rate=math.nan)
    proposals = []
    for seconds in (3599, 1):
        rig.after(seconds)
        proposals.append(any(found.proposal for found in rig.expert.findings))
    assert proposals == [True, False]


def test_a_lapsed_rule_acts_again_only_on_new_evidence():
    rig = Rig(shipped())

    def asks(seconds, temperature_c):
        rig.after(1, temperature_c=temperature_c)
        rig.after(seconds)
        return "disconnect-charger" in {found.action for found in rig.expert.findings}

    assert [asks(120, 52), asks(3600, math.nan), asks(7200, 47), asks(120, 52)] == [1, 0, 0, 1]


def test_without_a_current_sensor_a_flat_bank_gets_its_load_back_by_its_voltage():
    rig = Rig(shipped())
    rig.after(0, working_cell_v=1.7)
    assert "flat" in rig.after(300) & rig.after(1, working_cell_v=2.05) & rig.after(YEAR_S)
    assert "flat" in rig.after(1, working_cell_v=2.2) & rig.after(3599) - rig.after(1)


@pytest.mark.parametrize("chemistry", Chemistry)
def test_unknown_facts_fire_nothing(chemistry):
    rig = Rig(shipped(chemistry))
    assert rig.after(0) == rig.after(YEAR_S) == set()


def test_a_rule_applies_to_its_own_chemistries_only():
    for chemistry, expected in (("agm", {"cold"}), ("lifepo4", {"too-cold-to-charge"})):
        rig = Rig(shipped(chemistry))
        rig.after(0, temperature_c=-15)
        assert rig.after(3600) == expected


def test_the_papers_first_rule_sets_evidence_and_raises_no_alarm():
    rig = fired(*CASES[0])
    assert (rig.expert.pinned, rig.expert.findings) == ({"temperature": "over_50"}, [])


def test_the_papers_second_rule_raises_low_lifespan_with_its_evidence():
    rig = Rig(shipped())
    rig.after(0, p_good=0.04, voltage_v=12.345678)
    rig.after(600)
    (finding,) = rig.expert.findings
    assert (finding.rule, finding.code, finding.since) == ("lifespan-bad", "low-lifespan", 600)
    assert finding.evidence == {"p_good": 0.04, "voltage_v": 12.3457, "temperature_c": None}
    assert "only 4 %, at 12.35 V and an unknown temperature" in finding.message


def test_a_battery_that_is_warm_each_afternoon_has_one_episode():
    rig = Rig(shipped())
    held = [rig.after(600, temperature_c=42 if n % 144 < 24 else 25) for n in range(144 * 10)]
    assert held[:3] == [set()] * 3
    assert all(rules == {"warm"} for rules in held[3:])
