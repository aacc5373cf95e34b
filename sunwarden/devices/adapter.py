"""A real device as a sensor-device agent drives it: no call waits, and `run` does the talking."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from sunwarden.devices.hands import Hands
from sunwarden.devices.interface import (
    NO_BALANCER,
    NOT_READ_BACK,
    DeviceError,
    Equipment,
    RefusedError,
    Sample,
)
from sunwarden.devices.line import Line
from sunwarden.devices.overrides import left_behind
from sunwarden.devices.presence import FIRST_RETRY_S, cause_of, log
from sunwarden.devices.tasks import race, stop
from sunwarden.devices.troubles import Troubles
from sunwarden.devices.writes import Outcome, Write, clamped, in_words
from sunwarden.ontology.assessment import Balance, SetPoints
from sunwarden.ontology.drivers import BLOCK_V, CHARGER_A, CHARGER_V, UPTIME_S
from sunwarden.ontology.messages import ChargerOutput, Details
from sunwarden.ontology.names import BALANCER, CHARGER
from sunwarden.ontology.signals import Detail, Quantity, Relay
from sunwarden.supervision.driver import Trouble, TroubleKind

REFRESH_S = 15.0  # a TriStar faults after 60 s, so three refreshes in a row may fail
EXIT_S = 5.0
EXIT_RETRIES = 2
RELEASE = "return the charger to its own program"
BY_HAND = "somebody has switched it on the equipment"


class LiveDriver:
    """Implements `supervision.driver.Driver`. Call it from the loop that awaits `run`.

    `last` holds each control's latest write, and `withheld` the latest that `allow_writes` held
    back. `on_settled` is called whenever the last outstanding relay write has ended. Neither it
    nor `audit` may raise.
    """

    def __init__(
        self,
        name: str,
        equipment: Equipment[Any],
        *,
        allow_writes: bool = False,
        audit: Callable[[Write], None] = lambda write: None,
        on_settled: Callable[[], None] = lambda: None,
    ) -> None:
        if equipment.setup.bank is None:
            raise ValueError("a live driver needs its bank, whose profile limits every write")
        self.name = name
        self.allow_writes = allow_writes
        self.on_settled = on_settled
        self.last: dict[str, Write] = {}
        self.withheld: Write | None = None
        self._equipment, self._bank, self._audit = equipment, equipment.setup.bank, audit
        self._line = Line(name, equipment, self._on_sample)
        self._hands, self._troubles = Hands(), Troubles()
        self._relays = [relay for relay in Relay if relay in equipment.setup.controls]
        self._automatic: set[Relay] = set()  # those whose last order was no person's
        self._refused: set[str | None] = set()
        self._misdirected: dict[str | None, str] = {}
        # A passive device hears an order with one report, and confirms it with the next.
        self._patience_s = equipment.settings.stale_seconds * (2 if equipment.passive else 1)
        self._switching: dict[Relay, asyncio.Task[None]] = {}
        self._set_points: SetPoints | None = None
        self._expiry_s = 0.0
        self._news = asyncio.Event()
        self._in_charge = False

    @property
    def settled(self) -> bool:
        """True when every relay that was asked to move has been read back, or has failed."""
        return not self._switching

    def measure(self, now_s: float) -> dict[Quantity, float | None]:
        """Values age by the monotonic clock, so that setting the time makes none fresh."""
        values = self._line.values()
        return {quantity: values.get(quantity) for quantity in self._equipment.setup.measures}

    def details(self, now_s: float) -> Details:
        values, charger = self._line.values(), None
        if CHARGER_A in values and CHARGER_V in values:
            charger = ChargerOutput(current_a=values[CHARGER_A], voltage_v=values[CHARGER_V])
        running = values.get(Detail.GENERATOR)
        blocks_v = tuple(values[name] for name in BLOCK_V[: self._bank.blocks] if name in values)
        return Details(
            generator_running=None if running is None else running != 0,
            blocks_v=blocks_v if len(blocks_v) == self._bank.blocks else None,
            charger=charger,
        )

    def relays(self) -> dict[Relay, bool]:
        return self._line.relays()

    def troubles(self) -> list[Trouble]:
        stale_s, line = self._equipment.settings.stale_seconds, self._line
        silent: dict[str | None, str]
        if line.is_silent():
            silent = {None: line.presence.cause or f"no valid data for {stale_s:g} s"}
        else:
            silent = {r: "its state is not known" for r in self._relays if line.is_silent(r)}
        self._troubles.replace(TroubleKind.UNREACHABLE, silent, ago_s=stale_s)
        refusals = {**self._equipment.refusals(), **self._misdirected}
        written = self._equipment.setup.controls if self.allow_writes else ()
        heeded = {key: text for key, text in refusals.items() if key is None or key in written}
        self._troubles.replace(TroubleKind.REFUSED, heeded)
        return self._troubles.listed()

    def by_hand(self) -> dict[Relay, bool]:
        """Empty while writes are off, because every move is then somebody else's."""
        return self._hands.moved() if self.allow_writes else {}

    def switch(
        self, relay: Relay, active: bool, target: str | None, *, manual: bool = False
    ) -> None:
        text = f"{'activate' if active else 'deactivate'} the {relay}"
        if not self._may_write(relay, text) or not self._leads_to(relay, active, target, text):
            return
        self._hands.wishes[relay] = active
        if manual:
            self._hands.forget([relay])
        if (chosen := self._hands.moved().get(relay)) is not None:
            if chosen != active:
                self._report(relay, text, Outcome.WITHHELD, BY_HAND)
            return
        (self._automatic.discard if manual else self._automatic.add)(relay)
        if earlier := self._switching.get(relay):
            earlier.cancel()
        self._switching[relay] = asyncio.create_task(self._switch(relay, active, text))

    def regulate(self, set_points: SetPoints) -> None:
        set_points = clamped(set_points, self._bank)
        if self._may_write(CHARGER, in_words(set_points, self._equipment.follows())):
            self._set_points = set_points
            self._expiry_s = time.monotonic() + set_points.expires - time.time()
            self._news.set()

    def balance(self, orders: Balance) -> None:
        self._report(BALANCER, "balance the blocks", Outcome.FAILED, NO_BALANCER)

    async def run(self) -> None:
        """Talk to the device until cancelled; then give the charger back to its own program."""
        left = left_behind(self._equipment.setup.memory)
        if left and not self.allow_writes:
            log.warning("%s keeps a limit from an earlier run; allow writes to undo it", self.name)
        charges = CHARGER in self._equipment.setup.controls
        self._in_charge = self.allow_writes and (charges or left)
        try:
            await race(self._line.keep_open(), self._govern(), self._keep_relays())
        finally:
            await stop(self._switching.values())
            if self._in_charge:
                await self._attempt(CHARGER, RELEASE, self._release_on_exit, EXIT_S)

    def _may_write(self, control: str, text: str) -> bool:
        if control not in self._equipment.setup.controls:
            self._report(control, text, Outcome.FAILED, "the farm file gives it no such control")
            return False
        if not self.allow_writes:
            self.withheld = self._report(control, text, Outcome.WITHHELD, "allow_writes is off")
        return self.allow_writes

    def _leads_to(self, relay: Relay, active: bool, target: str | None, text: str) -> bool:
        """A real redirect relay feeds the battery that it is wired to, whichever is asked for."""
        if relay is not Relay.REDIRECT:
            return True
        wired, self._misdirected = self._equipment.settings.redirect_to, {}
        if active and wired and target not in (None, wired):
            self._misdirected[relay] = f"it is wired to {wired}, not to {target}"
            self._report(relay, text, Outcome.FAILED, self._misdirected[relay])
        return not self._misdirected

    def _on_sample(self, sample: Sample, before: Mapping[Relay, bool]) -> None:
        now_s, back = time.monotonic(), self._line.is_silent()
        refused = set(self._equipment.refusals())
        for relay in self._relays:
            active = sample.relays.get(relay)
            if back or (active is not None and active == self._hands.wishes.get(relay)):
                self._troubles.end(TroubleKind.WRITE_FAILED, relay)
            if active is None or relay in self._switching:
                continue
            self._hands.see(relay, before.get(relay), active, now_s)
            # To set the equipment up for us again hands a relay back, but ends nobody's run.
            if relay in self._refused - refused and not (active and relay is Relay.GENERATION):
                self._hands.forget([relay])
            if relay in sample.by_hand:
                self._hands.claim(relay, active, now_s)
        self._refused = refused
        if (uptime_s := sample.values.get(UPTIME_S)) is not None:
            self._hands.booted(now_s - uptime_s)

    async def _switch(self, relay: Relay, active: bool, text: str) -> None:
        async def write() -> None:
            if relay in self._automatic and (cause := await self._equipment.forbids(relay, active)):
                self._hands.wishes.pop(relay, None)
                raise RefusedError(cause)
            await self._equipment.switch(relay, active)

        async def move() -> bool:
            await self._line.write(write)
            await self._line.read_back(relay, active)
            return True

        moves = self.relays().get(relay) != active
        try:
            await self._attempt(relay, text, move, self._patience_s, moves=moves)
        except asyncio.CancelledError:
            self._report(relay, text, Outcome.FAILED, "called off before it was read back")
            raise
        finally:
            if self._switching.get(relay) is asyncio.current_task():
                del self._switching[relay]
                if self.settled:
                    self.on_settled()

    async def _keep_relays(self) -> NoReturn:
        while True:
            await asyncio.sleep(REFRESH_S)
            for relay in self._relays if self.allow_writes else ():
                if relay in self.relays().keys() - self._switching.keys() - self.by_hand().keys():
                    with suppress(TimeoutError):
                        async with asyncio.timeout(self._patience_s):
                            await self._keep(relay)

    async def _keep(self, relay: Relay) -> None:
        """Renew a state that would lapse, or end one of ours that a person has since forbidden."""
        active, text = self.relays()[relay], f"keep the {relay} as it is"
        try:
            ours = relay in self._automatic and self._hands.wishes.get(relay) == active
            if ours and await self._equipment.forbids(relay, active):
                self.switch(relay, not active, None)
            elif await self._equipment.renew(relay):
                self._report(relay, text, Outcome.DONE)
        except Exception as error:  # the next round tries again, long before anything lapses
            self._report(relay, text, Outcome.FAILED, cause_of(error))

    async def _govern(self) -> NoReturn:
        """Keep the charger on the newest set points while they last, and release it after."""
        while True:
            self._news.clear()
            wait_s = REFRESH_S
            if self._set_points and (life_s := self._expiry_s - time.monotonic()) > 0:
                self._in_charge = True
                await self._regulate(self._set_points, min(self._patience_s, life_s))
                wait_s = min(wait_s, self._expiry_s - time.monotonic())
            elif self._in_charge:
                done = await self._attempt(CHARGER, RELEASE, self._release, self._patience_s)
                self._in_charge = not done
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._news.wait()

    async def _regulate(self, set_points: SetPoints, limit_s: float) -> None:
        write = partial(self._line.write, partial(self._equipment.regulate, set_points))
        text = in_words(set_points, self._equipment.follows())
        await self._attempt(CHARGER, text, write, limit_s)

    async def _release(self) -> bool:
        return await self._line.write(self._equipment.release)

    async def _release_on_exit(self) -> bool:
        """On a line of its own, because the usual one may be down or closing."""

        async def release() -> bool:
            async with self._equipment.connect():
                return await self._equipment.release()

        for _ in range(EXIT_RETRIES):
            with suppress(DeviceError):
                return await release()
            await asyncio.sleep(FIRST_RETRY_S)
        return await release()

    async def _attempt(
        self,
        control: str,
        text: str,
        write: Callable[[], Awaitable[bool]],
        limit_s: float,
        *,
        moves: bool = False,
    ) -> bool:
        """One that `moves` something is no repeat, whatever came before it."""
        wrote, cause = False, ""
        try:
            async with asyncio.timeout(limit_s):
                wrote = await write()
        except TimeoutError:
            unmoved = (
                NOT_READ_BACK if control == CHARGER else self._equipment.unmoved(Relay(control))
            )
            cause = self._line.presence.cause or unmoved
        except Exception as error:
            cause = cause_of(error) or repr(error)
        remark = ""
        if control == CHARGER:
            remark, self._equipment.remark = self._equipment.remark, ""
        text += f" ({remark})" * bool(remark)
        if not cause:
            self._troubles.end(TroubleKind.WRITE_FAILED, control)
            if wrote:
                self._report(control, text, Outcome.DONE, news=moves or bool(remark))
            return True
        if self._equipment.refusals().get(control) != cause:
            self._troubles.begin(TroubleKind.WRITE_FAILED, control, cause)
        last = self.last.get(control)
        if last is None or last.outcome is not Outcome.FAILED:
            log.warning("%s: %s: failed: %s", self.name, text, cause)
        self._report(control, text, Outcome.FAILED, cause, news=bool(remark))
        return False

    def _report(
        self, control: str, text: str, outcome: Outcome, cause: str = "", *, news: bool = False
    ) -> Write:
        write, last = Write(time.time(), self.name, control, text, outcome, cause), self.last
        if control in last and replace(last[control], time=write.time, repeat=False) == write:
            write = replace(write, repeat=not news)
        last[control] = write
        self._audit(write)
        return write
