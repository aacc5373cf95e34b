"""Read every table under the given paths, and keep the cause for each that cannot be used."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from sunwarden.base.errors import InputError, Problem
from sunwarden.logs import sources
from sunwarden.logs.extract import extract
from sunwarden.logs.formats import tables_in
from sunwarden.logs.header import Format, Header
from sunwarden.logs.histories import JoinedTable
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import Part
from sunwarden.logs.remarks import Remarks
from sunwarden.logs.table import Table
from sunwarden.ontology.bank import Bank

if TYPE_CHECKING:
    from pandas import DataFrame

    from sunwarden.logs.frames import FrameTable

Given: TypeAlias = "Path | DataFrame"


class Refusals:
    """The files that cannot be used, each with its cause."""

    def __init__(self) -> None:
        self.errors: list[InputError] = []

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            # Without its traceback, which would keep the file's rows in memory.
            self.errors.append(InputError(error.source, error.problems))

    def as_one(self, paths: Sequence[Given]) -> InputError:
        if len(self.errors) == 1:
            return self.errors[0]
        problems = [Problem(e.source, str(problem)) for e in self.errors for problem in e.problems]
        only = paths[0] if len(paths) == 1 else None
        return InputError(only if isinstance(only, Path) else "the logs", problems)


def gather_parts(
    paths: Sequence[Given], bank: Bank, options: LogOptions, remarks: Remarks, refusals: Refusals
) -> list[Part]:
    parts: list[Part] = []
    histories: list[tuple[Table, Header]] = []
    rows = 0
    with ExitStack() as archives_of_histories:
        for path in _files_and_frames(paths):
            with ExitStack() as archive:
                for table, header in _tables(path, archive, options, remarks, refusals):
                    if header.format is Format.CHANGES:
                        histories.append((table, header))
                        archives_of_histories.enter_context(archive.pop_all())
                    with refusals.gathered():
                        parts.append(extract(table, header, bank, options))
                        rows += len(parts[-1])
                    if rows > sources.MAX_ROWS:
                        raise sources.too_many_rows(table.name)
        return _with_histories_joined(parts, histories, bank, options, refusals)


def _files_and_frames(given: Sequence[Given]) -> "list[Path | FrameTable]":
    paths = [Path(item) for item in given if isinstance(item, str | os.PathLike)]
    frames = [item for item in given if not isinstance(item, str | os.PathLike)]
    if not frames:
        return [*sources.find_files(paths)]
    from sunwarden.logs.frames import FrameTable  # pandas is slow to import

    names = [f"table {n + 1}" for n in range(len(frames))] if len(frames) > 1 else ["the table"]
    return [*(sources.find_files(paths) if paths else []), *map(FrameTable, frames, names)]


def _tables(
    path: "Path | FrameTable",
    archive: ExitStack,
    options: LogOptions,
    remarks: Remarks,
    refusals: Refusals,
) -> Iterator[tuple[Table, Header]]:
    if not isinstance(path, Path):
        yield path, path.header(options)
        return
    with refusals.gathered():
        for source in sources.sources_in(path, archive):
            with refusals.gathered():
                yield from tables_in(source, options, remarks)


def _with_histories_joined(
    parts: list[Part],
    histories: list[tuple[Table, Header]],
    bank: Bank,
    options: LogOptions,
    refusals: Refusals,
) -> list[Part]:
    """If a history is of no use alone, read it together with the others."""
    tables = [table for table, header in histories if header.rows == histories[0][1].rows]
    names = {table.name for table in tables}
    wanting = {e.source for e in refusals.errors} | {p.name for p in parts if not p.is_whole}
    if len(tables) > 1 and names & wanting:
        with suppress(InputError):
            joined = extract(JoinedTable(tables), histories[0][1], bank, options)
            refusals.errors = [error for error in refusals.errors if error.source not in names]
            return [joined, *(part for part in parts if part.name not in names)]
    return parts
