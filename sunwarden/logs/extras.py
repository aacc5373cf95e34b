"""Choose the columns of the signals that a log can do without. A wrong one is worse than none."""

from collections.abc import Iterable, Sequence

from sunwarden.logs.header import Column, Format
from sunwarden.logs.names import device_words, other_words, suitability
from sunwarden.logs.numbers import BLANKS, is_number, read_flag
from sunwarden.logs.quantities import CURRENT, SIGNALS, VOLTAGE, LogQuantity, word_set
from sunwarden.logs.remarks import Kind, Remarks, listed, quoted
from sunwarden.logs.scale import may_fit
from sunwarden.ontology.bank import Bank


def choose_extras(
    sought: Iterable[LogQuantity],
    columns: Sequence[Column],
    taken: dict[LogQuantity, Column],
    form: Format,
    bank: Bank,
    remarks: Remarks,
) -> dict[LogQuantity, Column]:
    """Give each quantity the column that surely holds it, and note where several may."""
    search = _Search(columns, taken, form, bank)
    free = [column for column in columns if column not in taken.values()]
    chosen: dict[LogQuantity, Column] = {}
    for quantity in sought:
        best = _by_code(quantity, free) if form is Format.STUDER else search.best(quantity, free)
        if len({column.samples or column for column in best}) > 1:
            text = f"No {quantity.title} is read, as {listed(c.label for c in best)} may each be it"
            remarks.note(Kind.COLUMNS, f"{text}; --column {quantity.key}=NAME settles it")
        elif best:
            chosen[quantity] = best[0]
            free.remove(best[0])
    for (quantity, column), cause in search.doubts.items():
        if quantity not in chosen and column in free:
            text = f"The {quantity.title} is left out, as {quoted(column.label)} {cause}"
            remarks.note(Kind.COLUMNS, text)
    return chosen


def _by_code(quantity: LogQuantity, free: list[Column]) -> list[Column]:
    return [column for column in free if column.code.upper() in quantity.studer_codes]


class _Search:
    """One table's columns, seen from the one that holds the bank's voltage.

    `doubts` says why a column that has a quantity's name was passed over.
    """

    def __init__(
        self, columns: Sequence[Column], taken: dict[LogQuantity, Column], form: Format, bank: Bank
    ) -> None:
        self._format, self._bank, voltage = form, bank, taken.get(VOLTAGE)
        self.doubts: dict[tuple[LogQuantity, Column], str] = {}
        self._group = voltage.group if voltage else ""
        is_history = voltage is not None and form is Format.CHANGES
        self._device = voltage.name.words if voltage and is_history else frozenset()
        self._names = {
            column: column.name if column.is_vrm_monitor else column.full_name for column in columns
        }
        self._words = {word for column in columns for word in column.full_name.words}
        # In Sunwarden's own tables, what is not named as a signal is an estimate or a set point.
        self._is_own = any(column.label == "p_good" for column in columns)

    def best(self, quantity: LogQuantity, free: list[Column]) -> list[Column]:
        if (own := [column for column in free if column.label == quantity.key]) or self._is_own:
            return own
        ranks = {
            column: (score, bool(column.samples), *self._nearness(column))
            for column in free
            if (score := self._score(column, quantity)) and self._may_hold(column, quantity)
        }
        return [column for column in ranks if ranks[column] == max(ranks.values())]

    def _nearness(self, column: Column) -> tuple[bool, ...]:
        return column.group == self._group, column.is_vrm_monitor, column.is_vrm_system

    def _score(self, column: Column, quantity: LogQuantity) -> float:
        name = self._names[column]
        if column.label in SIGNALS:
            return 0
        if quantity.places:
            whose = device_words(name, quantity) - quantity.places
            is_foreign = self._format is Format.CHANGES and not whose <= self._device
            is_foreign |= column.is_vrm_monitor and column.group != self._group
            return 0 if is_foreign else suitability(name, quantity)
        for heading in quantity.headings:
            others = other_words(name, quantity, heading)
            if (
                others is not None
                and others <= self._device
                and (not heading.beside or self._words & word_set(heading.beside))
            ):
                if not (spoilers := self._words & word_set(heading.apart_from)):
                    return 1
                cause = f"may be an AC current, to judge by {listed(sorted(spoilers))} beside it"
                self.doubts[quantity, column] = cause
        return 0

    def _may_hold(self, column: Column, quantity: LogQuantity) -> bool:
        if cause := self._doubt(column, quantity):
            self.doubts[quantity, column] = cause
        return not cause

    def _doubt(self, column: Column, quantity: LogQuantity) -> str:
        filled = [cell for cell in column.samples if cell.lower() not in BLANKS]
        if quantity.is_flag:
            are_flags = 2 * sum(read_flag(cell) <= 1 for cell in filled) >= len(filled)
            return "" if are_flags else "is mostly neither yes nor no"
        if filled and not any(map(is_number, filled)):
            return "has no numbers"
        is_flow = quantity.signal.plausible == CURRENT.signal.plausible
        if is_flow and not self._is_at_the_banks_voltage(column):
            return "flows at another voltage than the bank's"
        return ""

    def _is_at_the_banks_voltage(self, current: Column) -> bool:
        """False for a "Load current" beside a "Load voltage" of 230.

        An array with a voltage of its own is measured at the panels, however near the bank's it is.
        """
        place = device_words(self._names[current], CURRENT)
        return all(
            "array" not in place and may_fit(column, self._bank)
            for column, name in self._names.items()
            if (name.words & VOLTAGE.words or name.unit in VOLTAGE.units)
            and device_words(name, VOLTAGE) == place
        )
