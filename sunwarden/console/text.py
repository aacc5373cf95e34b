"""The console's colours, and small pieces of text. Colour only repeats what a mark or word says."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Literal

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Span, Text

from sunwarden.base import spelling
from sunwarden.ontology.alarms import Severity

GOOD = "#7fd18b"
WARNING = "#f5b84d"
CRITICAL = "#ff6b6b"
COOL = "#6cb6ff"
DECISION = "#d2a8ff"
SUN = "#ffd75f"
MUTED = "#8b95a5"
FAINT = "#4a5261"
STALE = f"italic {MUTED}"

SEVERITY_STYLES = {Severity.INFO: COOL, Severity.WARNING: WARNING, Severity.CRITICAL: CRITICAL}
SEVERITY_MARKS = {Severity.INFO: "i", Severity.WARNING: "!", Severity.CRITICAL: "!!"}

_WRAPPER = Console()

Lines = Iterable[Text]


def printable(line: Text) -> Text:
    """A copy on one line, with nothing in it that could drive the terminal."""
    return _restyled(line, _plain(line))


def _plain(line: Text) -> str:
    return spelling.printable(line.plain).replace("\n", " ").replace("\t", " ")


def _restyled(like: Text, plain: str, shift: int = 0) -> Text:
    """New characters in the old styles. Rich's own methods take several times as long."""
    spans = [Span(0, len(like), like.style), *like.spans] if like.style else like.spans
    end = len(plain) - shift
    kept = [Span(a + shift, min(b, end) + shift, style) for a, b, style in spans if a < end]
    return Text(plain, spans=kept)


def fit(text: Text, width: int, align: Literal["left", "right"] = "left") -> Text:
    """Exactly `width` cells, padded or cut short with an ellipsis."""
    plain = _plain(text)
    spare = width - cell_len(plain)
    if spare < 0:
        return _restyled(text, set_cell_size(plain, max(width - 1, 0)) + "…")
    if align == "right":
        return _restyled(text, " " * spare + plain, spare)
    return _restyled(text, plain + " " * spare)


def spread(left: Text, right: Text, width: int) -> Text:
    """One line with a text at each end. The left one gives way."""
    return Text.assemble(fit(left, width - right.cell_len - 1), " ", right)


def paragraph(text: Text | str, width: int, label: Text | str = "") -> list[Text]:
    """Wrap a text, hanging beside its label."""
    head = Text.assemble(label)
    lines = printable(Text.assemble(text)).wrap(_WRAPPER, max(width - head.cell_len, 8))
    indent = " " * head.cell_len
    return [Text.assemble(indent if row else head, line) for row, line in enumerate(lines)]


def field(name: str, text: Text | str, width: int, name_width: int = 10) -> list[Text]:
    return paragraph(text, width, fit(Text(name, MUTED), name_width))


def side_by_side(blocks: Sequence[Sequence[Text]], width: int) -> list[Text]:
    """Set blocks of lines in columns, each `width` wide."""
    rows = zip_longest(*blocks, fillvalue=Text())
    return [Text.assemble(*(fit(line, width) for line in row)) for row in rows]


def in_columns(lines: Sequence[Text], each: int, width: int) -> list[Text]:
    """Run lines down as many columns, `each` wide, as fit."""
    down = -(-len(lines) // max(width // each, 1))
    return side_by_side([lines[first : first + down] for first in range(0, len(lines), down)], each)


def bar(fraction: float, width: int, style: str) -> Text:
    filled = round(min(max(fraction, 0.0), 1.0) * width)
    return Text.assemble(("━" * filled, style), ("┈" * (width - filled), FAINT))


def badge(words: str, style: str) -> Text:
    return Text(f" {words} ", f"bold reverse {style}")


def keys(*hints: tuple[str, str]) -> Text:
    """Keys, each with what it does."""
    return Text("  ").join(Text.assemble((key, f"bold {SUN}"), f" {does}") for key, does in hints)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
