"""The engine against scikit-fuzzy, which samples each term on a grid."""

import functools
import operator
from pathlib import Path

import numpy as np
import pytest

from sunwarden.base.files import load_document
from sunwarden.control import fuzzy
from sunwarden.control.controller import BASES, PAPER_FUZZY, load_fuzzy
from sunwarden.control.knowledge_base import KnowledgeBase
from tests.control.random_bases import random_base, random_inputs
from tests.support import unavailable

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

CONVERTER = load_document(Path(fuzzy.__file__).parent / "data" / "converter.toml", KnowledgeBase)


@pytest.fixture(scope="module")
def skfuzzy():
    try:
        import skfuzzy.control
    except ImportError:
        unavailable("scikit-fuzzy is not installed")
    return skfuzzy


def universe(variable):
    """A grid that has every corner, and a point just either side for the vertical edges."""
    corners = np.ravel(list(variable.terms.values()))
    points = [np.linspace(*variable.span, 1001), corners, corners - 1e-9, corners + 1e-9]
    return np.unique(np.concatenate(points))


def their_centre_of_gravity(skfuzzy, knowledge, base):
    control, rules = skfuzzy.control, knowledge.rules(base)
    inputs, output = knowledge.inputs(base), rules[0].output
    made = {}
    for name in [*inputs, output]:
        kind = control.Consequent if name == output else control.Antecedent
        made[name] = kind(universe(knowledge.variables[name]), name)
        for term, corners in knowledge.variables[name].terms.items():
            made[name][term] = skfuzzy.trapmf(made[name].universe, corners)
    conditions = {}  # one rule for each conclusion: the library is slow to wire up many
    for rule in rules:
        terms = [made[name][term] for name, term in rule.conditions.items()]
        conditions.setdefault(rule.term, []).append(functools.reduce(operator.and_, terms))
    system = control.ControlSystem(
        control.Rule(functools.reduce(operator.or_, each), made[output][term])
        for term, each in conditions.items()
    )

    def answer(signals):
        simulation = control.ControlSystemSimulation(system, cache=False)
        for name, value in zip(inputs, signals, strict=True):
            simulation.input[name] = np.clip(value, *knowledge.variables[name].span)
        simulation.compute()
        return simulation.output[output]

    return answer


def their_centre_of_sums(skfuzzy, knowledge, base):
    """The library has no such method, but its terms and its centroid make one."""
    variables, rules = knowledge.variables, knowledge.rules(base)
    result = variables[rules[0].output]
    y = universe(result)

    def degree(name, term, x):
        clamped = np.clip([x], *variables[name].span)
        return skfuzzy.trapmf(clamped, variables[name].terms[term])[0]

    def answer(signals):
        given = dict(zip(knowledge.inputs(base), signals, strict=True))
        total = np.zeros_like(y)
        for rule in rules:
            strength = min(degree(n, term, given[n]) for n, term in rule.conditions.items())
            total += np.fmin(strength, skfuzzy.trapmf(y, result.terms[rule.term]))
        return skfuzzy.defuzz(y, total, "centroid")

    return answer


def assert_agrees(knowledge, base, theirs, count):
    compiled = knowledge.compile(base, [knowledge.signal(v) for v in knowledge.inputs(base)])
    low, high = knowledge.variables[knowledge.rules(base)[0].output].span
    for signals in random_inputs(knowledge, base, count).tolist():
        ours = fuzzy.infer(compiled, tuple(signals))
        assert ours == pytest.approx(theirs(signals), abs=1e-4 * (high - low))


def test_the_49_rules_agree(skfuzzy):
    assert_agrees(CONVERTER, "duty", their_centre_of_gravity(skfuzzy, CONVERTER, "duty"), 40)


@pytest.mark.parametrize("seed", range(5))
def test_the_centre_of_gravity_agrees_on_uneven_overlapping_terms(skfuzzy, seed):
    knowledge = random_base(seed, "centre-of-gravity")
    assert_agrees(knowledge, "main", their_centre_of_gravity(skfuzzy, knowledge, "main"), 25)


@pytest.mark.parametrize("base", BASES)
def test_the_charge_controllers_centres_of_sums_agree(skfuzzy, base):
    knowledge = load_fuzzy(PAPER_FUZZY)
    assert_agrees(knowledge, base, their_centre_of_sums(skfuzzy, knowledge, base), 25)


def test_the_two_defuzzifiers_differ_where_terms_overlap():
    sums, gravity = (
        random_base(0, name).compile("main", ["a", "b"])
        for name in ("centre-of-sums", "centre-of-gravity")
    )
    rows = map(tuple, np.random.default_rng(0).uniform(0, 10, (50, 2)).tolist())
    assert max(abs(fuzzy.infer(sums, row) - fuzzy.infer(gravity, row)) for row in rows) > 0.05
