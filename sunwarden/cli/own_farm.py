"""`sunwarden init` for real equipment: ask, probe, compare with the nameplate, and write."""

import math
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import typer

from sunwarden.api import first_farm as own
from sunwarden.api.first_reading import FirstReading, first_reading
from sunwarden.api.nameplate import checked_bank
from sunwarden.base.errors import InputError, Problem, SunwardenError, unknown
from sunwarden.cli.output import printable
from sunwarden.cli.probe import aimed_at, parse_settings
from sunwarden.devices.registry import drivers
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm_warnings import sensor_limits
from sunwarden.ontology.profiles import Chemistry

T = TypeVar("T")

NEEDED = ("chemistry", "volts", "capacity", "driver", "device")
QUESTIONS = {
    "chemistry": f"The kind of battery ({', '.join(Chemistry)})",
    "volts": "The bank's nominal voltage, such as 12, 24 or 48",
    "capacity": "Its rated capacity in Ah",
    "driver": "The device's driver, such as vedirect for a Victron shunt, jbd, jk, daly or can",
    "device": "Where the device is, such as /dev/ttyUSB0 or HOST:PORT",
    "notify": "Where notices go, such as ntfys://my-secret-topic (Enter for nowhere)",
    "warn-at": "Tell me at this charge, in % (Enter for only the usual alarms)",
}


class Interview(NamedTuple):
    """What no option has `given` is asked for, if it is needed or if it `asks_all`."""

    given: dict[str, object]
    asks_all: bool

    def answer(self, option: str, read: Callable[[str], T]) -> T:
        """`read` raises InputError for a bad answer, which is then asked for again."""
        if self.given[option] is not None:
            return read(str(self.given[option]).strip())
        if option not in NEEDED and not self.asks_all:
            return read("")
        while True:
            default = None if option in NEEDED else ""
            try:
                return read(typer.prompt(QUESTIONS[option], default, show_default=False).strip())
            except InputError as error:
                print(printable("; ".join(problem.cause for problem in error.problems)))


def init_own(
    folder: Path,
    given: dict[str, Any],
    settings: list[str],
    seconds: float,
    *,
    ask: bool,
    force: bool,
) -> None:
    missing = [option for option in NEEDED if given[option] is None]
    if missing and not (ask or sys.stdin.isatty()):
        cause = "is needed for real equipment; give it, or --ask"
        raise InputError("init", [Problem(f"--{option}", cause) for option in missing])
    if not force:
        own.check_free(folder, own.FARM)
    extra = parse_settings(settings)
    heartbeat = own.checked_heartbeat((given["heartbeat"] or "").strip())
    interview = Interview(given, ask or bool(missing))
    chemistry = interview.answer("chemistry", lambda text: Chemistry(_kind(text)))
    volts = interview.answer("volts", lambda text: _volts(text, chemistry))
    capacity_ah = interview.answer("capacity", lambda text: _number("--capacity", text, 1, 100_000))
    driver = interview.answer("driver", lambda text: _choice("driver", text, list(drivers())))
    bank = checked_bank("init", chemistry, volts, capacity_ah)
    name = given["name"] or folder.resolve().name

    def probe(target: str) -> tuple[own.Answers, FirstReading]:
        aimed = own.lasting(aimed_at(driver, target) | extra)
        print(printable(f"Listening to {target} for {seconds:g} s."), flush=True)
        try:
            reading = first_reading(driver, aimed, seconds)
        except SunwardenError as error:
            if given["device"] is not None or isinstance(error, InputError):
                raise
            raise InputError("--device", str(error)) from None
        return own.Answers(name, chemistry, volts, capacity_ah, driver, aimed), reading

    answers, reading = interview.answer("device", probe)
    _compare(folder, answers, reading, bank)
    answers = replace(
        answers,
        notify=interview.answer("notify", own.checked_notify),
        warn_at=interview.answer(
            "warn-at", lambda t: _number("--warn-at", t, 1, 90) if t else None
        ),
        heartbeat=heartbeat,
    )
    if not force:
        addresses = {own.NOTIFY: answers.notify, own.HEARTBEAT: answers.heartbeat}
        own.check_free(folder, *(name for name, url in addresses.items() if url))
    _, text = own.first_farm(folder, answers, reading)
    for path in own.write_first_farm(folder, answers, text):
        print(printable(f"Wrote {path}"))
    steps = ["notify"] * bool(answers.notify) + ["up"]
    print("\nIt only watches, and switches nothing. Next, run:")
    print(printable("\n".join(f"  sunwarden {step} {shlex.quote(str(folder))}" for step in steps)))


def _compare(folder: Path, answers: own.Answers, reading: FirstReading, named: Bank) -> None:
    """First with the bank as named, for the plainer error; then with the cells as counted."""
    print(f"It reads {reading.in_words(named)}.")
    reading.doubts(named)
    farm, _ = own.first_farm(folder, answers, reading)
    (bank,) = farm.banks.values()
    doubts = [f"Warning: {doubt}" for doubt in reading.doubts(bank)]
    print("\n".join(doubts) or f"That fits a {bank} bank.")
    if limits := sensor_limits(farm.file.zones[0], bank.id):
        print(limits)


def _kind(text: str) -> str:
    return _choice("chemistry", text, list(Chemistry))


def _choice(option: str, text: str, known: list[str]) -> str:
    if text.lower() not in known:
        raise InputError(f"--{option}", unknown(option, text, known))
    return text.lower()


def _volts(text: str, chemistry: Chemistry) -> float:
    volts = _number("--volts", text, 12, 104)
    checked_bank("init", chemistry, volts, 1)
    return volts


def _number(option: str, text: str, least: float, most: float) -> float:
    """It may have its unit after it, as on a label."""
    try:
        number = float(text.lower().removesuffix("ah").rstrip("v% "))
    except ValueError:
        number = math.nan
    if not least <= number <= most:
        raise InputError(option, f"must be a number from {least:g} to {most:g}, not {text!r:.40}")
    return number
