"""A zone's history as its running agents use it: they read from memory, and wait for no write."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.reports import Parcel
from sunwarden.ontology.service import Service
from sunwarden.store.scribe import Scribe
from sunwarden.store.slips import slips
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.supervision.saved_state import VERSION, LaterStateError

log = logging.getLogger(__name__)


class ZoneStore(Scribe[ZoneHistory]):
    """`lost` says of each saved state that could not be used why that is."""

    kind = ZoneHistory

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.lost: list[str] = []
        self._states: dict[tuple[str, str], bytes] = {}
        self._diverted: dict[tuple[str, str], str] = {}
        self._outboxes: dict[str, Sequence[Parcel]] = {}
        self._services: list[tuple[str, Service]] = []
        self._recorded: deque[tuple[str, Service]] = deque()

    def state(self, owner: str, battery: str) -> bytes | None:
        return self._states.get((self._diverted.get((owner, battery), owner), battery))

    def save_state(self, owner: str, battery: str, state: bytes) -> None:
        key = self._diverted.get((owner, battery), owner), battery
        self._states[key] = state
        self.keep(key, lambda file: file.save_state(*key, state))

    def resume(self, owner: str, battery: str, restore: Callable[[bytes], object]) -> bool:
        """Pass a saved state to `restore`. False if that failed, perhaps half way.

        A state that cannot be read is kept under a dated name. A later release's is left where it
        is, and this release saves its own beside it.
        """
        if not (saved := self.state(owner, battery)):
            return True
        try:
            restore(saved)
        except LaterStateError as error:
            self._lose(str(error))
            if (owner, battery) in self._diverted:
                return False
            self._diverted[owner, battery] = f"{owner}, version {VERSION}"
            return self.resume(owner, battery, restore)
        except Exception as error:  # damaged bytes can raise anything
            name = f"{owner}, unreadable at {iso_time(round(time.time()))}"
            self._lose(f"{battery} {owner}: it cannot be read ({error!r:.80}), and is set aside")
            self.save_state(name, battery, saved)
            return False
        return True

    def count(self, owner: str, battery: str) -> int:
        """A state that is a number."""
        with suppress(ValueError):
            return int(self.state(owner, battery) or 0)
        return len(self.services(battery))

    def parcels(self, owner: str) -> Sequence[Parcel]:
        return self._outboxes.get(owner, ())

    def keep_parcels(self, owner: str, parcels: Iterable[Parcel]) -> None:
        queue = self._outboxes[owner] = tuple(parcels)
        self.keep(owner, lambda file: file.keep_parcels(owner, queue))

    def services(self, battery: str) -> list[Service]:
        if self._thread is None:
            self._look(self._file)
        return [service for name, service in self._services if name == battery]

    def record(self, battery: str, service: Service) -> None:
        """The zone's own record. It takes its turn with the slips, so that all see one order."""
        with self.together():
            self._recorded.append((battery, service))

    def _lose(self, cause: str) -> None:
        log.error("starting afresh without a saved state: %s", cause.strip())
        self.lost.append(cause.strip())

    def _load(self, file: ZoneHistory) -> None:
        self._states, self._outboxes = file.states(), {**file.outboxes()}
        self._services = file.service_book.all_services()

    def _look(self, file: ZoneHistory) -> None:
        for path, entry in slips(self.path).items():
            if self._take(entry):
                path.unlink(missing_ok=True)
        for entry in self._recorded.copy():
            if self._take(entry):
                self._recorded.remove(entry)

    def _take(self, entry: tuple[str, Service]) -> bool:
        """It counts at once. True when it is in the file too."""
        assert self._writer is not None
        if entry not in self._services:
            self._services = [*self._services, entry]
        return self._writer.attempt(partial(self._enter, *entry), durable=True)

    def _enter(self, battery: str, service: Service) -> None:
        self._file.service_book.add_service(battery, service)

    def _shelter(self, file: ZoneHistory) -> None:
        when = iso_time(round(time.time()))
        for (owner, battery), state in file.states().items():
            if ", " not in owner:
                file.save_state(f"{owner}, unread at {when}", battery, state)
