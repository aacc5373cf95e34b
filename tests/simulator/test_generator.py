"""The engine generator in closed loop: the nets, a zone's duties and the plant."""

from itertools import groupby

import pytest

from sunwarden.ontology.accounts import TELEOPERATOR
from sunwarden.ontology.commands import Command
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.signals import Relay
from sunwarden.protection.net_file import DEFAULT_NETS
from tests.protection.rig import edited
from tests.simulator import rig
from tests.simulator.sites import MONITOR, Site

ENGINE = {
    "id": "engine",
    "controls": ["generation", "generator-load"],
    "reports": ["generator_running"],
}


class Shed(Site):
    """A 100 Ah bank with no array, on a 300 W engine."""

    def __init__(self, soc, **keys):
        zone = rig.zone(**{"peak_w": 0, "daily_wh": 24, "simulated": {"soc": soc}} | keys)
        zone["devices"] = [MONITOR | {"controls": ["charger"]}, ENGINE]
        super().__init__(zone | {"generators": [{"power_w": 300}]})

    def phases(self, minutes):
        """What the engine does, as each phase and its minutes."""
        seen = []
        for _ in range(minutes):
            self.step()
            if self.unit.generator.running:
                seen.append("loaded" if self.unit.relays.generator_load else "idling")
            else:
                seen.append("cranking" if self.unit.relays.generation else "off")
        return [(phase, len(list(run))) for phase, run in groupby(seen)]

    def draw(self, watts):
        self.plant.environment.load_w[:] = watts

    def order(self, active):
        times = {"issued": self.now_s, "expires": self.now_s + 60}
        keys = {"battery": "a", "relay": Relay.GENERATION, "active": active, "manual": True}
        self.deliver(TELEOPERATOR, [("a.operator", Command(id=str(self.now_s), **keys, **times))])

    @property
    def reason(self):
        return next(h.reason for h in self.guarding.holds if h.relay is Relay.GENERATION)

    @property
    def codes(self):
        return {finding.code for finding in self.guarding.findings}


def test_a_low_charge_runs_it_with_a_warm_up_and_a_cool_down_until_the_bank_is_charged():
    shed = Shed(soc=0.3)
    assert shed.phases(10) == [("off", 1), ("idling", 2), ("loaded", 7)]
    assert shed.reason.startswith("Low charge: ")
    (loaded, _), cooling, (off, _) = shed.phases(260)
    assert (loaded, cooling, off) == ("loaded", ("idling", 2), "off")
    assert shed.unit.truth.soc == pytest.approx(0.9, abs=0.06)  # the net stops by the estimate
    assert not shed.codes


def test_a_short_surge_runs_it_for_its_minimum_and_the_next_waits_for_the_rest():
    shed = Shed(soc=0.95)
    shed.phases(5)
    shed.draw(700)
    assert shed.phases(6) == [("off", 2), ("idling", 2), ("loaded", 2)]
    assert shed.reason.startswith("Battery current: ")
    shed.draw(1)
    assert shed.phases(40) == [("loaded", 26), ("idling", 2), ("off", 12)]
    shed.draw(700)
    assert shed.phases(22) == [("off", 18), ("idling", 2), ("loaded", 2)]


def test_it_waits_for_the_end_of_the_quiet_hours(tmp_path):
    usual = '# quiet_hours = { from = "22:00", to = "07:00", timezone = "Europe/Madrid" }'
    quiet = 'quiet_hours = { from = "22:00", to = "01:30", timezone = "America/New_York" }'
    shed = Shed(soc=0.3, protection=str(edited(tmp_path, DEFAULT_NETS, usual, quiet)))
    assert shed.phases(30) == [("off", 30)]  # the run starts at 01:00 by that clock
    assert "quiet hours" in shed.reason.lower()
    assert shed.phases(5) == [("idling", 2), ("loaded", 3)]


def test_a_person_starts_and_stops_it():
    shed = Shed(soc=0.8)
    assert shed.phases(5) == [("off", 5)]
    shed.order(True)
    assert shed.phases(10) == [("idling", 2), ("loaded", 8)]
    assert shed.reason == "Manual start."
    shed.order(False)
    assert shed.phases(10) == [("idling", 2), ("off", 8)]


def test_after_three_failed_starts_it_waits_for_a_person_even_once_mended():
    shed = Shed(soc=0.3)
    shed.plant.inject(FaultKind.START_FAILURE, "a", shed.now_s, days=30 / 1440)
    tries = [("cranking", 2), ("off", 5)] * 2
    assert shed.phases(60) == [("off", 1), *tries, ("cranking", 2), ("off", 43)]
    assert shed.codes == {"generator-failed"}
    shed.order(True)
    assert shed.phases(5)[-1][0] == "loaded"
    assert not shed.codes
