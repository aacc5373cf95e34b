"""Stored history as tables for other programs, read and written a batch at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from sunwarden.base.errors import InputError, unknown
from sunwarden.base.spelling import printable
from sunwarden.ontology.events import Event
from sunwarden.ontology.farm import Farm
from sunwarden.report.files import writing
from sunwarden.report.series import iso_times
from sunwarden.store.columns import COLUMNS
from sunwarden.store.database import history_folder
from sunwarden.store.journal import Journal, journal_path
from sunwarden.store.write_log import TEXTS, WriteLog
from sunwarden.store.zone_history import ZoneHistory, zone_history_path

_HEAD = [("time", pa.float64()), ("battery", pa.string())]
READINGS = pa.schema(
    [*_HEAD, *((c, pa.int64() if c == "samples" else pa.float64()) for c in COLUMNS)]
)
EVENT_TEXTS = ("kind", "by", "code", "severity", "action", "rule", "text")
EVENTS = pa.schema([*_HEAD, *((name, pa.string()) for name in EVENT_TEXTS)])
WRITES = pa.schema([*_HEAD, *((name, pa.string()) for name in TEXTS)])
FORMULA_STARTS = tuple("=+-@\t\r")
BATCH_ROWS = 10_000

Batch = list[tuple[Any, ...]]


@dataclass(frozen=True)
class Choice:
    """No `batteries` means all of them."""

    batteries: tuple[str, ...]
    since_s: float
    until_s: float


@dataclass
class Extract:
    """It can be written once. Afterwards, `rows` has the count for each battery."""

    schema: pa.Schema
    batches: Iterable[Batch]
    warnings: list[str] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)

    def save(self, path: Path) -> None:
        with writing(path) as file:
            (self.write_csv if path.suffix.lower() == ".csv" else self._write_parquet)(file)

    def count(self) -> None:
        for batch in self.batches:
            self.rows.update(row[1] for row in batch)

    def write_csv(self, file: BinaryIO) -> None:
        has_prose = self.schema != READINGS
        file.write(",".join(self.schema.names).encode() + b"\n")
        quoting = "needed" if has_prose else "none"
        for batch in self.batches:
            table = self._table([tuple(map(_inert, row)) for row in batch] if has_prose else batch)
            times = iso_times(table["time"].to_numpy(), "ms")
            options = csv.WriteOptions(include_header=False, quoting_style=quoting)
            csv.write_csv(table.set_column(0, "time", times), file, options)

    def _write_parquet(self, file: BinaryIO) -> None:
        stamp = pa.field("time", pa.timestamp("ms", "UTC"))
        with parquet.ParquetWriter(file, self.schema.set(0, stamp)) as writer:
            for table in map(self._table, self.batches):
                ticks = (table["time"].to_numpy() * 1000).round().astype(np.int64)
                writer.write_table(table.set_column(0, stamp, pa.array(ticks, stamp.type)))

    def _table(self, batch: Batch) -> pa.Table:
        self.rows.update(row[1] for row in batch)
        columns = [
            [cell and printable(cell) for cell in cells] if kind == pa.string() else list(cells)
            for kind, *cells in zip(self.schema.types, *batch, strict=True)
        ]
        return pa.table(columns, schema=self.schema)


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from taking a text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def readings(farm: Farm, choice: Choice) -> Extract:
    """The readings in this host's zone files, also of zones that the farm no longer has."""
    stored: list[tuple[Path, str]] = []
    for path in sorted(history_folder(farm).glob("zone-*.sqlite")):
        with ZoneHistory(path) as history:
            stored += [(path, battery) for battery in history.batteries()]
    _check_names(choice, [*farm.banks, *(battery for _, battery in stored)])
    absent = [
        f"Zone {zone.name} has no history in {history_folder(farm)}; export it on its own host."
        for zone in farm.file.zones
        if not zone_history_path(farm, zone).exists()
        and any(_chosen(choice, battery.id) for battery in zone.batteries)
    ]

    def batches() -> Iterator[Batch]:
        for path, battery in (item for item in stored if _chosen(choice, item[1])):
            with ZoneHistory(path) as history:
                for rows in history.readings(battery, choice.since_s, choice.until_s):
                    yield [(time_s, battery, *values) for time_s, *values in rows]

    return Extract(READINGS, batches(), absent)


def events(farm: Farm, choice: Choice) -> Extract:
    path = journal_path(farm)
    if not path.exists():
        raise InputError("--events", f"needs the teleoperator's file, {path}")
    with Journal(path) as journal:
        _check_names(choice, [*farm.banks, *journal.wards()])

    def batches() -> Iterator[Batch]:
        with Journal(path) as journal:
            rows = (
                _event_row(event)
                for event in (entry.event for entry in journal.entries())
                if _chosen(choice, event.battery) and choice.since_s <= event.time < choice.until_s
            )
            while batch := list(islice(rows, BATCH_ROWS)):
                yield batch

    return Extract(EVENTS, batches())


def writes(farm: Farm, choice: Choice) -> Extract:
    _check_names(choice, list(farm.banks))

    def batches() -> Iterator[Batch]:
        for path in sorted(history_folder(farm).glob("writes-*.sqlite")):
            with WriteLog(path) as log:
                found = log.writes(choice.since_s, choice.until_s)
                rows = (row for row in found if _chosen(choice, row[1]))
                while batch := list(islice(rows, BATCH_ROWS)):
                    yield batch

    return Extract(WRITES, batches())


def _event_row(event: Event) -> tuple[Any, ...]:
    subject = event.alarm or event.recommendation
    about = (getattr(subject, key, None) for key in ("code", "severity", "action", "rule"))
    return (event.time, event.battery, event.kind, event.by, *about, event.text)


def _chosen(choice: Choice, battery: str) -> bool:
    return not choice.batteries or battery in choice.batteries


def _check_names(choice: Choice, known: list[str]) -> None:
    for battery in choice.batteries:
        if battery not in known:
            raise InputError("--battery", unknown("battery", battery, dict.fromkeys(known)))
