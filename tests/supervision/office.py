"""A teleoperator on a scripted clock, with a zone that obeys it unless told otherwise."""

from sunwarden.ontology.commands import Receipt
from sunwarden.supervision.desk import Desk
from sunwarden.supervision.memory import WardState
from sunwarden.supervision.teleoperator import Teleoperator
from tests.farms import START_S, assessment, farm, zone

SAMPLE_S = 10.0


class Office:
    def __init__(self, *zones, coordinators=("first",), **policy):
        self.farm = farm(*(zones or [zone(coordinators=coordinators)]), teleoperator=policy)
        self.now_s = START_S
        self.teleoperator = Teleoperator(self.farm, SAMPLE_S, START_S)
        self.desk = Desk(self.farm, self.teleoperator, "epoch")
        self.views = {f"north.{name}": () for name in coordinators}
        self.obeys = True
        self.commands, self.events = [], []
        self.wait(0)

    @property
    def ward(self):
        return self.teleoperator.wards["bank"]

    @property
    def kinds(self):
        return [event.kind for event in self.events]

    def pending(self, relay="charger-cutoff"):
        return self.ward.switches[relay].state.current

    def report(self, *findings, by="first"):
        self.views[f"north.{by}"] = findings
        self.wait(0)

    def fall_silent(self, name="first"):
        del self.views[f"north.{name}"]

    def restart(self, without=None):
        saved = self.ward.state.model_dump_json(exclude=without)
        wards = {"bank": WardState.model_validate_json(saved)}
        self.teleoperator = Teleoperator(self.farm, SAMPLE_S, self.now_s, wards)
        self.desk = Desk(self.farm, self.teleoperator, "another epoch")
        self._settle()

    def leap(self, seconds):
        """Let time pass as a simulation does: from one moment that is due to the next."""
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            self.now_s = min(self.teleoperator.due_s(), end_s)
            self.wait(0)

    def act(self, act, by="day-shift"):
        reply = self.desk.act(by, act, self.now_s)
        self.wait(0)
        return reply

    def wait(self, seconds):
        """Each coordinator repeats its view at every sample."""
        end_s = self.now_s + seconds
        while True:
            self.now_s = min(self.now_s + SAMPLE_S, end_s)
            for account, findings in self.views.items():
                self.teleoperator.handle(account, assessment(self.now_s, *findings), self.now_s)
            self._settle()
            if self.now_s == end_s:
                return

    def _settle(self):
        while mail := self.teleoperator.tick(self.now_s):
            for operator, command in mail:
                self.commands.append(command)
                if self.obeys:
                    self.answer(operator, command, command.active)
        self.events += self.teleoperator.take_events()

    def answer(self, operator, command, active, kind=Receipt, cause=""):
        receipt = kind(
            command=command.id, battery=command.battery, time=self.now_s, active=active, cause=cause
        )
        self.teleoperator.handle(operator, receipt, self.now_s)
