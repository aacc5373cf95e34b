"""One test for each workaround of durable-rules."""

import importlib
import random
import sys
import threading

import pytest

from sunwarden.base.errors import SunwardenError
from sunwarden.rules.conditions import Comparison
from sunwarden.rules.engine import Matcher, all_of, any_of, compare, matcher_of
from tests.rules.rig import Rig, book_of

POSITIVE = compare("a", ">", 0)


def left_asserted(matcher):
    return [fact for name in matcher._thresholds for fact in matcher._host.get_facts(name)]


def test_equal_rules_share_a_matcher_as_none_is_ever_freed():
    first, second, other = (matcher_of({"rule": compare("a", ">", n)}) for n in (0, 0, 5))
    assert first is second
    assert (second.match({"a": 1}), other.match({"a": 1})) == ({"rule"}, set())


def test_a_fact_reaches_every_rule_that_matches():
    assert len(Matcher({f"rule {n}": POSITIVE for n in range(20)}).match({"a": 1})) == 20


def test_more_matches_than_one_ruleset_can_hold_are_all_found():
    matcher = Matcher({f"rule {n}": compare("a", ">", n) for n in range(200)})
    assert len(matcher.match({"a": 1000})) == 200


def test_no_fact_stays_asserted_after_a_match_a_half_match_or_none():
    matcher = Matcher({"both": all_of([POSITIVE, compare("b", ">", 0)])})
    for a, b in [(1, 1), (1, 1), (1, 0), (1, 0), (0, 0), (0, 0), (1, 1)]:
        assert matcher.match({"a": a, "b": b}) == ({"both"} if a and b else set())
        assert left_asserted(matcher) == []


def test_an_absent_fact_satisfies_no_comparison():
    matcher = Matcher({op: compare("a", op, 0) for op in ("<", "<=", ">", ">=", "==", "!=")})
    assert matcher.match({"b": 1}) == matcher.match({}) == set()
    assert matcher.match({"a": 0}) == {"<=", ">=", "=="}


def test_no_rules_match_nothing():
    assert Matcher({}).match({"a": 1}) == set()


def test_tiny_and_huge_facts_are_compared_rightly():
    rig = Rig(book_of(up={"when": "current_a >= 0"}, down={"when": "current_a < -99999"}))
    seen = [rig.after(1, current_a=value) for value in (1e-7, -1e300, 1e22, -1e-3)]
    assert seen == [{"up"}, {"down"}, {"up"}, set()]


def test_a_matcher_starts_no_thread_and_shares_no_host():
    before = threading.active_count()
    first, second = Matcher({"rule": POSITIVE}), Matcher({"rule": compare("a", "<", 0)})
    assert (first.match({"a": 1}), second.match({"a": 1})) == ({"rule"}, set())
    assert threading.active_count() <= before


def test_a_library_that_does_not_load_is_reported_with_its_remedy(monkeypatch):
    monkeypatch.delitem(sys.modules, "sunwarden.rules.engine")
    monkeypatch.setitem(sys.modules, "durable", None)
    with pytest.raises(SunwardenError, match="CPPFLAGS=-DPyEval_CallObject"):
        importlib.import_module("sunwarden.rules.engine")


def test_the_largest_rules_allowed_are_matched_as_plain_logic_would():
    chance = random.Random(1)

    def comparison():
        operator = chance.choice(["<", "<=", ">", ">=", "==", "!="])
        return Comparison(chance.choice("abcdef"), operator, chance.randint(-9, 9))

    shapes = [(1, 16), (2, 8), (4, 4), (8, 2), (1, 1), (2, 1)] * 5
    rules = {
        str(number): [[comparison() for _ in range(width)] for _ in range(depth)]
        for number, (depth, width) in enumerate(shapes)
    }
    matcher = Matcher(
        {n: all_of([any_of([compare(*c) for c in part]) for part in r]) for n, r in rules.items()}
    )
    for _ in range(200):
        facts = {name: chance.randint(-10, 10) for name in "abcdef" if chance.random() < 0.8}
        assert matcher.match(facts) == {
            name
            for name, rule in rules.items()
            if all(any(c.admits(facts.get(c.fact)) for c in part) for part in rule)
        }
    assert left_asserted(matcher) == []
