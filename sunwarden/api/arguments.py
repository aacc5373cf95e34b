"""Checks of what a caller gives. Each returns the value as the rest of the code wants it."""

import errno
import math
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from sunwarden.base.errors import InputError, Problem, unknown

PathLike: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[str, int, int], object]
"""Told the task in hand, how much of it is done, and how much there is."""

ChoiceT = TypeVar("ChoiceT", bound=StrEnum)


def check_ranges(
    command: str,
    hints: Mapping[str, str] | None = None,
    /,
    **options: tuple[float | None, float, float],
) -> None:
    """Refuse every option whose (value, least, most) is out of order. NaN is in no range.

    An option's hint ends its message.
    """
    problems = []
    for name, (value, low, high) in options.items():
        if value is not None and not low <= value <= high:
            cause = f"{value!s:.24} is not from {low:,.12g} to {high:,.12g}"
            hint = hints.get(name, "") if hints else ""
            problems.append(Problem(f"--{name.replace('_', '-')}", cause + hint))
    if problems:
        raise InputError(command, problems)


def wrong(keyword: str, wanted: str, value: object) -> InputError:
    plain = value is None or isinstance(value, str | bytes | int | float)
    shown = reprlib.repr(value) if plain else f"a value of type {type(value).__name__}"
    return InputError(keyword, f"must be {wanted}, not {shown}")


def number(keyword: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise wrong(keyword, "a number", value)
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):  # NumPy counts a span of time as an integer
        raise wrong(keyword, "a number", value) from None


def whole_number(keyword: str, value: object) -> int:
    if not (real := number(keyword, value)).is_integer():
        raise wrong(keyword, "a whole number", real)
    return int(real)


def flag(keyword: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise wrong(keyword, "True or False", value)
    return value


def text(keyword: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong(keyword, "text", value)
    return value


def day(keyword: str, value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(text(keyword, value).strip())
    except ValueError:
        raise wrong(keyword, "a date such as 2021-06-30", value) from None


def choice(keyword: str, value: object, kind: type[ChoiceT]) -> ChoiceT:
    name = text(keyword, value).strip().lower()
    try:
        return kind(name)
    except ValueError:
        raise InputError(keyword, unknown("name", name, kind)) from None


def path(keyword: str, value: object) -> Path:
    """A leading `~` is the home folder, as there may be no shell to see to it."""
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or not name or not _can_name_a_file(name):
        raise wrong(keyword, "a path", name)
    with suppress(RuntimeError):  # it names no user
        return Path(name).expanduser()
    return Path(name)


def optional_path(keyword: str, value: object) -> Path | None:
    return None if value is None else path(keyword, value)


def several(keyword: str, wanted: str, value: Any) -> Iterable[object]:
    """Refuse what can be iterated but is no list: bytes, a mapping or an open file."""
    if not isinstance(value, bytes | Mapping) and not hasattr(value, "read"):
        with suppress(TypeError):
            return iter(value)  # type: ignore[no-any-return]
    raise wrong(keyword, wanted, value)


def checked_progress(progress: Progress | None) -> Progress:
    if progress is not None and not callable(progress):
        raise wrong("progress", "a function of (task, done, total)", progress)
    return progress or (lambda *_: None)


def begin(progress: Progress, task: str, total: int) -> Callable[[int], None]:
    """Announce a task, and return the function that is told how much of it is done."""

    def report(done: int) -> None:
        progress(task, done, total)

    report(0)
    return report


def _can_name_a_file(name: str) -> bool:
    try:
        Path(name).stat()
    except ValueError:
        return False
    except OSError as error:
        return error.errno != errno.ENAMETOOLONG
    return True
