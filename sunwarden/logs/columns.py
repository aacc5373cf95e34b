"""Choose the columns that hold the battery's time, voltage, current and the rest."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.extras import choose_extras
from sunwarden.logs.flows import Proposer, nameless
from sunwarden.logs.header import Column, Format, squeeze
from sunwarden.logs.members import adds_up, are_parallel, family_of, members, string_of
from sunwarden.logs.names import PLAIN_MATCH, Name, device_words, may_be_partial, suitability
from sunwarden.logs.numbers import BLANKS, is_number
from sunwarden.logs.options import NO_COLUMN, LogOptions
from sunwarden.logs.part import Flow, Trust
from sunwarden.logs.quantities import (
    ABSORBED,
    BLOCK,
    CURRENT,
    EXTRAS,
    OPTIONAL,
    PEAK,
    POWER,
    SECONDARY,
    SIGNALS,
    TEMPERATURE,
    VOLTAGE,
    LogQuantity,
)
from sunwarden.logs.remarks import Kind, Remarks, listed, quoted
from sunwarden.logs.scale import may_fit, sampled
from sunwarden.logs.thermometers import place_thermometers
from sunwarden.logs.time_columns import TimeColumns, choose_time
from sunwarden.logs.vocabulary import WORDS
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity

_LOAD = SIGNALS[Quantity.LOAD]
_OWN_NAME = 100.0
NO_MONITOR = (
    "has no battery monitor, and a charger's or an inverter's current is not the battery's own; "
    "to use one nevertheless, name it with --voltage-column and --current-column, and to judge by "
    "the voltage alone give --current-column none"
)


class Choice(NamedTuple):
    """What to read of a table. The fields are a `Part`'s."""

    columns: dict[LogQuantity, Column]
    flows: list[Flow]
    lack: InputError | None
    guessed: bool
    summed: bool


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

    def quantities(self, empty: Iterable[Column], remarks: Remarks) -> Choice:
        """Choose a voltage, the sources of current and the rest, among the not `empty`."""
        empty = set(empty)
        usable = [column for column in self._of_battery() if column not in empty]
        string = string_of(usable, self._bank) if not self._has_rules else []
        chosen = members(BLOCK, string)

        def choose(*quantities: LogQuantity) -> None:
            for quantity in quantities:
                rest = [column for column in usable if column not in chosen.values()]
                family = self._best(quantity, rest, chosen.get(VOLTAGE), remarks)
                chosen.update(members(quantity, family) if len(family) > 1 else {})
                chosen.update({quantity: family[0]} if family else {})

        # Those that the user named go first, so that no guess takes their columns.
        named = [quantity for quantity in SECONDARY if self._options.column(quantity) is not None]
        choose(*named, VOLTAGE)
        is_doubtful = VOLTAGE not in chosen or not may_fit(chosen[VOLTAGE], self._bank)
        is_free = is_doubtful and self._options.column(VOLTAGE) is None and not self._has_rules
        if summed := is_free and adds_up(string, self._bank):
            chosen[VOLTAGE] = next(column for column in string if sampled(column).any())
        elif is_free:
            chosen |= self._extremes(usable)
        lack = None if VOLTAGE in chosen else self._refusal(VOLTAGE, empty)
        guess = self._guessed_voltage(usable) if lack else None
        chosen |= {VOLTAGE: guess} if guess else {}
        flows = self._flows(usable, chosen, string)
        if not lack and not any(flow.trust > Trust.GUESSED for flow in flows):
            lack = self._refusal(CURRENT, empty)
            if self._has_rules and self._lacks_monitor() and not self._takes_voltage_alone:
                raise lack
        own = [t.column for flow in flows[:1] if flow.trust >= Trust.DOUBTED for t in flow.terms]
        usable = [column for column in usable if column not in own]
        wanted = (*OPTIONAL, *filter(self._options.insists_on, EXTRAS))
        choose(*(quantity for quantity in wanted if quantity not in chosen))
        chosen |= self._probes(usable, chosen)
        if self._options.protection and self._format is Format.VRM:
            chosen |= place_thermometers(usable, chosen, remarks)
        sought = [quantity for quantity in EXTRAS if not self._options.insists_on(quantity)]
        chosen |= choose_extras(sought, usable, chosen, self._format, self._bank, remarks)
        is_useless = not (chosen or own) or (self._has_rules and not self._options.protection)
        if lack and VOLTAGE not in chosen and is_useless:
            raise lack
        chosen |= {term.quantity: term.column for flow in flows for term in flow.read}
        return Choice(chosen, flows, lack, guess is not None, summed)

    @property
    def _has_rules(self) -> bool:
        """Whether the format itself says which device is the battery."""
        return self._format in (Format.VRM, Format.STUDER)

    @property
    def _takes_voltage_alone(self) -> bool:
        return self._options.protection or self._options.column(CURRENT) == NO_COLUMN

    def _flows(
        self, usable: list[Column], chosen: dict[LogQuantity, Column], string: list[Column]
    ) -> list[Flow]:
        voltage, load = chosen.get(VOLTAGE), chosen.get(_LOAD)
        free = [column for column in usable if column not in chosen.values()]
        if self._format is Format.CHANGES and voltage:
            # Another device's status, such as a telephone's, says nothing of this battery.
            own = voltage.name.words | WORDS["status"] | WORDS["inward"] | WORDS["outward"]
            free = [c for c in free if len(sampled(c)) or device_words(c.name, VOLTAGE) <= own]
        proposer = Proposer(free, self._score, self._bank)
        for quantity in (CURRENT, POWER):
            if (given := self._options.column(quantity)) == NO_COLUMN:
                return []
            if given is not None:
                is_one = any(given.strip() == column.label for column in self._columns)
                option = f"--{quantity.option}-column"
                texts = [given] if is_one else given.split("+")
                flow = proposer.flow(
                    Trust.NAMED, quantity, *(self._find(t, option, quantity) for t in texts)
                )
                more = proposer.completions(flow, load) if load or not self._has_rules else []
                return [flow, *more]
        modules = sum(quantity.stands_for is VOLTAGE for quantity in chosen)
        if (
            voltage
            and not modules
            and (family := family_of(voltage, usable))[1:]
            and voltage not in string
        ):
            modules = len(family) if are_parallel(family) else 1
        flows = proposer.by_name(voltage, modules, len(string))
        if self._has_rules or any(column.label == CURRENT.key for column in usable):
            return [replace(flow, trust=Trust.NAMED, rival=False) for flow in flows[:1]]
        flows += proposer.completions(flows[0], load) if flows else []
        return [*flows, *proposer.balances(load)] or (proposer.guesses() if voltage else [])

    def _extremes(self, usable: list[Column]) -> dict[LogQuantity, Column]:
        """A log that sums up each day or hour has only the lowest and the highest voltage."""
        found = {}
        for quantity, end in ((VOLTAGE, WORDS["lowest"]), (PEAK, WORDS["highest"])):
            scores = {
                c: suitability(Name(c.name.words - end - {"daily", "today"}, c.name.unit), VOLTAGE)
                for c in usable
                if c.name.words & end and may_fit(c, self._bank)
            }
            if any(scores.values()):
                found[quantity] = max(scores, key=scores.__getitem__)
        stages = [
            c
            for c in usable
            if c.name.words & WORDS["regulated"] and c.name.words & WORDS["lasting"]
        ]
        return found | members(ABSORBED, stages) if len(found) == 2 else {}

    def _guessed_voltage(self, usable: list[Column]) -> Column | None:
        """The one column of unknown name that has the size. It stands only if a current fits it."""
        if self._has_rules or self._options.protection:
            return None
        limits, cells = self._bank.profile.limits, self._bank.cells
        sizes = {
            column: np.percentile(sampled(column), [5, 95]) / cells for column in nameless(usable)
        }
        found = [
            c for c, (low, high) in sizes.items() if limits.min_v <= low <= high <= limits.max_v
        ]
        return found[0] if len(found) == 1 else None

    def _probes(
        self, usable: list[Column], chosen: dict[LogQuantity, Column]
    ) -> dict[LogQuantity, Column]:
        """The cells' own thermometers or, for want of any other, a lowest and a highest."""
        if self._has_rules or any(quantity.stands_for is TEMPERATURE for quantity in chosen):
            return {}
        cells = [c for c in usable if "cell" in c.name.words and self._score(c, TEMPERATURE)]
        family = family_of(cells[0], cells) if cells else []
        if TEMPERATURE not in chosen and not any("cell" in c.name.words for c in usable):
            ends = WORDS["lowest"] | WORDS["highest"]
            family = [
                c
                for c in usable
                if suitability(Name(c.name.words - ends, c.name.unit), TEMPERATURE) >= PLAIN_MATCH
            ]
        return (
            members(TEMPERATURE, family)
            if family[1:] and chosen.get(TEMPERATURE) not in family
            else {}
        )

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
    ) -> list[Column]:
        """The best column, if any suits, or its whole family."""
        option = f"--{quantity.option}-column" if quantity.option else f"{quantity.key} column"
        if (given := self._options.column(quantity)) is not None:
            return [] if given == NO_COLUMN else [self._find(given, option, quantity)]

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
        if best and quantity in (VOLTAGE, *OPTIONAL) and not self._has_rules:
            family = family_of(best[0], suitable)
            totals = [c for c in suitable if c not in family and c.samples and rank(c)[0]]
            totals = [c for c in totals if self._score(c, quantity) > PLAIN_MATCH - 1]
            if len(family) > 1 and totals and quantity is not TEMPERATURE:
                best = [max(totals, key=rank)]
            elif len(family) > 1 and (quantity is not VOLTAGE or are_parallel(family)):
                return sorted(family, key=lambda column: not sampled(column).any())
        if (
            quantity is VOLTAGE
            and not self._has_rules
            and are_parallel([*{c.label: c for c in best}.values()])
        ):
            return [max(best, key=lambda column: len(set(column.samples)))]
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
        return best[:1]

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
