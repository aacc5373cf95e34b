"""Where a reply has each value. The layouts are the TOML files beside this module."""

from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from sunwarden.base.files import Document, Section, load_document
from sunwarden.devices.bms.report import FrameError, Report

LAYOUTS = Path(__file__).with_name("layouts")
UNNAMED = "-"

Order = Literal["big", "little"]


class Place(Section):
    """An integer at the address `at`, or `byte` bytes past it.

    Of its type, `u` is unsigned, `i` two's complement, and `s` a sign and a magnitude.
    """

    at: int
    byte: int = 0
    type: Literal["u8", "s8", "u16", "i16", "u24", "u32", "i32"] = "u16"
    low_word_first: bool = False

    @property
    def size(self) -> int:
        return int(self.type[1:]) // 8


class Value(Place):
    """A value is (raw + `offset`) * `scale`, or one `bit` of raw, or the word that raw stands for.

    It is a list if it has a `count`, which is a number or an earlier value's name. Of a list, only
    the items are kept whose bits are set in the value that `mask` names, and one that is `padded`
    loses its last zeros. A raw number among `missing` is no value. A reply with a value that is not
    `within` range has another layout.
    """

    scale: float = 1
    offset: int = 0
    magnitude: bool = False
    bit: int | None = None
    words: tuple[str, ...] = ()
    count: int | str | None = None
    most: int = 32
    mask: str | None = None
    padded: bool = False
    missing: tuple[int, ...] = ()
    within: tuple[float, float] | None = None


class Flags(Place):
    """Names of bits, from the lowest. A pair is a warning's bit and then an alarm's.

    `fault` is an alarm that any bit raises.
    """

    type: Literal["u8", "u16", "u32"] = "u8"
    stride: int = 1
    alarms: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    pairs: tuple[str, ...] = ()
    fault: str | None = None

    def read(self, bits: int) -> Report:
        def named(names: tuple[str, ...], first: int, stride: int) -> dict[str, bool]:
            states = ((name, bits >> first + n * stride & 1) for n, name in enumerate(names))
            return {name: bool(on) for name, on in states if name != UNNAMED}

        alarms = named(self.alarms, 0, self.stride) | named(self.pairs, 1, 2)
        return Report(
            alarms=alarms | ({self.fault: bits != 0} if self.fault else {}),
            warnings=named(self.warnings, 0, self.stride) | named(self.pairs, 0, 2),
        )


class Layout(Section):
    """The data starts at `address`, and each address is `step` bytes.

    It must hold every value, unless it may end after `shortest` bytes.
    """

    address: int = 0
    step: int = 1
    order: Order = "big"
    shortest: int | None = None
    values: dict[str, Value] = Field(default_factory=dict)
    flags: tuple[Flags, ...] = ()

    def read(self, data: bytes) -> Report:
        """Raises FrameError if the data does not fit."""
        if len(data) < (self.shortest or 0):
            raise FrameError("it is cut short")
        report = Report()
        for name, value in self.values.items():
            if value.count is not None:
                report.lists[name] = self._items(data, value, report)
            elif (raw := self._raw(data, value)) is not None and raw not in value.missing:
                if value.words:
                    report.words[name] = dict(enumerate(value.words)).get(raw, f"unknown ({raw})")
                else:
                    report.numbers[name] = _scaled(raw, value)
        for flags in self.flags:
            if (bits := self._raw(data, flags)) is not None:
                report |= flags.read(bits)
        return report

    def _items(self, data: bytes, value: Value, report: Report) -> tuple[float, ...]:
        count = report.numbers[value.count] if isinstance(value.count, str) else value.count or 0
        if count > value.most:
            raise FrameError("a list is too long")
        mask = int(report.numbers[value.mask]) if value.mask else -1
        raws = [self._raw(data, value, item) for item in range(int(count)) if mask >> item & 1]
        while value.padded and raws and not raws[-1]:
            raws.pop()
        return tuple(
            _scaled(raw, value) for raw in raws if not (raw is None or raw in value.missing)
        )

    def _raw(self, data: bytes, place: Place, item: int = 0) -> int | None:
        start = (place.at - self.address) * self.step + place.byte + item * place.size
        part = data[start : start + place.size]
        if len(part) < place.size:
            if self.shortest is None:
                raise FrameError("it is cut short")
            return None
        if place.low_word_first:
            part = part[2:] + part[:2]
        raw = int.from_bytes(part, self.order, signed=place.type[0] == "i")
        return 0x80 - raw if place.type == "s8" and raw >= 0x80 else raw


def _scaled(raw: int, value: Value) -> float:
    if value.bit is not None:
        return raw >> value.bit & 1
    raw = (abs(raw) if value.magnitude else raw) + value.offset
    number = raw if value.scale == 1 else raw * value.scale + 0.0  # which is never -0
    if value.within and not value.within[0] <= number <= value.within[1]:
        raise FrameError("a value is out of range")
    return round(number, 6)


class Layouts(Document):
    replies: dict[str, Layout]


@cache
def layouts(protocol: str) -> dict[str, Layout]:
    return load_document(LAYOUTS / f"{protocol}.toml", Layouts).replies
