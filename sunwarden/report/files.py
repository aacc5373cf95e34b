"""The files that a command writes: checked before the work, and never one of its inputs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

from sunwarden.base.errors import InputError, Problem, SunwardenError

REPORT, EVENTS, SUMMARY, SERIES = "report.html", "events.jsonl", "summary.json", "series.csv"


def check_writable(option: str, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError unless `writing(path)` can work. This leaves nothing behind."""
    try:
        cause = _obstacle(path, inputs)
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
    if cause:
        raise InputError(option, [Problem(str(path), cause)])


def _obstacle(path: Path, inputs: Iterable[Path]) -> str:
    # Resolved, because `new/../log.csv` names an existing file once `new` has been made.
    if (target := path if path.exists() else path.resolve()).exists():
        if target.is_dir():
            return "is a folder; name a file"
        if any(source.exists() and target.samefile(source) for source in inputs):
            return "is one of the inputs, and would be overwritten; choose another place"
        if target.is_file():
            target.open("ab").close()
        return ""
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir():
        return f"cannot be written: {folder} is a file, not a folder"
    TemporaryFile(dir=folder).close()
    return ""


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, making its folder if need be."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            yield file
    except OSError as error:
        raise SunwardenError(f"{path} could not be written: {error.strerror or error}") from None
