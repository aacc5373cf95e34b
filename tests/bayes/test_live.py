"""Soft evidence, strains, and the memory of a sensor that is down."""

import math

import numpy as np
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.base.errors import InputError
from sunwarden.bayes.definition import MOST_EVIDENCE
from sunwarden.bayes.engine import TabularCPD, VariableElimination
from sunwarden.bayes.lifespan import load_network
from sunwarden.bayes.table import p_good
from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.profiles import Chemistry
from tests.bayes.networks import CELLS, written

NO_PINS = np.zeros(MOST_EVIDENCE, int)
LIVE = """
[live.soft]
ambient_c = { width = 10 }
highest_cell_v = { width = 0.1 }

[live.strains.age]
soh = [[0.6, 0.5], [1, 0]]
wear = [[0, 0], [1, 0.4]]
"""
CALM = {"c_rate": -0.01, "temperature_c": 20, "deep_cycles": 10, "soc": 0.95, "soh": 1}
CELL_V = {"flooded": 2.1, "lifepo4": 3.33}


def rated(table, cell_v=math.nan, **facts):
    facts = dict.fromkeys(("cell_voltage_v", "working_cell_v", "cold_corrected_v"), cell_v) | facts
    return p_good(table, NO_PINS, np.array([facts.get(name, math.nan) for name in FACTS], float))


def by_pgmpy(network, shares, hard=None, node="lifespan"):
    """Each soft node's likelihood is its states' shares, over their priors."""
    model, virtual = network.engine.model, []
    for name, share in shares.items():
        states = list(network.definition.bands[name].states)
        ratios = np.array([share.get(state, 0) for state in states]) / model.get_cpds(name).values
        values = (ratios / ratios.max())[:, None]
        virtual.append(TabularCPD(name, len(states), values, state_names={name: states}))
    return VariableElimination(model).query([node], hard, virtual, show_progress=False).values


def test_the_shipped_table_equals_pgmpys_virtual_evidence():
    network = load_network(Chemistry.FLOODED)
    table = network.table()
    good = rated(table, 14.55 / 6, c_rate=8 / 150, temperature_c=8, deep_cycles=1750)
    shares = {
        "voltage": {"absorption": 0.75, "equalising": 0.25},
        "current": {"charge": 2 / 3, "heavy_charge": 1 / 3},
        "temperature": {"cold": 0.7, "mild": 0.3},
        "cycles": {"within_limit": 0.75, "past_limit": 0.25},
    }
    assert good == pytest.approx(by_pgmpy(network, shares)[1], abs=1e-6)
    for name in ("density", "overload", "lifespan"):
        ours = list(network.live_nodes(table)[name].values())
        assert ours == pytest.approx(by_pgmpy(network, shares, node=name), abs=1e-6)


@pytest.mark.parametrize(("allowed", "state"), [(0, "forbids"), (1, "allows"), (math.nan, None)])
def test_soft_evidence_beside_a_symptom_and_a_strain_equals_pgmpys(tmp_path, allowed, state):
    network = load_network(Chemistry.LIFEPO4, written(tmp_path, CELLS + LIVE))
    table = network.table()
    facts = {"ambient_c": 47, "highest_cell_v": 3.63, "soh": 0.8, "wear": 0.5}
    shares = {"ambient_c": {"mild": 0.3, "hot": 0.7}, "highest_cell_v": {"fine": 0.7, "high": 0.3}}
    expected = by_pgmpy(network, shares, state and {"bms": state})[0] * (1 - 0.25)
    good = rated(table, charge_allowed=allowed, **facts)
    assert good == pytest.approx(expected, abs=1e-6)
    nodes = network.live_nodes(table)
    assert (nodes["lifespan"]["good"], nodes["age"]["yes"]) == pytest.approx((good, 0.25), abs=1e-6)
    with uncompiled():
        assert rated(table, charge_allowed=allowed, **facts) == good


@pytest.mark.parametrize("chemistry", CELL_V)
@pytest.mark.parametrize(
    ("fact", "first", "last"),
    [("soc", 0.9, 0.1), ("temperature_c", 20, 55), ("soh", 1, 0.6), ("wear", 0, 1.5)],
)
def test_it_falls_smoothly_as_a_bank_empties_heats_or_ages(chemistry, fact, first, last):
    table = load_network(Chemistry(chemistry)).table()
    course = [rated(table, CELL_V[chemistry], **CALM | {fact: x}) for x in np.linspace(first, last)]
    assert course[0] > 0.9 > 0.5 > course[-1]
    assert -0.05 < np.diff(course).min() <= np.diff(course).max() < 0


@pytest.mark.parametrize("cell_v", [1.9, 2.0, 2.1, 2.25, 2.4, 2.5, 2.6])
@pytest.mark.parametrize("c_rate", [-0.1, 0, 0.1])
def test_no_step_of_a_kelvin_and_a_half_moves_lead_acid_by_a_tenth(cell_v, c_rate):
    table = load_network(Chemistry.FLOODED).table()
    course = [rated(table, cell_v, c_rate=c_rate, temperature_c=t / 2) for t in range(-50, 130)]
    assert np.abs(np.subtract(course[3:], course[:-3])).max() < 0.1


@pytest.mark.parametrize("chemistry", CELL_V)
@pytest.mark.parametrize("stress", [{}, {"temperature_c": 52}, {"soc": 0.1}])
def test_a_sensors_death_never_raises_it(chemistry, stress):
    table = load_network(Chemistry(chemistry)).table()
    before = rated(table, CELL_V[chemistry], **CALM | stress)
    down = {"stale_sensors": 1, "implausible_sensors": 0}
    assert (
        rated(table, CELL_V[chemistry], **CALM | stress | down | {"temperature_c": math.nan})
        <= before
    )
    assert rated(table, **down) <= before
    assert rated(table, CELL_V[chemistry], **CALM) > 0.9


def test_a_health_that_is_no_longer_known_is_forgotten():
    table = load_network(Chemistry.FLOODED).table()
    sound = CALM | {"stale_sensors": 0, "implausible_sensors": 0}
    assert rated(table, 2.1, **sound | {"soh": 0.6}) < 0.5
    assert rated(table, 2.1, **sound | {"soh": math.nan}) > 0.9


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ambient_c = { w", "ambiant_c = { w", "did you mean 'ambient_c'"),
        ("width = 10", 'width = 10, fact = "p_good"', "cannot be evidence"),
        ("wear =", "waer =", "did you mean 'wear'"),
        ("[[0.6, 0.5], [1, 0]]", "[[60, 0.5], [100, 0]]", "soh runs from 0 to 1"),
        ("[[0.6, 0.5], [1, 0]]", "[[1, 0], [0.6, 0.5]]", "above the one before"),
        ("[[0.6, 0.5], [1, 0]]", "[[0.6, 50], [1, 0]]", "a probability runs from 0 to 1"),
        ("[[0.6, 0.5], [1, 0]]", "[]", "needs 2 to 8 points"),
        ("strains.age", "strains.bms", "is a node already"),
    ],
)
def test_a_bad_live_section_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_network(Chemistry.LIFEPO4, written(tmp_path, CELLS + LIVE.replace(old, new)))
