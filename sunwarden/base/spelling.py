"""Values and other people's text, as they are shown. What is unknown is a dash, never a zero."""

import re

UNKNOWN = "-"

# Control codes but tab and line feed, line separators, marks and overrides of the writing
# direction, and halves of characters.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: str) -> str:
    """Replace, one for one, each character that could drive a terminal or reorder its text."""
    return _UNPRINTABLE.sub("\ufffd", text)


def number(value: float | None, decimals: int) -> str:
    return UNKNOWN if value is None else f"{value:z.{decimals}f}"


def percent(fraction: float | None) -> str:
    return UNKNOWN if fraction is None else f"{100 * fraction:z.0f}%"


def duration(seconds: float) -> str:
    for unit, unit_s in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{seconds:.0f} s"
