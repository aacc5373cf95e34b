"""The rows of one table, on their way into a log."""

from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from sunwarden.logs.header import Column, Format
from sunwarden.logs.log import Floats, Ints, Mask
from sunwarden.logs.quantities import EXTRAS, SECONDARY, VOLTAGE, LogQuantity
from sunwarden.logs.remarks import Kind, Remarks
from sunwarden.logs.stamps import Stamps

ENDED = np.inf
"""In a history of changes, the value of a sensor that has become unavailable."""


@dataclass(eq=False)
class Part:
    """`stamps` are the times as written, until `time_s` replaces them.

    `unitless` holds the quantities whose unit neither the table nor an option gave, `units` the
    symbols of the rest, and `sparse` those that are logged too seldom to be known at each reading.
    `batteries` holds the ids in the table's battery column.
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

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def is_whole(self) -> bool:
        """Whether the table has both a voltage and a source of current."""
        return VOLTAGE in self.columns and bool(self.columns.keys() - {VOLTAGE, *SECONDARY})

    @property
    def main(self) -> dict[LogQuantity, Floats]:
        """The values by which rows are told apart. The EXTRAS count only where they are all."""
        return {q: v for q, v in self.values.items() if q not in EXTRAS} or self.values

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
