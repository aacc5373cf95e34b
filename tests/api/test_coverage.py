import re
from pathlib import Path

import pandas as pd

import sunwarden
from sunwarden.api.coverage import unwatched
from sunwarden.base.compiled import uncompiled
from sunwarden.ontology.bank import Bank
from sunwarden.protection.loading import load_protection
from sunwarden.supervision.knowledge import load_knowledge

BANK = {"chemistry": "flooded", "volts": 12, "capacity_ah": 100, "current_sign": "charging"}
RULES = """version = 1
[rules.big-load]
when = ["load_a > 25", "array_a < 1"]
alarm = "big-load"
message = "The load is large."
"""


def minutes(**more):
    time = pd.date_range("2024-05-01", periods=5, freq="min")
    return pd.DataFrame({"time": time, "voltage": 12.5, "current": -2.0, **more})


def test_notes_name_what_a_rule_lacks_and_what_nothing_watches(tmp_path):
    (rules := tmp_path / "rules.toml").write_text(RULES)
    with uncompiled():
        result = sunwarden.assess(minutes(load_a=2.0, monitor_soh=0.9), **BANK, rules=rules)
    assert result.to_dict()["notes"][-2:] == [
        "Your rules file names what the log does not give: array_a.",
        "Read, but watched by no rule, net or network in use: monitor_soh.",
    ]


def test_the_manual_lists_the_signals_that_nothing_shipped_watches():
    manual = (Path(__file__).parents[2] / "docs" / "signals.md").read_text()
    listed = re.findall(r"`(\w+)`", manual.split("watches these yet:")[1].split("\n\n")[0])
    banks = (Bank.of("flooded", 12, 100), Bank.of("lifepo4", 12, 100))
    idle = (set(unwatched(load_protection(b), load_knowledge(b.profile))) for b in banks)
    assert set(listed) == set.intersection(*idle)
