"""Read the chosen columns of one table into numbers, and account for every row left out."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.base.errors import InputError, Problem
from sunwarden.logs import sources
from sunwarden.logs.columns import NO_MONITOR, Choice, Chooser
from sunwarden.logs.header import Column, Format, Header, is_data
from sunwarden.logs.histories import MOST_ENTITIES, History
from sunwarden.logs.log import Floats, Mask
from sunwarden.logs.numbers import (
    decimal_mark,
    mask,
    parse_codes,
    parse_flags,
    parse_numbers,
    read_number,
)
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import ENDED, Part, Trust
from sunwarden.logs.quantities import (
    ABSORBED,
    EXTRAS,
    STATUS,
    TIME_UNITS,
    VOLTAGE,
    LogQuantity,
    Unit,
)
from sunwarden.logs.remarks import Kind, Remarks, listed, quoted
from sunwarden.logs.stamps import Stamps, join_stamps, parse_stamps
from sunwarden.logs.table import Chunk, Table, as_text
from sunwarden.logs.time_columns import TimeColumns, TimeKind
from sunwarden.logs.timeline import interpret_counts
from sunwarden.logs.untimed import UntimedRows
from sunwarden.logs.word_columns import battery_column
from sunwarden.ontology.bank import Bank

_MOST_PASSES = 4
_MOST_LINES_BEFORE_A_TIME = 1_000_000
_AS_WRITTEN = Unit("")


def extract(table: Table, header: Header, bank: Bank, options: LogOptions) -> Part:
    """Read a table. If its voltage or current turns out blank, read the next best instead."""
    if not any(row.line > header.last_row.line for row in table.head):
        raise InputError(table.name, "has no rows")
    is_prose = header.score < 2 and 4 * sum(map(is_data, table.head)) < len(table.head)
    if is_prose or (header.score == 0 and len(header.columns) < 3):
        raise InputError(table.name, "is not a log: no row names a time, a voltage and a current")
    columns = History(header).entities(table) if header.format is Format.CHANGES else header.columns
    chooser = Chooser(table.name, header.format, columns, bank, options)
    empty: list[Column] = []
    for _ in range(_MOST_PASSES):
        remarks = Remarks()
        choice = chooser.quantities(empty, remarks)
        chosen = choice.columns
        guesses = {f.terms[0].quantity for f in choice.flows if f.trust is Trust.GUESSED}
        taken = {q: column for q, column in chosen.items() if q not in guesses}
        time = Chooser(table.name, header.format, header.columns, bank, options).time(taken)
        part = _Scan(table, header, time, choice, options, remarks).run()
        blank = [q for q in chosen if not np.isfinite(part.values[q]).any()]
        terms = [term.quantity for flow in choice.flows[:1] for term in flow.terms]
        needed = [q for q in blank if q is VOLTAGE or (q in terms and set(terms) <= set(blank))]
        if len(blank) == len(chosen):
            needed = needed or blank
        if not needed or not len(part):
            break
        empty += [chosen[quantity] for quantity in needed]
    if needed and len(part):
        cause = f"has no {needed[0].title}: {quoted(chosen[needed[0]].label)} has no numbers"
        raise InputError(table.name, cause)
    voltage_v = part.values.get(VOLTAGE, np.empty(0))
    if header.format is Format.STUDER and len(part) and not (voltage_v > 0).any():
        raise InputError(table.name, NO_MONITOR)
    used = _in_words({q: column for q, column in chosen.items() if q not in blank})
    times = " with ".join(quoted(column.label) for column in time.columns)
    times = "in the first column" if header.format is Format.STUDER else times
    remarks.note(Kind.FORMAT, f"Read as {header.format}")
    remarks.note(Kind.COLUMNS, ", ".join([f"Columns: time {times}", *used]))
    return part


def _in_words(chosen: dict[LogQuantity, Column]) -> list[str]:
    """The current is told of once it is settled."""
    kinds: dict[LogQuantity, dict[str, None]] = {}
    for quantity, column in chosen.items():
        if quantity.unit_option != "current" or quantity in EXTRAS:
            kinds.setdefault(quantity.stands_for or quantity, {})[column.label] = None
    return [f"{q.title} {listed(labels, 3)}" for q, labels in kinds.items() if q is not STATUS]


class _Scan:
    """One pass over a table's rows."""

    def __init__(
        self,
        table: Table,
        header: Header,
        time: TimeColumns,
        choice: Choice,
        options: LogOptions,
        remarks: Remarks,
    ) -> None:
        self.choice, chosen = choice, choice.columns
        first = [t.quantity for f in choice.flows[:1] if f.trust > Trust.GUESSED for t in f.terms]
        self.main = [q for q in chosen if q in first or not q.stands_for]
        self.table, self.header, self.time, self.chosen = table, header, time, chosen
        self.options, self.remarks = options, remarks
        self.units = {q: _unit(q, c, options) for q, c in chosen.items()}
        self.decimal = self._decimal()
        self.battery = battery_column(header, chosen)
        self.batteries: dict[str, None] = {}
        self.history = History(header) if header.format is Format.CHANGES else None
        self.first_stamp = ""
        self.untimed = UntimedRows(table.name, header, time, remarks)

    def run(self) -> Part:
        columns = [*self.time.columns, *self.chosen.values(), self.battery]
        columns += self.history.columns if self.history else []
        indices = sorted({column.index for column in columns if column})
        lines, stamps, rows = [], [], 0
        values: dict[LogQuantity, list[Floats]] = {quantity: [] for quantity in self.chosen}
        for chunk in self.table.chunks(indices, self.header.last_row, self.remarks):
            if not self.first_stamp and (chunk.lines[:1] > _MOST_LINES_BEFORE_A_TIME).any():
                raise self.untimed.as_refusal()
            chunk, times = self._timed(chunk)
            if (rows := rows + len(chunk.lines)) > sources.MAX_ROWS:
                raise sources.too_many_rows(self.table.name)
            lines.append(chunk.lines)
            stamps.append(times)
            for quantity, pieces in values.items():
                pieces.append(self._numbers(chunk, quantity))
        if not rows and not self.batteries:
            raise self.untimed.as_refusal()
        part = Part(
            self.table.name,
            self.header.format,
            self.chosen,
            {quantity: np.concatenate(values.pop(quantity)) for quantity in self.chosen},
            np.concatenate(lines),
            join_stamps(stamps),
            self.first_stamp,
            self.time.kind is not TimeKind.DATED,
            self.header.zone,
            {q for q, c in self.chosen.items() if not self.units[q]},
            list(self.batteries),
            self.remarks,
            units={q: unit.symbol for q, unit in self.units.items() if unit},
            flows=self.choice.flows,
            lack=self.choice.lack,
            guessed=self.choice.guessed,
            summed=self.choice.summed,
        )
        if rows:
            self.untimed.report(int(part.lines[-1]))
            above = (row for row in self.table.head if row.line < self.header.last_row.line)
            interpret_counts(part, self.time, [" ".join(row.cells) for row in above], self.options)
        return part

    def _decimal(self) -> str | None:
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        main = {q: self.chosen[q] for q in self.main if q not in EXTRAS}
        cells = [cell for column in main.values() for cell in column.samples]
        others = (cell for column in self.header.columns for cell in column.samples)
        if mark := decimal_mark(cells) or decimal_mark(others):
            return mark
        for quantity, column in main.items():
            unit = self.units[quantity]
            doubtful = [cell for cell in column.samples if "," in cell and read_number(cell)]
            if doubtful and unit and unit.symbol in ("mV", "mA", "mW", "W"):
                cause = f"the comma in {quoted(doubtful[0])} may mark decimals or thousands; "
                cause += "give --decimal comma or --decimal point"
                raise InputError(self.table.name, [Problem(quoted(column.label), cause)])
        return None

    def _timed(self, chunk: Chunk) -> tuple[Chunk, Stamps]:
        """Keep the rows that have a time and are about this battery."""
        cells = self.time.cells(chunk)
        if self.time.kind is TimeKind.NUMBER:
            stamps = Stamps(
                parse_numbers(cells, self.decimal, _AS_WRITTEN, TIME_UNITS).values[None]
            )
        else:
            stamps = parse_stamps(cells, dated=self.time.kind is TimeKind.DATED)
        keep = np.asarray(np.isfinite(stamps.wall_s).any(axis=0))
        if not keep.all():
            self.untimed.add(chunk.only(~keep))
        if keep.any() and not self.first_stamp:
            self.first_stamp = str(cells[int(keep.argmax())].as_py()).strip()
        keep &= self._wanted(chunk, keep)
        if keep.all():
            return chunk, stamps
        offset_s = None if stamps.offset_s is None else stamps.offset_s[keep]
        return chunk.only(keep), Stamps(stamps.wall_s[:, keep], offset_s)

    def _wanted(self, chunk: Chunk, timed: Mask) -> Mask:
        wanted = timed
        if self.battery:
            # An exported id that a spreadsheet would take for a formula starts with an apostrophe.
            ids = pc.utf8_ltrim(as_text(chunk.columns[self.battery.index]), "'")
            found = ids.filter(pa.array(timed)).unique()[:MOST_ENTITIES].to_pylist()
            self.batteries |= dict.fromkeys(filter(None, found))
            if self.options.battery is not None:
                wanted = mask(pc.equal(ids, self.options.battery))
        if self.history:
            names = pa.array([column.entity for column in self.chosen.values()])
            wanted = wanted & mask(pc.is_in(self.history.names(chunk), names))
        return wanted

    def _numbers(self, chunk: Chunk, quantity: LogQuantity) -> Floats:
        column = self.chosen[quantity]
        cells = self.history.states(chunk, column) if self.history else chunk.columns[column.index]
        unit = self.units[quantity] or _AS_WRITTEN
        if quantity.stands_for is STATUS:
            return parse_codes(cells)
        if quantity.stands_for is ABSORBED:
            return parse_numbers(cells, self.decimal, unit, TIME_UNITS).values
        if quantity.is_flag:
            values, unreadable = parse_flags(cells)
            text = f"Left out a value of {quantity.title} that is neither yes nor no"
        else:
            values, unreadable = parse_numbers(cells, self.decimal, unit, quantity.units)
            article = "an" if quantity.title[0] in "aeiou" else "a"
            text = f"Left out {article} {quantity.title} that is not a number"
        if unreadable.any() and quantity in self.main:
            first = int(unreadable.argmax())
            place = (self.table.name, int(chunk.lines[first]), str(cells[first].as_py()))
            self.remarks.warn(Kind.BAD_NUMBER, text, int(unreadable.sum()), *place)
        if self.history:
            values[mask(cells.is_valid()) & np.isnan(values)] = ENDED
        return values


def _unit(quantity: LogQuantity, column: Column, options: LogOptions) -> Unit | None:
    """An option is about the bank's own columns. It says little of a cell's, or of a limit."""
    stated, given = quantity.unit(column.name.unit), options.unit(quantity)
    if quantity not in EXTRAS or (quantity.option and options.insists_on(quantity)):
        return given or stated
    return stated or (None if quantity.units is VOLTAGE.units else given)
