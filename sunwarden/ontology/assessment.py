"""The messages that carry a battery's state upwards, and its set points down."""

import math
from enum import IntEnum
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PlainSerializer,
    PositiveFloat,
    create_model,
)

from sunwarden.ontology.alarms import Finding, RelayStates, Time, Value, only_known
from sunwarden.ontology.evidence import Testing
from sunwarden.ontology.forecast import Forecast
from sunwarden.ontology.messages import ChargerOutput, Message
from sunwarden.ontology.outlook import Outlook
from sunwarden.ontology.signals import (
    MAX_BLOCKS,
    MAX_CHARGERS,
    Limit,
    Quality,
    Quantity,
    Stage,
)

if TYPE_CHECKING:
    from sunwarden.base.records import Record

_BY_NAME = PlainSerializer(lambda member: member.name.lower(), return_type=str)


def _from_name(kind: type[IntEnum]) -> BeforeValidator:
    return BeforeValidator(lambda v: kind.__members__.get(v.upper()) if isinstance(v, str) else v)


def known(value: Any) -> Any:
    """None in place of NaN or infinity."""
    return value if math.isfinite(value) else None


FIRST_SIGNALS = frozenset(
    ("voltage_v", "current_a", "temperature_c", "ambient_c", "inverter_c", "midpoint_v")
)
"""Those of release 0.1, which refuses a `quality` that names any other."""

Qualities = Annotated[
    dict[Quantity, Annotated[Quality, _from_name(Quality), _BY_NAME]], only_known(Quantity)
]
_QUANTITIES = tuple(Quantity)
_ALL_MISSING = dict.fromkeys(Quantity, Quality.MISSING)


def _value_field(quantity: Quantity) -> Any:
    """A later signal is left out of a message that has no value for it."""
    omitted = None if quantity in FIRST_SIGNALS else (lambda value: value is None)
    return float | None, Field(default=None, exclude_if=omitted)


if TYPE_CHECKING:

    class _Values(Value):
        def __getattr__(self, name: str) -> float | None: ...

else:
    _Values = create_model(
        "_Values", __base__=Value, **{q.value: _value_field(q) for q in Quantity}
    )


class Measurements(_Values):
    """Each good value under its signal's name, and the signals' qualities.

    `quality` is for the FIRST_SIGNALS, and `more_quality` for those others that are fitted.
    """

    quality: Qualities
    more_quality: Qualities = Field(default_factory=dict, exclude_if=lambda table: not table)

    @classmethod
    def of(cls, snapshot: "Record") -> Self:
        """Copy a SNAPSHOT record."""
        fields: dict[str, Any] = {"quality": {}, "more_quality": {}}
        values, qualities = snapshot["reading"]["values"].tolist(), snapshot["quality"].tolist()
        for quantity, value, quality in zip(_QUANTITIES, values, qualities, strict=True):
            if quantity in FIRST_SIGNALS:
                fields["quality"][quantity] = quality
            elif quality:
                fields["more_quality"][quantity] = quality
            if quality == Quality.GOOD:
                fields[quantity] = known(value)
        return cls.model_validate(fields)

    @property
    def values(self) -> dict[Quantity, float | None]:
        """Every signal, in the table's order."""
        return {quantity: self.__dict__[quantity] for quantity in _QUANTITIES}

    @property
    def qualities(self) -> dict[Quantity, Quality]:
        """Every signal, in the table's order."""
        return _ALL_MISSING | self.quality | self.more_quality

    def fill(self, snapshot: "Record", time_s: float) -> None:
        """Fill a SNAPSHOT record."""
        qualities = self.qualities
        good = {q: self.__dict__[q] for q, quality in qualities.items() if quality is Quality.GOOD}
        snapshot["reading"]["time_s"] = time_s
        snapshot["reading"]["values"] = [
            math.nan if v is None else v for v in map(good.get, qualities)
        ]
        snapshot["quality"] = list(qualities.values())


class BankDetails(Value):
    """The optional parts of all of a bank's readings. Chargers are in the farm file's order."""

    generator_running: bool | None = None
    blocks_v: Annotated[tuple[float, ...], Field(max_length=MAX_BLOCKS)] = ()
    chargers: Annotated[tuple[ChargerOutput | None, ...], Field(max_length=MAX_CHARGERS)] = ()

    @classmethod
    def of(cls, details: "Record") -> Self:
        """Copy a DETAILS record."""
        count = details["charger_count"]
        outputs = zip(details["charger_a"][:count], details["charger_v"][:count], strict=True)
        running = bool(details["generator_running"])
        return cls(
            generator_running=running if details["generator_heard"] else None,
            blocks_v=tuple(details["block_v"][: details["block_count"]].tolist()),
            chargers=tuple(
                ChargerOutput(current_a=a, voltage_v=v) if math.isfinite(a + v) else None
                for a, v in outputs
            ),
        )

    def fill(self, details: "Record") -> None:
        """Fill a DETAILS record."""
        details["generator_heard"] = self.generator_running is not None
        details["generator_running"] = bool(self.generator_running)
        details["block_count"], details["charger_count"] = len(self.blocks_v), len(self.chargers)
        details["block_v"][: len(self.blocks_v)] = self.blocks_v
        for place, output in enumerate(self.chargers):
            details["charger_a"][place] = output.current_a if output else math.nan
            details["charger_v"][place] = output.voltage_v if output else math.nan


class Estimate(Value):
    """What the estimator believes. Null is unknown."""

    soc: float | None = None
    soc_sd: float | None = None
    consumed_ah: float | None = None
    time_to_empty_s: float | None = None
    soh: float | None = None
    soh_sd: float | None = None
    retained: float | None = None
    retained_sd: float | None = None
    capacity_ah: float | None = None
    capacity_sd_ah: float | None = None
    resistance_ohm: float | None = None
    resistance_soh: float | None = None
    wear: float | None = None
    deep_cycles: int = 0
    since_full_s: float | None = None

    @classmethod
    def of(cls, estimate: "Record") -> Self:
        """Copy an ESTIMATE record."""
        values = zip(estimate.dtype.names, map(known, estimate.item()), strict=True)
        return cls.model_validate(dict(values))


class Charging(Value):
    """What the fuzzy controllers want of the charger and the load."""

    stage: Annotated[Stage, _from_name(Stage), _BY_NAME]
    limit: Annotated[Limit, _from_name(Limit), _BY_NAME]
    voltage_v: PositiveFloat
    current_a: NonNegativeFloat
    load_on: bool


class ChargerShare(Value):
    """One of several chargers. Without set points its share and voltage are null."""

    id: str
    leads: bool
    output_a: float | None  # null while it is not heard
    share_a: float | None
    voltage_v: float | None  # to hold at its own terminals, so with its cable's drop


class Block(Value):
    """One block of a string, from the negative end."""

    voltage_v: float
    soc: float | None
    balance_a: float  # into it


class Snapshot(Message):
    """Operator to coordinators: a battery's readings, joined and screened."""

    type = "snapshot"
    battery: str
    time: Time
    measured: Measurements
    relays: RelayStates = Field(default_factory=dict)
    details: BankDetails = BankDetails()


class Assessment(Message):
    """Coordinator to teleoperator: a battery's state, and every finding that holds now.

    Because each is complete, a lost one is made good by the next.
    """

    type = "assessment"
    battery: str
    time: Time
    measured: Measurements
    estimate: Estimate
    p_good: float
    forecast: Forecast | None = None
    diagnosis: dict[str, float] = Field(default_factory=dict)  # each cause's probability
    symptoms: dict[str, float] = Field(default_factory=dict)  # those that are known
    charging: Charging | None = None
    outlook: Outlook = Outlook()
    relays: RelayStates = Field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    routine: tuple[Finding, ...] = Field(default=(), exclude_if=lambda routine: not routine)
    chargers: tuple[ChargerShare, ...] = ()
    blocks: tuple[Block, ...] = ()
    generator_running: bool | None = None
    testing: Testing | None = Field(default=None, exclude_if=lambda testing: testing is None)


class SetPoints(Message):
    """Coordinator to operator, and on to the device that controls the charger."""

    type = "set-points"
    performative = "request"
    battery: str
    voltage_v: PositiveFloat
    current_a: NonNegativeFloat
    load_on: bool
    expires: Time
    charger: str | None = None  # the device, where the battery has several


class Balance(Message):
    """Coordinator to operator, and on to the balancer: the current into each block."""

    type = "balance"
    performative = "request"
    battery: str
    currents_a: Annotated[tuple[float, ...], Field(max_length=MAX_BLOCKS)]
    expires: Time
