"""Recorded readings, put through the pipeline. A relay that switches changes no later reading."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sunwarden.base.compiled import is_compiled, jit, uncompiled
from sunwarden.base.records import Record, Records, record_type
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.alarms import Alarm, Finding
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.diagnosis import Day
from sunwarden.ontology.events import Event, alarms_of
from sunwarden.ontology.reports import NetState
from sunwarden.ontology.signals import CURRENT, PLACES, TEMPERATURE, VOLTAGE, Quantity
from sunwarden.protection.description import describe, findings, relay_status
from sunwarden.protection.loading import Protection
from sunwarden.supervision.alarm_book import AlarmBook
from sunwarden.supervision.guard_cycle import new_guard, soc_source
from sunwarden.supervision.knowledge import Knowledge
from sunwarden.supervision.pipeline import Pipeline, judge
from sunwarden.supervision.supervisor import Supervisor

BLOCK_ROWS = 50_000
ROWS_WORTH_LOADING = 3_000  # fewer are judged as Python before machine code could be loaded
ROWS_WORTH_COMPILING = 20_000  # from here, the wait is soon repaid by later runs
CHARGING_RATE = 0.01

TRACE = record_type(
    voltage_v="f4",
    current_a="f4",
    temperature_c="f4",
    soc="f4",
    soc_sd="f4",
    soh="f4",
    soh_sd="f4",
    resistance_ohm="f4",
    wear="f4",
    p_good="f4",
    lowest_soc_p10="f4",
    lowest_soc_p50="f4",
    lowest_soc_p90="f4",
)
"""The values of one reading that passed screening, and what the supervisor then believed."""


class RelayEvent(NamedTuple):
    time_s: float
    relay: str
    active: bool
    reason: str


@dataclass(frozen=True, eq=False)
class Replay:
    """`trace` has a TRACE record for each reading. The rest is as at the last.

    `estimate` is an ESTIMATE record. Every relay counts as inactive before the first reading.
    """

    trace: Records
    alarms: list[Alarm]
    relay_events: list[RelayEvent]
    nets: tuple[NetState, ...]
    soc_source: str | None
    assessment: Assessment | None
    estimate: Record | None
    diary: tuple[Day, ...] = ()


class _Block(NamedTuple):
    """Some rows. `values` has a column for each of the signals' `places`."""

    time_s: Floats
    places: Records
    values: Floats
    blocks_v: Floats
    trace: Records


def replay(
    protection: Protection,
    knowledge: Knowledge | None,
    time_s: Floats,
    signals: Mapping[Quantity, Floats],
    progress: Callable[[int], None] = lambda _: None,
    blocks_v: Floats | None = None,
) -> Replay:
    """Judge at least one reading, in rising time. Without `knowledge`, only the nets run.

    A value is NaN where nothing was measured, and a signal that has none is not fitted.
    `blocks_v` has a column for each block or cell of the string.
    `progress` is told how many readings are done.
    """
    fitted = {q: column for q, column in signals.items() if not np.isnan(column).all()}
    if blocks_v is None or protection.bank.cells % blocks_v.shape[1]:
        blocks_v = np.empty((len(time_s), 0))
    with uncompiled():
        pipeline = _new_pipeline(protection, knowledge, fitted, blocks_v.shape[1], float(time_s[0]))
    supervisors = pipeline.supervisors
    clerk, trace = _Clerk(protection, pipeline), np.full(len(time_s), np.nan, TRACE)
    arrays, done = (pipeline.lines, pipeline.records, pipeline.asking), 0
    with _quickest_way(len(time_s), *arrays, next(_blocks(time_s, fitted, blocks_v, trace)), 0):
        for block in _blocks(time_s, fitted, blocks_v, trace):
            row = -1
            while (row := _run(*arrays, block, row + 1)) < len(block.time_s):
                clerk.take_note(float(block.time_s[row]))
                if supervisors:  # a rule may have set evidence
                    block.trace["p_good"][row] = supervisors[0].record["p_good"]
            progress(done := done + row)
        assessment = supervisors[0].assessment() if supervisors else None
        nets = describe(protection, clerk.nets).nets
    return Replay(
        trace=trace,
        alarms=alarms_of(clerk.events),
        relay_events=clerk.relay_events,
        nets=nets,
        soc_source=soc_source(fitted),
        assessment=assessment,
        estimate=supervisors[0].record["estimator"]["estimate"] if supervisors else None,
        diary=tuple(supervisors[0].diagnostician.diary) if supervisors else (),
    )


def _new_pipeline(
    protection: Protection,
    knowledge: Knowledge | None,
    fitted: Mapping[Quantity, Floats],
    blocks: int,
    start_s: float,
) -> Pipeline:
    guard = new_guard(protection, fitted, generation=bool(protection.nets), expected=False)
    guard.protection.state.nets["marked_s"] = start_s
    guard.protection.generator_settings.obeyed = False
    if _opens_on_charge(fitted.get(Quantity.CURRENT), protection.bank.capacity_ah):
        protection.assume_array_on(guard.protection)
    bank = protection.bank
    if blocks:
        bank, guard.screen.blocks = replace(bank, blocks=blocks), blocks
    elif Quantity.MIDPOINT in fitted and bank.blocks == 1 and bank.cells % 2 == 0:
        bank = replace(bank, blocks=2)
    return Pipeline([(guard, [Supervisor(bank, knowledge)] if knowledge else [])])


class _Clerk:
    """Keeps the alarms, as a teleoperator would, and notes what the nets do with the relays."""

    def __init__(self, protection: Protection, pipeline: Pipeline) -> None:
        self.events: list[Event] = []
        self.relay_events: list[RelayEvent] = []
        self.nets = pipeline.lines[0].guard.protection
        self._protection, self._pipeline = protection, pipeline
        self._book = AlarmBook(protection.bank.id)
        self._guarded: list[Finding] = []
        self._relays = 0

    def take_note(self, now_s: float) -> None:
        stirred = self._pipeline.lines[0].stirred
        if stirred:
            self._guarded = findings(self._protection, self.nets)
            self._note_relays(now_s)
        if self._pipeline.consult() or stirred:
            ruled = [found for s in self._pipeline.supervisors for found in s.expert.findings]
            self.events += self._book.review([*ruled, *self._guarded], now_s, complete=True)

    def _note_relays(self, now_s: float) -> None:
        before, self._relays = self._relays, int(self.nets.outputs.relays)
        for bit, relay in enumerate(self._protection.relays):
            if (before ^ self._relays) >> bit & 1:
                status = relay_status(self._protection, self.nets, relay)
                self.relay_events.append(RelayEvent(now_s, relay, status.active, status.reason))


def _opens_on_charge(current_a: Floats | None, capacity_ah: float) -> bool:
    first_a = 0.0 if current_a is None else current_a[np.isfinite(current_a).argmax()]
    return bool(first_a > CHARGING_RATE * capacity_ah)


def _quickest_way(rows: int, *arguments: object) -> AbstractContextManager[None]:
    on_disk = ROWS_WORTH_LOADING <= rows < ROWS_WORTH_COMPILING and is_compiled(_run, *arguments)
    return nullcontext() if on_disk or rows >= ROWS_WORTH_COMPILING else uncompiled()


def _blocks(
    time_s: Floats, signals: Mapping[Quantity, Floats], blocks_v: Floats, trace: Records
) -> Iterator[_Block]:
    places = np.array([PLACES[quantity] for quantity in signals], int)
    for first in range(0, len(time_s), BLOCK_ROWS):
        rows = slice(first, first + BLOCK_ROWS)
        values = np.empty((len(trace[rows]), len(places)))
        for column, series in enumerate(signals.values()):
            values[:, column] = series[rows]
        string_v = np.array(blocks_v[rows], float, order="C")
        yield _Block(np.array(time_s[rows], float), places, values, string_v, trace[rows])


@jit
def _run(lines: Records, supervisors: Records, asking: Records, block: _Block, first: int) -> int:
    """Carry on to the end of the block, or to a row that calls for Python. Return that row."""
    line = lines[0]
    reading = line.reading
    for row in range(first, len(block.time_s)):
        reading.time_s = block.time_s[row]
        for column in range(len(block.places)):
            reading.values[block.places[column]] = block.values[row, column]
        reading.details.block_count = block.blocks_v.shape[1]
        for column in range(block.blocks_v.shape[1]):
            reading.details.block_v[column] = block.blocks_v[row, column]
        wanted = judge(line, supervisors, asking)
        traced, good = block.trace[row], line.guard.screen.snapshot.reading.values
        traced.voltage_v, traced.current_a = good[VOLTAGE], good[CURRENT]
        traced.temperature_c = good[TEMPERATURE]
        if len(supervisors):
            _trace_belief(traced, supervisors[0])
        if wanted:
            return row
    return len(block.time_s)


@jit
def _trace_belief(row: Record, supervisor: Record) -> None:
    estimate = supervisor.estimator.estimate
    row.soc, row.soc_sd, row.soh = estimate.soc, estimate.soc_sd, estimate.soh
    row.soh_sd = estimate.soh * estimate.capacity_sd_ah / estimate.capacity_ah
    row.resistance_ohm, row.wear = estimate.resistance_ohm, estimate.wear
    row.p_good = supervisor.p_good
    prospect = supervisor.foresight.lookout.kept.prospect
    row.lowest_soc_p10, row.lowest_soc_p90 = prospect.lowest_soc_p10, prospect.lowest_soc_p90
    row.lowest_soc_p50 = prospect.lowest_soc_p50
