"""Infer which way a log's current flows from how the voltage answers it.

Three witnesses each give a figure from -1 (positive is discharging) to 1 (positive is charging),
nearer to 0 the less they saw or the more they contradict themselves.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.flows import spelled
from sunwarden.logs.header import Format
from sunwarden.logs.log import Floats, Ints
from sunwarden.logs.names import direction
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import Part
from sunwarden.logs.physics import IDLE_RATE, LONGEST_STEP_S, Trace
from sunwarden.logs.quantities import CURRENT, MONITOR_SOC, OUTWARD, VOLTAGE
from sunwarden.logs.remarks import Kind, Remarks, date_of
from sunwarden.logs.turns import find_turn, suspect_turn
from sunwarden.ontology.bank import Bank

CONVINCING = 0.6
OVERWHELMING = 1.7
"""What it takes to overrule a format's own convention, or the other files of a kind."""

_MOST_ROWS = 100_000
_MOST_TURNS, _MOST_UNSURE = 2, 0.02
_RESISTANCE_V = (0.005, 5.0)
"""What a cell's voltage may move for a step of 1 C. Outside it lie a regulator that holds the
voltage and a resistor whose current follows it."""


class Evidence(NamedTuple):
    """For each witness, its votes for charging less those against, and all its votes."""

    balance: Floats
    votes: Floats

    @property
    def weights(self) -> Floats:
        """Steps count double: they are the only witness that needs no knowledge of the cell."""
        return np.asarray(self.balance / np.maximum(self.votes, 1.0) * [2.0, 1.0, 1.0])

    @property
    def total(self) -> float:
        return float(self.weights.sum())

    def reasons(self) -> str:
        sentences = (
            "steps with the current",
            "drifts with the charge that has flowed",
            "reaches levels that only a charge or a discharge explains",
        )
        agreeing = self.weights * np.sign(self.total) > 0.15
        return "the voltage " + " and ".join(compress(sentences, agreeing))


_SILENCE = Evidence(np.zeros(3), np.zeros(3))


def orient_currents(
    parts: Sequence[Part], bank: Bank, options: LogOptions, remarks: Remarks
) -> None:
    """Make each part's current positive into the battery. Files of one kind are judged together."""
    kinds: dict[tuple[Format, str], list[Part]] = {}
    for part in parts:
        # What is made up of sizes has its sign from the names.
        if (
            part.flow
            and not part.flow.status
            and not any(term.size_only for term in part.flow.terms)
        ):
            kinds.setdefault((part.format, spelled(part.flow)), []).append(part)
    for (_, label), alike in kinds.items():
        each = [_heard(part, bank, options) for part in alike]
        pooled = Evidence(*np.sum(each, axis=0))
        sign = _decide(alike[0], label, pooled, options, remarks)
        for part, own in zip(alike, each, strict=True):
            dissents = options.current_sign is None and own.total * sign < -OVERWHELMING
            if dissents:
                text = (
                    "A file's current runs the other way than in the files like it, and is turned"
                )
                remarks.warn(Kind.SIGN, text, 1, part.name)
            if (sign < 0) != dissents:
                part.values[CURRENT] = 0.0 - part.values[CURRENT]


def _heard(part: Part, bank: Bank, options: LogOptions) -> Evidence:
    """Weigh a part, once any stretch that runs against the rest is turned. Raises InputError."""
    if VOLTAGE not in part.values:
        return _SILENCE
    series = part.time_s, part.values[VOLTAGE], part.values[CURRENT]
    for turns in range(_MOST_TURNS + 1):
        sample = _plausible(*series, bank, _MOST_ROWS)
        seen = _weigh(*sample[1:], bank)
        if not find_turn(Trace(bank, *sample[1:], sample[3] * np.nan)):
            _warn_of_suspected_turn(part, sample, bank)
            break
        rows, time_s, cell_v, rate = _plausible(*series, bank, len(part))
        if not (turn := find_turn(Trace(bank, time_s, cell_v, rate, rate * np.nan))):
            break
        found = turn.rows
        first = rows[found.start] if found.start else 0
        end = rows[found.stop] if found.stop < len(rows) else len(part)
        span = f"from {date_of(part.time_s[first])} to {date_of(part.time_s[end - 1])}"
        text = f"current's sign is the reverse of the rest {span}, to judge by the voltage"
        if options.current_sign is not None:
            part.remarks.warn(Kind.SIGN, f"The {text}; --current-sign keeps it", file=part.name)
            break
        if turns == _MOST_TURNS or turn.unsure > _MOST_UNSURE:
            cause = f"its {text}, which does not show just where it turns; split the file there, "
            raise InputError(part.name, f"{cause}or give --current-sign to take it as it is")
        series[2][first:end] *= -1
        place = int(end - first), part.name, int(part.lines[first])
        part.remarks.warn(Kind.SIGN, f"The {text}, and is turned; --current-sign keeps it", *place)
    return seen


def _warn_of_suspected_turn(
    part: Part, sample: tuple[Ints, Floats, Floats, Floats], bank: Bank
) -> None:
    rows, time_s, cell_v, rate = sample
    soc = part.values[MONITOR_SOC][rows] if MONITOR_SOC in part.values else rate * np.nan
    if (at := suspect_turn(Trace(bank, time_s, cell_v, rate, soc))) is not None:
        text = f"The current's sign may turn around {date_of(time_s[at])}, but is left as it is; "
        text += "if the shunt or the logger was changed then, split the file there"
        part.remarks.warn(Kind.SIGN, text, file=part.name)


def _decide(part: Part, label: str, seen: Evidence, options: LogOptions, remarks: Remarks) -> int:
    leaning = 1 if seen.total >= 0 else -1
    if options.current_sign is not None:
        sign = 1 if options.current_sign == "charging" else -1
        remarks.note(Kind.SIGN, f"{_meaning(label, sign)}, as --current-sign says")
        if seen.total * sign < -OVERWHELMING:
            text = f"--current-sign seems wrong. {_meaning(label, leaning)}, for {seen.reasons()}"
            remarks.warn(Kind.SIGN, text)
        return sign
    if part.is_conventional:
        if seen.total < -OVERWHELMING:
            text = f"{_meaning(label, -1)}, unlike this format's rule, for {seen.reasons()}; "
            remarks.warn(
                Kind.SIGN, f"{text}the shunt may be reversed; --current-sign overrules this"
            )
            return -1
        agreed = f", and {seen.reasons()}" if seen.total >= CONVINCING else ""
        remarks.note(Kind.SIGN, f"{_meaning(label, 1)}, as is this format's rule{agreed}")
        return 1
    if abs(seen.total) >= CONVINCING:
        remarks.note(Kind.SIGN, f"{_meaning(label, leaning)}, for {seen.reasons()}")
        return leaning
    column = part.columns[CURRENT]
    sign = leaning if abs(seen.total) >= 0.2 else -1 if direction(column.name) == OUTWARD else 1
    text = f"{_meaning(label, sign)}, by assumption: the voltage says too little; "
    other = "discharging" if sign > 0 else "charging"
    remarks.warn(Kind.SIGN, f"{text}if that is wrong, give --current-sign {other}")
    return sign


def _meaning(label: str, sign: int) -> str:
    return f"A positive {label} means {'charging' if sign > 0 else 'discharging'}"


def _plausible(
    time_s: Floats, voltage_v: Floats, current_a: Floats, bank: Bank, most: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """About the `most` rows that can be true, with their times, cell voltages and C-rates."""
    limits = bank.profile.limits
    cell_v, rate = voltage_v / bank.cells, current_a / bank.capacity_ah
    plausible = (cell_v > 0.7 * limits.min_v) & (cell_v < 1.15 * limits.max_v) & (np.abs(rate) < 20)
    rows = np.flatnonzero(plausible)
    if len(rows) > most:
        # Stretches from all over the log, so that a quiet start decides nothing.
        rows = rows[np.arange(len(rows)) // 2000 % (len(rows) // most + 1) == 0]
    return rows, time_s[rows], cell_v[rows], rate[rows]


def _weigh(time_s: Floats, cell_v: Floats, rate: Floats, bank: Bank) -> Evidence:
    """Hear the witnesses. One whole vote is as much as one needs."""
    if len(rate) < 2:
        return _SILENCE
    held = _level(cell_v, np.ones(len(rate)), bank) > 0
    if held.mean() > 0.9 and abs(way := np.sign(rate[held]).mean()) > 0.5:
        # On a charger throughout, however little it gives
        return Evidence(np.array([0, 0, np.sign(way)]), np.array([0, 0, 1.0]))
    votes = (
        # Over three rows too, for sensors that are not read at the same moment.
        np.concatenate([_steps(time_s[::n], cell_v[::n], rate[::n]) for n in (1, 3)]),
        _drift(time_s, cell_v, rate),
        _level(cell_v, rate, bank),
    )
    return Evidence(np.array([v.sum() for v in votes]), np.array([np.abs(v).sum() for v in votes]))


def _steps(time_s: Floats, cell_v: Floats, rate: Floats) -> Floats:
    """More charging current lifts the voltage at once. A clear step is a quarter of a vote."""
    step_v, step_rate = np.diff(cell_v), np.diff(rate)
    size_v, size = np.abs(step_v), np.abs(step_rate)
    counts = (np.diff(time_s) <= LONGEST_STEP_S) & (size > IDLE_RATE)
    counts &= (size_v > _RESISTANCE_V[0] * size) & (size_v < _RESISTANCE_V[1] * size)
    return np.asarray(
        (np.clip(step_v / 0.005, -1, 1) * np.clip(step_rate / 0.02, -1, 1)) * counts / 4
    )


def _drift(time_s: Floats, cell_v: Floats, rate: Floats) -> Floats:
    """While the current keeps one way, the voltage follows. 2 % of the capacity is a vote."""
    way = np.sign(rate) * (np.abs(rate) > IDLE_RATE)
    step_s = np.diff(time_s)
    unbroken = (way[1:] == way[:-1]) & (step_s <= LONGEST_STEP_S)
    first = np.flatnonzero(np.append(True, ~unbroken))
    last = np.append(first[1:] - 1, len(rate) - 1)
    charge = np.append(0, np.cumsum(rate[:-1] * step_s * unbroken)) / 3600
    # Each end is the median of three rows, so that one glitch cannot turn a long run.
    near = np.minimum(np.arange(3)[:, None], (last - first) // 2)
    rise_v = np.median(cell_v[last - near], axis=0) - np.median(cell_v[first + near], axis=0)
    moved = np.clip((charge[last] - charge[first]) / 0.02, -10, 10)
    # A charger that drops to float lowers the voltage too, but its current dies away.
    steady = np.median(np.abs(rate)[last - near], axis=0) > 0.5 * np.abs(rate[first + near[1]])
    return np.asarray((np.clip(rise_v / 0.01, -1, 1) * moved)[steady])


def _level(cell_v: Floats, rate: Floats, bank: Bank) -> Floats:
    """Only a charger holds a cell well above its full rest voltage, and only a load below empty."""
    rest = bank.profile.behaviour.rest_voltage
    margin_v = 0.08 if bank.chemistry.is_lead_acid else 0.03
    side = (cell_v > rest[-1][1] + margin_v) * 1.0 - (cell_v < rest[0][1] - margin_v)
    return np.asarray(side * np.clip(rate / 0.01, -1, 1) * (np.abs(rate) > IDLE_RATE) / 10)
