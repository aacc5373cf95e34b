"""Tables whose rows are of several modules or devices. They are read as long tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.logs.header import Column, Format, Header
from sunwarden.logs.names import is_elsewhere, is_of_battery, parse_name, role
from sunwarden.logs.numbers import BLANKS, is_number, mask, parse_numbers
from sunwarden.logs.quantities import Unit
from sunwarden.logs.remarks import Remarks
from sunwarden.logs.stamps import parse_stamps
from sunwarden.logs.table import Chunk, Row, Table, as_text, text_chunk
from sunwarden.logs.time_columns import TimeColumns, TimeKind, choose_time
from sunwarden.logs.word_columns import battery_column

_MOST_MODULES = 32


def with_modules_apart(table: Table, header: Header) -> tuple[Table, Header]:
    if header.format is not Format.PLAIN or battery_column(header, {}):
        return table, header
    # Only a column whose first cells keep changing, and soon come round again, can number them.
    ids = [
        c for c in header.columns if len(set(c.samples[:3])) > 1 and c.samples[0] in c.samples[2:40]
    ]
    ids = [
        c for c in ids if role(c.title) in ("", "power_w") and len(set(c.samples)) <= _MOST_MODULES
    ]
    ids = [column for column in ids if not is_elsewhere(column.name)]
    time = choose_time(header.columns, None) if ids else None
    rows = [row for row in table.head if row.line > header.last_row.line]
    number = next((c for c in ids if time and _takes_turns(rows, c, time)), None)
    number = number or _measurement(header)
    if number is None:
        return table, header
    width = len(header.columns)
    measures = [c for c in header.columns if c != number and role(c.label) not in ("", "time")]
    measures = [column for column in measures if any(map(is_number, column.samples))]
    series, value = Column(width, "series"), Column(width + 1, "value")
    long = replace(header, format=Format.CHANGES, series=(series,), value=value)
    return _Melted(table, number, measures, width), long


def _measurement(header: Header) -> Column | None:
    """InfluxDB lists the battery's rows and the load's under one header, and names them apart."""
    column = header.named("measurement", "name")
    names = [parse_name(cell) for cell in column.samples] if column else []
    return column if any(is_of_battery(n) or is_elsewhere(n) for n in names) else None


def _takes_turns(rows: list[Row], number: Column, time: TimeColumns) -> bool:
    """Whether the same ids come in one order, each round at nearly one time."""
    indices = [column.index for column in time.columns]
    cells = time.cells(
        text_chunk([0] * len(rows), [[r.cell(i) for i in indices] for r in rows], indices)
    )
    if time.kind is TimeKind.NUMBER:
        time_s = parse_numbers(cells, None, Unit(""), {}).values
    else:
        time_s = np.fmin.reduce(parse_stamps(cells, dated=time.kind is TimeKind.DATED).wall_s)
    timed = np.flatnonzero(np.isfinite(time_s))
    ids = np.array([rows[at].cell(number.index) for at in timed])
    count = len(set(ids))
    if count < 2 or len(ids) < 2 * count or (ids[count:] == ids[:-count]).mean() < 0.8:
        return False
    steps_s = np.abs(np.diff(time_s[timed]))
    round_s = np.median(np.abs(time_s[timed][count:] - time_s[timed][:-count]))
    return bool(np.percentile(steps_s, 40) < 0.5 * round_s / count)


class _Melted:
    """Each row once for each of the `measures`, with a series' name and value from `width` on."""

    def __init__(self, table: Table, number: Column, measures: list[Column], width: int) -> None:
        self.name, self.head = table.name, table.head
        self._table, self._number, self._measures, self._width = table, number, measures, width

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        own = {*columns, self._number.index, *(column.index for column in self._measures)}
        for chunk in self._table.chunks(sorted(i for i in own if i < self._width), header, remarks):
            ids = as_text(chunk.columns[self._number.index])
            for column in self._measures:
                title = pa.scalar(f"{column.label} ({column.name.unit})".removesuffix(" ()"))
                cells = {self._width: pc.binary_join_element_wise(ids, title, " ")}
                cells |= {self._width + 1: chunk.columns[column.index]} | chunk.columns
                is_blank = pc.is_in(as_text(cells[self._width + 1]), pa.array(BLANKS))
                yield Chunk(chunk.lines, {i: cells[i] for i in columns}).only(~mask(is_blank))
