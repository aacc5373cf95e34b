"""Making one device's writes within their time, and accounting for each."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from sunwarden.devices.interface import (
    NOT_READ_BACK,
    Equipment,
)
from sunwarden.devices.line import Line
from sunwarden.devices.presence import cause_of, log
from sunwarden.devices.troubles import Troubles
from sunwarden.devices.writes import Outcome, Write
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Relay
from sunwarden.supervision.driver import TroubleKind


class Attempts:
    """`last` holds each control's latest write. One that fails is among the `troubles`."""

    def __init__(
        self, name: str, equipment: Equipment[Any], line: Line, audit: Callable[[Write], None]
    ) -> None:
        self.last: dict[str, Write] = {}
        self.troubles = Troubles()
        # A passive device hears an order with one report, and confirms it with the next.
        self.patience_s: float = equipment.settings.stale_seconds * (2 if equipment.passive else 1)
        self._name, self._equipment, self._line, self._audit = name, equipment, line, audit

    async def make(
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
            self.troubles.end(TroubleKind.WRITE_FAILED, control)
            if wrote:
                self.report(control, text, Outcome.DONE, news=moves or bool(remark))
            return True
        if self._equipment.refusals().get(control) != cause:
            self.troubles.begin(TroubleKind.WRITE_FAILED, control, cause)
        last = self.last.get(control)
        if last is None or last.outcome is not Outcome.FAILED:
            log.warning("%s: %s: failed: %s", self._name, text, cause)
        self.report(control, text, Outcome.FAILED, cause, news=bool(remark))
        return False

    def report(
        self, control: str, text: str, outcome: Outcome, cause: str = "", *, news: bool = False
    ) -> Write:
        write, last = Write(time.time(), self._name, control, text, outcome, cause), self.last
        if control in last and replace(last[control], time=write.time, repeat=False) == write:
            write = replace(write, repeat=not news)
        last[control] = write
        self._audit(write)
        return write
