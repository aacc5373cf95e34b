"""Every fact, in a rule file's conditions and messages."""

from pathlib import Path

import pytest

from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.ontology.signals import Quantity, Unit
from sunwarden.rules.conditions import parse_condition
from sunwarden.rules.expert import Rulebook
from sunwarden.rules.rule_file import load_rules
from tests.rules.rig import Rig, book_of

PROFILE = default_profile(Chemistry.FLOODED)
EXAMPLES = {  # a condition, a value that fails it, one that meets it, and that one in words
    Unit.VOLT: ("> 3.4", 3.4, 3.5, ("3.50 V", "3.500 V")),
    Unit.AMPERE: ("<= -12", -11.9, -12.5, ("-12.5 A",)),
    Unit.CELSIUS: (">= limits.max_c - 5", 20, 71.5, ("71.5 °C",)),
    Unit.DENSITY: ("< 1.15", 1.15, 1.125, ("1.125 kg/L",)),
    Unit.FRACTION: ("< 30 %", 0.3, 0.25, ("25 %",)),
    Unit.FLAG: ("== no", 1, 0, ("no",)),
}


@pytest.mark.parametrize("quantity", Quantity)
def test_each_signal_fires_a_rule_and_is_spelt_with_its_unit(tmp_path, quantity):
    condition, calm, troubled, words = EXAMPLES[quantity.signal.unit]
    (tmp_path / "rules.toml").write_text(
        f'version = 1\n[rules.mine]\nwhen = "{quantity} {condition}"\nalarm = "mine"\n'
        f'message = "{{{quantity}}}"\nadvice = "Was {{{quantity}}}"'
    )
    rig = Rig(Rulebook(load_rules(tmp_path / "rules.toml"), PROFILE))
    assert rig.after(1) == rig.after(1, **{quantity: calm}) == set()
    assert rig.after(1, **{quantity: troubled}) == {"mine"}
    (finding,) = rig.expert.findings
    assert finding.message in words
    assert (finding.advice, finding.evidence) == (f"Was {finding.message}", {quantity: troubled})
    assert rig.after(1, **{quantity: calm}) == set()


def test_the_engine_tells_every_fact_apart_while_all_are_known():
    rig = Rig(book_of(**{f.replace("_", "-"): {"when": f"{f} > 0.5"} for f in FACTS}))
    for fact in FACTS:
        assert rig.after(1, **dict.fromkeys(FACTS, 0) | {fact: 1}) == {fact.replace("_", "-")}


def test_a_flag_is_compared_with_a_word_or_a_digit():
    for spellings in (("yes", "True", "1"), ("no", "false", "0")):
        first, *rest = (parse_condition(f"charge_allowed == {s}", PROFILE) for s in spellings)
        assert rest == [first, first]


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("charge_allowed == 2", r"is yes \(1\) or no \(0\)"),
        ("ambient_c == yes", "ambient_c is a number"),
        ("monitor_soc < 30", "monitor_soc runs from 0 to 1; write 0.3"),
        ("density_kg_l < 30 %", "density_kg_l is no percentage"),
    ],
)
def test_a_value_in_the_wrong_unit_is_refused(condition, message):
    with pytest.raises(ValueError, match=message):
        parse_condition(condition, PROFILE)


def test_the_manual_lists_every_derived_fact():
    page = (Path(__file__).parents[2] / "docs" / "rules.md").read_text("utf-8")
    assert [fact for fact in FACTS if fact not in list(Quantity) and f"`{fact}`" not in page] == []
