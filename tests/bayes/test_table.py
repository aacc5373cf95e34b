import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.bayes.definition import MOST_EVIDENCE, Live
from sunwarden.bayes.engine import VariableElimination
from sunwarden.bayes.lifespan import LifespanNetwork, load_network
from sunwarden.bayes.table import LIFESPAN_TABLE, p_good
from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.profiles import Chemistry
from tests.bayes.networks import CELLS, written

NO_PINS = np.zeros(MOST_EVIDENCE, int)


@pytest.fixture(params=["flooded", "lifepo4", "a user's"])
def network(request, tmp_path):
    if request.param == "a user's":
        return load_network(Chemistry.LIFEPO4, written(tmp_path, CELLS))
    shipped = load_network(Chemistry(request.param))
    return LifespanNetwork(replace(shipped.definition, live=Live()), shipped.source)


def looked_up(network, facts, pins=NO_PINS):
    return p_good(network.table(), pins, np.array([facts.get(name, math.nan) for name in FACTS]))


def test_every_entry_equals_variable_elimination(network):
    inference, evidence = VariableElimination(network.engine.model), network.definition.bands
    choices = [
        [(None, math.nan), *zip(states, (edges[0] - 1, *edges), strict=True)]
        for _, states, edges in evidence.values()
    ]
    for case in product(*choices):
        chosen = dict(zip(evidence, case, strict=True))
        observed = {name: state for name, (state, _) in chosen.items() if state}
        facts = {evidence[name].fact: value for name, (_, value) in chosen.items()}
        expected = inference.query(["lifespan"], observed).get_value(lifespan="good")
        assert looked_up(network, facts) == pytest.approx(expected, abs=1e-12), observed


def test_compiled_code_and_python_agree_either_side_of_every_edge(network):
    evidence = network.definition.bands.values()
    usual = {bands.fact: bands.edges[len(bands.edges) // 2] - 1e-3 for bands in evidence}
    for fact, _, edges in evidence:
        for value in (*edges, *np.nextafter(edges, -np.inf), math.nan, -math.inf, math.inf):
            facts = usual | {fact: float(value)}
            expected = network.explain_facts(facts).p_good
            assert looked_up(network, facts) == expected
            with uncompiled():
                assert looked_up(network, facts) == expected


def test_a_pin_overrides_its_fact():
    network, pins = load_network(Chemistry.FLOODED), NO_PINS.copy()
    pins[2] = network.pin("temperature", "over_50")
    mild, hot = {"temperature_c": 25.0}, {"temperature_c": 60.0}
    assert looked_up(network, {}, pins) == network.explain_facts(hot).p_good
    assert looked_up(network, mild, pins) < 0.2
    assert looked_up(network, hot) < 0.2 < 0.8 < looked_up(network, mild)


def test_every_network_has_one_type_of_table(network):
    assert network.table().dtype == LIFESPAN_TABLE
