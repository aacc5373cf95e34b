"""The reader's notes and warnings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum

MOST_OF_A_KIND = 20


class Kind(StrEnum):
    """What a remark is about. docs/logs.md explains each."""

    FORMAT = "format"
    COLUMNS = "columns"
    UNIT = "unit"
    SIGN = "sign"
    TIME = "time"
    DERIVED = "derived"
    CARRIED = "carried"
    SKIPPED_FILE = "skipped-file"
    MALFORMED_ROW = "malformed-row"
    SHORT_ROW = "short-row"
    REPEATED_HEADER = "repeated-header"
    FOOTER = "footer"
    BAD_TIME = "bad-time"
    BAD_NUMBER = "bad-number"
    BLANK_ROW = "blank-row"
    MISSING_VALUE = "missing-value"
    UNAVAILABLE = "unavailable"
    OUT_OF_ORDER = "out-of-order"
    DUPLICATE = "duplicate"
    CONFLICT = "conflict"
    CLOCK_CHANGE = "clock-change"
    GAP = "gap"
    RANGE = "range"


@dataclass(frozen=True)
class Remark:
    """Something that holds for `count` rows (0 if it is not about rows), first at `file`, `line`.

    Its text may quote the user's files.
    """

    kind: Kind
    text: str
    count: int = 0
    file: str = ""
    line: int = 0
    example: str = ""

    @property
    def message(self) -> str:
        """The whole remark as a sentence."""
        place = f"{self.file}, line {self.line}" if self.line else self.file
        place += f": {quoted(self.example)}" if self.example else ""
        if self.count > 1:
            place = f"{self.count:,} times" + (f", first at {place}" if place else "")
        return f"{self.text} ({place})." if place else f"{self.text}."

    def __str__(self) -> str:
        return self.message


class Remarks:
    """Gathers remarks, and adds up those that say the same."""

    def __init__(self) -> None:
        self.notes: list[Remark] = []
        self.warnings: list[Remark] = []

    def note(self, kind: Kind, text: str) -> None:
        self.notes.append(Remark(kind, text))

    def warn(
        self,
        kind: Kind,
        text: str,
        count: int = 0,
        file: str = "",
        line: int = 0,
        example: str = "",
    ) -> None:
        self.warnings.append(Remark(kind, text, count, file, line, example))

    def absorb(self, other: "Remarks") -> None:
        self.notes += other.notes
        self.warnings += other.warnings


def summarise(remarks: Iterable[Remark]) -> tuple[Remark, ...]:
    """Merge equal remarks, and cut a long list of one kind short."""
    kinds: dict[Kind, dict[str, Remark]] = {}
    for remark in remarks:
        same = kinds.setdefault(remark.kind, {})
        if remark.text not in same and len(same) >= MOST_OF_A_KIND:
            text = f"There are more remarks of the kind {remark.kind}"
            remark = Remark(remark.kind, text, max(remark.count, 1))
        first = same.get(remark.text)
        same[remark.text] = replace(first, count=first.count + remark.count) if first else remark
    return tuple(remark for same in kinds.values() for remark in same.values())


def quoted(text: str) -> str:
    """Quote a user's text briefly, with its control characters spelled out."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(texts: Iterable[str], most: int = 12) -> str:
    """Quote the first few of a user's names."""
    names = list(texts)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def date_of(time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M}"


def duration(seconds: float) -> str:
    """Spell a length of time in the unit that suits it."""
    for unit, unit_s, from_s in (("days", 86400, 172800), ("h", 3600, 3600), ("min", 60, 60)):
        if seconds >= from_s:
            return f"{round(seconds / unit_s, 1):g} {unit}"
    return f"{seconds:.3g} s"
