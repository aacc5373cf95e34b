"""A transition's guards, such as `temperature_c >= limits.max_c + 3`: parsed, never run."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from sunwarden.base.errors import unknown
from sunwarden.ontology.bank import Bank
from sunwarden.protection.signals import DEVIATION, RUNAWAY, SOC, Signal, signals_of, span_of

RESOLUTION = 1e-4
"""Values closer than half of this are equal, so that a logged 12.4 V meets `>= 12.4`."""

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_GUARD = re.compile(
    rf"(?P<signal>\w+) ?(?P<operator>[<>]=?) ?"
    rf"(?:(?P<number>[-+]?{_NUMBER})(?P<percent> ?%)?"
    rf"|(?P<setting>[a-z_]+\.[a-z_]+)(?: ?(?P<offset>[-+] ?{_NUMBER}))?)"
)
_WORDS = {">=": "at or above", ">": "above", "<=": "at or below", "<": "below"}


class Guard(NamedTuple):
    signal: Signal
    operator: str
    threshold: float

    @property
    def above(self) -> bool:
        """Whether it holds from `edge` upwards; otherwise it holds below `edge`."""
        return self.operator.startswith(">") == (self.signal.scale > 0)

    @property
    def edge(self) -> float:
        widens = self.operator.endswith("=") == self.above
        return self.threshold * self.signal.scale + (-RESOLUTION if widens else RESOLUTION) / 2

    def explain(self, channel_value: float) -> str:
        """Say in words that it held at this value."""
        spell, value = self.signal.spell, channel_value / self.signal.scale
        if self.signal.scale < 0 and value < 0 <= self.threshold:
            return f"the bank was charging at {spell(-value)}"
        comparison = f"{_WORDS[self.operator]} {spell(self.threshold)}"
        return f"{self.signal.label} {spell(value)} was {comparison}"

    def __str__(self) -> str:
        return f"{self.signal.name} {self.operator} {self.threshold:g}"


def parse_guard(text: str, bank: Bank) -> Guard:
    """Read one comparison. Raises ValueError with the cause."""
    match = _GUARD.fullmatch(" ".join(text.lower().split()))
    if not match:
        raise ValueError(
            f"cannot read {text!r:.80}; write 'soc <= 0.75' or 'temperature_c >= limits.max_c + 3'."
            " List guards that must all hold, and give an alternative a transition of its own"
        )
    signals = signals_of(bank)
    if match["signal"] not in signals:
        raise ValueError(unknown("signal", match["signal"], signals))
    signal = signals[match["signal"]]
    if match["percent"] and signal.unit != "%":
        raise ValueError(f"{signal.name} is no percentage")
    if match["setting"]:
        offset = float((match["offset"] or "0").replace(" ", ""))
        threshold = bank.profile.value(match["setting"]) + offset
    else:
        threshold = float(match["number"]) / (100 if match["percent"] else 1)
    low, high = sorted(end / signal.scale for end in span_of(signal.channel, bank))
    if not low <= threshold <= high:
        raise ValueError(
            f"{signal.name} runs from {low:g} to {high:g} on a {bank} bank (got {threshold:g})"
        )
    return Guard(signal, match["operator"], round(threshold, 9))


def clearance(guards: Iterable[Guard]) -> float:
    """How far the guards are from holding together: negative if they can, else their dead band."""
    lows = {SOC: 0.0, DEVIATION: 0.0, RUNAWAY: 0.0}
    highs = {SOC: 1.0}
    for guard in guards:
        channel = guard.signal.channel
        if guard.above:
            lows[channel] = max(lows.get(channel, -math.inf), guard.edge)
        else:
            highs[channel] = min(highs.get(channel, math.inf), guard.edge)
    return max(lows[channel] - highs[channel] for channel in lows.keys() & highs.keys())
