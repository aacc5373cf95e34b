"""What the drivers share that ask one or more packs in turn."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from sunwarden.base.errors import Problem
from sunwarden.devices.bms.packs import Parallel, duties
from sunwarden.devices.bms.report import CELLS, Report
from sunwarden.devices.interface import DeviceError, Polled, Sample, Setup
from sunwarden.ontology.drivers import PackSettings

PackT = TypeVar("PackT", bound=PackSettings)
RequestT = TypeVar("RequestT")

MOST_DOUBLINGS = 6
CLEAR_FLOW_A = 1.0
DOUBTS_IN_A_ROW = 3
_DIRECTIONS = {"charging": 1, "discharging": -1}


class UnansweredError(DeviceError):
    """One request has got no sound reply, but others may."""


def cannot_give(duty: str, names: Collection[str]) -> str:
    given = duties(names)
    return "" if duty in given else f"it is only read, and gives {', '.join(given)}"


class PolledPacks(Polled[PackT], Generic[PackT, RequestT]):
    """`usual_pack` is the address of a lone device. If `several` can share a line, name them."""

    def __init__(self, settings: PackT, setup: Setup, usual_pack: int, *, several: bool) -> None:
        super().__init__(settings, setup)
        self.packs = settings.packs or (usual_pack,)
        self._several = several
        self._bank = bank = None if setup.probing else setup.bank
        self._parallel = Parallel(self.packs, bank.cells // bank.blocks if bank else 1)
        self._polls = 0
        self._misses: Counter[tuple[int, int]] = Counter()
        self._due: dict[tuple[int, int], int] = {}
        self._misfits: dict[int, str] = {}
        self._doubts = 0

    @abstractmethod
    def gives(self) -> Collection[str]:
        """The names of the values in its reports."""

    @abstractmethod
    def requests(self, pack: int) -> Sequence[RequestT]:
        """The first gives the voltage and the current. A pack need not answer the others."""

    @abstractmethod
    async def ask(self, pack: int, request: RequestT) -> Report:
        """Raises UnansweredError, or another DeviceError if the whole line is lost."""

    def problems(self) -> Iterator[Problem]:
        if self._several and not (self.settings.packs or self.setup.probing):
            cause = f"list the address of every pack of the bank, such as {list(self.packs)}"
            yield Problem(
                "settings.packs", f"{cause}: one left out would be missing from its current"
            )
        if self.settings.packs and not self._several:
            yield Problem("settings.packs", "this driver reads one device, and takes no such list")

    def cannot(self, duty: str) -> str:
        return cannot_give(duty, self.gives())

    def refusals(self) -> Mapping[str | None, str]:
        causes = [cause for cause in self._misfits.values() if cause][:1]
        if self._doubts >= DOUBTS_IN_A_ROW:
            wanted = str(not self.settings.invert_current).lower()
            causes.append(f"its current runs against its own state: set invert_current = {wanted}")
        return {None: "; ".join(causes)} if causes else {}

    async def poll(self) -> Sample:
        self._polls += 1
        heard, silences = {}, []
        for pack in self.packs:
            try:
                heard[pack] = await self._hear(pack)
            except UnansweredError as silence:
                silences.append(silence)
        if not heard:
            raise silences[0]
        sample = self._parallel.join(heard)
        if self._doubts >= DOUBTS_IN_A_ROW:
            return replace(sample, values={**sample.values, "current_a": None})
        return sample

    async def _hear(self, pack: int) -> Report:
        """Firmware differs, so a request that is ignored is sent ever more seldom."""
        first, *others = self.requests(pack)
        report = await self.ask(pack, first)
        for number, request in enumerate(others):
            key = (pack, number)
            if self._polls < self._due.get(key, 0):
                continue
            try:
                report |= await self.ask(pack, request)
                del self._misses[key]
            except UnansweredError:
                self._due[key] = self._polls + 2 ** min(self._misses[key], MOST_DOUBLINGS)
                self._misses[key] += 1
        if self.settings.invert_current and "current_a" in report.numbers:
            report.numbers["current_a"] = 0.0 - report.numbers["current_a"]
        self._check_sign(report)
        self._check_cells(pack, report)
        return report

    def _check_sign(self, report: Report) -> None:
        """Daly's firmwares disagree on the sign, but they also name the direction."""
        flow_a = report.numbers.get("current_a", 0) * _DIRECTIONS.get(
            report.words.get("state", ""), 0
        )
        if abs(flow_a) >= CLEAR_FLOW_A:
            self._doubts = self._doubts + 1 if flow_a < 0 else 0

    def _check_cells(self, pack: int, report: Report) -> None:
        if self._bank and (count := len(report.lists.get(CELLS, ()))):
            self._misfits[pack] = ""
            if count != self._bank.cells:
                cause = f"it has {count} cells, and the farm file's battery {self._bank.cells}"
                self._misfits[pack] = f"{cause}: set `cells` and `blocks`"
                del report.lists[CELLS]
