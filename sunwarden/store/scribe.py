"""Disk work in a thread of its own, so that no disk can hold up the loop that protects."""

import logging
import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Generic, Self, TypeVar

from sunwarden.store.database import Database, SecondWriterError
from sunwarden.store.outage import Writer
from sunwarden.store.salvage import files_set_aside

OPEN_WITHIN_S = 10.0
CLOSE_WITHIN_S = 5.0
ROUND_S = 1.0
LONGEST_WAIT_S = 1.0
WAIT_SHARE = 0.25
STALLED_AFTER_S = 30.0
MOST_UNWRITTEN = 5000
MOST_QUESTIONS = 100

FileT = TypeVar("FileT", bound=Database)
T = TypeVar("T")

log = logging.getLogger(__name__)


class Scribe(Generic[FileT]):
    """Takes writes at once, and makes them when the disk allows.

    `start` gives it a file and a thread. `attach` gives it an open file, on which it works in
    its caller's thread: that suits simulated time. A subclass keeps in memory what it must read.
    """

    kind: type[FileT]

    def __init__(self, path: Path) -> None:
        self.path = path
        self.set_aside: list[Path] = []
        self.started_blind = False
        self._file: FileT
        self._writer: Writer | None = None
        self._thread: threading.Thread | None = None
        self._turn = threading.Condition()
        self._standing: dict[Hashable, Callable[[FileT], object]] = {}
        self._changed: set[Hashable] = set()
        self._rows: deque[Callable[[FileT], object]] = deque(maxlen=MOST_UNWRITTEN)
        self._questions: deque[Callable[[], None]] = deque(maxlen=MOST_QUESTIONS)
        self._waiting: list[Future[bool]] = []
        self._wake = threading.Event()
        self._busy_since_s = math.inf
        self._patience = LONGEST_WAIT_S, time.monotonic()
        self._renewals = self._depth = 0
        self._closing = False

    @classmethod
    def attach(cls, file: FileT) -> Self:
        scribe = cls(file.path)
        scribe._file, scribe._writer = file, Writer(file)
        scribe._load(file)
        return scribe

    @classmethod
    @contextmanager
    def start(cls, path: Path) -> Iterator[Self]:
        """Raises SecondWriterError, and nothing else, whatever ails the file or the disk."""
        scribe, opened = cls(path), Future[bool]()
        scribe._thread = threading.Thread(target=scribe._run, args=(opened,), daemon=True)
        scribe._thread.start()
        with suppress(TimeoutError):
            opened.exception(OPEN_WITHIN_S)
        scribe.started_blind = opened.cancel() or opened.result()
        try:
            yield scribe
        finally:
            scribe._closing = True
            scribe._wake.set()
            scribe._thread.join(CLOSE_WITHIN_S)

    @property
    def failure(self) -> str | None:
        """Why nothing is being stored."""
        if self._writer is None or time.monotonic() - self._busy_since_s > STALLED_AFTER_S:
            return "the disk does not answer"
        return self._writer.failure

    def keep(self, key: Hashable, write: Callable[[FileT], object]) -> None:
        """A write that replaces the last of its key, and is made again in a new file."""
        with self.together():
            self._standing[key] = write
            self._changed.add(key)

    def append(self, write: Callable[[FileT], object]) -> None:
        """A write that is made once. In a long outage, the oldest of these are dropped."""
        with self.together():
            self._rows.append(write)

    @contextmanager
    def together(self) -> Iterator[None]:
        """The block's writes are stored in one transaction."""
        with self._turn:
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
        if not self._depth:
            self._prompt()

    def secure(self) -> bool:
        """Wait until all that was written would survive a power cut. False if it took too long.

        All calls together wait a second at most, and then a quarter of the time.
        """
        (patience_s, then_s), now_s = self._patience, time.monotonic()
        patience_s = min(patience_s + WAIT_SHARE * (now_s - then_s), LONGEST_WAIT_S)
        secured = Future[bool]()
        with self.together():
            self._waiting.append(secured)
        try:
            return secured.result(0 if self.failure else max(patience_s, 0))
        except TimeoutError:
            return False
        finally:
            self._patience = patience_s - (time.monotonic() - now_s), time.monotonic()

    def ask(self, read: Callable[[FileT], T]) -> Future[T]:
        answer = Future[T]()

        def question() -> None:
            try:
                answer.set_result(read(self._file))
            except Exception as error:
                self._file.suspect(error)
                answer.set_exception(error)

        with self.together():
            self._questions.append(question)
        return answer

    def _load(self, file: FileT) -> None:
        """Read what the file holds, before anything is written."""

    def _look(self, file: FileT) -> None:
        """Read what may have changed. It is called in each round."""

    def _shelter(self, file: FileT) -> None:
        """Put out of harm's way what could not be read at the start, before it is replaced."""

    def _prompt(self) -> None:
        if self._thread is None:
            self._work()
        elif not self.failure:
            self._wake.set()

    def _run(self, opened: Future[bool]) -> None:
        try:
            self._file = self.kind(self.path, writable=True, enduring=True)
        except SecondWriterError as error:
            if opened.set_running_or_notify_cancel():
                opened.set_exception(error)
            return
        with self._file:
            self._writer = Writer(self._file)
            blind = opened.cancelled() or not self._endure(self._load) or self._file.is_blind
            if opened.set_running_or_notify_cancel():
                opened.set_result(blind)
            if blind or opened.cancelled():
                self._rows.appendleft(self._shelter)
            while True:
                closing = self._closing
                self._wake.clear()
                self._busy_since_s = time.monotonic()
                self._endure(lambda _: self._work())
                self._busy_since_s = math.inf
                if closing:
                    return
                self._wake.wait(ROUND_S)

    def _endure(self, step: Callable[[FileT], None]) -> bool:
        try:
            step(self._file)
        except (OSError, sqlite3.Error) as error:
            self._file.suspect(error)
        except Exception:
            log.exception("%s: a write or a read failed", self.path)
        else:
            return True
        return False

    def _work(self) -> None:
        self._write()
        while self._questions:
            self._questions.popleft()()
        self._look(self._file)
        self.set_aside = files_set_aside(self.path)

    def _write(self) -> None:
        assert self._writer is not None
        with self._turn:
            if self._renewals != self._file.renewals:
                self._renewals, self._changed = self._file.renewals, set(self._standing)
            keys, self._changed = self._changed, set()
            waiting, self._waiting = self._waiting, []
            rows = [self._rows.popleft() for _ in range(len(self._rows))]
            if (waiting or self._writer.failure) and not (keys or rows):  # an empty one is no test
                rows.append(Database.touch)
            writes = [*rows, *(self._standing[key] for key in keys)]

        def write() -> None:
            for each in writes:
                each(self._file)

        idle = not (writes or self._file.outage)
        done = idle or self._writer.attempt(write, durable=bool(waiting))
        if not done:
            with self._turn:
                self._changed |= keys
                self._rows = deque([*rows, *self._rows], MOST_UNWRITTEN)
        for secured in waiting:
            secured.set_result(done)
