"""`sunwarden probe`: what a device sends, for commissioning. It never writes."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunwarden.base.errors import InputError, unknown
from sunwarden.base.toml import parse_toml
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.drivers import BLOCK_V, BLUETOOTH_ADDRESS
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.profiles import Chemistry
from sunwarden.ontology.signals import Quantity

if TYPE_CHECKING:
    from sunwarden.devices.interface import Equipment, Note, Sample
    from sunwarden.devices.probing import Probed

REPLAY_PANEL = "The bank of a replayed log"


def probe(
    driver: Annotated[
        str,
        typer.Argument(
            metavar="DRIVER|FARM",
            help="A driver, such as vedirect, victron-mqtt, tristar, jbd, jk, daly, pylontech, "
            "can, modbus or home-assistant; or a farm file.",
        ),
    ],
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET|DEVICE",
            help="A serial port, a file, HOST:PORT, a CAN interface or a Bluetooth address; "
            "or the farm's device, as ID or ZONE.ID.",
        ),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="One of the driver's settings."),
    ] = None,
    seconds: Annotated[float, typer.Option(min=0.01, max=3600, help="How long to listen.")] = 5,
    chemistry: Annotated[Chemistry, typer.Option(rich_help_panel=REPLAY_PANEL)] = Chemistry.FLOODED,
    volts: Annotated[float, typer.Option(rich_help_panel=REPLAY_PANEL)] = 12,
    capacity: Annotated[float, typer.Option(min=1, rich_help_panel=REPLAY_PANEL)] = 150,
    json: JsonFlag = False,
) -> None:
    """Show what a device sends. Nothing is written to it."""
    import asyncio

    from sunwarden.devices.interface import Setup
    from sunwarden.devices.probing import probe_capture, probe_live
    from sunwarden.devices.registry import drivers, make_equipment

    if math.isnan(seconds + capacity):
        raise InputError("--seconds and --capacity", "must be numbers")
    given = parse_settings(settings or [])
    show = (lambda sample: None) if json else _show
    if _is_capture(driver, target):
        if given and driver != "vedirect":
            raise InputError("--set", "a capture is shown as it is, and takes no settings")
        probed = probe_capture(driver, Path(target))
        for sample in probed.samples:
            show(sample)
    else:
        if driver not in drivers() and (Path(driver).suffix or Path(driver).exists()):
            equipment = _of_farm(Path(driver), target, given)
        else:
            setup = Setup(bank=_bank(chemistry, volts, capacity), probing=True)
            equipment = make_equipment(driver, aimed_at(driver, target) | given, setup)
        probed = asyncio.run(probe_live(equipment, seconds, show))
    if probed.trouble:
        terminal(stderr=True).print(printable(probed.trouble), soft_wrap=True)
    if json:
        print_json(_document(probed))
    elif probed.counts:
        (name, valid), (_, bad) = probed.counts.items()
        print(f"{valid} {name.replace('_', ' ')}, {bad} bad")


def _is_capture(driver: str, target: str) -> bool:
    """False for a serial port, such as /dev/ttyUSB0, COM3 or socket://HOST:PORT."""
    from sunwarden.devices.registry import MODBUS_MAPS, SERIAL_BMS

    if driver not in ("vedirect", "can", *SERIAL_BMS, *MODBUS_MAPS):
        return False
    if "://" in target or re.fullmatch(r"COM\d+", target, re.IGNORECASE):
        return False
    if driver in SERIAL_BMS and BLUETOOTH_ADDRESS.fullmatch(target):
        return False
    try:
        if Path(target).exists():
            return not Path(target).is_char_device()
    except OSError as error:
        raise InputError(target[:300], f"cannot be read: {error.strerror}") from None
    may_be_a_name = driver in ("can", *MODBUS_MAPS)  # of an interface or a host
    return not may_be_a_name or bool(re.search(r"/|\.(bin|log|txt|dump)$", target))


def aimed_at(driver: str, target: str) -> dict[str, Any]:
    """The settings that a target stands for."""
    from sunwarden.devices.registry import MODBUS_MAPS, SERIAL_BMS

    if key := {"vedirect": "port", "replay": "file", "can": "interface"}.get(driver):
        return {key: target}
    if driver in SERIAL_BMS:
        return {"bluetooth" if BLUETOOTH_ADDRESS.fullmatch(target) else "port": target}
    is_modbus = driver in ("tristar", "modbus", *MODBUS_MAPS)
    if is_modbus and re.match(r"[/.]|COM\d+$|socket://", target):
        return {"serial_port": target}
    if address := re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?", target):
        port = {"port": int(address[3])} if address[3] else {}
        return {"host": address[1] or address[2], **port}
    return {"host": target}


def parse_settings(texts: list[str]) -> dict[str, Any]:
    """A value is read as in the farm file, and as plain text if it cannot be."""
    settings: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        *tables, name = key.split(".")
        table = settings
        for step in tables:
            table = table.setdefault(step, {}) if isinstance(table, dict) else table
        if not (equals and name and isinstance(table, dict)):
            raise InputError("--set", "write each setting once, as KEY=VALUE, such as unit=2")
        try:
            table[name] = value if name == "portal_id" else parse_toml(f"v = {value}")["v"]
        except ValueError:
            table[name] = value
    return settings


def _bank(chemistry: Chemistry, volts: float, capacity_ah: float) -> Bank:
    try:
        return Bank.of(chemistry, volts, capacity_ah)
    except ValueError as error:
        raise InputError("--volts", str(error)) from None


def _of_farm(path: Path, name: str, given: dict[str, Any]) -> "Equipment[Any]":
    from sunwarden.devices.interface import Setup
    from sunwarden.devices.registry import make_equipment

    farm = load_farm(path)
    devices = {f"{z.name}.{d.id}": (z, d) for z in farm.file.zones for d in z.devices}
    found = [full for full in devices if name in (full, full.partition(".")[2])]
    if len(found) != 1:
        several = f"several zones have a {name!r}; choose from {', '.join(found)}"
        raise InputError(farm.path, several if found else unknown("device", name, devices))
    zone, device = devices[found[0]]
    if not device.has_driver:
        raise InputError(farm.path, f"{found[0]} is {device.driver}, so there is nothing to probe")
    setup = Setup(
        folder=farm.path.parent,
        bank=farm.banks[zone.battery_of(device)],
        probing=True,
    )
    return make_equipment(device.driver, device.settings | given, setup)


def _document(probed: "Probed") -> dict[str, Any]:
    samples = probed.samples
    if "valid_blocks" in probed.counts:
        samples = [s for s in samples if s.values.get(Quantity.VOLTAGE) is not None]
    always = dict.fromkeys((Quantity.VOLTAGE, Quantity.CURRENT))
    readings = [
        {**always, **s.values, **_lists(s), "relays": s.relays, "notes": s.notes} for s in samples
    ]
    return {**probed.counts, "readings": readings}


def _lists(sample: "Sample") -> dict[str, list[Any]]:
    """Its blocks, and the alarms and warnings that are raised, if it tells of any."""
    from sunwarden.devices.interface import raised

    told = {"alarms": sample.alarms, "warnings": sample.warnings}
    lists: dict[str, list[Any]] = {name: raised(flags) for name, flags in told.items() if flags}
    blocks_v = [sample.values[name] for name in BLOCK_V if name in sample.values]
    return ({"blocks_v": blocks_v} if blocks_v else {}) | lists


def _show(sample: "Sample") -> None:
    values = {name: value for name, value in sample.values.items() if name not in BLOCK_V}
    notes = {name: note for name, note in sample.notes.items() if name not in sample.values}
    pairs = [*values.items(), *_lists(sample).items(), *sample.relays.items(), *notes.items()]
    print(printable("  ".join(f"{name}={_spelled(value)}" for name, value in pairs)), flush=True)


def _spelled(value: "Note | list[Any]") -> str:
    if isinstance(value, bool):
        return "active" if value else "inactive"
    if isinstance(value, list | tuple):
        return ",".join(map(_spelled, value)) or "none"
    return "-" if value is None else value if isinstance(value, str) else f"{value:zg}"
