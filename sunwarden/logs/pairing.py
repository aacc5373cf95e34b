"""Lend the columns of a table that is no log by itself to the logs of the same times."""

from collections.abc import Sequence

import numpy as np

from sunwarden.logs.log import Ints
from sunwarden.logs.names import is_elsewhere, is_of_battery, parse_name, role
from sunwarden.logs.part import Flow, Part
from sunwarden.logs.quantities import TEMPERATURE, VOLTAGE, LogQuantity, another
from sunwarden.logs.remarks import Kind, quoted
from sunwarden.logs.table import title_of
from sunwarden.logs.vocabulary import WORDS

_MARGIN_S = 3600


def pair(parts: Sequence[Part]) -> list[Part]:
    """Return the parts that remain: those with a voltage, and those that none had use for."""
    parts = _with_modules_added(parts)
    lenders = sorted((p for p in parts if not p.is_whole), key=lambda p: VOLTAGE in p.columns)
    hosts = {p: (p.time_s.min(), p.time_s.max()) for p in parts if lenders and p.has_named_voltage}
    used, borrowed = set(), dict[Part, dict[str, LogQuantity]]()
    for lender in lenders:
        first_s, last_s = lender.time_s.min(), lender.time_s.max()
        for host, (start_s, end_s) in hosts.items():
            is_beside = first_s <= end_s and start_s <= last_s and not lender.is_whole
            if (
                is_beside
                and (host.is_whole or VOLTAGE not in lender.columns)
                and host is not lender
            ):
                rows = (lender.time_s >= start_s - _MARGIN_S) & (lender.time_s <= end_s)
                if _lend(lender, host, np.flatnonzero(rows), borrowed.setdefault(host, {})):
                    used.add(lender)
    return [part for part in parts if part not in used]


def _lend(lender: Part, host: Part, rows: Ints, borrowed: dict[str, LogQuantity]) -> bool:
    """`borrowed` has what the host got before, by label, as the next file may go on with it."""
    own = {q.stands_for or q for q in host.columns if q not in borrowed.values()}
    terms = {term.quantity for flow in lender.flows for term in flow.read}
    takes_flows = bool(lender.flows) and not host.has_named_flow and _is_batterys(lender, None)
    lent: dict[LogQuantity, LogQuantity] = {}
    for quantity, column in lender.columns.items():
        key, kind = f"{quantity.key} {column.label}", quantity.stands_for or quantity
        is_wanted = (
            takes_flows if quantity in terms else kind not in own and quantity not in host.columns
        )
        if key in borrowed or (is_wanted and _is_batterys(lender, quantity)):
            lent[quantity] = borrowed.setdefault(key, quantity)
            host.columns.setdefault(lent[quantity], column)
    if not lent:
        return False
    if takes_flows:
        host.flows = lender.flows
    _append(host, lender, lent, rows)
    return True


def _with_modules_added(parts: Sequence[Part]) -> list[Part]:
    """Tables such as `Pack 1` and `Pack 2`, of the same times, are of parallel modules."""
    firsts: dict[frozenset[str], list[Part]] = {}
    added = set()
    for part in parts:
        words = parse_name(title_of(part.name)).words
        stem = frozenset(w for w in words - WORDS["member"] if not (w.isdigit() and len(w) <= 2))
        if part.is_whole and stem != words and stem & WORDS["module"] and not part.is_conventional:
            hosts = firsts.setdefault(stem, [])
            if host := next((each for each in hosts if _is_parallel(each, part)), None):
                _add_module(host, part)
                added.add(part)
            else:
                hosts.append(part)
    return [part for part in parts if part not in added]


def _is_parallel(one: Part, other: Part) -> bool:
    """Two exports of one module overlap too, but have the same values at the same times."""
    (start_s, end_s), (first_s, last_s) = ((p.time_s.min(), p.time_s.max()) for p in (one, other))
    if min(end_s, last_s) - max(start_s, first_s) <= 0.8 * max(end_s - start_s, last_s - first_s):
        return False
    if (
        not 0.98
        < np.nanmedian(one.values[VOLTAGE]) / (np.nanmedian(other.values[VOLTAGE]) or 1)
        < 1.02
    ):
        return False
    _, mine, theirs = np.intersect1d(one.time_s, other.time_s, return_indices=True)
    currents = [part.values[part.flows[0].terms[0].quantity] for part in (one, other)]
    return bool(2 * (currents[0][mine] == currents[1][theirs]).sum() <= len(mine))


def _add_module(host: Part, module: Part) -> None:
    terms = module.flows[0].terms
    lent = {term.quantity: term.quantity for term in terms}
    if TEMPERATURE in host.values and TEMPERATURE in module.values:
        if not any(quantity.stands_for is TEMPERATURE for quantity in host.values):
            own = another(TEMPERATURE)
            host.values[own], host.columns[own] = (
                host.values[TEMPERATURE],
                host.columns[TEMPERATURE],
            )
            host.unitless |= {own} if TEMPERATURE in host.unitless else set()
        lent[TEMPERATURE] = another(TEMPERATURE)
    host.columns |= {mine: module.columns[theirs] for theirs, mine in lent.items()}
    host.flows = [Flow(host.flows[0].trust, (*host.flows[0].terms, *terms))]
    _append(host, module, lent, np.arange(len(module)))


def _append(host: Part, lender: Part, lent: dict[LogQuantity, LogQuantity], rows: Ints) -> None:
    """`lent` gives the host's quantity for each of the lender's."""
    host.unitless |= {lent[quantity] for quantity in lender.unitless & lent.keys()}
    given = {mine: lender.values[theirs][rows] for theirs, mine in lent.items()}
    blanks = np.full(len(host), np.nan), np.full(len(rows), np.nan)
    host.values = {
        q: np.append(host.values.get(q, blanks[0]), given.get(q, blanks[1]))
        for q in host.values | given
    }
    host.time_s = np.append(host.time_s, lender.time_s[rows])
    host.lines = np.append(host.lines, lender.lines[rows])
    host.select(np.argsort(host.time_s, kind="stable"))
    host.remarks.notes += lender.remarks.notes
    host.remarks.warnings += lender.remarks.warnings
    lender.remarks.warnings = []
    host.remarks.note(Kind.FORMAT, f"{quoted(title_of(lender.name))} is joined by its times")


def _is_batterys(lender: Part, quantity: LogQuantity | None) -> bool:
    """A bare `Temperature` may be a greenhouse's, if the table's name says more than that."""
    title = parse_name(title_of(lender.name))
    if quantity is None:
        return not is_elsewhere(title) or is_of_battery(lender.flows[0].terms[0].column.name)
    name = lender.columns[quantity].name
    if (
        (quantity.stands_for or quantity) is not TEMPERATURE
        or is_of_battery(name)
        or "cell" in name.words
    ):
        return True
    is_sheet = lender.name.endswith("]") and not is_elsewhere(title)
    is_bare = all(word.isdigit() or role(word) or word == "log" for word in title.words)
    return is_of_battery(title) or is_sheet or is_bare
