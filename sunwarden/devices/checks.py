"""Checking a farm's devices and outputs, without contacting any."""

import logging
import math
from collections.abc import Iterable, Iterator

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.devices.files import NO_SUCH_FILE
from sunwarden.devices.home_assistant import check_home_assistant
from sunwarden.devices.prometheus import check_prometheus
from sunwarden.devices.registry import check_device
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Device, Zone
from sunwarden.ontology.names import EXTERNAL
from sunwarden.ontology.signals import Relay

SECRET_KEYS = ("password_file", "token_file")

log = logging.getLogger(__name__)


def check_zone(farm: Farm, zone: Zone, *, to_run: bool = False) -> None:
    """Raise InputError if a device's settings are wrong, or it cannot do what the farm asks.

    Only the host that is `to_run` the zone must have its devices' secrets.
    """
    problems, folder = [], farm.path.parent
    for number, d in enumerate(zone.devices, 1):
        bank = farm.banks[zone.battery_of(d)]
        found = check_device(d.driver, d.settings, d.measures, d.controls, folder, d.reports, bank)
        if d.is_simulated:
            from sunwarden.simulator.sensors import cannot_sense  # SciPy is large

            causes = {q: cannot_sense(q, bank) for q in d.measures}
            found += [Problem("measures", f"{q}: {cause}") for q, cause in causes.items() if cause]
        if d.has_driver and not found:
            found += _redirect_problems(farm, zone, d)
        if d.driver == EXTERNAL and d.controls and not d.allow_writes:
            cause = "an external device obeys what it is sent: allow writes, or drop `controls`"
            found.append(Problem("allow_writes", cause))
        for problem in _under(f"zones[{farm.file.zones.index(zone) + 1}].devices[{number}]", found):
            absent = problem.key.endswith(SECRET_KEYS) and problem.cause.endswith(NO_SUCH_FILE)
            if absent and not to_run:
                log.warning("Warning: %s: no such file; the zone's own host needs it", problem.key)
            else:
                problems.append(Problem(problem.key, f"{d.id}: {problem.cause}"))
    if problems:
        raise InputError(farm.path, problems)


def _redirect_problems(farm: Farm, zone: Zone, device: Device) -> Iterator[Problem]:
    own, wired = zone.battery_of(device), device.settings.get("redirect_to")
    others, key = [b.id for b in zone.batteries if b.id != own], "settings.redirect_to"
    if wired is None:
        if Relay.REDIRECT in device.controls:
            log.warning("Warning: %s: say in %s which battery its redirect feeds", device.id, key)
    elif Relay.REDIRECT not in device.controls:
        yield Problem(key, f"is only for a device that controls {Relay.REDIRECT}")
    elif wired not in others:
        yield Problem(key, unknown("other battery of the zone", wired, others))
    elif not math.isclose(farm.banks[wired].nominal_v, farm.banks[own].nominal_v, rel_tol=0.1):
        yield Problem(key, f"{wired} has another voltage than {own}")


def check_outputs(farm: Farm) -> None:
    outputs, problems = farm.file.outputs, []
    if outputs.home_assistant:
        found = check_home_assistant(outputs.home_assistant, farm.path.parent)
        problems += _under("outputs.home_assistant", found)
    if outputs.prometheus:
        problems += _under("outputs.prometheus", check_prometheus())
    if problems:
        raise InputError(farm.path, problems)


def _under(table: str, problems: Iterable[Problem]) -> list[Problem]:
    return [Problem(f"{table}.{p.key.lstrip('.')}".rstrip("."), p.cause) for p in problems]
