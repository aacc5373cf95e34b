"""Lend the columns of a table that is no log by itself to the logs of the same times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sunwarden.logs.names import is_elsewhere, is_of_battery, parse_name, role
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import TEMPERATURE, VOLTAGE, LogQuantity
from sunwarden.logs.remarks import Kind, quoted
from sunwarden.logs.table import title_of

_MARGIN_S = 3600


def pair(parts: Sequence[Part]) -> list[Part]:
    """Return the parts that remain: those with a voltage, and those that none had use for."""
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


def _lend(lender: Part, host: Part, rows: np.ndarray, borrowed: dict[str, LogQuantity]) -> bool:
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
    host.remarks.notes += [replace(note) for note in lender.remarks.notes]
    host.remarks.warnings += lender.remarks.warnings
    lender.remarks.warnings = []
    host.remarks.note(Kind.FORMAT, f"{quoted(title_of(lender.name))} is joined by its times")
    return True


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
