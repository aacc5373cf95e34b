"""From a reading to a recommendation, inside the coordinator.

    python benchmarks/coordinator.py

`Supervisor.judge` is the reasoning: a screened reading in; estimates, lifespan, set points and the
rules' findings out. `Coordinator.handle` is that, with the unpacking of the Snapshot message and
the building of the Assessment and SetPoints messages. Neither includes JSON, XMPP or storage.
Both judge the same readings of the simulated example farm, in closed loop, timed by the clock.
"""

import argparse
import time

import numpy as np
from machine import show_hardware
from measure import conclude

from sunwarden.agents.swarm import ZoneDuties
from sunwarden.ontology.accounts import Role
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.simulator.driver import simulated_drivers
from sunwarden.simulator.plant import Plant, advance
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.duty import Mail
from sunwarden.supervision.knowledge import Library

STEP_S = 60.0
MOST_MEDIAN_US = 50
MOST_P99_US = 1000
JUDGE, HANDLE = "Supervisor.judge", "Coordinator.handle"


class TimedZone:
    """A zone's duties, called directly. A twin of each supervisor judges the same snapshots."""

    def __init__(self, duties: ZoneDuties, twin: Coordinator, taken_s: dict[str, list]) -> None:
        self._duties, self._twin, self._taken_s = duties, twin, taken_s
        self._by_account = {duty.account: duty for duty in duties.all}

    def sample(self, now_s: float) -> None:
        self._duties.operator.protect(now_s)
        for device in self._duties.devices:
            self._deliver(device.account, device.tick(now_s), now_s)

    def _deliver(self, sender: str, mail: Mail, now_s: float) -> None:
        for account, message in mail:
            if duty := self._by_account.get(account):
                started_s = time.perf_counter()
                answers = duty.handle(sender, message, now_s)
                if duty.role is Role.COORDINATOR:
                    self._taken_s[HANDLE].append(time.perf_counter() - started_s)
                    self._judge_again(duty, message.battery)
                self._deliver(account, answers, now_s)

    def _judge_again(self, coordinator: Coordinator, battery: str) -> None:
        snapshot = coordinator.supervisors[battery].record["snapshot"]
        started_s = time.perf_counter()
        self._twin.supervisors[battery].judge(snapshot)
        self._taken_s[JUDGE].append(time.perf_counter() - started_s)


def time_readings(days: float) -> dict[str, list[float]]:
    farm = load_farm(EXAMPLE_FARM)
    plant, library = Plant(farm), Library(farm)
    zones, taken_s = [], {JUDGE: [], HANDLE: []}
    for zone in farm.file.zones:
        drivers = simulated_drivers(farm, zone, plant)
        duties = ZoneDuties(farm, zone, drivers, STEP_S, plant.start_s)
        duties.add(Coordinator(farm, zone, zone.coordinators[0], library, STEP_S))
        twin = Coordinator(farm, zone, zone.coordinators[0], library, STEP_S)
        zones.append(TimedZone(duties, twin, taken_s))
    for now_s in (plant.start_s + np.arange(0, days * 86400, STEP_S)).tolist():
        for zone in zones:
            zone.sample(now_s)
        advance(plant.units, plant.environment, now_s, STEP_S)
    return taken_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=3)
    days = parser.parse_args().days
    show_hardware()
    targets = {}
    for name, taken_s in time_readings(days).items():
        median_us, p99_us = 1e6 * np.percentile(taken_s, [50, 99])
        print(
            f"{name}, {len(taken_s):,} readings: "
            f"median {median_us:.1f} µs, 99th percentile {p99_us:.0f} µs"
        )
        if name == JUDGE:
            targets[f"{name}: median at most {MOST_MEDIAN_US} µs"] = median_us <= MOST_MEDIAN_US
        targets[f"{name}: 99th percentile at most {MOST_P99_US} µs"] = p99_us <= MOST_P99_US
    conclude(targets)


if __name__ == "__main__":
    main()
