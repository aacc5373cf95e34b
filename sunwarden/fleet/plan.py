"""The runs of a sweep: every combination of seeds and of values for keys of a farm file."""

import copy
import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sunwarden import __version__
from sunwarden.base.errors import InputError
from sunwarden.base.files import MAX_TEXT_BYTES, read_toml
from sunwarden.base.toml import parse_toml
from sunwarden.ontology.farm import Farm, farm_from, read_farm_file

MOST_RUNS = 10_000
RESULT_VERSION = 2
"""Of a run's file. It goes into the file's name, so that an older result is made anew."""
LIVE_ONLY = ("server", "notify")
"""These tables may hold passwords, and no simulation reads them, so no worker is sent them."""

_STEP = re.compile(r"(?P<name>[\w-]+)(\[(?P<place>\*|[1-9]\d{0,5})\])?")


@dataclass(frozen=True, eq=False)
class Job:
    """`data` is the farm file with the `settings` in place. `id` digests all that decides it."""

    id: str
    path: Path
    data: dict[str, Any]
    settings: dict[str, Any]
    seed: int
    days: float
    step_s: float

    def farm(self) -> Farm:
        return _farm(self.data, self.path, self.settings)


def parse_setting(text: str) -> tuple[str, list[Any]]:
    """Read `KEY=A,B,C`. Values are TOML's, but plain words need no quotes."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not values or not all(_STEP.fullmatch(step) for step in key.split(".")):
        cause = f"cannot read {text!r:.80}; write it as zones[1].arrays[*].peak_w=200,400"
        raise InputError("--set", cause)
    return key, _toml_list(values) or [_value(word.strip()) for word in values.split(",")]


def plan(
    path: Path, axes: Mapping[str, Sequence[Any]], seeds: range, days: float, step_s: float
) -> list[Job]:
    """Check every farm that the sweep would make, before any is run. Raises InputError."""
    runs = len(seeds) * math.prod(map(len, axes.values()))
    if runs > MOST_RUNS:
        raise InputError("sweep", f"{runs:,} runs are over the limit of {MOST_RUNS:,}")
    base = {key: value for key, value in read_toml(path).items() if key not in LIVE_ONLY}
    jobs, path = {}, path.absolute()
    digests: dict[str, str] = {}
    for values in itertools.product(*axes.values()):
        data, settings = copy.deepcopy(base), dict(zip(axes, values, strict=True))
        for key, value in settings.items():
            _assign(data, key, key.split("."), copy.deepcopy(value))
        _farm(data, path, settings)
        digests |= {text: _digest_of(path.parent, text) for text in {*_texts(data)} - {*digests}}
        named = [digests[text] for text in _texts(data)]
        farm_text = json.dumps(
            [__version__, RESULT_VERSION, data, named, days, step_s], default=str
        )
        for seed in seeds:
            name = hashlib.sha256(f"{farm_text}{seed}".encode()).hexdigest()[:16]
            jobs[name] = Job(name, path, data, settings, seed, days, step_s)
    return list(jobs.values())


def _farm(data: dict[str, Any], path: Path, settings: Mapping[str, Any]) -> Farm:
    changes = ", ".join(f"{key}={value!s:.60}" for key, value in settings.items())
    source = f"{path} with {changes}" if changes else path
    return farm_from(read_farm_file(data, source), path)


def _toml_list(text: str) -> list[Any]:
    with suppress(ValueError):
        return list(parse_toml(f"values = [{text}]")["values"])
    return []


def _value(word: str) -> Any:
    if not word:
        raise InputError("--set", "a value is empty")
    return (_toml_list(word) or [word])[0]


def _assign(table: Any, key: str, steps: Sequence[str], value: Any) -> None:
    step = _STEP.fullmatch(steps[0])
    if step is None or not isinstance(table, dict):
        raise InputError("--set", f"{key}: {steps[0]} is not in a table; a list needs [1] or [*]")
    name, place = step["name"], step["place"]
    holder: Any = table
    slots: list[Any] = [name]
    if place:
        holder = table.get(name)
        count = len(holder) if isinstance(holder, list) else 0
        slots = list(range(count)) if place == "*" else [int(place) - 1]
        if not slots or slots[-1] >= count:
            raise InputError("--set", f"{key}: the farm file has {count} of {name} there")
    for slot in slots:
        if len(steps) == 1:
            holder[slot] = value
        else:
            _assign(holder[slot] if place else holder.setdefault(slot, {}), key, steps[1:], value)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _digest_of(folder: Path, name: str) -> str:
    """Of the file that a value may name, so that no result outlives a change to it."""
    with suppress(OSError, RuntimeError, ValueError):
        if (path := folder / Path(name).expanduser()).is_file():
            with path.open("rb") as file:
                return hashlib.sha256(file.read(4 * MAX_TEXT_BYTES)).hexdigest()
    return ""
