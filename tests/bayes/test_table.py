import math
from itertools import product

import numpy as np
import pytest

from sunwarden.base.records import new_record
from sunwarden.bayes.definition import EVIDENCE
from sunwarden.bayes.engine import VariableElimination
from sunwarden.bayes.lifespan import load_network
from sunwarden.bayes.table import LIFESPAN_TABLE, PINS, p_good
from sunwarden.ontology.profiles import Chemistry

FAMILIES = pytest.mark.parametrize("chemistry", [Chemistry.FLOODED, Chemistry.LIFEPO4])


@FAMILIES
def test_every_entry_equals_variable_elimination(chemistry):

    network = load_network(chemistry)
    inference = VariableElimination(network.engine.model)
    choices = [list(enumerate((None, *states))) for states in network.evidence_states().values()]
    pins = new_record(PINS)
    for case in product(*choices):
        evidence = {}
        for name, (pin, state) in zip(EVIDENCE, case, strict=True):
            pins[name] = pin
            if state:
                evidence[name] = state
        expected = inference.query(["lifespan"], evidence).get_value(lifespan="good")
        looked_up = p_good(network.table(), pins, math.nan, math.nan, math.nan, math.nan)
        assert looked_up == pytest.approx(expected, abs=1e-12), evidence


@FAMILIES
def test_compiled_code_and_python_agree_either_side_of_every_edge(chemistry):
    network = load_network(chemistry)
    usual = [2.0 if chemistry.is_lead_acid else 3.7, 0.04, 4.0, 100.0]
    for axis, name in enumerate(EVIDENCE):
        edges = network.definition.bands[name].edges
        for value in (*edges, *np.nextafter(edges, -np.inf), math.nan, -math.inf, math.inf):
            readings = [*usual[:axis], float(value), *usual[axis + 1 :]]
            expected = network.explain(*readings).p_good
            assert p_good(network.table(), new_record(PINS), *readings) == expected


def test_a_pin_overrides_its_reading_unless_it_is_no_state():
    table = load_network(Chemistry.FLOODED).table()

    def rated(temperature_c, pin):
        return p_good(table, new_record(PINS, temperature=pin), 2.1, 0.0, temperature_c, 9.0)

    assert rated(25.0, 5) == rated(60.0, 0) < 0.2
    assert rated(25.0, 6) == rated(25.0, -1) == rated(25.0, 0) > 0.8


def test_the_table_is_small_and_made_once():
    assert LIFESPAN_TABLE.itemsize < 40_000
    assert load_network(Chemistry.AGM).table() is load_network(Chemistry.GEL).table()
