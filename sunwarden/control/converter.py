"""The inner loop of a bidirectional buck-boost converter, after Morkoç and Yüzgeç.

Charging, it holds a current limit and a voltage limit, whichever binds. Discharging, it holds the
bus, as far as the battery's limits allow. The rules give a step of the duty, not the duty itself,
which would leave a steady error. Errors are per unit, so that one tuning serves any bank.
"""

from pathlib import Path
from typing import NamedTuple

from sunwarden.base.compiled import jit
from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import load_document
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.control.fuzzy import RULE_BASE, infer
from sunwarden.control.knowledge_base import KnowledgeBase
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Stage

DEFAULT_RULES = Path(__file__).parent / "data" / "converter.toml"
SIGNALS = ("error", "change")
CHANGE_SPAN = 0.1  # the rules' change of error spans a tenth of their error

SAMPLE_S = 1e-4
LEAST_DUTY, MOST_DUTY = 0.1, 0.7
SMOOTHING = SAMPLE_S / 0.05  # noise must not end a stage


class Gains(NamedTuple):
    """Duty for each unit of error, and that each second. `reach` is the error that reads 1."""

    proportional: float
    integral: float
    reach: float = 1.0


class Tuning(NamedTuple):
    """A unit of the battery's error is 1 C, and of the bus's the bank's nominal voltage."""

    battery: Gains
    bus: Gains


FUZZY_TUNING = Tuning(battery=Gains(0.55, 330.0, 4.0), bus=Gains(0.0003, 26.0, 4.0))
"""What `studies.converter_tuning.tune` finds for the shipped rules, rounded."""

LOOP = record_type(**dict.fromkeys(Gains._fields, float), error=float)

PROGRAM = record_type(
    charge_a=float,
    absorption_v=float,
    tail_a=float,
    float_v=float,
    recharge_v=float,
    discharge_a=float,
    lowest_v=float,
)

CONVERTER = record_type(
    program=PROGRAM,
    capacity_ah=float,
    nominal_v=float,
    resistance_ohm=float,  # turns an error of the battery's voltage into one of its current
    rules=RULE_BASE,  # without any, the loops are plain PI
    battery=LOOP,
    bus=LOOP,
    duty=float,  # of the buck switch when charging, and of the boost switch when discharging
    stage=int,  # a Stage
    smooth_v=float,
    smooth_a=float,
)


class ConverterKnowledge(KnowledgeBase):
    """A knowledge base whose one base, `duty`, asks about the error and its change."""

    def problems(self) -> list[Problem]:
        if list(self.bases) != ["duty"]:
            return [Problem("bases", "must have one base, named duty")]
        return super().problems() or [
            Problem(f"variables.{name}", unknown("signal", self.signal(name), SIGNALS))
            for name in self.inputs("duty")
            if self.signal(name) not in SIGNALS
        ]


def load_converter_rules(path: Path | None = None) -> ConverterKnowledge:
    """Read a converter's knowledge base, by default the paper's 49 rules."""
    return load_document(path or DEFAULT_RULES, ConverterKnowledge)


def new_converter(
    bank: Bank, knowledge: ConverterKnowledge | None, tuning: Tuning = FUZZY_TUNING
) -> Record:
    """A converter that obeys the bank's profile. Without knowledge it is a PI controller."""
    profile, cells, capacity_ah = bank.profile, bank.cells, bank.capacity_ah
    program = new_record(
        PROGRAM,
        charge_a=profile.limits.max_charge_rate * capacity_ah,
        absorption_v=profile.charging.absorption_v * cells,
        tail_a=profile.charging.tail_rate * capacity_ah,
        float_v=profile.charging.float_v * cells,
        recharge_v=profile.charging.recharge_v * cells,
        discharge_a=profile.limits.max_discharge_rate * capacity_ah,
        lowest_v=profile.discharging.load_off_v * cells,
    )
    converter = new_record(
        CONVERTER,
        program=program,
        capacity_ah=capacity_ah,
        nominal_v=bank.nominal_v,
        resistance_ohm=profile.behaviour.resistance_ohm_ah * cells / capacity_ah,
        battery=(*tuning.battery, 0.0),
        bus=(*tuning.bus, 0.0),
    )
    if knowledge:
        converter.rules = knowledge.compile("duty", SIGNALS)
    return converter


def start(converter: Record, charging: bool, battery_v: float, bus_v: float) -> None:
    """Begin in either direction, at the duty that passes no current."""
    duty = battery_v / bus_v if charging else 1 - battery_v / bus_v
    converter.duty = min(max(duty, LEAST_DUTY), MOST_DUTY)
    converter.stage = Stage.BULK
    converter.smooth_v, converter.smooth_a = battery_v, 0.0
    converter.battery["error"] = converter.bus["error"] = 0.0


@jit
def _step(rules: Record, loop: Record, error: float) -> float:
    """How far a loop wants to move the duty."""
    change, loop.error = error - loop.error, error
    per_error = loop.integral * SAMPLE_S
    if not rules.rule_count:
        return float(per_error * error + loop.proportional * change)
    scaled_change = CHANGE_SPAN * change * loop.proportional / per_error
    size = infer(rules, (error / loop.reach, scaled_change / loop.reach))
    return float(per_error * loop.reach * size)


@jit
def _move(converter: Record, step: float) -> float:
    converter.duty = min(max(converter.duty + step, LEAST_DUTY), MOST_DUTY)
    return float(converter.duty)


@jit
def charge(converter: Record, battery_v: float, battery_a: float) -> float:
    """Take one sample of a three-stage charge, and return the duty. It never asks for discharge."""
    program = converter.program
    _follow_stage(converter, battery_v, battery_a)
    limit_v = program.float_v if converter.stage == Stage.FLOAT else program.absorption_v
    room_a = min(program.charge_a - battery_a, (limit_v - battery_v) / converter.resistance_ohm)
    error = max(room_a, -battery_a) / converter.capacity_ah
    return _move(converter, _step(converter.rules, converter.battery, error))


@jit
def _follow_stage(converter: Record, battery_v: float, battery_a: float) -> None:
    program = converter.program
    converter.smooth_v += (battery_v - converter.smooth_v) * SMOOTHING
    converter.smooth_a += (battery_a - converter.smooth_a) * SMOOTHING
    at_voltage = converter.smooth_v >= 0.9995 * program.absorption_v
    if converter.smooth_v < program.recharge_v:
        converter.stage = Stage.BULK
    elif converter.stage == Stage.BULK and at_voltage:
        converter.stage = Stage.ABSORPTION
    elif converter.stage == Stage.ABSORPTION and at_voltage and converter.smooth_a < program.tail_a:
        converter.stage = Stage.FLOAT


@jit
def discharge(
    converter: Record, reference_v: float, bus_v: float, battery_v: float, battery_a: float
) -> float:
    """Take one sample while holding the bus, and return the duty. The more careful loop wins."""
    program, rules = converter.program, converter.rules
    above_a = (battery_v - program.lowest_v) / converter.resistance_ohm
    room_a = min(program.discharge_a + battery_a, above_a)
    for_battery = _step(rules, converter.battery, room_a / converter.capacity_ah)
    for_bus = _step(rules, converter.bus, (reference_v - bus_v) / converter.nominal_v)
    return _move(converter, min(for_battery, for_bus))
