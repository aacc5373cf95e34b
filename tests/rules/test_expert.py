import math
import random

from sunwarden.ontology.facts import FACTS
from sunwarden.rules.engine import Matcher
from sunwarden.rules.expert import Expert, ExpertState
from tests.rules.rig import Rig, book_of, shipped

BOOK = book_of(
    hot={"when": "temperature_c > 40", "hold_minutes": 10, "clear_minutes": 20},
    flat={"when": ["soc < 0.1 or voltage_v < 11", "current_a < 0"]},
    muddled={"when": "wear > 0.5", "clear_when": "wear > 0.2"},
)


def hot():
    rig = Rig(BOOK)
    rig.after(0, temperature_c=45)
    assert rig.after(600) == {"hot"}
    return rig


def test_a_break_restarts_the_hold_time():
    rig = Rig(BOOK)
    for interruption in (40, math.nan, 40):
        assert rig.after(1, temperature_c=45) == rig.after(599) == set()
        rig.after(0.5, temperature_c=interruption)


def test_a_relapse_restarts_the_clear_time():
    rig = hot()
    for _ in range(3):
        assert rig.after(1, temperature_c=30) == rig.after(1199) == {"hot"}
        rig.after(0.5, temperature_c=45)


def test_without_clear_when_a_rule_clears_once_a_condition_is_known_to_be_false():
    rig = Rig(BOOK)
    assert rig.after(0, soc=0.05, current_a=-1) == {"flat"}
    assert rig.after(1, soc=0.5) == {"flat"}
    assert rig.after(1, voltage_v=12) == set()


def test_a_rule_whose_two_sides_both_hold_does_not_chatter():
    rig = Rig(BOOK, eager=True)
    assert [rig.after(60, wear=0.6) for _ in range(4)] == [{"muddled"}] * 4
    assert rig.after(60, wear=0.4) == set()


def test_a_finding_keeps_the_evidence_on_which_it_fired():
    rig = hot()
    rig.after(60, temperature_c=60)
    assert [finding.evidence for finding in rig.expert.findings] == [{"temperature_c": 45}]


def test_batteries_that_share_a_rulebook_do_not_share_findings():
    first, second = hot(), Rig(BOOK)
    assert second.after(600, temperature_c=20) == set()
    assert first.after(60) == {"hot"}


def test_findings_and_timers_outlive_a_restart():
    rig = hot()
    rig.after(1, temperature_c=30)
    findings = rig.expert.findings
    rig.expert = Expert(BOOK, ExpertState.model_validate_json(rig.expert.state.model_dump_json()))
    assert rig.expert.findings == findings
    assert (rig.after(1199), rig.after(1)) == ({"hot"}, set())


def test_a_saved_finding_whose_rule_is_gone_is_dropped():
    assert Expert(book_of(other={"when": "soc < 0.1"}), hot().expert.state).findings == []


def test_braces_and_percent_signs_in_a_message_stay_text():
    message = "{soc} {0.__class__} %s {} {{"
    rig = Rig(book_of(low={"when": "soc < 0.5", "message": message}))
    rig.after(0, soc=0.25)
    assert rig.expert.findings[0].message == "25 % {0.__class__} %s {} {{"


def test_remembered_answers_are_the_engines_own(monkeypatch):
    book, chance = shipped(), random.Random(0)
    monkeypatch.setattr("sunwarden.rules.expert.matcher_of", Matcher)  # one that is not shared
    forgetful = shipped.__wrapped__()
    facts = dict.fromkeys(FACTS, 0)
    for _ in range(500):
        name = chance.choice(list(FACTS))
        facts[name] = chance.choice(book._levels.get(name, [0])) + chance.randint(-1, 1)
        seen = {fact: level for fact, level in facts.items() if fact != chance.choice([name, ""])}
        firing = dict.fromkeys(chance.sample(["flat", "warm"], 1), False)
        remembered = book.review(seen, firing)
        forgetful._matcher._answers.clear()
        fresh = forgetful._review(seen, firing)
        assert remembered.changes == fresh.changes
        assert remembered.bands.tobytes() == fresh.bands.tobytes()
