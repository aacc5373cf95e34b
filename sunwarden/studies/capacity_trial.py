"""One supervised capacity test on a simulated bank, whose true health is known."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from sunwarden.ontology.evidence import Phase
from sunwarden.ontology.farm import farm_from, read_farm_file
from sunwarden.ontology.records import new_reading
from sunwarden.ontology.service import Service
from sunwarden.simulator.chargers import take_set_points
from sunwarden.simulator.plant import Plant, advance, sense
from sunwarden.supervision.capacity_test import CapacityTest
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.screening import new_screen, screen_reading
from sunwarden.supervision.supervisor import Supervisor

STEP_S = 300.0
BATTERY = "bank"


class Trial:
    """A 12 V, 200 Ah bank indoors in Greensboro, with a household on it and a 600 W array."""

    def __init__(
        self,
        chemistry: str,
        soh: float,
        seed: int = 0,
        daily_wh: float = 550,
        start: str = "2025-05-01",
        **device: Any,
    ) -> None:
        nameplate = {"id": BATTERY, "chemistry": chemistry, "volts": 12, "capacity_ah": 200}
        measures = ["voltage_v", "current_a", "temperature_c"]
        table = {
            "name": "bench",
            "batteries": [nameplate | {"simulated": {"enclosure": "indoor", "soh": soh}}],
            "arrays": [{"peak_w": 600}],
            "loads": [{"profile": "household", "daily_wh": daily_wh}],
            "devices": [{"id": "charger", "measures": measures, "controls": ["charger"]} | device],
        }
        document, path = {"version": 1, "site": {"start": start}, "zones": [table]}, Path("trial")
        farm = farm_from(read_farm_file(document, path), path)
        zone, bank = farm.zone("bench"), farm.banks[BATTERY]
        knowledge = Library(farm).knowledge(zone, zone.coordinators[0], BATTERY)
        self.plant = Plant(farm, seed=seed)
        self.supervisor = Supervisor(bank, knowledge, STEP_S, zone)
        self.test = CapacityTest(self.supervisor)
        self.now_s = self.plant.start_s
        self.result: Service | None = None
        self.alarms: set[str] = set()
        self.dark_s = 0.0
        self._screen, self._reading = new_screen(bank, zone.devices[0].measures), new_reading()

    @property
    def phase(self) -> Phase:
        return self.test.memory.phase

    def run(self, days: float, until: Callable[[], object] = lambda: False) -> bool:
        """True if it ended early, as `until` asked."""
        unit, record = self.plant.units[0], self.supervisor.record
        for _ in range(round(days * 86400 / STEP_S)):
            sense(unit, self.now_s, self._reading)
            screen_reading(self._screen, self._reading)
            self.supervisor.judge(self._screen.snapshot)
            assessment = self.supervisor.assessment()
            self.result = self.test.follow(assessment) or self.result
            self.alarms |= {finding.code for finding in assessment.findings}
            if record["has_set_points"]:
                take_set_points(unit, 0, record["set_points"])
            self.wait(STEP_S)
            self.dark_s += STEP_S * (not unit["truth"]["load_on"])
            if until():
                return True
        return False

    def wait(self, seconds: float) -> None:
        """Let the plant run with nobody watching."""
        advance(self.plant.units, self.plant.environment, self.now_s, seconds)
        self.now_s += seconds

    def begin(self, within_days: float = 20) -> bool:
        """Approve a test whenever one may start, until it runs."""

        def running() -> bool:
            self.test.start("trial")
            return self.phase is Phase.RUNNING

        return self.run(within_days, running)
