"""One battery's controller: its record, its knowledge, and the signals that its rules may name."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import load_document
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.control.fuzzy import RULE_BASE
from sunwarden.control.knowledge_base import KnowledgeBase
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm_file import Battery

DEFAULT_FUZZY = Path(__file__).parent / "data" / "fuzzy.toml"
PAPER_FUZZY = DEFAULT_FUZZY.with_name("canada-bago-2022.toml")
LONGEST_FROM_SOC, SHORTEST_FROM_SOC = 0.2, 0.85
BASES = {
    "absorption_time": (0, 1440),
    "regulation": (-1, 2),
    "increment": (-1.2, 1.2),
    "discharge": (-1, 2),
}
"""The controller's rule bases, each with the range within which its output's terms must lie."""


class Signals(NamedTuple):
    """What the fuzzy variables can describe. The shipped knowledge base explains each."""

    temperature_c: float
    age: float
    previous_depth: float
    soc: float
    absorbed: float
    reserve: float
    scaled_v: float
    undercharge: float = 0.0
    floating: float = 0.0


PROGRAM = record_type(  # from the profile; voltages are per cell
    absorption_v=float,
    float_v=float,
    recharge_v=float,
    ceiling_v=float,
    compensation_v_per_k=float,
    absorption_max_s=float,
    full_charge_every_s=float,
    equalise_v=float,
    equalise_s=float,  # 0 where the profile forbids it
    equalise_every_s=float,
    equalise_max_c=float,
    max_charge_rate=float,
    charge_min_c=float,
    charge_max_c=float,
    min_v=float,
    load_off_v=float,
    load_on_v=float,
    reserve_soc=float,
    shed_soc=float,  # the reserve, less what the expert rules let the load have of it
    bottom_soc=float,  # of the SOC window, which no rule lowers
    top_soc=float,  # of the SOC window; infinite without one
    tail_rate=float,
    allowed_rate=float,  # by the expert rules
    wary=bool,  # the chemistry or the bank's health is in doubt, so no voltage is raised
    as_one=bool,  # several chargers: absorption goes by the morning's voltage and the tail current
    longest_from_v=float,  # the rest voltages that call for the longest and shortest absorption
    shortest_from_v=float,
)

CONTROL_STATE = record_type(
    stage=int,  # a Stage
    absorbed_s=float,
    absorption_s=float,  # how long the rules want this absorption to last
    equalised_s=float,
    since_equalised_s=float,
    below_recharge_s=float,
    idle_s=float,  # how long no charger has delivered
    morning_v=float,  # 0 until it is known
    tail_s=float,
    undercharge=float,  # see the shipped knowledge base
    at_top=bool,
    too_cold=bool,
    too_hot=bool,
    load_shed=bool,
    load_change_s=float,  # how long the rules have asked for the other position
    increment_v=float,
    target_v=float,
    target_rate=float,
    limit=int,  # a Limit
)

CONTROLLER = record_type(program=PROGRAM, state=CONTROL_STATE, **dict.fromkeys(BASES, RULE_BASE))


class ChargeKnowledge(KnowledgeBase):
    """A knowledge base that has the controller's four rule bases, over signals that exist."""

    def problems(self) -> list[Problem]:
        found = [Problem(f"bases.{b}", "is required") for b in BASES if b not in self.bases]
        found += [
            Problem(f"bases.{b}", unknown("base", b, BASES)) for b in self.bases if b not in BASES
        ]
        found += super().problems()
        return found or [*self._signal_problems(), *self._output_problems()]

    def _signal_problems(self) -> Iterator[Problem]:
        for name in dict.fromkeys(name for base in BASES for name in self.inputs(base)):
            if self.signal(name) not in Signals._fields:
                cause = unknown("signal", self.signal(name), Signals._fields)
                yield Problem(f"variables.{name}", cause)

    def _output_problems(self) -> Iterator[Problem]:
        for base, (least, most) in BASES.items():
            name = self.rules(base)[0].output
            low, high = self.variables[name].span
            if low < least or high > most:
                cause = f"is the output of {base}, so its terms must lie within {least} to {most}"
                yield Problem(f"variables.{name}", cause)


def load_fuzzy(path: Path | None = None) -> ChargeKnowledge:
    """Read a knowledge base for the charge and discharge controllers, or the shipped one."""
    return load_document(path or DEFAULT_FUZZY, ChargeKnowledge)


def new_controller(bank: Bank, knowledge: ChargeKnowledge) -> Record:
    """A controller at the start of a bulk charge, with the load on."""
    profile = bank.profile
    socs, rest_v = np.array(profile.behaviour.rest_voltage).T
    settings = (
        profile.limits.model_dump()
        | profile.charging.model_dump()
        | profile.discharging.model_dump()
        | {
            "absorption_max_s": profile.charging.absorption_max_hours * 3600,
            "full_charge_every_s": profile.charging.full_charge_days * 86400,
            "shed_soc": profile.discharging.reserve_soc,
            "top_soc": math.inf,
            "allowed_rate": math.inf,
            "longest_from_v": np.interp(LONGEST_FROM_SOC, socs, rest_v),
            "shortest_from_v": np.interp(SHORTEST_FROM_SOC, socs, rest_v),
        }
    )
    if equalising := profile.equalising:
        settings |= {
            "equalise_v": equalising.voltage_v,
            "equalise_s": equalising.hours * 3600,
            "equalise_every_s": equalising.every_days * 86400,
            "equalise_max_c": equalising.max_c,
        }
    program = new_record(PROGRAM, **{key: settings.get(key, 0) for key in PROGRAM.names or ()})
    bases = {name: knowledge.compile(name, Signals._fields) for name in BASES}
    return new_record(CONTROLLER, program=program, **bases)


def fit_to_farm(program: Record, battery: Battery, chargers: int) -> None:
    """Apply the farm file's options, which only narrow what the profile allows."""
    program.as_one = chargers > 1
    if battery.max_charge_a:
        asked_rate = battery.max_charge_a / battery.capacity_ah
        program.max_charge_rate = min(program.max_charge_rate, asked_rate)
    if battery.soc_window:
        program.bottom_soc, top_soc = battery.soc_window
        program.top_soc = top_soc if top_soc < 1 else math.inf  # the count reads full too soon
        lend_reserve(program, 0.0)


def lend_reserve(program: Record, share: float) -> None:
    """Let the load have this share of the profile's reserve."""
    program["shed_soc"] = max((1 - share) * program["reserve_soc"], program["bottom_soc"])


def fired_rules(controller: Record, knowledge: ChargeKnowledge) -> dict[str, float]:
    """The rules that fired at the last step, with their strengths."""
    return {
        text: float(strength)
        for base in BASES
        for text, strength in zip(
            knowledge.bases[base].rules, controller[base]["rules"]["strength"], strict=False
        )
        if strength > 0
    }
