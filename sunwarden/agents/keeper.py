"""The process that `up` becomes: it starts a site's parts, starts each again, and stops them.

It imports next to nothing, so that it stays small. Each part is given one line on its standard
input, and ends when that pipe closes, so none outlives the keeper. A part that is working writes
to its standard output every few seconds.
"""

import json
import logging
import math
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, NoReturn

from sunwarden.agents.watchdog import watchdog

LOOK_EVERY_S = 0.25
FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0
STEADY_S = 60.0  # of work, after which the pause is the first again
START_WITHIN_S = 300.0
SILENT_FOR_S = 90.0  # a part's own watchdog, which says where it stalled, comes first
STOP_WITHIN_S = 45.0
FRUGAL = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}  # no memory for each thread

log = logging.getLogger("sunwarden.up")


class Part(NamedTuple):
    """If a `needed` part fails before it has ever worked, the site does not start."""

    name: str
    command: Sequence[str]
    line: str
    descriptors: Sequence[int] = ()
    needed: bool = True


def log_to_stderr() -> None:
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z"
    )
    logging.getLogger("sunwarden").setLevel(logging.INFO)


def program(module: str, *arguments: str) -> list[str]:
    return [sys.executable, "-P", "-m", module, *arguments]


def become_keeper(parts: Sequence[Part], title: Sequence[str], greeting: str) -> NoReturn:
    """Replace this process. `title` is for `ps`. The plan has passwords, so it has no path."""
    with (
        os.fdopen(os.memfd_create("plan"), "w+b")
        if hasattr(os, "memfd_create")
        else tempfile.TemporaryFile()
    ) as plan:
        plan.write(json.dumps([parts, greeting]).encode())
        plan.seek(0)
        os.dup2(plan.fileno(), 0)
    sys.stdout.flush()
    sys.stderr.flush()
    settings = FRUGAL | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)}
    os.execve(sys.executable, program(__name__, *title), settings)


class Kept:
    """One part, and its process while it has one."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.has_worked = False
        self.pulse: int | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._unsent = b""
        self._pause_s = self._due_s = 0.0
        self._working_since_s = math.inf

    def look(self, now_s: float) -> int | None:
        """Start it if that is due, or kill it if it is silent. Its status, if it has just ended."""
        if self._process is None:
            if now_s >= self._due_s:
                self._start(now_s)
            return None
        self._talk(self._process, now_s)
        if self._process.poll() is not None:
            return self._bury(self._process)
        if now_s >= self._due_s:
            log.error("%s does not respond, and is killed", self.part.name)
            self._process.kill()
            self._due_s = now_s + SILENT_FOR_S
        return None

    def start_later(self, now_s: float, cause: str) -> None:
        if now_s - self._working_since_s >= STEADY_S:
            self._pause_s = 0.0
        self._pause_s = min(max(2 * self._pause_s, FIRST_PAUSE_S), LONGEST_PAUSE_S)
        self._due_s, self._working_since_s = now_s + self._pause_s, math.inf
        log.error("%s %s; starting it again in %g s", self.part.name, cause, self._pause_s)

    def stop(self, beat: Callable[[], None]) -> None:
        if (process := self._process) is None:
            return
        process.terminate()
        process.send_signal(signal.SIGCONT)
        deadline_s = time.monotonic() + STOP_WITHIN_S
        while process.poll() is None and time.monotonic() < deadline_s:
            beat()
            time.sleep(LOOK_EVERY_S / 10)
        if process.returncode is None:
            log.error("%s did not stop in %g s, and is killed", self.part.name, STOP_WITHIN_S)
        self._bury(process)

    def _start(self, now_s: float) -> None:
        """In a session of its own it misses the terminal's Ctrl-C, so that parts stop in order."""
        try:
            self._process = process = subprocess.Popen(
                self.part.command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=self.part.descriptors,
                env={name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"},
                start_new_session=True,
            )
        except OSError as error:
            self.start_later(now_s, f"cannot be started: {error.strerror}")
            return
        assert process.stdin is not None
        assert process.stdout is not None
        self.pulse = process.stdout.fileno()
        for pipe in (process.stdin.fileno(), self.pulse):
            os.set_blocking(pipe, False)
        self._unsent, self._due_s = f"{self.part.line}\n".encode(), now_s + START_WITHIN_S
        self._talk(process, now_s)

    def _talk(self, process: subprocess.Popen[bytes], now_s: float) -> None:
        assert process.stdin is not None
        if self._unsent:
            with suppress(BlockingIOError, BrokenPipeError):
                self._unsent = self._unsent[os.write(process.stdin.fileno(), self._unsent) :]
        with suppress(BlockingIOError):
            if self.pulse is not None and os.read(self.pulse, 2**16):
                self.has_worked, self._due_s = True, now_s + SILENT_FOR_S
                self._working_since_s = min(self._working_since_s, now_s)
            else:
                self.pulse = None

    def _bury(self, process: subprocess.Popen[bytes]) -> int:
        """Whatever it has started goes with it."""
        with process, suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        self._process = self.pulse = None
        return process.returncode


def keep(parts: Sequence[Part], greeting: str) -> int:
    """Run until a signal, and stop the last part first. Returns the exit status."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # nohup
            signal.signal(number, lambda number, _: signals.append(number))
    everything, greeted = [Kept(part) for part in parts], False
    with watchdog("up") as beat:
        try:
            while not signals:
                for kept in everything:
                    if (status := kept.look(time.monotonic())) is None:
                        continue
                    if status > 0 and kept.part.needed and not kept.has_worked:
                        return 2 if status == 2 else 1
                    kept.start_later(time.monotonic(), _fate(status))
                if all(kept.has_worked for kept in everything if kept.part.needed):
                    beat()
                if not greeted and (greeted := all(kept.has_worked for kept in everything)):
                    log.info("%s", greeting)
                pulses = [kept.pulse for kept in everything if kept.pulse is not None]
                select.select(pulses, [], [], LOOK_EVERY_S)
            log.info("stopping")
        finally:
            for kept in reversed(everything):
                kept.stop(beat if signals else lambda: None)
    return 0


def _fate(status: int) -> str:
    return f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"


if __name__ == "__main__":
    log_to_stderr()
    listed, words = json.load(sys.stdin)
    sys.exit(keep([Part(*part) for part in listed], words))
