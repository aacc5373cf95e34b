"""One day's file, judged by `sunwarden assess` and by the agents over XMPP."""

import asyncio
import csv
import json
import math
import random
import subprocess
from datetime import UTC, datetime

import pandas as pd
import pytest

from sunwarden.agents.embedded import embedded_server
from sunwarden.agents.shell import Agent, online
from sunwarden.agents.swarm import ZoneDuties
from sunwarden.agents.transport import Traffic
from sunwarden.ontology.accounts import Role, farm_accounts
from sunwarden.ontology.events import Kind, alarms_of
from sunwarden.ontology.signals import Quantity, Relay
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.teleoperator import Teleoperator
from tests.farms import farm
from tests.live import command_line

pytestmark = pytest.mark.slow

MIDNIGHT_S = datetime(2025, 6, 1, tzinfo=UTC).timestamp()
STEP_S = 120
SIGNALS = ["voltage_v", "current_a", "temperature_c", "ambient_c"]
NAMEPLATE = ["--chemistry", "flooded", "--volts", 12, "--capacity", 150]


def reading(hour, noise):
    """A night's load, a day's charge, and a fire beside the enclosure in the afternoon."""
    sun = max(math.sin((hour - 6) / 12 * math.pi), 0)
    current_a = 22 * sun - 4 + noise.gauss(0, 0.2)
    fire = math.exp(-(((hour - 14) / 1.2) ** 2))
    row = {
        "voltage_v": 12.35 + 0.055 * current_a + 0.012 * hour + noise.gauss(0, 0.005),
        "current_a": current_a,
        "temperature_c": 24 + 36 * math.exp(-(((hour - 15) / 1.8) ** 2)) + noise.gauss(0, 0.05),
        "ambient_c": 22 + 74 * fire + noise.gauss(0, 0.2),
    }
    if 2 <= hour < 2.1:
        row["temperature_c"] = -45  # a glitch that would be a frost
    if 4 <= hour < 4.05:
        row |= {"voltage_v": 0, "current_a": 0}  # the monitor reboots
    if 19 <= hour < 21.5:
        row["temperature_c"] = None
    return {name: "" if value is None else round(value, 3) for name, value in row.items()}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    path, noise = tmp_path_factory.mktemp("day") / "day.csv", random.Random(1)
    with path.open("w", newline="") as file:
        rows = csv.DictWriter(file, ["time", *SIGNALS])
        rows.writeheader()
        for seconds in range(0, 86400, STEP_S):
            if not 8 <= seconds / 3600 < 9.5:  # the host is off
                stamp = datetime.fromtimestamp(MIDNIGHT_S + seconds, UTC).isoformat()
                rows.writerow({"time": stamp} | reading(seconds / 3600, noise))
    return path


class Monitor:
    """A device that gives the file's present row, and whose relays do as they are told."""

    allow_writes = settled = True

    def __init__(self):
        self.row, self.time_s = {}, MIDNIGHT_S
        self.states, self.moves = dict.fromkeys(Relay, False), []

    def measure(self, now_s):
        return {Quantity(n): float(self.row[n]) if self.row[n] else None for n in SIGNALS}

    def relays(self):
        return self.states

    def troubles(self):
        return []

    def by_hand(self):
        return {}

    def switch(self, relay, active, target, manual=False):
        self.states[relay] = active
        self.moves.append((self.time_s, relay, active))


async def live(path):
    """No rule may switch a relay here, as none can in a log."""
    relays = ["charger-cutoff", "load-cutoff", "battery-isolator", "monitor-relay"]
    site = farm(
        {
            "name": "hut",
            "batteries": [{"id": "bank", "chemistry": "flooded", "volts": 12, "capacity_ah": 150}],
            "devices": [{"id": "monitor", "measures": SIGNALS, "controls": relays}],
        },
        teleoperator={"actions": {r.does.action: "approval" for r in Relay if r.does.action}},
    )
    (zone,), monitor, traffic = site.file.zones, Monitor(), Traffic()
    duties = ZoneDuties(site, zone, {"monitor": monitor}, STEP_S, MIDNIGHT_S)
    duties.add(Coordinator(site, zone, zone.coordinators[0], Library(site), STEP_S))
    office, assessments = Teleoperator(site, STEP_S, MIDNIGHT_S), []
    async with embedded_server(farm_accounts(site.file)) as server:
        agents = [Agent(d, server, lambda: monitor.time_s, traffic) for d in [*duties.all, office]]
        async with online(agents):
            for monitor.row in csv.DictReader(path.read_text().splitlines()):
                monitor.time_s = datetime.fromisoformat(monitor.row["time"]).timestamp()
                duties.operator.protect(monitor.time_s)
                for role in (Role.SENSOR_DEVICE, Role.OPERATOR, Role.TELEOPERATOR):
                    for agent in agents:
                        if agent.duty.role is role:
                            agent.tick()
                    await traffic.settled(60)
                assessments.append(office.wards["bank"].latest)
    return assessments, office.take_events(), monitor.moves


def seconds(stamp):
    return stamp and datetime.fromisoformat(stamp).timestamp()


def test_a_day_is_judged_alike_live_and_from_its_log(day):
    series = day.with_name("series.csv")
    options = ["--protection", "default", "--series", series, "--json"]
    done = subprocess.run(
        command_line("assess", day, *NAMEPLATE, *options), capture_output=True, check=True
    )
    logged, rows = json.loads(done.stdout), pd.read_csv(series)
    assessments, events, moves = asyncio.run(live(day))

    by_time = {assessment.time: assessment for assessment in assessments}
    assert len(rows) > 660
    for row in rows.itertuples():
        assessment = by_time[seconds(row.time)]
        assert row.soc == pytest.approx(assessment.estimate.soc, abs=1e-4)
        assert row.p_good == pytest.approx(assessment.p_good, abs=1e-4)
    assert rows.p_good.min() < 0.2
    last = assessments[-1].estimate
    assert [logged["battery"][key] for key in ("soc", "wear")] == pytest.approx(
        [last.soc, last.wear], rel=1e-4
    )

    alarms = [(a.code, a.severity, a.raised, a.cleared, a.message) for a in alarms_of(events)]
    assert alarms == [
        (a["code"], a["severity"], seconds(a["raised"]), seconds(a["cleared"]), a["message"])
        for a in logged["alarms"]
    ]
    assert {code for code, *_ in alarms} >= {"sensor-fault", "over-temperature", "stale-data"}

    switched = [e for e in logged["relay_events"] if not e["relay"].startswith("generat")]
    assert sorted(moves) == sorted((seconds(e["time"]), e["relay"], e["active"]) for e in switched)
    assert {relay for _, relay, _ in moves} >= {Relay.CHARGER, Relay.BATTERY}
    reasons = {event.hold.reason for event in events if event.kind is Kind.HELD}
    assert reasons == {f"{event['reason']}." for event in switched if event["active"]}
