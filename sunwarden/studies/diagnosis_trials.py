"""The diagnosis study's trials: a site and its habits, drawn from a seed, and one hidden fault."""

import random
from pathlib import Path
from typing import Any, NamedTuple

from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.ontology.profiles import Chemistry

BATTERY = "bank"
HEALTHY_DAYS = 365
ONSET_DAYS = (21, 35)

ANY = tuple(Chemistry)
LEAD_ACID = tuple(chemistry for chemistry in Chemistry if chemistry.is_lead_acid)
CELLS, MONITOR = ("highest_cell_v", "lowest_cell_v"), ("monitor_soc",)

# The array's watts for each watt-hour of daily load, and the months in which a fault's run starts
CLIMATES = {
    "greensboro": ((0.45, 0.8), range(1, 13)),
    "miami": ((0.4, 0.7), range(1, 13)),
    "sand-point": ((1.0, 1.8), range(3, 8)),
}
_CUT_OFFS = ("charger-cutoff", "load-cutoff")
CONTROLS = ((), _CUT_OFFS, ("charger", *_CUT_OFFS))


class Ailment(NamedTuple):
    """A simulated fault, watched for `days`. An alarm with one of `codes` points to it."""

    cause: Cause
    codes: tuple[str, ...]
    chemistries: tuple[Chemistry, ...] = ANY
    needs: tuple[str, ...] = ()
    days: float = 30


AILMENTS = {
    FaultKind.SHORTED_CELL: Ailment(Cause.SHORTED_CELL, ("cell-failure",), LEAD_ACID),
    FaultKind.SULPHATION: Ailment(
        Cause.SULPHATION, ("low-capacity", "end-of-life"), LEAD_ACID, days=90
    ),
    FaultKind.BAD_JOINT: Ailment(Cause.BAD_JOINT, ("high-resistance",)),
    FaultKind.LOST_STRING: Ailment(Cause.LOST_STRING, ("lost-string", "low-capacity")),
    FaultKind.CELL_DRIFT: Ailment(Cause.IMBALANCE, ("imbalance",), needs=CELLS, days=60),
    FaultKind.BANK_REPLACED: Ailment(Cause.REPLACED_BANK, ("bank-changed",)),
    FaultKind.SHUNT_BYPASS: Ailment(Cause.UNMETERED_CURRENT, ("unmetered-current",)),
    FaultKind.SENSOR_STUCK: Ailment(Cause.FROZEN_SENSOR, ("sensor-fault",), days=2),
    FaultKind.SENSOR_GLITCH: Ailment(Cause.GLITCHING_SENSOR, ("sensor-fault",)),
    FaultKind.SENSOR_REVERSED: Ailment(Cause.REVERSED_SENSOR, ("sensor-fault",)),
    FaultKind.MONITOR_STUCK: Ailment(Cause.WRONG_MONITOR, ("monitor-disagrees",), needs=MONITOR),
    FaultKind.MONITOR_COLLAPSE: Ailment(Cause.WRONG_MONITOR, ("monitor-disagrees",), needs=MONITOR),
    FaultKind.CHARGER_HIGH: Ailment(
        Cause.CHARGER_HIGH, ("charge-voltage", "overcharge", "charger-disobeys")
    ),
    FaultKind.CHARGER_LOW: Ailment(Cause.CHARGER_LOW, ("charge-voltage", "long-undercharge")),
    FaultKind.CHARGER_SHORT: Ailment(
        Cause.SHORT_ABSORPTION, ("short-absorption", "long-undercharge"), LEAD_ACID
    ),
    FaultKind.COLD_SNAP: Ailment(
        Cause.CHARGE_BLOCKED, ("no-charge",), (Chemistry.LIFEPO4,), ("charge_allowed",), days=3
    ),
    FaultKind.THERMAL_RUNAWAY: Ailment(
        Cause.THERMAL_RUNAWAY, ("thermal-runaway", "over-temperature"), LEAD_ACID, days=3
    ),
}

# What sound sites do that could be taken for a fault, as keys of a battery's `simulated` table
HABITS: dict[Chemistry, tuple[dict[str, Any], ...]] = {
    Chemistry.FLOODED: (
        {},
        {"regulator": {"equalise_v": 2.6, "equalise_hours": 3}},
        {"regulator": {"equalise_days": 14, "absorption_hours": 3}},
    ),
    Chemistry.AGM: ({}, {"regulator": {"absorption_hours": 4}}),
    Chemistry.GEL: ({}, {"regulator": {"absorption_hours": 4}}),
    Chemistry.LIFEPO4: (
        {},
        {"regulator": {"absorption_v": 3.45}},
        {"regulator": {"absorption_v": 3.65, "ceiling_v": 3.65}},
        {"bms": {"opens_when_full": True, "bus_rises": True}},
    ),
}


class Trial(NamedTuple):
    """A bank with no `kind` of fault is healthy."""

    kind: FaultKind | None
    chemistry: Chemistry
    seed: int

    def __str__(self) -> str:
        return f"{self.kind or 'healthy'}; {self.chemistry}; {self.seed}"


class Site(NamedTuple):
    """`document` is a farm file's content."""

    document: dict[str, Any]
    days: float
    step_s: float

    def farm(self, rules: Path | None = None) -> Farm:
        coordinators = [{"rules": str(rules)} if rules else {}]
        zones = [zone | {"coordinators": coordinators} for zone in self.document["zones"]]
        path = Path("study")
        return farm_from(read_farm_file(self.document | {"zones": zones}, path), path)


def draw_trials(seed: int, each_fault: int, healthy: int) -> list[Trial]:
    """The chemistries take turns."""
    chance = random.Random(seed)
    wanted: list[tuple[FaultKind | None, tuple[Chemistry, ...], int]] = [(None, ANY, healthy)]
    wanted += [(kind, ailment.chemistries, each_fault) for kind, ailment in AILMENTS.items()]
    return [
        Trial(kind, chemistries[turn % len(chemistries)], chance.getrandbits(31))
        for kind, chemistries, count in wanted
        for turn in range(count)
    ]


def site_of(trial: Trial) -> Site:
    """The plant draws the fault's size from the same seed."""
    chance = random.Random(trial.seed)
    ailment = AILMENTS[trial.kind] if trial.kind else None
    weather = chance.choice(list(CLIMATES))
    sun, months = CLIMATES[weather]
    battery = _battery(trial, chance)
    depth = chance.uniform(0.15, 0.35) * (1 if trial.chemistry.is_lead_acid else 1.5)
    daily_wh = depth * battery["volts"] * battery["capacity_ah"]
    extras = [name for group in (CELLS, MONITOR) if chance.random() < 0.3 for name in group]
    measures = ["voltage_v", "current_a", "temperature_c", *extras]
    measures += [name for name in (ailment.needs if ailment else ()) if name not in extras]
    profile = chance.choice(("household", "household", "night", "constant"))
    zone = {
        "name": "site",
        "batteries": [battery],
        "arrays": [{"peak_w": round(daily_wh * chance.uniform(*sun))}],
        "loads": [{"profile": profile, "daily_wh": round(daily_wh)}],
        "devices": [{"id": "monitor", "measures": measures, "controls": chance.choice(CONTROLS)}],
    }
    onset_day = round(chance.uniform(*ONSET_DAYS), 2)
    faults: list[dict[str, Any]] = [{"kind": str(trial.kind), "start_day": onset_day}]
    if trial.kind is FaultKind.BANK_REPLACED:  # the logger is off while the work is done
        faults.append({"kind": "sensor-dropout", "start_day": onset_day, "days": 0.05})
    document = {
        "version": 1,
        "site": {"weather": weather, "start": f"2025-{chance.choice(months):02}-01"},
        "teleoperator": {"proposals": "automatic"},
        "zones": [zone],
        "faults": faults if ailment else [],
    }
    if ailment:
        return Site(document, onset_day + ailment.days, chance.choice((60, 300)))
    return Site(document, HEALTHY_DAYS, 300)


def _battery(trial: Trial, chance: random.Random) -> dict[str, Any]:
    replaced = trial.kind is FaultKind.BANK_REPLACED
    simulated = {
        "enclosure": chance.choice(("indoor", "outdoor", "insulated")),
        "soh": round(chance.uniform(0.5, 0.7) if replaced else chance.uniform(0.95, 1), 2),
        "replace_at_soh": 0,
    }
    return {
        "id": BATTERY,
        "chemistry": str(trial.chemistry),
        "volts": chance.choice((12, 24, 48)),
        "capacity_ah": chance.choice((100, 200, 400, 800)),
        "simulated": simulated | chance.choice(HABITS[trial.chemistry]),
    }
