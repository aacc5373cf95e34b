"""What all commands share in their output."""

import codecs
import io
import json
import sys
import unicodedata
from typing import Annotated, Any

import typer
from rich.console import Console

from sunwarden.base.spelling import printable

__all__ = ["JsonFlag", "print_json", "printable", "suit_terminal", "terminal"]

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]

_LOOK_ALIKES = str.maketrans(
    "\u2018\u2019\u201c\u201d\u2013\u2014\u2212\u00b7\u00d7\u00b0",
    "''\"\"---.x ",
)


def suit_terminal() -> None:
    """Where the terminal lacks a character, show the nearest that it has, or a question mark."""
    codecs.register_error("nearest", _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nearest")


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """One character for each, so that columns stay in line."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end].translate(_LOOK_ALIKES)
    bases = "".join(unicodedata.normalize("NFKD", character)[0] for character in lacking)
    return bases.encode("ascii", "replace").decode(), error.end


def terminal(*, stderr: bool = False) -> Console:
    """A console that never reads a user's text as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(document: Any) -> None:
    """Print a document. An unknown value must already be None: NaN is refused."""
    print(json.dumps(document, indent=2, allow_nan=False))
