"""Opening a history file: WAL mode, one writer, a schema version, and migrations."""

import logging
import math
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar, Self

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.ontology.farm import Farm
from sunwarden.store.salvage import UNREADABLE, copy_tables, is_damage, set_aside

DAY_S = 86400.0
SHORTEST_GAP_S = 3600.0

log = logging.getLogger(__name__)


class SecondWriterError(SunwardenError):
    """Another Sunwarden process has the file."""


def history_folder(farm: Farm) -> Path:
    return farm.path.parent / Path(farm.file.history.folder).expanduser()


class Database:
    """A subclass lists the scripts that lead from each version of its schema to the next.

    A reader migrates nothing on disk: it reads an older file through an upgraded copy in memory.
    An empty script only keeps older releases out, and so needs no copy.

    An `enduring` writer opens whatever ails the file. During such an `outage` it reads from a copy
    in memory, without the `bulky` tables, and each transaction tries the file again. A damaged
    file is then set aside, and a new one takes what can be read of it.
    """

    application_id: ClassVar[int]
    migrations: ClassVar[tuple[str, ...]]
    synchronous: ClassVar[str]
    bulky: ClassVar[tuple[str, ...]] = ()
    outage: str | None

    def __init__(self, path: Path, *, writable: bool = False, enduring: bool = False) -> None:
        self._begin(path, enduring=enduring)
        try:
            if enduring and path.is_file() and not path.stat().st_size:
                self._lock()
                self.condemn("it is empty")
                self._stand_in()
            elif writable:
                self._open_to_write()
            else:
                self._open_to_read()
        except (OSError, SunwardenError, *UNREADABLE) as error:
            cause = _cause(error)
            if enduring and not isinstance(error, SecondWriterError):
                self.outage = cause
                self.suspect(error)
                self._stand_in()
                return
            self.close()
            if isinstance(error, SunwardenError):
                raise
            raise InputError(path, f"cannot be opened as a history file: {cause}") from None

    @classmethod
    def in_memory(cls) -> Self:
        """An empty one, which ends with the process."""
        database = cls.__new__(cls)
        database._begin(Path("memory"), enduring=False)
        database._db = database._connect("file::memory:")
        database._migrate(0)
        return database

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()
        if self._holder is not None:
            self._holder.close()

    @contextmanager
    def transaction(self, *, durable: bool = False) -> Iterator[None]:
        """All of the block is stored, or none. Within another transaction, it joins that one.

        A `durable` one survives a power cut, and so does all that came before it.
        """
        if self._db.in_transaction:
            yield
            return
        if self.outage:
            self._reopen()
        if durable:
            self._db.execute("PRAGMA synchronous = FULL")
        try:
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield
        finally:
            if durable:
                self._db.execute(f"PRAGMA synchronous = {self.synchronous}")

    def touch(self) -> None:
        """Write a page, and change nothing."""
        self._db.execute(f"PRAGMA application_id = {self.application_id}")

    def suspect(self, error: BaseException) -> None:
        """Take note of an error of a read or a write, which may show that the file is damaged."""
        if is_damage(error):
            self.condemn(str(error))

    def condemn(self, cause: str) -> None:
        """Have the next transaction set the file aside."""
        if self._enduring:
            self.outage, self._damaged = cause, True

    def horizon(self, table: str, now_s: float, days: float, battery: str | None = None) -> float:
        """The time before which a table's rows are `days` old, whatever the clock has done.

        A stretch without rows does not count, because it may be only a leap of the clock.
        """
        own = "battery = :battery AND" if battery else ""
        query = f"SELECT max(time_s) FROM {table} WHERE {own} time_s <= :until"
        while days > 0:
            (last_s,) = self._db.execute(query, {"battery": battery, "until": now_s}).fetchone()
            if last_s is None:
                return -math.inf
            now_s, days = min(now_s, last_s + SHORTEST_GAP_S) - min(days, 1) * DAY_S, days - 1
        return now_s

    def _begin(self, path: Path, *, enduring: bool) -> None:
        self.path = path
        self.outage = None
        self.is_blind = False  # there is a file, and nothing of it could be read
        self.renewals = 0
        self._connections: list[sqlite3.Connection] = []
        self._enduring, self._damaged = enduring, False
        self._holder: sqlite3.Connection | None = None
        self._aside: Path | None = None  # until it has been salvaged

    def _connect(self, target: str | Path, timeout_s: float = 5.0) -> sqlite3.Connection:
        is_uri = isinstance(target, str)
        connection = sqlite3.connect(target, timeout_s, isolation_level=None, uri=is_uri)
        self._connections.append(connection)
        return connection

    def _keep_only(self, kept: sqlite3.Connection) -> None:
        for connection in self._connections:
            if connection is not kept:
                connection.close()
        self._connections = [kept]

    def _open_to_write(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock()
        self._db = self._connect(self.path, 0.1 if self._enduring else 5.0)
        version = self._version()
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute(f"PRAGMA synchronous = {self.synchronous}")
        self._migrate(version)
        for table in self._tables() if self._enduring else ():
            if table not in self.bulky:  # damage shows when it is read
                for _ in self._db.execute(f"SELECT * FROM {table} LIMIT 20000"):
                    pass

    def _stand_in(self) -> None:
        """Read from memory. A damaged file stays open, because closing it would write to it."""
        self._db = self._connect("file::memory:")
        self._migrate(0)
        if not self._damaged:
            self._keep_only(self._db)
        self.is_blind = True
        with suppress(OSError, sqlite3.Error):
            source = self._aside or self.path
            small = [table for table in self._tables() if table not in self.bulky]
            self.is_blind = not copy_tables(source, self._db, small) and source.exists()

    def _reopen(self) -> None:
        """End an outage, or raise its cause."""
        before = self._db
        try:
            if self._damaged:
                self._lock()
                self._aside, self._damaged = set_aside(self.path), False
                log.error("%s is damaged (%s); it is now %s", self.path, self.outage, self._aside)
                self._stand_in()
                before = self._db
            self._open_to_write()
            self._salvage()
        except (OSError, SunwardenError, *UNREADABLE) as error:
            self._db, self.outage = before, _cause(error)
            self.suspect(error)
            raise sqlite3.OperationalError(self.outage) from None
        finally:
            self._keep_only(self._db)
        self.outage, self.renewals = None, self.renewals + 1

    def _salvage(self) -> None:
        """The bulky tables come last, and only if they leave room on the disk."""
        if self._aside is None or not self._aside.exists():
            return
        tables = [table for table in self._tables() if table not in self.bulky]
        if shutil.disk_usage(self.path).free > 2 * self._aside.stat().st_size:
            tables += self.bulky
        copy_tables(self._aside, self._db, tables)
        self._aside = None

    def _tables(self) -> list[str]:
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite_%'"
        return [name for (name,) in self._db.execute(query)]

    def _open_to_read(self) -> None:
        self._db = self._connect(f"{self.path.absolute().as_uri()}?mode=ro")
        version = self._version()
        if any(self.migrations[version:]):
            copy = self._connect("file::memory:")
            self._db.backup(copy)
            self._db = copy
            self._migrate(version)

    def _lock(self) -> None:
        """The system drops this lock with the process, however that ends."""
        if self._holder is not None:
            return
        holder = sqlite3.connect(self.path.with_suffix(".lock"), 0, isolation_level=None)
        try:
            holder.execute("PRAGMA journal_mode = OFF")
            holder.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            holder.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                cause = "another process is already writing it"
                raise SecondWriterError(f"{self.path}: {cause}") from None
            raise OSError(0, f"its lock file cannot be used: {error}") from None
        self._holder = holder

    def _version(self) -> int:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        (application_id,) = self._db.execute("PRAGMA application_id").fetchone()
        is_empty = self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is None
        if application_id != self.application_id and not is_empty:
            raise InputError(self.path, "is a database of another kind; move it out of the way")
        if version > len(self.migrations):
            raise InputError(
                self.path,
                f"has schema version {version}, and this Sunwarden reads up to version "
                f"{len(self.migrations)}; upgrade Sunwarden. The file was not changed",
            )
        return int(version)

    def _migrate(self, version: int) -> None:
        for number, script in enumerate(self.migrations[version:], version + 1):
            self._db.executescript(
                f"BEGIN IMMEDIATE; {script}; PRAGMA application_id = {self.application_id};"
                f"PRAGMA user_version = {number}; COMMIT"
            )


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error.problems[0])
    return (error.strerror if isinstance(error, OSError) else None) or str(error)
