import json

import pytest

from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.rules.conditions import parse_condition
from sunwarden.rules.rule_file import DEFAULT_RULES, check_fit, load_rules
from tests.ontology.editing import complaints, edited

FLOODED = default_profile(Chemistry.FLOODED)
EVIDENCE = {"temperature": ["normal", "over_50"]}


def rule_file(folder, copies=1, **keys):
    keys = {"when": "soc < 0.3", "alarm": "low", "message": "Low."} | keys
    lines = "".join(f"{key} = {json.dumps(v)}\n" for key, v in keys.items() if v is not None)
    path = folder / "rules.toml"
    path.write_text("version = 1\n" + "".join(f"[rules.r{n}]\n{lines}" for n in range(copies)))
    return path


def alternatives(count):
    return " or ".join(f"wear > {n / 100}" for n in range(count))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("soc<.3", [("soc", "<", 3000)]),
        ("  SOC  <=  30 % ", [("soc", "<=", 3000)]),
        ("temperature_c > limits.max_c - 5", [("temperature_c", ">", 500_000)]),
        ("c_rate != -0.005 OR wear == 1", [("c_rate", "!=", -50), ("wear", "==", 10_000)]),
    ],
)
def test_a_condition_is_read_as_people_write_it(text, expected):
    assert parse_condition(text, FLOODED) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"when": "waer > 1"}, "when[1]: unknown fact 'waer'; did you mean 'wear'?"),
        ({"when": "soc < 30"}, "when[1]: soc runs from 0 to 1; write 0.3"),
        ({"when": "temperature_c > 40 %"}, "when[1]: temperature_c is no percentage"),
        ({"when": "current_a > 100001"}, "when[1]: a threshold must lie within"),
        ({"when": "soc < 0.3 and wear > 1"}, "when[1]: cannot read"),
        ({"when": "soc < 0,3"}, "when[1]: cannot read"),
        ({"when": "__import__('os').getpid() > 0"}, "when[1]: cannot read"),
        ({"when": "soc < limits.__class__"}, "when[1]: unknown flooded profile setting"),
        ({"when": "cell_voltage_v > equalising.voltage_v"}, "when[1]: unknown agm profile setting"),
        ({"when": []}, "when: has 0 entries"),
        ({"when": [5]}, "when[1]: must be a valid string"),
        ({"when": None}, "when: is required"),
        ({"when": alternatives(17)}, "when: makes more than 16 comparisons"),
        ({"when": ["soc > 0.5", "soc <= 0.5"]}, "when: the conditions contradict each other"),
        ({"clear_when": ["soc == 1", "soc != 1"]}, "clear_when: the conditions contradict"),
        ({"chemistries": []}, "chemistries: has 0 entries"),
        ({"hold_minutes": -1}, "hold_minutes: must be greater than or equal to 0"),
        ({"hold_minute": 1}, "hold_minute: unknown key 'hold_minute'; did you mean"),
        ({"action": "explode"}, "action: must be 'alarm', 'disconnect-charger'"),
        ({"alarm": None}, "alarm: is required, unless the rule only sets evidence"),
        ({"message": None}, "message: is required with an alarm"),
        ({"advice": "At {temperature}"}, "advice: unknown fact 'temperature'; did you mean"),
    ],
)
def test_a_faulty_rule_is_refused_with_key_and_cause(tmp_path, keys, expected):
    (complaint,) = complaints(load_rules, rule_file(tmp_path, **keys))
    assert complaint.startswith(f"rules.r0.{expected}")


@pytest.mark.parametrize("when", [["soc >= 0.5", "soc <= 0.5"], [alternatives(16)]])
def test_a_rule_just_within_the_limits_is_accepted(tmp_path, when):
    assert list(load_rules(rule_file(tmp_path, when=when)).rules["r0"].when) == when


def test_the_errors_of_all_rules_are_reported_at_once(tmp_path):
    path = edited(DEFAULT_RULES, tmp_path, "p_good < 0.1", "p_good < 10", "wear >=", "waer >=")
    keys = [complaint.partition(":")[0] for complaint in complaints(load_rules, path)]
    assert keys == ["rules.lifespan-bad.when[1]", "rules.worn-out.when[1]"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"over_50"', '"over_60"', "set_evidence.temperature: unknown state 'over_60'"),
        ("{ temperature =", "{ colour =", "set_evidence.colour: unknown evidence node"),
    ],
)
def test_evidence_must_be_the_networks(tmp_path, old, new, expected):
    path = edited(DEFAULT_RULES, tmp_path, old, new)
    (complaint,) = complaints(check_fit, load_rules(path), path, FLOODED, EVIDENCE)
    assert expected in complaint


def test_a_rule_must_fit_the_users_own_profile(tmp_path):
    path = rule_file(tmp_path, when="voltage_v > equalising.voltage_v", chemistries=["flooded"])
    profile = FLOODED.model_copy(update={"equalising": None})
    (complaint,) = complaints(check_fit, load_rules(path), path, profile, EVIDENCE)
    assert "unknown flooded profile setting 'equalising.voltage_v'" in complaint


def test_a_file_may_make_as_many_comparisons_as_the_watch_can_hold(tmp_path):
    check_fit(load_rules(rule_file(tmp_path, 16, when=alternatives(16))), None, FLOODED, EVIDENCE)
    rules = load_rules(rule_file(tmp_path, 17, when=alternatives(16)))
    assert complaints(check_fit, rules, None, FLOODED, EVIDENCE) == [
        "rules: make more than 256 comparisons"
    ]
