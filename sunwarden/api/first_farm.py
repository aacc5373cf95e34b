"""The farm file of one real bank, which only watches it."""

import logging
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit

from sunwarden.api.first_reading import FirstReading
from sunwarden.base.errors import InputError
from sunwarden.base.spelling import printable
from sunwarden.base.toml import parse_toml
from sunwarden.deploy.private import write_private
from sunwarden.devices.checks import check_zone
from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.ontology.heartbeat import web_address
from sunwarden.ontology.profiles import Chemistry

FARM, NOTIFY, HEARTBEAT = "farm.toml", "notify.url", "heartbeat.url"
LASTING_PORTS = Path("/dev/serial/by-id")

TEXT = """\
# Written by `sunwarden init`. After an edit, run `sunwarden check`, and start `up` again.
version = 1
name = {name}

# Where alarms go. The address is a secret, so it has a file. `sunwarden notify` tests it.
{notify}

# An address that is requested while all is running, so that a service can tell when it is not.
{heartbeat}

[[zones]]
name = "site"

[[zones.batteries]]
id = "bank"
chemistry = "{chemistry}"
volts = {volts:g}
capacity_ah = {capacity_ah:g}
{cells}{warn}  # tell me at this charge
# installed = 2024-05-01  # its age sharpens the forecast of its life

# It is only read: nothing is switched or set without `controls` and `allow_writes = true`.
[[zones.devices]]
id = "monitor"
driver = {driver}
measures = {measures}
{reports}settings = {settings}
"""


@dataclass(frozen=True)
class Answers:
    """What an owner says of a site. `warn_at` is a percentage."""

    name: str
    chemistry: Chemistry
    volts: float
    capacity_ah: float
    driver: str
    settings: dict[str, Any]
    warn_at: float | None = None
    notify: str = field(default="", repr=False)
    heartbeat: str = field(default="", repr=False)


def checked_notify(url: str) -> str:
    from apprise import Apprise

    logging.getLogger("apprise").setLevel(logging.CRITICAL)  # it would quote the secret
    if url and not Apprise().add(url):
        cause = "is no address that Apprise knows, such as ntfys://TOPIC or mailtos://..."
        raise InputError("--notify", cause)
    return url


def checked_heartbeat(url: str) -> str:
    try:
        return url and web_address(url)
    except ValueError as error:
        raise InputError("--heartbeat", str(error)) from None


def check_free(folder: Path, *names: str) -> None:
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(folder / name, "already exists; --force replaces it")


def lasting(settings: dict[str, Any]) -> dict[str, Any]:
    """Paths that hold from any folder, and a serial port's name that survives replugging."""
    kept = dict(settings)
    for key, value in settings.items():
        is_path = key.endswith(("port", "file")) and isinstance(value, str)
        if is_path and os.path.lexists(value):
            names = (name for name in LASTING_PORTS.glob("*") if name.resolve() == Path(value))
            kept[key] = str(next(names, Path(value).absolute()))
    return kept


def first_farm(folder: Path, answers: Answers, reading: FirstReading) -> tuple[Farm, str]:
    """The farm and its text, checked. Raises InputError."""
    settings = tomlkit.inline_table()
    settings.update(answers.settings)
    level = "warn_at_soc = {:.4g}"
    cells = f"cells = {reading.cells}  # as its BMS says\nblocks = {reading.cells}\n"
    text = TEXT.format(
        name=tomlkit.item(printable(answers.name)).as_string(),
        notify=_table("[[notify]]", NOTIFY, answers.notify),
        heartbeat=_table("[heartbeat]", HEARTBEAT, answers.heartbeat),
        chemistry=answers.chemistry,
        volts=answers.volts,
        capacity_ah=answers.capacity_ah,
        cells=cells if reading.cells else "",
        warn=level.format(answers.warn_at / 100) if answers.warn_at else f"# {level.format(0.3)}",
        driver=tomlkit.item(answers.driver).as_string(),
        measures=tomlkit.item([quantity.value for quantity in reading.values]).as_string(),
        reports='reports = ["blocks_v"]\n' if reading.cells else "",
        settings=settings.as_string(),
    )
    file = read_farm_file(parse_toml(text), "the bank as described and measured")
    farm = farm_from(file, folder / FARM)
    check_zone(farm, file.zones[0])
    return farm, text


def write_first_farm(folder: Path, answers: Answers, text: str) -> list[Path]:
    """The farm file comes last, so that it never names a file that is not there."""
    addresses = {folder / NOTIFY: answers.notify, folder / HEARTBEAT: answers.heartbeat}
    written = [path for path, url in addresses.items() if url]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in written:
            write_private(path, f"{addresses[path]}\n")
        (folder / FARM).write_text(text, "utf-8")
    except FileExistsError:
        raise InputError(folder, "is a file, not a folder") from None
    except OSError as error:
        raise InputError(folder, f"cannot be written: {error.strerror}") from None
    return [folder / FARM, *written]


def _table(header: str, name: str, url: str) -> str:
    mark = "" if url else "# "
    return f'{mark}{header}\n{mark}url_file = "{name}"'
