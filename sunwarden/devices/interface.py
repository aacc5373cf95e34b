"""What every driver implements."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from sunwarden.base.errors import Problem, SunwardenError
from sunwarden.devices.payloads import as_value
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.drivers import DriverSettings, PolledSettings
from sunwarden.ontology.signals import Detail, Quantity, Relay

SettingsT = TypeVar("SettingsT", bound=DriverSettings)
PolledT = TypeVar("PolledT", bound=PolledSettings)

Note = float | str | bool | tuple[float, ...] | None

NOT_READ_BACK = "it was not read back in time"
NO_BALANCER = "only a simulated device has a balancer"


class DeviceError(SunwardenError):
    """The device cannot be reached, or does not answer."""


class RefusedError(DeviceError):
    """The device is there, and will not or cannot do what was asked. Trying again is no use."""


@dataclass(frozen=True)
class Sample:
    """What a device has just said. A key that is left out keeps its last value, which ages.

    `values` go by the names in `ontology.drivers.SIGNALS`; None says that the device has no such
    value now. A flag may be given as a bool, or as on or off. `notes` are for `probe` alone.
    `by_hand` names the relays whose state the device itself shows to be a person's. `alarms` and
    `warnings` are a BMS's own, in words, each with whether it is raised. They do not age.
    """

    values: Mapping[str, float | None] = field(default_factory=dict)
    relays: Mapping[Relay, bool | None] = field(default_factory=dict)
    notes: Mapping[str, Note] = field(default_factory=dict)
    by_hand: Collection[Relay] = ()
    alarms: Mapping[str, bool] = field(default_factory=dict)
    warnings: Mapping[str, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        numbers = {name: as_value(name, value) for name, value in self.values.items()}
        object.__setattr__(self, "values", numbers)


def raised(flags: Mapping[str, bool]) -> list[str]:
    return [name for name, on in flags.items() if on]


class Memory(NamedTuple):
    """A few bytes of one device that outlive the process. `save` raises unless they are safe."""

    load: Callable[[], bytes | None]
    save: Callable[[bytes], None]


@dataclass(frozen=True)
class Setup:
    """What the farm asks of a device. File names in its settings start from `folder`."""

    measures: Collection[Quantity] = ()
    controls: Collection[str] = ()
    folder: Path = Path()
    bank: Bank | None = None
    memory: Memory | None = None
    reports: Collection[Detail] = ()
    probing: bool = False
    driver: str = ""  # the name that it was asked for by, since one class may serve several

    def wants(self, name: str) -> bool:
        """Whether a quantity or detail is worth asking for. A probe wants all that there is."""
        return self.probing or name in self.measures or name in self.reports


class Equipment(ABC, Generic[SettingsT]):
    """A driver. Making one opens nothing. Writes may be called while `read` is waiting."""

    model: ClassVar[type[DriverSettings]]
    """The settings that it takes."""

    passive: ClassVar[bool] = False
    """True if the device calls us, so that silence is no reason to connect anew."""

    remark: str = ""
    """What the write under way has changed, if it is more than a refresh. It is audited."""

    def __init__(self, settings: SettingsT, setup: Setup) -> None:
        self.settings = settings
        self.setup = setup

    def libraries(self) -> Collection[str]:
        """The optional modules that `connect` imports."""
        return ()

    def problems(self) -> Iterator[Problem]:
        """What is wrong with the settings beyond their form, such as a missing file."""
        return iter(())

    @abstractmethod
    def cannot(self, duty: str) -> str:
        """Why it cannot give this quantity or detail, or work this control. Empty if it can."""

    @abstractmethod
    def connect(self) -> AbstractAsyncContextManager[Any]:
        """Hold the line open. The methods below are called within it, and raise DeviceError."""

    @abstractmethod
    async def read(self) -> Sample:
        """Wait for the device's next word."""

    async def switch(self, relay: Relay, active: bool) -> None:
        """Ask for a relay's state. A later sample shows whether it moved."""
        raise RefusedError(f"has no {relay}")

    def refusals(self) -> Mapping[str | None, str]:
        """Why a control will not serve us as things stand; under None, the device as a whole."""
        return {}

    async def forbids(self, relay: Relay, active: bool) -> str:
        """Why only a person may ask for this state. Empty if we may too."""
        return ""

    def unmoved(self, relay: Relay) -> str:
        """What to say of a relay whose write was taken, and never read back."""
        return NOT_READ_BACK

    async def renew(self, relay: Relay) -> bool:
        """Keep a relay in a state that would lapse by itself. False if there was no need."""
        return False

    def follows(self) -> Collection[str]:
        """The fields of the set points that `regulate` passes on."""
        return ("voltage_v", "current_a", "load_on")

    async def regulate(self, set_points: SetPoints) -> bool:
        """Write set points and read them back. False if there was nothing to write."""
        raise RefusedError("takes no set points")

    async def release(self) -> bool:
        """Give the charger back to its own program, also after a crash. False if it had it."""
        return False


class Polled(Equipment[PolledT]):
    """A driver that has to ask for each sample."""

    def __init__(self, settings: PolledT, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._due_s = 0.0
        self._switched = asyncio.Event()

    @abstractmethod
    async def poll(self) -> Sample: ...

    def poll_soon(self) -> None:
        """Cut the wait short, to read back a relay."""
        self._switched.set()

    async def read(self) -> Sample:
        with suppress(TimeoutError):
            async with asyncio.timeout_at(self._due_s):
                await self._switched.wait()
        self._switched.clear()
        self._due_s = asyncio.get_running_loop().time() + self.settings.poll_seconds
        return await self.poll()
