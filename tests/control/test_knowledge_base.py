import pytest

from sunwarden.control.controller import PAPER_FUZZY, load_fuzzy
from tests.ontology.editing import complaints, edited

HIGH_SOC = '"if soc is high then stage is float",'
SOC_TERMS = "low = [0, 0, 0.9, 1], high = [0.9, 1, 1]"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (HIGH_SOC, "", "bases.regulation.rules: gap: no rule fires at soc = 1, absorbed = "),
        (SOC_TERMS, "low = [0, 0, 0.8], high = [0.9, 1, 1]", "gap: no rule fires at soc = 0.9"),
        (SOC_TERMS, "low = [0, 0, 0.9], high = [0.9, 1, 1]", "gap: no rule fires at soc = 0.9"),
        (
            HIGH_SOC,
            HIGH_SOC + '"if soc is high and absorbed is low then stage is absorption",',
            "bases.regulation.rules: conflict: rule 3 says float where rule 4 says absorption",
        ),
        (HIGH_SOC, HIGH_SOC * 2, "rule 4 repeats rule 3"),
        (
            "if soc is high",
            "if sco is high",
            "rules[3]: unknown variable 'sco'; did you mean 'soc'",
        ),
        ("if soc is high", "if soc is hihg", "unknown soc term 'hihg'; did you mean 'high'?"),
        ("if soc is high", "when soc is high", "rules[3]: write a rule as"),
        ("if soc is high", "if soc is high and soc is low", "names one variable twice"),
        ("soc is high then stage is float", "soc is high then load is on", "the same variable"),
        (
            "if soc is high",
            "if soc is high and age is new and depth is low and temperature is low",
            "at most 4 variables",
        ),
        ("[0, 25, 50]", "[0, 50, 25]", "variables.temperature.terms.medium: the corners must rise"),
        ("[0, 25, 50]", "[25, 25, 25]", "the corners must rise"),
        ("[0, 25, 50]", "[0, 25]", "medium: has 2 entries, and needs at least 3"),
        ("[0, 25, 50]", "[0, 25, 1e300]", "medium[3]: must be less than or equal to 1000000"),
        ('"temperature_c"', '"temperature"', "did you mean 'temperature_c'?"),
        ("[0.3, 0.6, 0.6]", "[0.3, 0.6, 6]", "variables.increment: is the output of increment"),
    ],
)
def test_a_faulty_knowledge_base_is_refused_with_key_and_cause(tmp_path, old, new, expected):
    (complaint,) = complaints(load_fuzzy, edited(PAPER_FUZZY, tmp_path, old, new))
    assert expected in complaint


def test_terms_that_barely_overlap_leave_no_gap(tmp_path):
    path = edited(PAPER_FUZZY, tmp_path, SOC_TERMS, "low = [0, 0, 0.901], high = [0.9, 1, 1]")
    assert load_fuzzy(path).variables["soc"].terms["low"] == (0, 0, 0, 0.901)


def test_a_misnamed_base_is_both_missing_and_unknown(tmp_path):
    path = edited(PAPER_FUZZY, tmp_path, "bases.discharge", "bases.dischrge")
    assert complaints(load_fuzzy, path) == [
        "bases.discharge: is required",
        "bases.dischrge: unknown base 'dischrge'; did you mean 'discharge'?",
    ]


def test_a_rule_may_be_written_as_the_paper_prints_it(tmp_path):
    path = edited(PAPER_FUZZY, tmp_path, HIGH_SOC, '"IF (soc is high)  Then (stage IS float)",')
    assert load_fuzzy(path).rules("regulation") == load_fuzzy(PAPER_FUZZY).rules("regulation")
