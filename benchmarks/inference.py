"""A lifespan query beside pgmpy's variable elimination, and fuzzy inference beside scikit-fuzzy.

    python benchmarks/inference.py

Ours are called from Python, one at a time, as theirs are. Each pair answers the same questions,
and must agree. The rule base is the converter's, whose centre of gravity scikit-fuzzy also has.
"""

import functools
import operator
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from machine import show_hardware
from measure import conclude
from skfuzzy import control, trapmf

from sunwarden.base.files import load_document
from sunwarden.bayes.definition import MOST_EVIDENCE, PAPER_FACTS, Live
from sunwarden.bayes.engine import VariableElimination
from sunwarden.bayes.lifespan import LifespanNetwork, load_network
from sunwarden.bayes.table import p_good
from sunwarden.control import fuzzy
from sunwarden.control.knowledge_base import KnowledgeBase
from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.profiles import Chemistry

LEAST_RATIO = 100
CASES = 50
LEAST_S = 0.5
GRID_POINTS = 101
CONVERTER = Path(fuzzy.__file__).parent / "data" / "converter.toml"

Timed = tuple[float, list[float]]


def timed(function: Callable[..., float], cases: Sequence[tuple]) -> Timed:
    """The CPU time of a call in µs, and the answers."""
    function(*cases[0])
    calls, started_s = 0, time.process_time()
    while (taken_s := time.process_time() - started_s) < LEAST_S:
        answers = [function(*case) for case in cases]
        calls += len(cases)
    return 1e6 * taken_s / calls, answers


def lifespan() -> tuple[Timed, Timed]:
    """With hard evidence, on both sides."""
    shipped = load_network(Chemistry.FLOODED)
    network = LifespanNetwork(replace(shipped.definition, live=Live()), shipped.source)
    inference = VariableElimination(network.engine.model)
    rows = np.random.default_rng(0).uniform((1.8, -0.3, -5, 0), (2.5, 0.3, 55, 1500), (CASES, 4))
    evidence = [({w.node: w.state for w in network.explain(*row).evidence},) for row in rows]

    def query(states: dict[str, str]) -> float:
        return inference.query(["lifespan"], states, show_progress=False).get_value(lifespan="good")

    facts = np.full((CASES, len(FACTS)), np.nan)
    facts[:, [FACTS[name] for name in PAPER_FACTS.values()]] = rows
    table, pins = network.table(), np.zeros(MOST_EVIDENCE, int)
    return timed(p_good, [(table, pins, row) for row in facts]), timed(query, evidence)


def their_controller(knowledge: KnowledgeBase) -> Callable[..., float]:
    """With one rule for each conclusion, which is the library's quickest form."""
    rules, inputs = knowledge.rules("duty"), knowledge.inputs("duty")
    output, made, conditions = rules[0].output, {}, {}
    for name in (*inputs, output):
        variable = knowledge.variables[name]
        corners = np.ravel(list(variable.terms.values()))
        grid = np.union1d(np.linspace(*variable.span, GRID_POINTS), corners)
        made[name] = (control.Consequent if name == output else control.Antecedent)(grid, name)
        for term, outline in variable.terms.items():
            made[name][term] = trapmf(grid, outline)
    for rule in rules:
        both = functools.reduce(operator.and_, (made[n][t] for n, t in rule.conditions.items()))
        conditions[rule.term] = conditions[rule.term] | both if rule.term in conditions else both
    system = control.ControlSystem(control.Rule(c, made[output][t]) for t, c in conditions.items())
    simulation = control.ControlSystemSimulation(system, cache=False)

    def answer(*signals: float) -> float:
        simulation.inputs(dict(zip(inputs, signals, strict=True)))
        simulation.compute()
        return simulation.output[output]

    return answer


def converter() -> tuple[Timed, Timed]:
    knowledge = load_document(CONVERTER, KnowledgeBase)
    inputs = knowledge.inputs("duty")
    base = knowledge.compile("duty", [knowledge.signal(name) for name in inputs])
    low, high = zip(*(knowledge.variables[name].span for name in inputs), strict=True)
    rows = list(map(tuple, np.random.default_rng(0).uniform(low, high, (CASES, 2)).tolist()))
    ours = timed(fuzzy.infer, [(base, row) for row in rows])
    return ours, timed(their_controller(knowledge), rows)


def main() -> None:
    show_hardware()
    targets = {}
    for work, peer, compare, tolerance in (
        ("Lifespan query", "pgmpy", lifespan, 1e-9),
        ("Fuzzy inference", "scikit-fuzzy", converter, 1e-2),
    ):
        (ours_us, ours), (theirs_us, theirs) = compare()
        ratio, apart = theirs_us / ours_us, np.abs(np.subtract(ours, theirs)).max()
        print(
            f"{work}: {ours_us:.2f} µs, {peer} {theirs_us:,.0f} µs: {ratio:,.0f} times as fast; "
            f"answers at most {apart:.1g} apart"
        )
        targets[f"{work}: at least {LEAST_RATIO} times as fast as {peer}"] = ratio >= LEAST_RATIO
        targets[f"{work}: the same answers, within {tolerance:g}"] = apart <= tolerance
    conclude(targets)


if __name__ == "__main__":
    main()
