"""The rows of one table, on their way into a log."""

from dataclasses import dataclass, field
from datetime import tzinfo
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.header import Column, Format
from sunwarden.logs.log import Floats, Ints, Mask
from sunwarden.logs.quantities import CURRENT, EXTRAS, VOLTAGE, LogQuantity
from sunwarden.logs.remarks import Kind, Remarks
from sunwarden.logs.stamps import Stamps

ENDED = np.inf
"""In a history of changes, the value of a sensor that has become unavailable."""


class Trust(IntEnum):
    """How far the names vouch for a flow."""

    GUESSED = auto()
    BALANCE = auto()  # of a supply and a load, with nothing of the battery's own
    DOUBTED = auto()
    NAMED = auto()


class Term(NamedTuple):
    """A column of current or power, which counts `share` times, perhaps without its own sign.

    A current that flows `at` another voltage than the bank's counts by its power.
    """

    column: Column
    quantity: LogQuantity
    share: float = 1
    size_only: bool = False
    at: "Term | None" = None


@dataclass(frozen=True)
class Flow:
    """A way to get the battery's current: the sum of `terms`, with the sign that `status` gives.

    It holds only if the terms move `alike`, or if with `less_load` those before the loads are
    a charger's. A `rival` has another whose name is as good.
    """

    trust: Trust
    terms: tuple[Term, ...]
    status: Term | None = None
    alike: bool = False
    less_load: bool = False
    rival: bool = False

    @property
    def read(self) -> tuple[Term, ...]:
        voltages = (term.at for term in self.terms if term.at)
        return (*self.terms, *voltages, *filter(None, [self.status]))


@dataclass(eq=False)
class Part:
    """`stamps` are the times as written, until `time_s` replaces them.

    `unitless` holds the quantities whose unit neither the table nor an option gave, `units` the
    symbols of the rest, and `sparse` those that are logged too seldom to be known at each reading.
    `batteries` holds the ids in the table's battery column. `flow` is the one of the `flows` that
    gave the current. `lack` is the refusal for when no other table gives what this one lacks.
    The voltage may be `guessed` from its size, or `summed` from `blocks`. `short_date` is what may
    be the date of its times of day: six digits of its name.
    """

    name: str
    format: Format
    columns: dict[LogQuantity, Column]
    values: dict[LogQuantity, Floats]
    lines: Ints
    stamps: Stamps
    first_stamp: str
    elapsed: bool
    zone: tzinfo | None
    unitless: set[LogQuantity]
    batteries: list[str]
    remarks: Remarks
    time_s: Floats = field(default_factory=lambda: np.empty(0))
    units: dict[LogQuantity, str] = field(default_factory=dict)
    sparse: set[LogQuantity] = field(default_factory=set)
    flows: list[Flow] = field(default_factory=list)
    flow: Flow | None = None
    lack: InputError | None = None
    guessed: bool = False
    summed: bool = False
    short_date: str = ""
    blocks: list[LogQuantity] = field(default_factory=list)
    voltage_divisor: float = 1
    current_divisor: float = 1

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def has_named_voltage(self) -> bool:
        return VOLTAGE in self.columns and not self.guessed

    @property
    def has_named_flow(self) -> bool:
        return any(flow.trust > Trust.GUESSED for flow in self.flows)

    @property
    def is_whole(self) -> bool:
        """Whether the table names both a voltage and a source of current."""
        return self.has_named_voltage and self.has_named_flow

    @property
    def is_conventional(self) -> bool:
        """Whether its format says what the current is: a VRM's, a Studer's or our own."""
        is_own = bool(self.batteries) and any(c.label == CURRENT.key for c in self.columns.values())
        return is_own or self.format in (Format.VRM, Format.STUDER)

    @property
    def primary(self) -> list[LogQuantity]:
        """What makes a reading of a row: the voltage, and the likeliest source of current."""
        terms = [term.quantity for flow in self.flows[:1] for term in flow.terms]
        return [quantity for quantity in (VOLTAGE, *terms) if quantity in self.values]

    @property
    def main(self) -> dict[LogQuantity, Floats]:
        """The values by which rows are told apart. The EXTRAS count only where they are all."""
        keys = (q for q in self.values if q in self.primary or not (q.stands_for or q in EXTRAS))
        return {quantity: self.values[quantity] for quantity in keys} or self.values

    def select(self, rows: Mask | Ints | slice) -> None:
        """Keep only some rows, or put them in another order."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return
        if len(self.time_s):
            self.time_s = self.time_s[rows]
        else:
            wall_s, offset_s = self.stamps
            self.stamps = Stamps(wall_s[:, rows], None if offset_s is None else offset_s[rows])
        self.lines = self.lines[rows]
        for quantity, values in self.values.items():
            self.values[quantity] = values[rows]

    def warn(self, kind: Kind, text: str, rows: Mask) -> None:
        """Warn of the rows that are marked, if any are."""
        if rows.any():
            self.remarks.warn(kind, text, int(rows.sum()), self.name, int(self.lines[rows].min()))

    def drop(self, kind: Kind, text: str, rows: Mask) -> None:
        self.warn(kind, text, rows)
        self.select(~rows)
