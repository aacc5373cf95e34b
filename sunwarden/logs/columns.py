"""Choose the columns that hold the battery's time, voltage, current and the rest."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence

from sunwarden.base.errors import InputError
from sunwarden.logs.extras import choose_extras
from sunwarden.logs.header import Column, Format, squeeze
from sunwarden.logs.names import device_words, may_be_partial, suitability
from sunwarden.logs.numbers import BLANKS, is_number
from sunwarden.logs.options import LogOptions
from sunwarden.logs.quantities import (
    CURRENT,
    CURRENT_SOURCES,
    EXTRAS,
    MONITOR_SOC,
    OPTIONAL,
    POWER,
    SECONDARY,
    SIGNALS,
    TEMPERATURE,
    VOLTAGE,
    LogQuantity,
)
from sunwarden.logs.remarks import Kind, Remarks, listed, quoted
from sunwarden.logs.scale import may_fit
from sunwarden.logs.thermometers import place_thermometers
from sunwarden.logs.time_columns import TimeColumns, choose_time
from sunwarden.ontology.bank import Bank

_OWN_NAME = 100.0
_EXTRA_KEYS = {quantity.key for quantity in EXTRAS}
NO_MONITOR = (
    "has no battery monitor, and a charger's or an inverter's current is not the battery's own; "
    "to use one nevertheless, name it with --voltage-column and --current-column"
)


class Chooser:
    """Ranks one table's columns for each quantity."""

    def __init__(
        self, name: str, form: Format, columns: Sequence[Column], bank: Bank, options: LogOptions
    ) -> None:
        self._name, self._format, self._columns = name, form, columns
        self._bank, self._options = bank, options

    def time(self, chosen: Mapping[LogQuantity, Column]) -> TimeColumns:
        """Choose among the columns that no quantity has."""
        given, taken = self._options.time_column, {c: q for q, c in chosen.items()}
        named = None if given is None else self._find(given, "--time-column", taken=taken)
        if named is not None and named in taken:
            cause = f"--time-column {given!r} is read as the {taken[named].title}; name another"
            raise InputError(self._name, cause)
        if found := choose_time([c for c in self._columns if c not in taken], named):
            return found
        raise self._missing("time")

    def quantities(self, empty: Iterable[Column], remarks: Remarks) -> dict[LogQuantity, Column]:
        """Choose a voltage, a source of current and what else there is, among the not `empty`."""
        empty = set(empty)
        usable = [column for column in self._of_battery() if column not in empty]
        chosen: dict[LogQuantity, Column] = {}

        def choose(*quantities: LogQuantity) -> None:
            for quantity in quantities:
                rest = [column for column in usable if column not in chosen.values()]
                if column := self._best(quantity, rest, chosen.get(VOLTAGE), remarks):
                    chosen[quantity] = column

        # Those that the user named go first, so that no guess takes their columns.
        choose(*(quantity for quantity in SECONDARY if self._options.column(quantity) is not None))
        choose(VOLTAGE)
        source = self._current_source(usable, VOLTAGE in chosen)
        needed = {VOLTAGE: VOLTAGE in chosen, CURRENT: bool(source)}
        lacking = [quantity for quantity, is_there in needed.items() if not is_there]
        if lacking and not self._options.protection:
            raise self._refusal(lacking[0], empty)
        wanted = (*source, *OPTIONAL, *filter(self._options.insists_on, EXTRAS))
        choose(*(quantity for quantity in wanted if quantity not in chosen))
        if self._options.protection and self._format is Format.VRM:
            chosen |= place_thermometers(usable, chosen, remarks)
        if chosen.keys() <= {MONITOR_SOC} and not any(c.label in _EXTRA_KEYS for c in usable):
            raise self._refusal(VOLTAGE, empty)
        sought = [quantity for quantity in EXTRAS if not self._options.insists_on(quantity)]
        chosen |= choose_extras(sought, usable, chosen, self._format, self._bank, remarks)
        for quantity in lacking:
            text = f"No {quantity.title} is read; --{quantity.option}-column names one"
            remarks.warn(Kind.COLUMNS, text, file=self._name)
        for quantity in (CURRENT, POWER):
            column = chosen.get(quantity)
            if column and self._options.column(quantity) is None and may_be_partial(column.name):
                text = f"{quoted(column.label)} is taken for the battery's net {quantity.title}, "
                text += "although its name suggests only a part; --current-column names another"
                remarks.warn(Kind.COLUMNS, text)
        return chosen

    def _current_source(self, usable: list[Column], has_voltage: bool) -> Sequence[LogQuantity]:
        """The quantities that give the current, if any do. A power needs a voltage."""
        sources = [s for s in CURRENT_SOURCES if has_voltage or s[0].units is CURRENT.units]
        for quantity in (CURRENT, POWER):
            if self._options.column(quantity) is not None and (quantity,) in sources:
                return (quantity,)

        def merit(source: Sequence[LogQuantity]) -> float:
            return min(max((self._score(c, q) for c in usable), default=0) for q in source)

        def is_net(source: Sequence[LogQuantity]) -> bool:
            best = max(usable, key=lambda column: self._score(column, source[0]))
            return len(source) > 1 or not may_be_partial(best.name)

        # A current that is plainly the battery's wins; then whatever is most surely its own.
        found = filter(merit, sources)
        return max(found, key=lambda s: (is_net(s), merit(s) + 5 * (s[0] is CURRENT)), default=())

    def _refusal(self, lacking: LogQuantity, empty: set[Column]) -> InputError:
        has_other = lacking is CURRENT or any(suitability(c.name, VOLTAGE) for c in self._columns)
        if has_other and self._lacks_monitor():
            return InputError(self._name, NO_MONITOR)
        return self._missing(lacking.title, [c for c in empty if self._score(c, lacking)])

    def _lacks_monitor(self) -> bool:
        """Whether that is why a quantity is missing. A Studer log has no other source for it."""
        if self._format is Format.VRM:
            return not any(column.is_vrm_monitor for column in self._columns)
        return self._format is Format.STUDER

    def _of_battery(self) -> Sequence[Column]:
        """In a VRM export, --battery picks one battery monitor and hides the others."""
        wanted = self._options.battery
        if wanted is None or self._format is not Format.VRM:
            return self._columns
        monitors = [column for column in self._columns if column.is_vrm_monitor]
        mine = [c for c in monitors if c.group.endswith(f"[{wanted}]") or c.group == wanted]
        if not mine:
            found = listed(dict.fromkeys(column.group for column in monitors)) or "none"
            raise InputError(self._name, f"has no --battery {wanted!r}; its monitors: {found}")
        return mine

    def _best(
        self, quantity: LogQuantity, usable: list[Column], beside: Column | None, remarks: Remarks
    ) -> Column | None:
        option = f"--{quantity.option}-column" if quantity.option else f"{quantity.key} column"
        if (given := self._options.column(quantity)) is not None:
            return self._find(given, option, quantity)

        def rank(column: Column) -> tuple[float, ...]:
            score = self._score(column, quantity)
            if beside is None:
                return quantity is not VOLTAGE or may_fit(column, self._bank), score
            shared = len(column.name.words & beside.name.words)
            return round(score), column.group == beside.group, shared, score

        suitable = [column for column in usable if self._score(column, quantity)]
        if quantity in OPTIONAL and self._format is Format.CHANGES:
            suitable = _of_same_device(suitable, quantity, beside, remarks)
        ranks = {column: rank(column) for column in suitable}
        best = [column for column in ranks if ranks[column] == max(ranks.values())]
        rivals = len({(column.label, column.samples) for column in best}) > 1
        if rivals and quantity.option:
            text = f"{_told_apart(best)} may each be the {quantity.title}"
            if self._format is Format.VRM and not (
                quantity.places and quantity.units is TEMPERATURE.units
            ):
                option = "--battery and the monitor's number"
            elif quantity not in SECONDARY and ranks[best[0]][0]:
                raise InputError(self._name, f"{text}; choose with {option}")
            remarks.warn(Kind.COLUMNS, f"{text}; the first is used, unless you give {option}")
        return best[0] if best else None

    def _score(self, column: Column, quantity: LogQuantity) -> float:
        if self._format is Format.STUDER:
            return float(column.code.upper() in quantity.studer_codes)
        if column.label in SIGNALS:
            return _OWN_NAME * (column.label == quantity.key)
        filled = [cell for cell in column.samples if cell.lower() not in BLANKS]
        score = suitability(column.full_name if quantity.places else column.name, quantity)
        if not score or (len(filled) > 3 and not any(map(is_number, filled))):
            return 0.0
        if self._format is not Format.VRM or quantity.places:
            return score
        if column.is_vrm_monitor:
            return score + 40
        if column.name.words.isdisjoint({"battery", "soc"}):
            return 0.0
        if column.is_vrm_system:
            return 0.0 if may_be_partial(column.name) else score + 20
        return score if quantity in (VOLTAGE, TEMPERATURE) else 0.0

    def _find(
        self,
        given: str,
        option: str,
        quantity: LogQuantity | None = None,
        taken: Container[Column] = (),
    ) -> Column:
        """The column that the user means, by its name, its Studer code or its number."""
        key = squeeze(given)
        tests: list[Callable[[Column], bool]] = [
            lambda c: given.strip() in (c.label, c.title),
            lambda c: key in (squeeze(c.label), squeeze(c.title), squeeze(c.code) or None),
            lambda c: c.entity is None and given.strip() == c.number,
            lambda c: len(key) > 2 and key in squeeze(c.label),
        ]
        for test in tests if key else tests[:1]:
            found = list(filter(test, self._columns))
            found = [column for column in found if column not in taken] or found
            if quantity and len(found) > 1 and len({column.title for column in found}) == 1:
                found = [column for column in found if column.is_vrm_monitor] or found
            if len(found) == 1:
                return found[0]
            if found:
                names = listed(f"{column.number}: {column.label}" for column in found)
                cause = f"{option} {given!r} may be {names}; give the whole name or the number"
                raise InputError(self._name, cause)
        raise InputError(self._name, f"has no {option} {given!r}; {self._inventory()}")

    def _missing(self, title: str, empty: Sequence[Column] = ()) -> InputError:
        if empty:
            return InputError(
                self._name, f"has no {title}: {quoted(empty[0].label)} has no numbers"
            )
        cause = f"has no {title} column; name it with --{title}-column; {self._inventory()}"
        return InputError(self._name, cause)

    def _inventory(self) -> str:
        if not any(column.title for column in self._columns):
            numbers = [column.number for column in self._columns if column.number.isdigit()]
            span = f", from {numbers[0]} to {numbers[-1]}" if numbers else ""
            return f"it has no header, so give each column's number{span}"
        return f"it has {listed(column.label for column in self._columns if column.title)}"


def _told_apart(columns: Sequence[Column]) -> str:
    """Columns of one name differ in their numbers, and perhaps in a word below, as "mean"."""
    if len({column.label for column in columns}) == len(columns):
        return listed(column.label for column in columns)

    def spell(column: Column) -> str:
        below = column.unit_text or next(iter(column.samples), "")
        return f"{column.number}: {column.label}" + f" {below}" * below.isalpha()

    return listed(map(spell, columns))


def _of_same_device(
    entities: list[Column], quantity: LogQuantity, voltage: Column | None, remarks: Remarks
) -> list[Column]:
    """A history may hold a whole house: the freezer's temperature, and a telephone's battery."""
    device = voltage.name.words if voltage else frozenset()
    same = [e for e in entities if device_words(e.name, quantity) <= device]
    if entities and not same and quantity.option:
        text = f"No {quantity.title} is read, as {listed(e.label for e in entities)} may be of "
        remarks.warn(Kind.COLUMNS, f"{text}another device; --{quantity.option}-column names one")
    return same
