"""Messages name an option by its flag. For a caller in Python, this names the keyword instead."""

import functools
import inspect
import re
from collections.abc import Callable, Collection
from typing import ParamSpec, TypeVar, cast

from sunwarden.base.errors import InputError, InputErrors, Problem

P = ParamSpec("P")
R = TypeVar("R")

RENAMED = {"capacity": "capacity_ah", "column": "columns", "fault": "faults"}
"""Every other flag is its keyword with dashes."""

# One that follows a letter, a slash or a quotation mark is part of the user's own text.
_FLAG = re.compile(
    r"""(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)
    (?:\ (?:(?P<literal>\d+(?:\.\d+)?|'[^']*')
           |(?P<word>(?:dis)?charging|dmy|mdy|ymd|comma|point|xmpp|none|m[VA]|[km]?W|A|F)\b))?""",
    re.VERBOSE,
)


def in_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function's InputErrors speak of its own keywords."""
    keywords = inspect.signature(function).parameters

    @functools.wraps(function)
    def wrapper(*arguments: P.args, **options: P.kwargs) -> R:
        try:
            return function(*arguments, **options)
        except InputError as error:
            raise _reworded_error(error, keywords) from None

    return wrapper


def in_flags(function: Callable[P, R]) -> Callable[P, R]:
    """The function as it was before `in_keywords`, for the command line."""
    return cast(Callable[P, R], inspect.unwrap(function))


def reworded(message: str, keywords: Collection[str]) -> str:
    """Turn `try --volts 48` into `try volts=48`."""

    def spell(found: re.Match[str]) -> str:
        keyword = RENAMED.get(found["flag"], found["flag"].replace("-", "_"))
        if keyword not in keywords:
            return found[0]
        if found[0] == message:
            return keyword
        return f"{keyword}={repr(found['word']) if found['word'] else found['literal'] or ''}"

    return _FLAG.sub(spell, message)


def _reworded_error(error: InputError, keywords: Collection[str]) -> InputError:
    if isinstance(error, InputErrors):
        return InputErrors([_reworded_error(each, keywords) for each in error.errors])
    problems = [Problem(*(reworded(part, keywords) for part in each)) for each in error.problems]
    return InputError(reworded(error.source, keywords), problems)
