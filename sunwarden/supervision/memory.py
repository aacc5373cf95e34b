"""What the teleoperator must remember of a battery across a restart. The journal stores these."""

from collections.abc import Iterator

from pydantic import BaseModel

from sunwarden.ontology.alarms import Alarm, Finding, Time
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.events import Recommendation
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.reports import Guarding, Hold
from sunwarden.ontology.signals import Relay
from sunwarden.ontology.views import BatteryView, RelayView


class SwitchState(BaseModel):
    battery: str
    relay: Relay
    active: bool = False
    reason: str = ""
    confirmed: Time = 0.0  # by the device's clock
    demanded: bool = False  # the coordinators want it active
    proposed: bool = False  # and they only propose it
    routine: bool = False  # and only routine control does
    target: str | None = None  # of the last redirect that a rule asked for
    opened_for: Finding | None = None  # null if a person opened it: then only a person closes it
    overruled: bool = False  # a person has refused what the coordinators want, for this episode
    quiet_until: Time = 0.0
    failure: str | None = None
    count: int = 0
    issued: Time = 0.0  # the last command
    current: Recommendation | None = None


class Episode(BaseModel):
    """What lies behind an open alarm. Each trouble goes by the name that `trouble_of` gives it."""

    holding: dict[str, Finding]  # the first describes the alarm
    ended: dict[str, Time] = {}
    worst: Finding
    announced: Time | None = None  # null if there has been news since the last reminders
    repeats: int = 0


class Opening(BaseModel):
    """A relay that is open."""

    since: Time
    left: Finding | None = None


class WardState(BaseModel):
    alarms: list[Alarm] = []
    episodes: dict[str, Episode] = {}  # by code
    openings: dict[Relay, Opening] = {}
    silent: list[str] | None = None  # coordinators; release 0.1 did not save them
    switches: list[SwitchState] = []
    latest: Assessment | None = None
    heard: Time | None = None
    findings: dict[str, tuple[Finding, ...]] = {}  # each coordinator's last word
    guarding: Guarding | None = None
    news_heard: list[str] = []

    def view(self, zone: Zone, bank: Bank) -> BatteryView:
        """The alarms already say all that the findings do, so those are left out."""
        simulation = zone.simulation(bank.id)
        return BatteryView(
            battery=bank.id,
            zone=zone.name,
            nameplate=f"{bank}, {simulation}" if simulation else str(bank),
            heard=self.heard,
            latest=self.latest and self.latest.model_copy(update={"findings": ()}),
            alarms=tuple(self.alarms),
            relays=tuple(self._relay_views()),
            read_only=zone.read_only(bank.id),
            nets=self.guarding.nets if self.guarding else (),
            simulation=simulation,
            simulated_devices=tuple(d.id for d in zone.devices_of(bank.id) if d.is_simulated),
            redirect_targets=tuple(zone.redirect_targets(bank.id)),
        )

    def _relay_views(self) -> Iterator[RelayView]:
        """A relay is active if the teleoperator or a net has made it so."""
        holds = {
            hold.relay: _as_shown(hold) for hold in (self.guarding.holds if self.guarding else ())
        }
        for switch in self.switches:
            hold = holds.pop(switch.relay, None)
            held = hold is not None and hold.active
            by_net = held or not switch.reason
            yield RelayView(
                relay=switch.relay,
                active=switch.active or held,
                reason=hold.reason if hold and by_net else switch.reason,
                held=held,
                read_back=self._shown(switch.relay, switch) == (switch.active or held),
                turn=switch.count,
                current=switch.current,
            )
        for hold in holds.values():
            yield RelayView(
                relay=hold.relay,
                active=hold.active,
                reason=hold.reason,
                held=hold.active,
                turn=0,
                read_back=self._shown(hold.relay) == hold.active,
            )

    def _shown(self, relay: Relay, switch: SwitchState | None = None) -> bool | None:
        """How the relay's device last showed it, in a reading or a receipt."""
        if (
            switch
            and switch.confirmed
            and switch.confirmed >= (self.latest.time if self.latest else 0)
        ):
            return switch.active
        return self.latest.relays.get(relay) if self.latest else None


def _as_shown(hold: Hold) -> Hold:
    if hold.in_force == hold.active:
        return hold
    reason = f"Writes are off; otherwise protection would activate it. {hold.reason}"
    return hold.model_copy(update={"active": False, "reason": reason})
