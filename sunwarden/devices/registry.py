"""Finding a driver by its name, and checking what a farm asks of it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import create_model

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.files import Document, check_document
from sunwarden.devices.bms.registers import MAPS
from sunwarden.devices.bms.serial_driver import PROTOCOLS
from sunwarden.devices.interface import NO_BALANCER, Equipment, Setup
from sunwarden.devices.presence import cause_of
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.names import BALANCER, EXTERNAL, SIMULATED
from sunwarden.ontology.signals import Detail, Quantity

GROUP = "sunwarden.drivers"
SERIAL_BMS = tuple(PROTOCOLS)
MODBUS_MAPS = tuple(sorted(path.stem for path in MAPS.glob("*.toml")))
BUILT_IN = {
    "vedirect": "vedirect:VeDirect",
    "victron-mqtt": "gx_mqtt:GxMqtt",
    "victron-modbus": "gx_modbus:GxModbus",
    "tristar": "tristar:TriStar",
    "modbus": "modbus:MappedModbus",
    "mqtt": "mqtt:MappedMqtt",
    "http": "http_push:HttpPush",
    "replay": "replay:Replay",
    "home-assistant": "home_assistant_source:HomeAssistantSource",
    "can": "bms.can_driver:CanBms",
    **dict.fromkeys(SERIAL_BMS, "bms.serial_driver:SerialBms"),
    **dict.fromkeys(MODBUS_MAPS, "bms.modbus_driver:ModbusBms"),
}


def drivers() -> dict[str, EntryPoint]:
    """Every driver but the simulated one. Another package cannot replace one of ours."""
    ours = {n: EntryPoint(n, f"sunwarden.devices.{where}", GROUP) for n, where in BUILT_IN.items()}
    return {entry.name: entry for entry in entry_points(group=GROUP)} | ours


def check_device(
    driver: str,
    settings: Mapping[str, Any],
    measures: Collection[Quantity],
    controls: Collection[str],
    folder: Path,
    reports: Collection[Detail] = (),
    bank: Bank | None = None,
) -> list[Problem]:
    """All that is wrong with a device's table, by keys within it. Nothing is contacted."""
    if driver in (SIMULATED, EXTERNAL):
        kind = "a simulated" if driver == SIMULATED else "an external"
        return [Problem("settings", f"{kind} device takes none")] if settings else []
    try:
        make_equipment(driver, settings, Setup(measures, controls, folder, bank, reports=reports))
    except InputError as error:
        return error.problems
    return []


def make_equipment(driver: str, settings: Mapping[str, Any], setup: Setup) -> Equipment[Any]:
    """A checked driver that is not yet connected. Raises InputError."""
    source, kind = f"the {driver} driver", _load(driver)
    table = create_model("Device", __base__=Document, settings=(kind.model, ...))
    checked: Any = check_document({"version": 1, "settings": dict(settings)}, table, source)
    equipment = kind(checked.settings, replace(setup, driver=driver))
    problems = [*missing_libraries("driver", equipment.libraries()), *equipment.problems()]
    for key in ("measures", "reports", "controls"):
        for duty in getattr(setup, key):
            if cause := NO_BALANCER if duty == BALANCER else equipment.cannot(duty):
                problems.append(Problem(key, f"{duty}: {cause}"))
    if problems:
        raise InputError(source, problems)
    return equipment


def missing_libraries(key: str, modules: Iterable[str]) -> list[Problem]:
    """Look for optional modules without importing them."""
    return [
        Problem(key, f"needs {module}: install it with pip install 'sunwarden[devices]'")
        for module in modules
        if find_spec(module) is None
    ]


def _load(driver: str) -> type[Equipment[Any]]:
    known = drivers()
    if driver not in known:
        cause = unknown("driver", driver, [*known, SIMULATED, EXTERNAL])
    else:
        try:
            kind = known[driver].load()
        except Exception as error:  # another package's code
            cause = f"{driver!r} cannot be loaded: {cause_of(error)}"
        else:
            if isinstance(kind, type) and issubclass(kind, Equipment):
                return kind
            cause = f"{known[driver].value} is no subclass of sunwarden.devices.interface.Equipment"
    raise InputError("the device", [Problem("driver", cause)])
