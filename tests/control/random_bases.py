"""Knowledge bases with uneven, overlapping terms, some with vertical edges."""

from itertools import product

import numpy as np

from sunwarden.base.files import check_document
from sunwarden.control.knowledge_base import KnowledgeBase


def random_base(seed, defuzzifier):
    """One base, `main`, from `a` and `b` (0 to 10) to `out` (-5 to 5)."""
    random = np.random.default_rng(seed)

    def inputs():
        p, q, r, s = np.sort(random.uniform(1, 9, 4)).tolist()
        return {"terms": {"low": [0, 0, p, r], "mid": [p, q, s], "high": [q, s, 10, 10]}}

    outputs = {f"t{n}": np.sort(random.uniform(-5, 5, 4)).tolist() for n in range(5)}
    outputs["t0"][1] = outputs["t0"][0]
    outputs["t1"][2] = outputs["t1"][3]
    rules = [
        f"if a is {a} and b is {b} then out is t{random.integers(5)}"
        for a, b in product(("low", "mid", "high"), repeat=2)
    ]
    document = {
        "version": 1,
        "variables": {"a": inputs(), "b": inputs(), "out": {"terms": outputs}},
        "bases": {"main": {"defuzzifier": defuzzifier, "rules": rules}},
    }
    return check_document(document, KnowledgeBase, "random")


def random_inputs(knowledge, base, count):
    """Rows of signals in the order of the base's inputs: within, beyond, and on the corners."""
    random, columns = np.random.default_rng(0), []
    for name in knowledge.inputs(base):
        variable = knowledge.variables[name]
        low, high = variable.span
        anywhere = low + (high - low) * random.uniform(-0.1, 1.1, count)
        corners = random.choice(np.ravel(list(variable.terms.values())), count)
        columns.append(np.where(random.random(count) < 0.2, corners, anywhere))
    return np.column_stack(columns)
