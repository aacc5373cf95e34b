"""A real device as a sensor-device agent drives it: no call waits, and `run` does the talking."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from sunwarden.devices.attempts import Attempts
from sunwarden.devices.interface import (
    NO_BALANCER,
    DeviceError,
    Equipment,
    raised,
)
from sunwarden.devices.line import Line
from sunwarden.devices.overrides import left_behind
from sunwarden.devices.presence import FIRST_RETRY_S, log
from sunwarden.devices.switchboard import Switchboard
from sunwarden.devices.tasks import race, stop
from sunwarden.devices.writes import Outcome, Write, clamped, in_words, switching_words
from sunwarden.ontology.assessment import Balance, SetPoints
from sunwarden.ontology.drivers import BLOCK_V, CHARGER_A, CHARGER_V
from sunwarden.ontology.messages import ChargerOutput, Details
from sunwarden.ontology.names import BALANCER, CHARGER
from sunwarden.ontology.signals import Detail, Quantity, Relay
from sunwarden.supervision.driver import Trouble, TroubleKind

REFRESH_S = 15.0  # a TriStar faults after 60 s, so three refreshes in a row may fail
EXIT_S = 5.0
EXIT_RETRIES = 2
RELEASE = "return the charger to its own program"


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
        self.withheld: Write | None = None
        self._equipment, self._bank = equipment, equipment.setup.bank
        self._line = Line(name, equipment)
        self._attempts = Attempts(name, equipment, self._line, audit)
        self.last = self._attempts.last
        self._board = Switchboard(equipment, self._line, self._attempts, lambda: self.on_settled())
        self._set_points: SetPoints | None = None
        self._expiry_s = 0.0
        self._news = asyncio.Event()
        self._in_charge = False

    @property
    def settled(self) -> bool:
        """True when every relay that was asked to move has been read back, or has failed."""
        return not self._board.switching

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
            silent = {r: "its state is not known" for r in self._board.relays if line.is_silent(r)}
        self._attempts.troubles.replace(TroubleKind.UNREACHABLE, silent, ago_s=stale_s)
        refusals = {**self._equipment.refusals(), **self._board.misdirected}
        written = self._equipment.setup.controls if self.allow_writes else ()
        heeded = {key: text for key, text in refusals.items() if key is None or key in written}
        self._attempts.troubles.replace(TroubleKind.REFUSED, heeded)
        own = {TroubleKind.BMS_ALARM: line.alarms, TroubleKind.BMS_WARNING: line.warnings}
        for kind, flags in own.items():
            text = ", ".join(raised(flags))
            self._attempts.troubles.replace(kind, {None: text} if text else {})
        return self._attempts.troubles.listed()

    def by_hand(self) -> dict[Relay, bool]:
        """Empty while writes are off, because every move is then somebody else's."""
        return self._board.hands.moved() if self.allow_writes else {}

    def switch(
        self, relay: Relay, active: bool, target: str | None, *, manual: bool = False
    ) -> None:
        if self._may_write(relay, switching_words(relay, active)):
            self._board.switch(relay, active, target, manual=manual)

    def regulate(self, set_points: SetPoints) -> None:
        set_points = clamped(set_points, self._bank)
        if self._may_write(CHARGER, in_words(set_points, self._equipment.follows())):
            self._set_points = set_points
            self._expiry_s = time.monotonic() + set_points.expires - time.time()
            self._news.set()

    def balance(self, orders: Balance) -> None:
        self._attempts.report(BALANCER, "balance the blocks", Outcome.FAILED, NO_BALANCER)

    async def run(self) -> None:
        """Talk to the device until cancelled; then give the charger back to its own program."""
        left = left_behind(self._equipment.setup.memory)
        if left and not self.allow_writes:
            log.warning("%s keeps a limit from an earlier run; allow writes to undo it", self.name)
        charges = CHARGER in self._equipment.setup.controls
        self._in_charge = self.allow_writes and (charges or left)
        try:
            keeping = [self._board.keep(REFRESH_S)] if self.allow_writes else []
            await race(self._line.keep_open(), self._govern(), *keeping)
        finally:
            await stop(self._board.switching.values())
            if self._in_charge:
                await self._attempts.make(CHARGER, RELEASE, self._release_on_exit, EXIT_S)

    def _may_write(self, control: str, text: str) -> bool:
        if control not in self._equipment.setup.controls:
            self._attempts.report(
                control, text, Outcome.FAILED, "the farm file gives it no such control"
            )
            return False
        if not self.allow_writes:
            self.withheld = self._attempts.report(
                control, text, Outcome.WITHHELD, "allow_writes is off"
            )
        return self.allow_writes

    async def _govern(self) -> NoReturn:
        """Keep the charger on the newest set points while they last, and release it after."""
        while True:
            self._news.clear()
            wait_s = REFRESH_S
            if self._set_points and (life_s := self._expiry_s - time.monotonic()) > 0:
                self._in_charge = True
                await self._regulate(self._set_points, min(self._attempts.patience_s, life_s))
                wait_s = min(wait_s, self._expiry_s - time.monotonic())
            elif self._in_charge:
                done = await self._attempts.make(
                    CHARGER, RELEASE, self._release, self._attempts.patience_s
                )
                self._in_charge = not done
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._news.wait()

    async def _regulate(self, set_points: SetPoints, limit_s: float) -> None:
        write = partial(self._line.write, partial(self._equipment.regulate, set_points))
        text = in_words(set_points, self._equipment.follows())
        await self._attempts.make(CHARGER, text, write, limit_s)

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
