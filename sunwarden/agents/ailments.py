"""What ails a process itself, its disk or its clock, as findings for the teleoperator's alarms."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, NoReturn

from sunwarden.agents.throttle import Throttle
from sunwarden.ontology.alarms import Finding, Severity

EARLIEST_TRUE_TIME_S = 1_735_689_600.0  # 2025, before this program was written
FAULT_LASTS_S = 300.0
RESTART_AFTER_S = 5.0
LONGEST_MESSAGE = 400

log = logging.getLogger(__name__)


class Ailment(NamedTuple):
    code: str
    message: str
    advice: str
    severity: Severity = Severity.WARNING


class Ailments:
    """`who` begins each message, as in "Zone north". `source` begins each finding's rule."""

    def __init__(self, who: str, source: str) -> None:
        self._who, self._source = who, source
        self._noted: dict[str, tuple[Ailment, float]] = {}
        self._since_s: dict[str, float] = {}
        self._failures = Throttle(log, who)

    def note(self, key: str, ailment: Ailment | None, for_s: float = math.inf) -> None:
        if ailment is None:
            self._noted.pop(key, None)
        else:
            self._noted[key] = ailment, time.monotonic() + for_s

    def fault(self, part: str, error: Exception) -> None:
        """An exception that nobody foresaw is an alarm, until it has not recurred for a while."""
        self._failures.log(f"{part} failed", error)
        message = f"{part} has failed with {type(error).__name__}. The rest carries on."
        ailment = Ailment("software-fault", message, "Read the log.", Severity.CRITICAL)
        self.note(f"fault {part}", ailment, FAULT_LASTS_S)

    @contextmanager
    def contained(self, part: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.fault(part, error)

    async def keep_running(self, part: str, work: Callable[[], Awaitable[object]]) -> NoReturn:
        while True:
            with self.contained(part):
                await work()
            await asyncio.sleep(RESTART_AFTER_S)

    def note_file(self, path: Path, failure: str | None, set_aside: Sequence[Path]) -> None:
        unwritten = Ailment(
            "storage-failed",
            f"{path.name} cannot be written: {failure}.",
            "The work goes on from memory, which a restart would lose. See to the disk.",
        )
        self.note(f"unwritten {path.name}", unwritten if failure else None)
        damaged = Ailment(
            "file-damaged",
            f"{path.name} was damaged, and is set aside as {', '.join(a.name for a in set_aside)}.",
            "A new file has what could be read. Check the disk and the relays. To end this alarm, "
            "move the damaged file to another folder.",
        )
        self.note(f"damaged {path.name}", damaged if set_aside else None)

    def findings(self, now_s: float) -> tuple[Finding, ...]:
        """One for each code."""
        unset = Ailment("clock-unset", "the clock is not set.", "Check the time service.")
        self.note("clock", unset if now_s < EARLIEST_TRUE_TIME_S else None)
        self._noted = {k: noted for k, noted in self._noted.items() if noted[1] > time.monotonic()}
        by_code: dict[str, list[Ailment]] = {}
        for ailment, _ in self._noted.values():
            by_code.setdefault(ailment.code, []).append(ailment)
        self._since_s = {code: self._since_s.get(code, now_s) for code in by_code}
        return tuple(
            Finding(
                rule=f"{self._source}.{code}",
                code=code,
                severity=alike[0].severity,
                since=self._since_s[code],
                message=f"{self._who}: {' '.join(a.message for a in alike)}"[:LONGEST_MESSAGE],
                advice=alike[0].advice,
            )
            for code, alike in by_code.items()
        )
