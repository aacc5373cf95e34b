"""The shipped networks against Romero-Ternero et al. (2019), and against life in service."""

import math
import subprocess
import sys
from itertools import product

import pytest

from sunwarden.base.errors import InputError
from sunwarden.bayes.lifespan import load_network
from sunwarden.ontology.profiles import Chemistry

VOLTAGES = (10.5, 11.5, 12.0, 12.6, 14.5, 15.0, 15.6)
CURRENTS = (-20, -6, -2, 0, 1.2, 2, 6, 20)
ALARM_THRESHOLD = 0.1


def lead(voltage_v, current_a, temperature_c=25, cycles=100):
    network = load_network(Chemistry.FLOODED)
    return network.explain(voltage_v / 6, current_a / 150, temperature_c, cycles)


def lithium(voltage_v, c_rate, temperature_c=25, cycles=100):
    return load_network(Chemistry.LIFEPO4).explain(voltage_v / 4, c_rate, temperature_c, cycles)


def greatest(temperature_c, cycles=100):
    return max(lead(v, i, temperature_c, cycles).p_good for v, i in product(VOLTAGES, CURRENTS))


def posterior(explanation, node):
    return pytest.approx(tuple(explanation.nodes[node].values()))


def test_the_structure_is_the_papers():
    nodes = load_network(Chemistry.FLOODED).definition.nodes
    risks = {"discharge_depth", "density", "charge_level"}
    assert {name: set(node.parents) for name, node in nodes.items() if node.parents} == {
        "density": {"voltage", "current", "temperature"},
        "charge_level": {"voltage", "current"},
        "discharge_depth": {"voltage", "current"},
        "self_discharge": {"density"},
        "overload": risks,
        "over_discharge": risks,
        "discharge_cycle": {"discharge_depth"},
        "lifespan": risks
        | {"temperature", "cycles", "overload", "over_discharge", "discharge_cycle"},
    }
    assert nodes["lifespan"].table.size == 5760


@pytest.mark.parametrize(
    ("voltage_v", "current_a", "mild", "hot", "cold"),
    [
        (15.6, 6, (0.9, 0.1, 0), (1, 0, 0), (0.8, 0.2, 0)),
        (15.0, 4, (0.4, 0.6, 0), (0.6, 0.4, 0), (0.2, 0.6, 0.2)),
        (13.5, 5, (0.2, 0.6, 0.2), (0.3, 0.4, 0.3), (0.1, 0.5, 0.4)),
        (12.3, -5, (0.2, 0.6, 0.2), (0.3, 0.4, 0.3), (0.1, 0.5, 0.4)),
        (12.0, -1.2, (0, 0.6, 0.4), (0, 0.7, 0.3), (0, 0.4, 0.6)),
        (11.5, -3, (0, 0.1, 0.9), (0, 0.3, 0.7), (0, 0, 1)),
    ],
)
def test_density_is_table_4(voltage_v, current_a, mild, hot, cold):
    published = {25: mild, 45: hot, 0: cold, 55: (0.9, 0.1, 0), -15: (0, 0.1, 0.9)}
    for temperature_c, row in published.items():
        assert row == posterior(lead(voltage_v, current_a, temperature_c), "density")


@pytest.mark.parametrize(
    ("voltage_v", "current_a", "charge", "depth"),
    [
        (15.6, 6, (1, 0, 0, 0), (0, 0, 1)),
        (14.5, 4, (0.8, 0.2, 0, 0), (0, 0, 1)),
        (13.0, 5, (0.2, 0.8, 0, 0), (0, 0, 1)),
        (12.0, 1.2, (0, 0, 0.8, 0.2), (0, 0.1, 0.9)),
        (11.5, -3, (0, 0, 0.2, 0.8), (0.2, 0.7, 0.1)),
        (10.5, -3, (0, 0, 0, 1), (0.7, 0.3, 0)),
    ],
)
def test_charge_and_depth_are_tables_5_and_6(voltage_v, current_a, charge, depth):
    assert charge == posterior(lead(voltage_v, current_a), "charge_level")
    assert depth == posterior(lead(voltage_v, current_a), "discharge_depth")


@pytest.mark.parametrize(
    ("node", "given", "published"),
    [
        ("self_discharge", ("high",), 1),
        ("self_discharge", ("medium",), 0),
        ("overload", ("low", "high", "max"), 1),
        ("overload", ("high", "high", "max"), 0.2),
        ("overload", ("low", "medium", "max"), 0.4),
        ("overload", ("critical", "low", "max"), 0),
        ("over_discharge", ("critical", "low", "critical"), 1),
        ("over_discharge", ("high", "low", "critical"), 0.2),
        ("over_discharge", ("critical", "medium", "critical"), 0.4),
        ("over_discharge", ("low", "high", "critical"), 0),
        ("discharge_cycle", ("critical",), 1),
        ("discharge_cycle", ("high",), 0.4),
        ("discharge_cycle", ("low",), 0),
    ],
)
def test_the_corners_of_tables_7_to_10(node, given, published):
    network = load_network(Chemistry.FLOODED)
    evidence = dict(zip(network.definition.nodes[node].parents, given, strict=True))
    assert network.engine.joint([node], evidence)[0] == pytest.approx(published)


FLAT = {"over_discharge": "yes", "charge_level": "critical", "discharge_cycle": "yes"}


@pytest.mark.parametrize(
    ("changes", "p_bad"),
    [
        ({}, 0),
        ({"cycles": "past_limit"}, 1),
        ({"temperature": "over_50"}, 0.8),
        ({"temperature": "hot"}, 0.4),
        ({"temperature": "cold"}, 0.4),
        ({"temperature": "frozen"}, 0.85),
        ({"density": "high"}, 0.1),
        ({"density": "high", "overload": "yes"}, 0.95),
        (FLAT | {"discharge_depth": "critical"}, 0.95),
        (FLAT | {"discharge_depth": "high"}, 0.5),
        (FLAT | {"discharge_depth": "high", "temperature": "cold"}, 0.5),
        (FLAT | {"discharge_depth": "high", "temperature": "frozen"}, 0.85),
    ],
)
def test_the_worst_row_of_table_11_wins_at_every_temperature(changes, p_bad):
    network = load_network(Chemistry.FLOODED)
    calm = ("mild", "within_limit", "low", "no", "no", "high", "medium", "no")
    evidence = dict(zip(network.definition.nodes["lifespan"].parents, calm, strict=True))
    assert network.engine.joint(["lifespan"], evidence | changes)[0] == pytest.approx(p_bad)


@pytest.mark.parametrize(("temperature_c", "published"), [(55, 0.2), (-15, 0.2), (0, 0.6)])
def test_the_greatest_p_good_is_near_table_12(temperature_c, published):
    assert greatest(temperature_c) == pytest.approx(published, abs=0.06)


def test_life_ends_only_past_2000_cycles():
    assert greatest(25, cycles=2001) == 0
    assert lead(12.6, -2, cycles=2000).p_good > 0.8


def test_normal_operation_beats_equalisation_which_beats_overcharge_at_any_current():
    normal = [lead(v, i).p_good for v, i in product((12.2, 12.6, 13.5, 14.4, 14.6), CURRENTS)]
    equalising = [lead(15.0, i).p_good for i in CURRENTS]
    overcharged = [lead(15.6, i).p_good for i in CURRENTS if abs(i) > 4.8]
    assert min(normal) >= 0.8 > max(equalising)
    assert min(equalising) > 0.2 > max(overcharged)


def test_a_healthy_bank_in_service_stays_far_from_the_alarm():
    day = [*product((14.4, 14.9, 15.0), (0.5, 3, 30)), *product((12.0, 12.3), (-30, -6, 0, 10))]
    assert min(lead(v, i, t).p_good for v, i in day for t in (0, 9, 10, 25, 39)) > 0.5


def test_a_flat_bank_rates_low_and_lowest_with_no_load_to_blame():
    assert lead(10.5, 0).p_good < ALARM_THRESHOLD < lead(10.5, -5).p_good < 0.4
    assert lead(11.5, 0).p_good < 0.4


@pytest.mark.parametrize("voltage_v", [12.0, 12.6])
def test_voltage_understates_charge_under_load_and_overstates_it_on_charge(voltage_v):
    def mean_soc(current_a):
        shares = lead(voltage_v, current_a).nodes["charge_level"].values()
        return sum(p * soc for p, soc in zip(shares, (0.95, 0.7, 0.35, 0.1), strict=True))

    assert mean_soc(-30) > mean_soc(-1.2) > mean_soc(30)


@pytest.mark.parametrize(
    ("temperature_c", "state"),
    [
        (-10.01, "frozen"),
        (-10, "cold"),
        (10, "mild"),
        (40, "mild"),
        (49.99, "hot"),
        (50, "over_50"),
    ],
)
def test_a_temperature_on_an_edge_falls_on_the_stated_side(temperature_c, state):
    assert lead(12.6, 0, temperature_c).nodes["temperature"][state] == 1


@pytest.mark.parametrize("cells", [6, 12, 18, 24, 25])
def test_an_edge_is_the_same_for_every_size_of_bank(cells):
    network = load_network(Chemistry.GEL)
    for edge_v, state in ((12.2, "working"), (14.4, "absorption"), (14.6, "absorption")):
        cell_v = edge_v * cells / 6 / cells
        assert network.explain(cell_v, None, None, None).nodes["voltage"][state] == 1


@pytest.mark.parametrize("chemistry", Chemistry)
def test_missing_sensors_are_absent_evidence_and_raise_no_alarm(chemistry):
    network = load_network(chemistry)
    blind = network.explain(None, math.nan, None, math.nan)
    assert blind.evidence == ()
    assert blind.p_good > 0.7
    assert blind.nodes["lifespan"]["good"] == pytest.approx(blind.p_good)


@pytest.mark.parametrize("chemistry", Chemistry)
def test_rule_1_can_pin_the_temperature(chemistry):
    network = load_network(chemistry)
    states = network.evidence_states()
    assert tuple(states) == ("voltage", "current", "temperature", "cycles")
    assert states["temperature"][4:] == ("over_50",)
    assert network.pin("temperature", "over_50") == 5
    pinned = network.explain(None, 0, 25, 10, {"temperature": "over_50"})
    assert pinned == network.explain(None, 0, 90, 10)


def test_a_misspelt_pin_is_refused():
    network = load_network(Chemistry.FLOODED)
    with pytest.raises(InputError, match="did you mean 'over_50'"):
        network.explain(2.1, 0, 25, 0, {"temperature": "over50"})
    with pytest.raises(InputError, match="unknown evidence node 'density'"):
        network.pin("density", "high")


@pytest.mark.parametrize(
    ("readings", "culprit"),
    [
        ((12.6, 2, 55, 9), "temperature"),
        ((15.6, 6, 25, 9), "voltage"),
        ((12.6, 2, 5, 3000), "cycles"),
    ],
)
def test_the_harmful_evidence_weighs_most(readings, culprit):
    first = lead(*readings).evidence[0]
    assert first.node == culprit
    assert first.effect < -0.5


def test_readings_in_the_same_bands_share_one_explanation_that_nobody_can_alter():
    assert lead(12.6, 2) is lead(13.1, 2.5)
    with pytest.raises(TypeError):
        lead(12.6, 2).nodes["lifespan"]["good"] = 0


def test_lithium_is_at_ease_in_its_own_range():
    for voltage_v, c_rate in ((13.3, 0), (14.2, 0.3), (14.6, 0.02), (12.9, -0.5)):
        assert lithium(voltage_v, c_rate, cycles=3000).p_good > 0.9
    assert "density" not in lithium(13.3, 0).nodes


def test_lithium_minds_charging_in_the_cold_but_not_discharging():
    assert lithium(13.3, 0.3, -5).p_good < ALARM_THRESHOLD
    assert lithium(13.3, 0.3, 4.9).p_good < 0.6 < lithium(13.3, 0.3, 5).p_good
    assert lithium(13.1, -0.3, -5).p_good > 0.7


def test_lithium_minds_voltages_that_lead_acid_takes():
    assert lithium(15.1, 0.02).p_good < ALARM_THRESHOLD < 0.6 < lead(15.1, 3).p_good
    assert lithium(9.9, 0).p_good < ALARM_THRESHOLD
    assert lithium(13.3, 0, cycles=5001).p_good == 0


def test_pgmpy_loads_late_and_in_silence():
    script = """
import sys
import sunwarden.cli.lifespan
from sunwarden.bayes.lifespan import Chemistry, load_network
assert "numba" not in sys.modules
import sunwarden.bayes.table
assert "pgmpy" not in sys.modules
load_network(Chemistry.AGM).explain(2.1, 0, 25, None)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
