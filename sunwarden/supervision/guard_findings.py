"""What a guard has to say of its equipment, beside what its nets find."""

from collections.abc import Iterable

from sunwarden.base.errors import InputError
from sunwarden.base.records import Record
from sunwarden.base.spelling import number
from sunwarden.ontology.alarms import Finding, Severity
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm_file import Device, Zone
from sunwarden.ontology.farm_warnings import sensor_limits
from sunwarden.supervision.driver import Driver, Trouble, TroubleKind
from sunwarden.supervision.nameplate import AMBIGUOUS_CELLS, KNEE_V

PASSING_S = 60.0  # a trouble that ends sooner has been mended by a retry

_TROUBLES = {
    TroubleKind.UNREACHABLE: ("device-lost", "cannot be reached", "Check its power and its link."),
    TroubleKind.WRITE_FAILED: ("write-failed", "did not take a write", "Check it and its link."),
    TroubleKind.REFUSED: ("device-refuses", "will not serve us", "Check its settings."),
    TroubleKind.BMS_ALARM: ("bms-alarm", "has a BMS alarm", "See the BMS's display or manual."),
    TroubleKind.BMS_WARNING: ("bms-alarm", "has a BMS warning", "See the BMS's display or manual."),
}
# Many a BMS opens at every full charge, so its alarm is never critical.
_SEVERITIES = {TroubleKind.BMS_ALARM: Severity.WARNING, TroubleKind.BMS_WARNING: Severity.INFO}


def device_findings(devices: Iterable[tuple[Device, Driver]], now_s: float) -> list[Finding]:
    """A silent device that only measures is left to the rule on silent sensors.

    A BMS's alarm does not wait, since a trip may last only seconds.
    """
    return [
        _of_trouble(device, trouble, writes=driver.allow_writes)
        for device, driver in devices
        for trouble in driver.troubles()
        if (abs(now_s - trouble.since_s) >= PASSING_S or trouble.kind is TroubleKind.BMS_ALARM)
        and (device.controls or trouble.kind is not TroubleKind.UNREACHABLE)
    ]


def _of_trouble(device: Device, trouble: Trouble, *, writes: bool) -> Finding:
    code, verb, advice = _TROUBLES[trouble.kind]
    usual = Severity.CRITICAL if writes and device.controls else Severity.WARNING
    part = f"The {trouble.control} of {device.id}" if trouble.control else f"The device {device.id}"
    return Finding(
        rule=".".join(filter(None, ("device", device.id, trouble.control, trouble.kind))),
        code=code,
        severity=_SEVERITIES.get(trouble.kind, usual),
        since=max(trouble.since_s, 0),
        message=f"{part} {verb}: {trouble.text[:200]}.",
        advice=advice,
    )


def limited_control(zone: Zone, battery: str, now_s: float) -> list[Finding]:
    """Say so where we could steer a charger, and lack a sensor for that."""
    if not (zone.chargers_of(battery) and (limits := sensor_limits(zone, battery))):
        return []
    return [
        Finding(
            rule="protection.sensors",
            code="limited-control",
            severity=Severity.INFO,
            since=now_s,
            message=limits,
            advice="Fit what is missing, and name it in the farm file.",
        )
    ]


def nets_refused(error: InputError, now_s: float) -> Finding:
    cause = " ".join("".join(c if c.isprintable() else " " for c in str(error)).split())
    return Finding(
        rule="protection.file",
        code="nets-refused",
        severity=Severity.CRITICAL,
        since=now_s,
        message=f"The shipped nets watch this bank, as its own cannot be used: {cause[:200]}",
        advice="Mend the file, run `sunwarden check`, and restart the zone.",
    )


def _plateau_advice(bank: Bank, held_v: float) -> str:
    if held_v > KNEE_V * bank.cells:
        return (
            "Check `chemistry` and `cells` in the farm file. NMC and other lithium-ion cells behave"
            " so, and Sunwarden has no profile for them."
        )
    if bank.cells == AMBIGUOUS_CELLS:
        return (
            "If it is a rack of 15 cells, set `cells = 15` for this battery in the farm file."
            " If it is lead-acid, set `chemistry`."
        )
    return "Check `chemistry` and `cells` in the farm file: lead-acid behaves so."


def misfit_findings(bank: Bank, nameplate: Record) -> list[Finding]:
    kept = nameplate["kept"]
    upshot = "Nothing more is cut off or started, and no set point is given."
    if seen_v := float(nameplate["misfit_v"]):
        cause = f"The bank reads {number(seen_v, 1)} V, which no {bank.nominal_v:g} V bank can."
        advice = "Check `volts` in the farm file, and the voltmeter's leads."
    elif kept["like_lithium"]:
        cause = f"The bank holds its voltage under load as lithium does, but is named {bank}."
        advice = "Check `chemistry` and `capacity_ah` in the farm file."
    elif held_v := float(kept["off_plateau_v"]):
        cause = f"The bank holds {number(held_v, 1)} V under load, which {bank.cells} LiFePO4 cells"
        cause += " do not."
        upshot, advice = "No set point is given.", _plateau_advice(bank, held_v)
    else:
        return []
    return [
        Finding(
            rule="protection.nameplate",
            code="nameplate",
            severity=Severity.CRITICAL,
            since=max(float(kept["misfit_s"]), 0),
            message=f"{cause} {upshot}",
            advice=advice,
        )
    ]
