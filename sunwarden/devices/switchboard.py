"""One device's relays: switched, read back, kept as they are, and left to a person."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NoReturn

from sunwarden.devices.attempts import Attempts
from sunwarden.devices.hands import Hands
from sunwarden.devices.interface import (
    Equipment,
    RefusedError,
    Sample,
)
from sunwarden.devices.line import Line
from sunwarden.devices.presence import cause_of
from sunwarden.devices.writes import Outcome, switching_words
from sunwarden.ontology.drivers import UPTIME_S
from sunwarden.ontology.signals import Relay
from sunwarden.supervision.driver import TroubleKind

BY_HAND = "somebody has switched it on the equipment"


class Switchboard:
    """`switching` has the writes under way, and `misdirected` a redirect that was refused."""

    def __init__(
        self,
        equipment: Equipment[Any],
        line: Line,
        attempts: Attempts,
        on_settled: Callable[[], None],
    ) -> None:
        self.relays = [relay for relay in Relay if relay in equipment.setup.controls]
        self.hands = Hands()
        self.switching: dict[Relay, asyncio.Task[None]] = {}
        self.misdirected: dict[str | None, str] = {}
        self._equipment, self._line, self._attempts = equipment, line, attempts
        self._on_settled = on_settled
        self._automatic: set[Relay] = set()  # those whose last order was no person's
        self._refused: set[str | None] = set()
        line.on_sample = self._on_sample

    def switch(self, relay: Relay, active: bool, target: str | None, *, manual: bool) -> None:
        text = switching_words(relay, active)
        if not self._leads_to(relay, active, target, text):
            return
        self.hands.wishes[relay] = active
        if manual:
            self.hands.forget([relay])
        if (chosen := self.hands.moved().get(relay)) is not None:
            if chosen != active:
                self._attempts.report(relay, text, Outcome.WITHHELD, BY_HAND)
            return
        (self._automatic.discard if manual else self._automatic.add)(relay)
        if earlier := self.switching.get(relay):
            earlier.cancel()
        self.switching[relay] = asyncio.create_task(self._switch(relay, active, text))

    def _leads_to(self, relay: Relay, active: bool, target: str | None, text: str) -> bool:
        """A real redirect relay feeds the battery that it is wired to, whichever is asked for."""
        if relay is not Relay.REDIRECT:
            return True
        wired, self.misdirected = self._equipment.settings.redirect_to, {}
        if active and wired and target not in (None, wired):
            self.misdirected[relay] = f"it is wired to {wired}, not to {target}"
            self._attempts.report(relay, text, Outcome.FAILED, self.misdirected[relay])
        return not self.misdirected

    def _on_sample(self, sample: Sample, before: Mapping[Relay, bool]) -> None:
        now_s, back = time.monotonic(), self._line.is_silent()
        refused = set(self._equipment.refusals())
        for relay in self.relays:
            active = sample.relays.get(relay)
            if back or (active is not None and active == self.hands.wishes.get(relay)):
                self._attempts.troubles.end(TroubleKind.WRITE_FAILED, relay)
            if active is None or relay in self.switching:
                continue
            self.hands.see(relay, before.get(relay), active, now_s)
            # To set the equipment up for us again hands a relay back, but ends nobody's run.
            if relay in self._refused - refused and not (active and relay is Relay.GENERATION):
                self.hands.forget([relay])
            if relay in sample.by_hand:
                self.hands.claim(relay, active, now_s)
        self._refused = refused
        if (uptime_s := sample.values.get(UPTIME_S)) is not None:
            self.hands.booted(now_s - uptime_s)

    async def _switch(self, relay: Relay, active: bool, text: str) -> None:
        async def write() -> None:
            if relay in self._automatic and (cause := await self._equipment.forbids(relay, active)):
                self.hands.wishes.pop(relay, None)
                raise RefusedError(cause)
            await self._equipment.switch(relay, active)

        async def move() -> bool:
            await self._line.write(write)
            await self._line.read_back(relay, active)
            return True

        moves = self._line.relays().get(relay) != active
        try:
            await self._attempts.make(relay, text, move, self._attempts.patience_s, moves=moves)
        except asyncio.CancelledError:
            self._attempts.report(relay, text, Outcome.FAILED, "called off before it was read back")
            raise
        finally:
            if self.switching.get(relay) is asyncio.current_task():
                del self.switching[relay]
                if not self.switching:
                    self._on_settled()

    async def keep(self, every_s: float) -> NoReturn:
        while True:
            await asyncio.sleep(every_s)
            for relay in self.relays:
                if (
                    relay
                    in self._line.relays().keys()
                    - self.switching.keys()
                    - self.hands.moved().keys()
                ):
                    with suppress(TimeoutError):
                        async with asyncio.timeout(self._attempts.patience_s):
                            await self._keep(relay)

    async def _keep(self, relay: Relay) -> None:
        """Renew a state that would lapse, or end one of ours that a person has since forbidden."""
        active, text = self._line.relays()[relay], f"keep the {relay} as it is"
        try:
            ours = relay in self._automatic and self.hands.wishes.get(relay) == active
            if ours and await self._equipment.forbids(relay, active):
                self.switch(relay, not active, None, manual=False)
            elif await self._equipment.renew(relay):
                self._attempts.report(relay, text, Outcome.DONE)
        except Exception as error:  # the next round tries again, long before anything lapses
            self._attempts.report(relay, text, Outcome.FAILED, cause_of(error))
