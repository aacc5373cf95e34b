"""The errors that reach a user as one message, without a traceback."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

MOST_PROBLEMS_SHOWN = 20
LONGEST_NAME_SHOWN = 80


class SunwardenError(Exception):
    """A failure that is not the input's fault, such as an unreachable server. Exit status 1."""


class Problem(NamedTuple):
    """One thing wrong with an input. `key` is a key, column or line; empty for the whole input."""

    key: str
    cause: str

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


class InputError(SunwardenError):
    """Everything that is wrong with one file or option. Exit status 2."""

    def __init__(self, source: str | Path, problems: str | Iterable[Problem]) -> None:
        self.source = str(source)
        self.problems = [Problem("", problems)] if isinstance(problems, str) else list(problems)
        super().__init__(self.source, self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return f"{self.source}: {self.problems[0]}"
        lines = [f"{self.source}: {len(self.problems)} problems"]
        lines += [f"  {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"  and {len(self.problems) - MOST_PROBLEMS_SHOWN} more")
        return "\n".join(lines)


class InputErrors(InputError):
    """What is wrong with several files. `source` and `problems` are those of the first."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].source, errors[0].problems)
        self.errors = list(errors)
        self.args = (self.errors,)

    def __str__(self) -> str:
        return "\n".join([f"{len(self.errors)} files have problems", *map(str, self.errors)])


class ErrorList:
    """Gathers the errors of several steps, so that a user sees them all at once, and each once."""

    def __init__(self) -> None:
        self._problems: dict[str, dict[Problem, None]] = {}

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note an InputError that ends the block, and carry on after it."""
        try:
            yield
        except InputError as raised:
            for error in raised.errors if isinstance(raised, InputErrors) else [raised]:
                self._problems.setdefault(error.source, {}).update(dict.fromkeys(error.problems))

    def raise_any(self) -> None:
        errors = [InputError(source, problems) for source, problems in self._problems.items()]
        if errors:
            raise errors[0] if len(errors) == 1 else InputErrors(errors)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Word the cause for a name that is not among `known`, with the likeliest correction."""
    names, name = [str(each) for each in known], name[:LONGEST_NAME_SHOWN]
    if close := get_close_matches(name.lower(), names, n=1):
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    if not names:
        return f"unknown {kind} {name!r}"
    more = ", ..." if len(names) > MOST_PROBLEMS_SHOWN else ""
    return f"unknown {kind} {name!r}; choose from {', '.join(names[:MOST_PROBLEMS_SHOWN])}{more}"
