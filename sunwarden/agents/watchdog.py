"""Ending a process whose loop has stalled, so that it is started again. systemd watches too."""

import faulthandler
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

STALLED_AFTER_S = 60.0
LOOKS = 20
NOTIFY_EVERY_S = 1.0
LAST_WORDS_S = 2.0
EXIT_STATUS = 70


@contextmanager
def watchdog(
    name: str, on_stall: Callable[[], object] = lambda: None
) -> Iterator[Callable[[], None]]:
    """Yields a function for the loop to call in each round. Its first call starts the watch."""
    beaten, ended = threading.Event(), threading.Event()
    notified_s: float | None = None

    def beat() -> None:
        nonlocal notified_s
        beaten.set()
        if notified_s is None:
            threading.Thread(target=watch, daemon=True).start()
            _notify("READY=1")
        if notified_s is None or time.monotonic() - notified_s >= NOTIFY_EVERY_S:
            notified_s = time.monotonic()
            _notify("WATCHDOG=1")

    def watch() -> None:
        """It counts looks, not seconds, so a host that was suspended is not taken for stalled."""
        missed = 0
        while not ended.wait(STALLED_AFTER_S / LOOKS):
            missed = 0 if beaten.is_set() else missed + 1
            beaten.clear()
            if missed >= LOOKS:
                _end(name, on_stall)

    try:
        yield beat
    finally:
        ended.set()


def _end(name: str, on_stall: Callable[[], object]) -> None:
    """Whatever holds up the loop may hold up these words too, so they have a thread."""

    def last_words() -> None:
        text = f"{name} has stalled for {STALLED_AFTER_S:g} s, and ends so as to be restarted"
        _notify(f"STATUS={text}")
        with suppress(OSError):
            os.write(2, f"{text}. It was here:\n".encode())
            faulthandler.dump_traceback(2)
        on_stall()

    speaker = threading.Thread(target=last_words, daemon=True)
    speaker.start()
    speaker.join(LAST_WORDS_S)
    os._exit(EXIT_STATUS)


def _notify(state: str) -> None:
    """As sd_notify(3). A leading @ stands for the abstract namespace."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.setblocking(False)
            line.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
