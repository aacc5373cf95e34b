"""Farms with several chargers or a measured string, and their duties run without a network."""

from sunwarden.agents.swarm import ZoneDuties
from sunwarden.ontology.accounts import TELEOPERATOR, Role
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.messages import decode, encode
from sunwarden.ontology.reports import Guarding
from sunwarden.simulator.driver import simulated_drivers
from sunwarden.simulator.plant import Plant, advance
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from tests.simulator import rig

MONITOR = {"id": "monitor", "measures": ["voltage_v", "current_a", "temperature_c", "ambient_c"]}
CHARGERS = ["one", "two", "three", "four"]
LIMIT_A = 30


def four_chargers(peaks_w=(250, 250, 250, 250), chemistry="gel", daily_wh=240, **simulated):
    """García's 200 Ah bank, on chargers of 15 A whose cables and voltmeters differ."""
    zone = rig.zone(
        chemistry=chemistry,
        capacity_ah=200,
        max_charge_a=LIMIT_A,
        daily_wh=daily_wh,
        simulated={"soc": 0.6} | simulated,
    )
    zone["arrays"] = [{"peak_w": w, "charger": c} for c, w in zip(CHARGERS, peaks_w, strict=True)]
    ways = zip(CHARGERS, (0.01, 0.015, 0.02, 0.03), (0.04, -0.05, 0.0, 0.02), strict=True)
    zone["devices"] = [MONITOR] + [
        {
            "id": name,
            "controls": ["charger"],
            "rated_a": 15,
            "simulated": {"cable_ohm": ohm, "voltage_offset_v": offset_v},
        }
        for name, ohm, offset_v in ways
    ]
    return zone


def string(method="none", *, midpoint_only=False, **keys):
    """Qays's four 12 V 7 Ah blocks on a 50 W panel."""
    usual = {"chemistry": "agm", "volts": 48, "blocks": 4, "capacity_ah": 7}
    usual |= {"peak_w": 50, "daily_wh": 80, "balancing": {"method": method, "threshold": 0.002}}
    zone = rig.zone(**usual | keys)
    parts = {"reports": ["blocks_v"], "controls": ["balancer"]}
    zone["devices"] = [
        MONITOR | {"controls": ["charger"]},
        {"id": "string"} | ({"measures": ["midpoint_v"]} if midpoint_only else parts),
    ]
    return zone


class Site:
    """One zone's duties in closed loop. An agent in `silent` neither speaks nor hears."""

    def __init__(self, zone, step_s=60.0, **site):
        farm = rig.farm(zone, **site)
        self.plant, self.step_s = Plant(farm), step_s
        self.unit, self.now_s = self.plant.units[0], self.plant.start_s
        entry = farm.file.zones[0]
        devices = simulated_drivers(farm, entry, self.plant)
        duties = ZoneDuties(farm, entry, devices, step_s, self.now_s)
        for coordinator in entry.coordinators:
            duties.add(Coordinator(farm, entry, coordinator, Library(farm), step_s))
        self.duties = {duty.account: duty for duty in duties.all}
        self._operator = duties.operator
        self.state = duties.coordinators[0].supervisors["a"].record.controller.state
        self.silent, self.deaf = set(), set()
        self.latest = self.guarding = None

    def shine(self, *watts, air_c=25):
        """Give each charger a steady supply."""
        self.plant.environment.pv_w[:] = watts
        self.plant.environment.outside_c[:] = air_c

    def step(self):
        self._operator.protect(self.now_s)
        for account, duty in self.duties.items():
            if duty.role is not Role.COORDINATOR and account not in self.silent:
                self.deliver(account, duty.tick(self.now_s))
        advance(self.plant.units, self.plant.environment, self.now_s, self.step_s)
        self.now_s += self.step_s

    def run(self, steps):
        """Returns the battery's true current after each step."""
        return [self.step() or float(self.unit.truth.current_a) for _ in range(steps)]

    def deliver(self, sender, mail):
        for account, message in mail:
            if account == TELEOPERATOR:
                self.latest = message if isinstance(message, Assessment) else self.latest
                self.guarding = message if isinstance(message, Guarding) else self.guarding
            elif account not in self.silent | self.deaf:
                reply = self.duties[account].handle(sender, decode(encode(message)), self.now_s)
                self.deliver(account, reply)
