"""Small farms and hand-made reports, for tests of the agents' logic."""

from pathlib import Path

from sunwarden.ontology.alarms import Finding
from sunwarden.ontology.assessment import Assessment, Estimate, Measurements
from sunwarden.ontology.farm import farm_from, read_farm_file

START_S = 1_750_000_000.0
RELAYS = ["charger-cutoff", "load-cutoff", "battery-isolator", "redirect"]
PEOPLE = [
    {"name": "day-shift", "role": "operator"},
    {"name": "night-shift", "role": "operator"},
    {"name": "visitor", "role": "viewer"},
]


def zone(name="north", batteries=("bank",), coordinators=("first",)):
    """Each battery has a thermometer, and a regulator that measures the rest and has the relays."""
    nameplate = {"chemistry": "flooded", "volts": 12, "capacity_ah": 150}
    thermometer = {"measures": ["temperature_c"]}
    regulator = {"measures": ["voltage_v", "current_a"], "controls": ["charger", *RELAYS]}
    return {
        "name": name,
        "batteries": [
            {"id": b, "simulated": {"enclosure": "indoor"}} | nameplate for b in batteries
        ],
        "arrays": [{"battery": b, "peak_w": 400} for b in batteries],
        "loads": [{"battery": b, "daily_wh": 400} for b in batteries],
        "devices": [
            {"id": f"{b}-{kind}", "battery": b} | device
            for b in batteries
            for kind, device in (("thermometer", thermometer), ("regulator", regulator))
        ],
        "coordinators": [{"id": coordinator} for coordinator in coordinators],
    }


def farm(*zones, folder=Path(), **tables):
    data = {"version": 1, "zones": zones or [zone()], "people": PEOPLE} | tables
    path = folder / "farm.toml"
    return farm_from(read_farm_file(data, path), path)


def finding(action="alarm", code="over-temperature", severity="critical", **more):
    keys = {"rule": "too-hot", "since": START_S, "message": "It is hot."} | more
    return Finding(code=code, severity=severity, action=action, **keys)


def assessment(time_s, *findings, battery="bank", soc=0.8, current_a=-2.0, **more):
    measured = Measurements(voltage_v=12.5, current_a=current_a, temperature_c=21.0, quality={})
    return Assessment(
        battery=battery,
        time=time_s,
        measured=measured,
        estimate=Estimate(soc=soc),
        p_good=0.9,
        findings=findings,
        **more,
    )
