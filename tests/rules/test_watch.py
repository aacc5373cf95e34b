import math
import random

import pytest

from sunwarden.base.records import new_record
from sunwarden.ontology.facts import FACTS
from sunwarden.rules.watch import SCALE, WATCH, levels_of
from tests.rules.rig import Rig, book_of, shipped

NAMES = ("voltage_v", "current_a", "temperature_c", "ambient_c")


def random_rule(chance):
    def comparison():
        operator = chance.choice(["<", "<=", ">", ">=", "==", "!="])
        return f"{chance.choice(NAMES)} {operator} {chance.randint(0, 3)}"

    def conditions():
        counts = [chance.randint(1, 3) for _ in range(chance.randint(1, 3))]
        return [" or ".join(comparison() for _ in range(count)) for count in counts]

    return {
        "when": conditions(),
        "clear_when": conditions() if chance.random() < 0.5 else None,
        "hold_minutes": chance.choice([0, 1, 5]),
        "clear_minutes": chance.choice([0, 1, 5]),
    }


def changes_seen_alike(book, chance, values, steps):
    """Walk a watched and an eager expert through the same facts, and count the changes."""
    watched, eager, before, changes = Rig(book), Rig(book, eager=True), set(), 0
    for _ in range(steps):
        name = chance.choice(list(values))
        facts = {name: chance.choice([math.nan, *values[name]])}
        seconds = chance.choice([0, 10, 60, 60, 3600, 86400])
        now = eager.after(seconds, **facts)
        watched.after(seconds, **facts)
        assert watched.expert.state == eager.expert.state
        before, changes = now, changes + (now != before)
    assert watched.consultations < eager.consultations
    return changes


@pytest.mark.parametrize("seed", range(25))
def test_the_watch_misses_nothing_that_random_rules_would_see_at_every_sample(seed):
    chance = random.Random(seed)
    book = book_of(**{f"rule-{n}": random_rule(chance) for n in range(1 + seed % 5)})
    values = dict.fromkeys(NAMES, (-1, 0, 0.99996, 1, 1.5, 2, 3, 1e300))
    assert changes_seen_alike(book, chance, values, 400) > 0


@pytest.mark.parametrize("chemistry", ["flooded", "lifepo4"])
def test_the_watch_misses_nothing_that_the_shipped_rules_would_see_at_every_sample(chemistry):
    book, values = shipped(chemistry), {}
    for parsed in book.rules.values():
        for comparison in (c for part in parsed.when + parsed.clear_when for c in part):
            around = [(comparison.level + offset) / SCALE for offset in (-1, 0, 1)]
            values.setdefault(comparison.fact, []).extend(around)
    assert set(values) <= set(FACTS)
    assert changes_seen_alike(book, random.Random(1), values, 2000) > 100


def test_a_threshold_that_cannot_change_any_rule_wakes_nobody():
    rig = Rig(shipped())
    rig.after(0, cell_voltage_v=2.1, c_rate=0, soc=0.8, temperature_c=20)
    for step in range(100):
        rig.after(60, c_rate=0.1 * (-1) ** step, soc=0.9 + 0.05 * (-1) ** step)
    assert rig.consultations == 1


def test_facts_are_rounded_to_ten_thousandths_and_what_is_not_finite_is_unknown():
    watch = new_record(WATCH, facts=math.nan)
    watch.facts[:5] = 0.1 + 0.2, 1e-7, -2.00004, 1e300, math.inf
    assert list(levels_of(watch).values()) == [3000, 0, -20000, pytest.approx(1e304)]
