"""Account for the rows without a time: blank ones, headers again, damaged ones and footers."""

import numpy as np
import pyarrow.compute as pc

from sunwarden.base.errors import InputError, Problem
from sunwarden.logs.header import Format, Header
from sunwarden.logs.log import Ints
from sunwarden.logs.numbers import mask
from sunwarden.logs.remarks import Kind, Remarks, listed, quoted
from sunwarden.logs.table import Chunk, as_text
from sunwarden.logs.time_columns import TimeColumns


class UntimedRows:
    """Gathers them while a table is read, since only its end tells damage from a footer."""

    def __init__(self, name: str, header: Header, time: TimeColumns, remarks: Remarks) -> None:
        self._name, self._header, self._time, self._remarks = name, header, time, remarks
        self._lines: list[Ints] = [np.empty(0, np.int32)]
        self._examples: dict[int, str] = {}

    def add(self, rows: Chunk) -> None:
        texts = {index: as_text(cells) for index, cells in rows.columns.items()}
        rest = np.any([mask(pc.not_equal(cells, "")) for cells in texts.values()], axis=0)
        for row in self._header.rows:
            same = {i: mask(pc.equal(cells, row.cell(i))) for i, cells in texts.items()}
            again = np.all(list(same.values()), axis=0) & rest
            if again.any():
                place = (self._name, int(rows.lines[again][0]))
                text = "Skipped a repeated header row"
                self._remarks.warn(Kind.REPEATED_HEADER, text, int(again.sum()), *place)
            index = self._time.columns[0].index
            if row.cell(index) and (other := same[index] & ~again).any():
                cause = "another table with other columns starts here; give each its own file"
                raise InputError(self._name, [Problem(f"line {rows.lines[other][0]}", cause)])
            rest &= ~again
        if rest.any():
            self._lines.append(rows.lines[rest])
            example = as_text(self._time.cells(rows))[int(rest.argmax())]
            self._examples[int(rows.lines[rest][0])] = example.as_py()

    def report(self, last_timed_line: int) -> None:
        lines = np.concatenate(self._lines)
        within, below = lines[lines < last_timed_line], lines[lines > last_timed_line]
        self._warn(Kind.BAD_TIME, "Dropped a row without a readable time", within)
        if self._header.format is not Format.STUDER:
            self._warn(Kind.FOOTER, "Skipped a line without a time below the table", below)
        elif len(below):
            self._remarks.note(Kind.FOOTER, "The list of settings below the table is left out")

    def as_refusal(self) -> InputError:
        """The error for a table in which no row has a time."""
        if not self._examples:
            return InputError(self._name, "has no rows")
        line, example = next(iter(self._examples.items()))
        names = listed(column.label for column in self._time.columns)
        cause = f"{quoted(example)} is no time, and no row has one in {names}; write times like "
        cause += "2024-01-31 08:00:00, or name another column with --time-column"
        return InputError(self._name, [Problem(f"line {line}", cause)])

    def _warn(self, kind: Kind, text: str, lines: Ints) -> None:
        if len(lines):
            line = int(lines[0])
            example = self._examples.get(line, "")
            self._remarks.warn(kind, text, len(lines), self._name, line, example)
