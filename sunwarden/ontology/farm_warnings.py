"""What a valid farm file may hold that its owner would not want, or would not expect."""

from collections.abc import Iterator

from sunwarden.ontology.farm_file import Device, FarmFile, Zone
from sunwarden.ontology.signals import Quantity

SLOWEST_PROTECTION_S = 60.0
"""Most of the shipped nets are meant to act within a minute of a limit being passed."""

WITHOUT = {
    Quantity.VOLTAGE: ("voltmeter", "overcharge or a flat bank"),
    Quantity.CURRENT: ("shunt", "the charge that is left"),
    Quantity.TEMPERATURE: ("thermometer", "heat or frost"),
}


def farm_warnings(farm: FarmFile) -> Iterator[str]:
    waiting = [action for action, mode in farm.teleoperator.actions.items() if mode == "approval"]
    if waiting and not any(person.role == "operator" for person in farm.people):
        yield (
            f"teleoperator.actions: nobody may approve {', '.join(waiting)}, so that will never "
            'be done; give one of [[people]] role = "operator"'
        )
    writers = [
        device
        for zone in farm.zones
        for device in zone.devices
        if device.controls and not device.is_simulated and zone.may_write(device)
    ]
    if writers and farm.sample_seconds > SLOWEST_PROTECTION_S:
        yield (
            f"sample_seconds: {farm.sample_seconds:g} is too slow to protect a battery through "
            f"{_names(writers)}; give {SLOWEST_PROTECTION_S:g} or less"
        )
    if dollars := farm.prices.left_in_dollars():
        yield f"prices: {', '.join(dollars)} keep their defaults, which are US dollars"
    for zone in farm.zones:
        for battery in zone.batteries:
            if words := invented_readings(zone, battery.id):
                yield f"{battery.id}: {words} Give each device its `driver`, or remove it."


def invented_readings(zone: Zone, battery: str) -> str:
    """What follows from a simulated device among real ones, if there is one."""
    simulated = [device for device in zone.devices_of(battery) if device.is_simulated]
    if len(simulated) in (0, len(zone.devices_of(battery))):
        return ""
    if not (sensors := zone.simulated_sensors(battery)):
        return f"What {_names(simulated)} controls is simulated, so it switches nothing real."
    words = f"The readings of {_names(sensors)} are simulated"
    if barred := zone.barred_writers(battery):
        return f"{words}, so nothing is written to {_names(barred)}, and it protects nothing."
    return f"{words}, among real ones."


def sensor_limits(zone: Zone, battery: str) -> str:
    """What cannot be done for a battery for lack of a sensor, if anything."""
    measured = {quantity for device in zone.devices_of(battery) for quantity in device.measures}
    lacking = [words for quantity, words in WITHOUT.items() if quantity not in measured]
    if not lacking:
        return ""
    sensors, unseen = zip(*lacking, strict=True)
    words = f"With no {' and no '.join(sensors)}, it cannot measure {', nor '.join(unseen)}."
    # Several chargers are steered by their own meters, and if need be by the air's temperature.
    chargers, has_heat = (
        zone.chargers_of(battery),
        measured & {Quantity.TEMPERATURE, Quantity.AMBIENT},
    )
    if len(chargers) == 1 or (chargers and not has_heat):
        words += " Its charger gets no set points, and keeps its own program."
    return words


def _names(devices: list[Device]) -> str:
    return ", ".join(device.id for device in devices)
