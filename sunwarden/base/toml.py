"""TOML within limits. The parser alone takes minutes and gigabytes over some small files."""

import re
import tomllib
from typing import Any

MAX_DEPTH = 32
MAX_ENTRIES = 200_000
_LARGEST_WHOLE_NUMBER = 10**100

# Each closing quote is optional, so that one left open is not searched for again and again.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*"
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}")
_LONG_WORD = re.compile(r"(?<![\w-])[\w-]{1001}")
_TOO_DEEP = f"a key or a value is nested too deep, over the limit of {MAX_DEPTH} levels"
_TOO_LONG = "a key or a number is too long"


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError with the cause: a TOMLDecodeError, unless a limit is passed."""
    bare = _TEXT_OR_COMMENT.sub(_without_content, text)
    if max(map(bare.count, ".,=[{\n")) > MAX_ENTRIES:
        raise ValueError(f"it has more lines or values than the limit of {MAX_ENTRIES:,}")
    for excess, cause in ((_DEEP_KEY, _TOO_DEEP), (_LONG_WORD, _TOO_LONG)):
        if found := excess.search(bare):
            line = bare.count("\n", 0, found.start()) + 1
            raise ValueError(f"{cause} (at line {line})")
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    _check_values(document, 0)
    return document


def _without_content(found: re.Match[str]) -> str:
    return "" if found[0].startswith("#") else "_" + "\n" * found[0].count("\n")


def _check_values(value: Any, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_values(inner, depth + 1)
    elif isinstance(value, int) and abs(value) > _LARGEST_WHOLE_NUMBER:
        raise ValueError(_TOO_LONG)
