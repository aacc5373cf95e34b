"""From what packs report to the signals of their bank. Packs are in parallel."""

from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import fmean, median

from sunwarden.devices.bms.report import CELL_PROBES, CELLS, PROBES, Report
from sunwarden.devices.interface import Note, Sample
from sunwarden.ontology.drivers import BLOCK_V
from sunwarden.ontology.signals import Detail, Quantity

COLD_C, WARM_C = 5.0, 30.0
WIDER_V = 0.01  # by which another pack's spread must lead, for its cells to be shown instead

Values = dict[str, float]

_QUANTITIES = frozenset(Quantity)
_DERIVED = {
    CELLS: (Detail.BLOCKS, Quantity.HIGHEST_CELL_V, Quantity.LOWEST_CELL_V),
    PROBES: (Quantity.TEMPERATURE, Quantity.HIGHEST_CELL_C, Quantity.LOWEST_CELL_C),
    "full_ah": (Quantity.MONITOR_SOC,),
}
_PERMISSION_OF = {
    Quantity.CHARGE_LIMIT_A: Quantity.CHARGE_ALLOWED,
    Quantity.DISCHARGE_LIMIT_A: Quantity.DISCHARGE_ALLOWED,
}
# These hold for the packs that are heard, whatever a silent one does.
_JOINS: dict[str, Callable[[Sequence[float]], float]] = {
    Quantity.VOLTAGE: median,
    Quantity.HIGHEST_CELL_V: max,
    Quantity.LOWEST_CELL_V: min,
    Quantity.HIGHEST_CELL_C: max,
    Quantity.LOWEST_CELL_C: min,
    Quantity.CHARGE_ALLOWED: max,
    Quantity.DISCHARGE_ALLOWED: max,
    Quantity.CHARGE_LIMIT_A: sum,
    Quantity.DISCHARGE_LIMIT_A: sum,
}


def duties(names: Collection[str]) -> list[str]:
    """The quantities and details that follow from reports with these values."""
    derived = {duty for name in names for duty in _DERIVED.get(name, ())}
    return [duty for duty in (*Quantity, *Detail) if duty in names or duty in derived]


def signals(report: Report) -> Values:
    numbers, lists = report.numbers, report.lists
    values: Values = {}
    if numbers.get("full_ah") and "remaining_ah" in numbers:
        values[Quantity.MONITOR_SOC] = round(numbers["remaining_ah"] / numbers["full_ah"], 4)
    if probes_c := lists.get(CELL_PROBES, lists.get(PROBES)):
        values[Quantity.TEMPERATURE] = _telling_c(min(probes_c), max(probes_c))
        values |= {Quantity.LOWEST_CELL_C: min(probes_c), Quantity.HIGHEST_CELL_C: max(probes_c)}
    if cells_v := lists.get(CELLS):
        values |= {Quantity.LOWEST_CELL_V: min(cells_v), Quantity.HIGHEST_CELL_V: max(cells_v)}
    values |= numbers
    return {quantity: values[quantity] for quantity in Quantity if quantity in values}


def sample_of(report: Report) -> Sample:
    """One pack by itself."""
    values = signals(report) | as_blocks(report.lists.get(CELLS, ()))
    return Sample(values, notes=_notes(report), alarms=report.alarms, warnings=report.warnings)


def as_blocks(cells_v: Sequence[float], cells_a_block: int = 1) -> Values:
    starts = range(0, len(cells_v), cells_a_block)
    blocks_v = (round(sum(cells_v[at : at + cells_a_block]), 6) for at in starts)
    return dict(zip(BLOCK_V, blocks_v, strict=False))


def _notes(report: Report) -> dict[str, Note]:
    told: dict[str, Note] = {**report.numbers, **report.lists, **report.words}
    return {name: note for name, note in told.items() if name not in _QUANTITIES | {CELLS}}


def _telling_c(coldest_c: float, warmest_c: float) -> float:
    """One number must warn of heat and of frost, which a mean would hide."""
    return coldest_c if coldest_c < COLD_C and warmest_c < WARM_C else warmest_c


class Parallel:
    """Joins the packs at these addresses."""

    def __init__(self, packs: Sequence[int], cells_a_block: int = 1) -> None:
        self._packs, self._cells_a_block = packs, cells_a_block
        self._shown = packs[0]

    def join(self, heard: Mapping[int, Report]) -> Sample:
        """At least one pack must be heard. What lacks a reply is left out, and so grows old."""
        if len(self._packs) == 1:
            (report,) = heard.values()
            values = signals(report) | self._blocks(heard)
            return Sample(values, {}, _notes(report), (), report.alarms, report.warnings)
        notes: dict[str, Note] = {}
        alarms: dict[str, bool] = {}
        warnings = {f"pack {pack} does not answer": pack not in heard for pack in self._packs}
        for pack, report in heard.items():
            told: dict[str, Note] = {**report.numbers, **report.lists, **report.words}
            notes |= {f"pack_{pack}.{name}": note for name, note in told.items()}
            alarms |= {f"{name} in pack {pack}": on for name, on in report.alarms.items()}
            warnings |= {f"{name} in pack {pack}": on for name, on in report.warnings.items()}
        reports = list(heard.values())
        values = _of_heard([signals(report) for report in reports]) | self._blocks(heard)
        totals = _totals(reports)
        if len(heard) < len(self._packs):
            return Sample(values | dict.fromkeys(totals), {}, notes, (), alarms, warnings)
        return Sample(values | totals, {}, notes, (), alarms, warnings)

    def _blocks(self, heard: Mapping[int, Report]) -> Values:
        """Those of the pack whose cells are farthest apart, since a mean would hide a bad cell."""
        cells_v = {pack: v for pack, report in heard.items() if (v := report.lists.get(CELLS))}
        if not cells_v:
            return {}
        spreads_v = {p: max(v) - min(v) + WIDER_V * (p == self._shown) for p, v in cells_v.items()}
        self._shown = max(spreads_v, key=spreads_v.__getitem__)
        return as_blocks(cells_v[self._shown], self._cells_a_block)


def _of_heard(packs: list[Values]) -> Values:
    for limit, permission in _PERMISSION_OF.items():
        for pack in (pack for pack in packs if limit in pack and pack.get(permission) == 0):
            pack[limit] = 0.0  # the others would have to take its share
    values = {
        name: round(join([pack[name] for pack in packs]), 6)
        for name, join in _JOINS.items()
        if all(name in pack for pack in packs)
    }
    if Quantity.LOWEST_CELL_C in values:
        extremes_c = values[Quantity.LOWEST_CELL_C], values[Quantity.HIGHEST_CELL_C]
        values[Quantity.TEMPERATURE] = _telling_c(*extremes_c)
    for name, narrowest in ((Quantity.CHARGE_LIMIT_V, min), (Quantity.DISCHARGE_LIMIT_V, max)):
        if limits_v := [pack[name] for pack in packs if name in pack]:
            values[name] = narrowest(filter(None, limits_v), default=0.0)
    return values


def _totals(reports: list[Report]) -> Values:
    """What is known only if every pack is heard."""
    packs = [signals(report) for report in reports]
    sizes_ah = [report.numbers.get("full_ah", 0) for report in reports]
    totals: Values = {Quantity.CURRENT: round(sum(pack[Quantity.CURRENT] for pack in packs), 6)}
    for name in (Quantity.MONITOR_SOC, Quantity.MONITOR_SOH):
        if all(name in pack for pack in packs):
            shares = [pack[name] for pack in packs]
            totals[name] = round(fmean(shares, sizes_ah if all(sizes_ah) else None), 4)
    return totals
