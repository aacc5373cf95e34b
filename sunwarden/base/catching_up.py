"""For a process that must answer at once: run as Python, and change to machine code when it pays.

A small zone never changes, and so never loads Numba. A busy one has what the cache lacks compiled
by a child process of low priority, and loads it in a thread.
"""

import importlib
import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sunwarden.base.compiled import Function, uncompiled

LEAST_BUSY_S = 1.0
LEAST_BUSY_SHARE = 0.05
SPELL_S = 300.0  # over which that share is taken

log = logging.getLogger(__name__)

Calls = dict[Function, tuple[Any, ...]]
"""Functions, each with the arguments of some call."""


@contextmanager
def catching_up() -> Iterator[None]:
    runner = _Runner()
    try:
        with uncompiled(runner):
            yield
    finally:
        runner.stop()


class _Runner:
    def __init__(self) -> None:
        self._ready: set[Function] = set()
        self._tried: set[Function] = set()
        self._calls: Calls = {}
        self._busy_s, self._since_s = 0.0, time.monotonic()
        self._thread: threading.Thread | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._lock = threading.Lock()

    def __call__(self, function: Function, arguments: tuple[Any, ...]) -> Any:
        if function in self._ready:
            from sunwarden.base.machine_code import NotCompiledError

            try:
                return function.machine_code(*arguments)
            except NotCompiledError:  # for arguments of other types
                self._ready.discard(function)
                self._tried.discard(function)
        started_s = time.thread_time()
        result = function.interpret(arguments)
        if function not in self._tried:
            self._calls[function] = arguments
            self._busy_s += time.thread_time() - started_s
            self._consider()
        return result

    def stop(self) -> None:
        """What the child has finished stays in the cache."""
        with self._lock:
            self._stopped = True
            if self._child:
                self._child.kill()
        if self._thread:
            self._thread.join()

    def _consider(self) -> None:
        spell_s = time.monotonic() - self._since_s
        pays = self._busy_s > max(LEAST_BUSY_S, LEAST_BUSY_SHARE * spell_s)
        if pays and not (self._thread and self._thread.is_alive()):
            calls, self._calls = self._calls, {}
            self._tried.update(calls)
            self._thread = threading.Thread(target=self._catch_up, args=(calls,), daemon=True)
            self._thread.start()
        elif spell_s < SPELL_S:
            return
        self._busy_s, self._since_s = 0.0, time.monotonic()

    def _catch_up(self, calls: Calls) -> None:
        try:
            if missing := self._load(calls):
                self._compile(missing)
                missing = self._load(missing)
            cause = "the compiler's cache cannot be written" if missing else ""
        except Exception as error:  # the work goes on as it is, whatever ails the compiler
            cause = str(error)
        if cause and not self._stopped:
            log.warning("carrying on uncompiled, which is slower: %s", cause)

    def _load(self, calls: Calls) -> Calls:
        """Return those that are not on disk."""
        for function, arguments in calls.items():
            if not self._stopped and function.load(arguments):
                self._ready.add(function)
        return {function: calls[function] for function in calls.keys() - self._ready}

    def _compile(self, calls: Calls) -> None:
        from sunwarden.base.machine_code import cache_folder, signature_of

        orders = [(f.source.__module__, f.source.__name__, signature_of(calls[f])) for f in calls]
        with self._lock:
            if self._stopped or cache_folder() is None:
                return
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
        self._child.communicate(pickle.dumps(orders))
        if self._child.returncode:
            raise ChildProcessError(f"the compiler ended with status {self._child.returncode}")


def _fill_cache() -> None:
    if hasattr(os, "nice"):
        os.nice(19)
    for module, name, signature in pickle.load(sys.stdin.buffer):
        getattr(importlib.import_module(module), name).machine_code.compile(signature)


if __name__ == "__main__":
    _fill_cache()
