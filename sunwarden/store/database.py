"""Opening a history file: WAL mode, one writer, a schema version, and migrations."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar, Self

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.ontology.farm import Farm


def history_folder(farm: Farm) -> Path:
    return farm.path.parent / Path(farm.file.history.folder).expanduser()


class Database:
    """A subclass lists the scripts that lead from each version of its schema to the next.

    A reader migrates nothing on disk: it reads an older file through an upgraded copy in memory.
    An empty script only keeps older releases out, and so needs no copy.
    """

    application_id: ClassVar[int]
    migrations: ClassVar[tuple[str, ...]]
    synchronous: ClassVar[str]

    def __init__(self, path: Path, *, writable: bool = False) -> None:
        self.path = path
        self._connections: list[sqlite3.Connection] = []
        try:
            if writable:
                self._open_to_write()
            else:
                self._open_to_read()
        except (OSError, sqlite3.Error) as error:
            self.close()
            cause = error.strerror if isinstance(error, OSError) else error
            raise InputError(path, f"cannot be opened as a history file: {cause}") from None
        except SunwardenError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block is stored, or none. Within another transaction, it joins that one."""
        if self._db.in_transaction:
            yield
            return
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def _connect(self, target: str | Path, timeout_s: float = 5.0) -> sqlite3.Connection:
        is_uri = isinstance(target, str)
        connection = sqlite3.connect(target, timeout_s, isolation_level=None, uri=is_uri)
        self._connections.append(connection)
        return connection

    def _open_to_write(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock()
        self._db = self._connect(self.path)
        version = self._version()
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute(f"PRAGMA synchronous = {self.synchronous}")
        self._migrate(version)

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
        try:
            lock = self._connect(self.path.with_suffix(".lock"), timeout_s=0)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise SunwardenError(f"{self.path}: another process is already writing it") from None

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
