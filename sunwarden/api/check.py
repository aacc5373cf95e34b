"""Checking a farm file and every file that it names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from sunwarden.base.errors import ErrorList, InputError
from sunwarden.ontology.accounts import TELEOPERATOR, farm_accounts, zone_accounts
from sunwarden.ontology.farm import Farm, load_farm
from sunwarden.ontology.farm_warnings import farm_warnings, sensor_limits


@dataclass(frozen=True)
class Checked:
    farm: Farm
    warnings: list[str]
    errors: ErrorList

    def to_dict(self) -> dict[str, Any]:
        """The document that `sunwarden check --json` prints."""
        farm = self.farm
        return {
            "farm": str(farm.path),
            "name": farm.file.name,
            "zones": [zone.name for zone in farm.file.zones],
            "batteries": [
                {
                    "id": bank.id,
                    "zone": zone.name,
                    "chemistry": bank.chemistry,
                    "nominal_v": bank.nominal_v,
                    "cells": bank.cells,
                    "capacity_ah": bank.capacity_ah,
                    "simulated_devices": [d.id for d in zone.devices_of(bank.id) if d.is_simulated],
                    "limits": sensor_limits(zone, bank.id) or None,
                }
                for zone in farm.file.zones
                for bank in (farm.banks[battery.id] for battery in zone.batteries)
            ],
            "accounts": farm_accounts(farm.file),
            "warnings": self.warnings,
        }


def check_farm(path: Path, *, with_server: bool = True) -> Checked:
    """Gather all that is wrong. Raises InputError only where the farm file itself is unusable."""
    errors = ErrorList()
    farm = load_farm(path, errors)
    _check_knowledge(farm, errors)
    _check_site(farm, errors)
    _check_equipment(farm, errors)
    warnings = _check_server(farm, errors) if with_server else []
    return Checked(
        farm, [*warnings, *_check_notices(farm, errors), *farm_warnings(farm.file)], errors
    )


def _check_knowledge(farm: Farm, errors: ErrorList) -> None:
    """Read each file alone, so that none hides another's errors; then fit them to each other."""
    from sunwarden.bayes.lifespan import load_network
    from sunwarden.control.controller import load_fuzzy
    from sunwarden.diagnosis.network_file import load_diagnosis_file
    from sunwarden.prognosis.network import load_prognosis
    from sunwarden.rules.rule_file import load_rules
    from sunwarden.supervision.knowledge import Library

    library = Library(farm)
    for z, zone in enumerate(farm.file.zones, 1):
        readers: list[tuple[str, Callable[[Path], object]]] = [
            ("rules", load_rules),
            ("fuzzy", load_fuzzy),
            ("prognosis", load_prognosis),
            ("diagnosis", load_diagnosis_file),
            *(("network", partial(load_network, b.chemistry)) for b in zone.batteries),
        ]
        for battery in zone.batteries:
            with errors.noting():
                library.soc_network(zone, battery.id)
        for c, coordinator in enumerate(zone.coordinators, 1):
            for key, read in readers:
                if (name := getattr(coordinator, key, None)) is not None:
                    with errors.noting():
                        read(farm.locate(f"zones[{z}].coordinators[{c}].{key}", name))
            for battery in zone.batteries:
                with errors.noting():
                    library.knowledge(zone, coordinator, battery.id)


def _check_equipment(farm: Farm, errors: ErrorList) -> None:
    from sunwarden.devices.checks import check_outputs, check_zone
    from sunwarden.supervision.wiring import zone_protections

    for zone in farm.file.zones:
        for check_part in (check_zone, zone_protections):
            with errors.noting():
                check_part(farm, zone)
    with errors.noting():
        check_outputs(farm)


def _check_site(farm: Farm, errors: ErrorList) -> None:
    from sunwarden.simulator.load_file import read_load_w
    from sunwarden.simulator.plant import check_faults
    from sunwarden.simulator.weather import site_weather

    with errors.noting():
        check_faults(farm)
    utc_offset_s = 0.0
    with errors.noting():
        utc_offset_s = site_weather(farm).utc_offset_s
    for z, zone in enumerate(farm.file.zones, 1):
        for number, load in enumerate(zone.loads, 1):
            if load.file is not None:
                with errors.noting():
                    path = farm.locate(f"zones[{z}].loads[{number}].file", load.file)
                    read_load_w(path, utc_offset_s)


def _check_server(farm: Farm, errors: ErrorList) -> list[str]:
    """Return warnings. A host holds only its own passwords, so a missing one is no error."""
    if (server := farm.file.server) is None:
        return []
    from sunwarden.agents.certificates import client_context
    from sunwarden.agents.server import stated_server

    if server.ca_file:
        with errors.noting():
            client_context(farm.locate("server.ca_file", server.ca_file))
    try:
        farm.locate("server.secrets", server.secrets)
    except InputError as error:
        return [f"{error}; the agents need it to log in"]
    with errors.noting():
        stated_server(farm, [])
        try:
            stated_server(farm, farm_accounts(farm.file))
        except InputError as error:
            needed = _accounts_needed(farm, {problem.key for problem in error.problems})
            return [f"{error.source}: {each}" for each in error.problems if each.key in needed]
    return []


def _accounts_needed(farm: Farm, lacking: set[str]) -> list[str]:
    """A folder with passwords of only one zone, or one other account, needs no others."""
    hosts = [*map(zone_accounts, farm.file.zones), [TELEOPERATOR]]
    hosts += [[person.name] for person in farm.file.people]
    here = [accounts for accounts in hosts if not lacking.issuperset(accounts)]
    return here[0] if len(here) == 1 else farm_accounts(farm.file)


def _check_notices(farm: Farm, errors: ErrorList) -> list[str]:
    """Return warnings. An address file need lie only on the teleoperator's host."""
    from sunwarden.agents.heartbeat import heartbeat_url
    from sunwarden.agents.notifier import senders

    try:
        for number, notify in enumerate(farm.file.notify, 1):
            if notify.url_file is not None:
                farm.locate(f"notify[{number}].url_file", notify.url_file)
        if (heartbeat := farm.file.heartbeat) and heartbeat.url_file is not None:
            farm.locate("heartbeat.url_file", heartbeat.url_file)
    except InputError as error:
        return [f"{error}; the teleoperator needs it"]
    for check_addresses in (senders, heartbeat_url):
        with errors.noting():
            check_addresses(farm)
    return []
