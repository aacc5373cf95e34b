"""A zone's record of its writes to real equipment, and of the settings that it must put back."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.store.database import Database, history_folder
from sunwarden.store.scribe import Scribe

SCHEMA_1 = """
CREATE TABLE writes (
    time_s REAL NOT NULL, battery TEXT NOT NULL, device TEXT NOT NULL, control TEXT NOT NULL,
    outcome TEXT NOT NULL, text TEXT NOT NULL, cause TEXT NOT NULL
);
CREATE INDEX writes_by_time ON writes (time_s);
CREATE TABLE memories (device TEXT PRIMARY KEY, content BLOB NOT NULL)
"""

TEXTS = ("device", "control", "outcome", "text", "cause")


def write_log_path(farm: Farm, zone: Zone) -> Path:
    return history_folder(farm) / f"writes-{zone.name}.sqlite"


class WriteLog(Database):
    application_id = int.from_bytes(b"SWwl")
    migrations = (SCHEMA_1,)
    synchronous = "NORMAL"
    bulky = ("writes",)

    def add(self, time_s: float, battery: str, *texts: str) -> None:
        self._db.execute(
            "INSERT INTO writes VALUES (?, ?, ?, ?, ?, ?, ?)", (time_s, battery, *texts)
        )

    def writes(
        self, since_s: float = -math.inf, until_s: float = math.inf
    ) -> Iterator[tuple[Any, ...]]:
        """Oldest first: the time, the battery and the TEXTS."""
        query = "SELECT * FROM writes WHERE time_s >= ? AND time_s < ? ORDER BY time_s"
        yield from self._db.execute(query, (since_s, until_s))

    def forget(self, now_s: float, keep_days: float) -> None:
        before_s = self.horizon("writes", now_s, keep_days)
        self._db.execute("DELETE FROM writes WHERE time_s < ?", (before_s,))

    def memories(self) -> dict[str, bytes]:
        return dict(self._db.execute("SELECT device, CAST(content AS BLOB) FROM memories"))

    def memory(self, device: str) -> bytes | None:
        return self.memories().get(device)

    def remember(self, device: str, content: bytes) -> None:
        self._db.execute("REPLACE INTO memories VALUES (?, ?)", (device, content))


class WriteStore(Scribe[WriteLog]):
    """The write log as a running zone uses it."""

    kind = WriteLog

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._memories: dict[str, bytes] = {}

    def memory(self, device: str) -> bytes | None:
        return self._memories.get(device)

    def remember(self, device: str, content: bytes) -> None:
        """Return only once it would survive a power cut, or else raise OSError."""
        self.keep(device, lambda file: file.remember(device, content))
        if not self.secure():
            before = self._memories.get(device, b"")
            self.keep(device, lambda file: file.remember(device, before))
            raise OSError(f"{self.path} cannot be written: {self.failure or 'the disk is slow'}")
        self._memories[device] = content

    def _load(self, file: WriteLog) -> None:
        self._memories = file.memories()

    def _shelter(self, file: WriteLog) -> None:
        """The settings that an earlier run changed are still to be put back."""
        for device, content in file.memories().items():
            self._memories[device] = content
            self.keep(device, partial(WriteLog.remember, device=device, content=content))
