"""One relay in a guard's care: who has made it active, and whether it follows.

The rule is that we undo only what we did. So a relay that is active has an owner, and only that
owner, or a person, ends it. The owner is saved before the relay moves.
"""

import math
from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import NamedTuple

from sunwarden.ontology.alarms import Finding, Severity, iso_time
from sunwarden.ontology.commands import Command
from sunwarden.ontology.signals import HOUR_S, Relay
from sunwarden.supervision.driver import Driver

RETRY_AFTER_S = 15.0
UNMOVED_AFTER_S = 30.0
ADOPT_WITHIN_S = 600.0  # longer than any shipped net takes to trip again after a restart
HAND_STANDS_S = HOUR_S  # against a rule. The teleoperator then leaves it for the whole episode
REMIND_AFTER_S = 24 * HOUR_S


class Owner(StrEnum):
    NETS = "nets"
    RULE = "rule"
    ROUTINE = "routine"  # a rule that only saves money, for as long as its mandate is renewed
    LATCH = "latch"  # a rule that leaves the release to a person
    PERSON = "person"
    HAND = "hand"  # a person at the equipment
    EARLIER = "earlier"  # release 0.1 did not note whose command it was
    UNKNOWN = "unknown"  # it was found so


class Claim(NamedTuple):
    owner: Owner
    since_s: float


_DEEDS = {
    Owner.LATCH: "by a rule that latches",
    Owner.PERSON: "by a person's order",
    Owner.HAND: "on the equipment",
    Owner.EARLIER: "or before",
}


class Keeper:
    """`is_engine` marks a relay that runs an engine. `announce` is called before it is moved."""

    def __init__(
        self, relay: Relay, driver: Driver, announce: Callable[[], None], *, is_engine: bool
    ) -> None:
        self.relay, self.driver = relay, driver
        self.claim: Claim | None = None
        self.held = False  # the nets want it active
        self.overruled = False  # and a person at the equipment has refused that
        self.stopped_by_hand = False  # an engine. A driver forgets that at a restart
        self._announce = announce
        self._is_engine = is_engine
        self._seen_active = False
        self._hand: tuple[bool, float] | None = None  # the state that a person chose, and when
        self._asked: tuple[bool, float, float] | None = None  # for what; first and last when
        self._unmoved_s: float | None = None

    @property
    def owner(self) -> Owner | None:
        return self.claim and self.claim.owner

    @property
    def commanded(self) -> bool | None:
        """Its state as far as commands have made it, or None if the device shows that."""
        if self.owner is Owner.NETS:
            return False
        return True if self.held and self.claim else None

    def follow(self, held: bool, now_s: float, *, may_activate: bool) -> None:
        """See that the relay is as the nets, or else its owner, want it."""
        state = self.driver.relays().get(self.relay)
        self._notice_hand(held, state, now_s)
        self.held = held
        if self.driver.allow_writes and self.driver.settled and state is not None:
            self._account_for(state, now_s)
        if held and not self.overruled and (may_activate or self.owner is Owner.NETS):
            self._take(now_s)
            self._move(True, state, now_s)
        elif self.owner is Owner.NETS:
            if self._move(False, state, now_s) and self.driver.settled:
                self.claim = None
        elif self.claim and state is False and self.driver.settled:
            self._move(True, state, now_s)  # its device has restarted, and dropped it
        else:
            self._asked = self._unmoved_s = None

    def deference(self, command: Command, now_s: float) -> str:
        """Why a rule's command must give way to a person."""
        if command.manual:
            return ""
        if not command.active:
            theirs = self.owner in (Owner.PERSON, Owner.HAND)
            return "a person has switched it" if theirs else ""
        if self._hand is None:
            return ""
        chosen, chosen_s = self._hand
        if not chosen and (self._is_engine or now_s - chosen_s < HAND_STANDS_S):
            return "somebody has switched it back on the equipment"
        return ""

    def obey(self, command: Command, now_s: float) -> None:
        """While the nets hold the relay, a command only says who has it after them."""
        if not command.active:
            self.claim = Claim(Owner.NETS, now_s) if self.held else None
        elif command.manual or self.owner not in (Owner.PERSON, Owner.HAND):
            by_rule = Owner.ROUTINE if command.routine else Owner.RULE
            by_rule = Owner.LATCH if command.latch else by_rule
            self.claim = Claim(Owner.PERSON if command.manual else by_rule, now_s)
        self._seen_active = False
        if not self.held or self.overruled:
            self._announce()
            self.driver.switch(self.relay, command.active, command.target, manual=True)

    def end_routine(self, now_s: float) -> None:
        """What routine control did is undone at the next `follow`."""
        if self.owner is Owner.ROUTINE:
            self.claim = Claim(Owner.NETS, now_s)

    def take_back(self, active: bool) -> None:
        """A person's order ends what anybody set on the equipment."""
        if self._hand or self.owner in (Owner.HAND, Owner.UNKNOWN):
            self.claim, self.stopped_by_hand = Claim(Owner.NETS, 0.0), False
            self._announce()
            runs_on = active and self.driver.relays().get(self.relay, False)  # the nets start it
            self.driver.switch(self.relay, runs_on, None, manual=True)

    def findings(self, now_s: float) -> Iterator[Finding]:
        does = self.relay.does
        if self._unmoved_s is not None:
            yield Finding(
                rule="protection.read-back",
                code="command-failed",
                severity=Severity.CRITICAL,
                since=self._unmoved_s,
                message=f"The {self.relay} relay does not follow the protection nets.",
                advice="Check the relay and its device, or switch it by hand.",
            )
        if self.overruled and self._hand:
            yield Finding(
                rule=f"protection.{self.relay}.by-hand",
                code="overruled",
                severity=Severity.CRITICAL,
                since=self._hand[1],
                message=f"Protection wants the {does.part} {does.states[1]}, but somebody has set"
                " it otherwise on the equipment. It is left so.",
                advice="Switch it back there, or order it from the console.",
            )
        ours = self.owner in (Owner.NETS, Owner.RULE, Owner.ROUTINE)
        if self.claim is None or ours or not does.action:
            return
        owner, since_s = self.claim
        found = owner is Owner.UNKNOWN
        if found or abs(now_s - since_s) >= REMIND_AFTER_S:
            how = "and nothing says who did that" if found else _DEEDS[owner]
            yield Finding(
                rule=f"protection.{self.relay}.{owner}",
                code="left-open",
                severity=Severity.CRITICAL if found else Severity.WARNING,
                since=since_s,
                message=f"The {does.part} has been {does.states[1]} since"
                f" {iso_time(round(since_s))}{' or before,' * found} {how}. It is left so.",
                advice="When nobody is working on it, switch it back from the console.",
            )

    def _notice_hand(self, held: bool, state: bool | None, now_s: float) -> None:
        chosen = self.driver.by_hand().get(self.relay)
        if chosen is None and self.stopped_by_hand and not state:
            chosen = False
        self.stopped_by_hand = self._is_engine and chosen is False
        moved = chosen is not None and (self._hand is None or self._hand[0] != chosen)
        if chosen is None or moved:
            self._hand = None if chosen is None else (chosen, now_s)
        # A cut-off that was closed by hand long ago must not be out of action for ever.
        stands = self.relay.does.follows_nets or self.overruled or (moved and self.held)
        self.overruled = held and chosen is False and stands and self.relay.does.yields_to_hand

    def _account_for(self, active: bool, now_s: float) -> None:
        by_hand = self._hand is not None and self._hand[0] == active
        if active and (self.claim is None or (by_hand and self.relay.does.follows_nets)):
            plain = self.relay.does.follows_nets and not self._is_engine
            owner = Owner.HAND if by_hand else Owner.NETS if plain else Owner.UNKNOWN
            if self.owner is not owner:
                self.claim = Claim(owner, now_s)
        elif not active and self.owner is not Owner.NETS:
            dropped = self._seen_active and not by_hand
            if not (dropped and self.owner in (Owner.PERSON, Owner.LATCH)):
                self.claim = None
        self._seen_active |= active

    def _take(self, now_s: float) -> None:
        """What is found active just as the nets want it so was theirs before a power cut."""
        found = self.claim and self.owner is Owner.UNKNOWN
        lately = found and self.claim and abs(now_s - self.claim.since_s) < ADOPT_WITHIN_S
        if self.driver.allow_writes and (self.claim is None or lately):
            self.claim = Claim(Owner.NETS, now_s)
            self._announce()

    def _move(self, wanted: bool, state: bool | None, now_s: float) -> bool:
        """True once it reads back as wanted."""
        if state != wanted:
            asked, first_s, last_s = self._asked or (not wanted, now_s, now_s)
            if asked != wanted:
                first_s, last_s = now_s, -math.inf
            if abs(now_s - last_s) >= RETRY_AFTER_S:
                self._asked = wanted, first_s, now_s
                outranks = not self.relay.does.follows_nets
                self.driver.switch(self.relay, wanted, None, manual=outranks)
                state = self.driver.relays().get(self.relay)
            overdue = self.driver.allow_writes and abs(now_s - first_s) >= UNMOVED_AFTER_S
            if overdue and state is not None and self._unmoved_s is None:  # else its device is lost
                self._unmoved_s = now_s
        if state == wanted:
            self._asked = self._unmoved_s = None
        return state == wanted
