import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.control.converter import (
    DEFAULT_RULES,
    charge,
    discharge,
    load_converter_rules,
    new_converter,
    start,
)
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Stage

BANK = Bank.of("agm", 12, 100)  # 30 A, 14.4 V down to 2 A, 13.62 V; 100 A down to 11.1 V
RULES = load_converter_rules()


def started(charging=True):
    converter = new_converter(BANK, RULES)
    start(converter, charging, 12.0, 24.0)
    return converter


def held(converter, voltage_v, current_a):
    for _ in range(6000):
        charge(converter, voltage_v, current_a)
    return converter


def test_the_rules_are_the_anti_diagonal_table():
    rank = {term: k - 3 for k, term in enumerate(["nb", "nm", "ns", "z", "ps", "pm", "pb"])}
    rules = RULES.rules("duty")
    assert len(rules) == 49
    for rule in rules:
        assert rank[rule.term] == np.clip(sum(map(rank.get, rule.conditions.values())), -3, 3)


@pytest.mark.parametrize(
    ("voltage_v", "current_a", "duty"),
    [(13.0, 29.0, 0.7), (13.0, 31.0, 0.1), (14.38, 10.0, 0.7), (14.42, 10.0, 0.1)],
)
def test_the_duty_runs_to_its_limit_either_side_of_the_profiles(voltage_v, current_a, duty):
    assert held(started(), voltage_v, current_a).duty == duty


def test_a_charger_does_not_discharge_a_battery_above_its_voltage():
    assert held(started(), 15.0, -1.0).duty == 0.7


@pytest.mark.parametrize(
    ("readings", "stage"),
    [
        ([(14.38, 1.0)], Stage.BULK),
        ([(14.4, 30.0), (14.4, 2.1)], Stage.ABSORPTION),
        ([(14.4, 30.0), (14.4, 1.9)], Stage.FLOAT),
        ([(14.4, 30.0), (13.5, 0.0)], Stage.ABSORPTION),  # a cloud is no full charge
        ([(14.4, 1.0), (12.7, 0.0)], Stage.FLOAT),
        ([(14.4, 1.0), (12.5, 0.0)], Stage.BULK),
    ],
)
def test_the_stages_follow_the_profile(readings, stage):
    converter = started()
    for reading in readings:
        held(converter, *reading)
    assert converter.stage == stage


@pytest.mark.parametrize(
    ("voltage_v", "current_a", "duty"),
    [(11.2, -95.0, 0.7), (12.0, -105.0, 0.1), (11.0, -20.0, 0.1)],
)
def test_the_batterys_limits_outrank_a_sagging_bus(voltage_v, current_a, duty):
    converter = started(charging=False)
    for _ in range(3000):
        discharge(converter, 24.0, 20.0, voltage_v, current_a)
    assert converter.duty == duty


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bases.duty", "bases.main", "one base, named duty"),
        ("change", "slope", "variables.slope: unknown signal"),
        ("centre-of-gravity", "centroid", "defuzzifier: must be 'centre-of-sums' or"),
    ],
)
def test_a_knowledge_base_for_something_else_is_refused(tmp_path, old, new, message):
    path = tmp_path / "rules.toml"
    path.write_text(DEFAULT_RULES.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        load_converter_rules(path)
