import math
import os
import signal
import sys
import time

import pytest

from sunwarden.agents import keeper
from sunwarden.agents.keeper import Kept, Part, keep
from tests.site import is_alive, until

WORKS = "import os, sys; os.write(1, b'.'); sys.stdin.read()"


def part(code, name="it", **more):
    return Part(name, [sys.executable, "-S", "-c", code], "a line", **more)


@pytest.fixture(autouse=True)
def own_signals():
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    handlers = {number: signal.getsignal(number) for number in numbers}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_the_pause_doubles_to_a_limit_and_starts_afresh_after_steady_work(caplog):
    kept = Kept(part(WORKS))
    for _ in range(8):
        kept.start_later(0, "died")
    assert kept.look(29.9) is None
    assert kept.pulse is None
    until(lambda: kept.look(30) or kept.has_worked)
    kept.stop(lambda: None)
    kept.start_later(30 + keeper.STEADY_S, "died")
    assert [record.args[-1] for record in caplog.records] == [0.5, 1, 2, 4, 8, 16, 30, 30, 0.5]


def test_a_silent_part_is_killed_with_what_it_has_started(tmp_path):
    note = tmp_path / "pid"
    child = (
        f"import subprocess; print(subprocess.Popen(['sleep', '60']).pid, file=open('{note}', 'w'))"
    )
    kept = Kept(part(f"{child}; {WORKS}"))
    until(lambda: kept.look(0) or kept.has_worked)
    time.sleep(0.05)
    assert kept.look(keeper.SILENT_FOR_S - 1) is None
    time.sleep(0.05)
    assert kept.look(keeper.SILENT_FOR_S - 1) is None
    assert until(lambda: kept.look(keeper.SILENT_FOR_S)) == -signal.SIGKILL
    until(lambda: not is_alive(int(note.read_text())))


def test_a_line_longer_than_a_pipe_arrives_whole():
    code = "import sys; sys.exit(7 if len(sys.stdin.readline()) == 300_001 else 1)"
    kept = Kept(part(code)._replace(line="x" * 300_000))
    assert until(lambda: kept.look(0)) == 7


def test_a_part_that_ignores_the_signal_is_killed(monkeypatch, caplog):
    monkeypatch.setattr(keeper, "STOP_WITHIN_S", 0.1)
    kept = Kept(part(f"import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN); {WORKS}"))
    until(lambda: kept.look(0) or kept.has_worked)
    kept.stop(lambda: None)
    assert "did not stop" in caplog.text
    assert kept.look(-math.inf) is None
    assert kept.pulse is None


def test_only_a_needed_part_keeps_the_site_from_starting(caplog):
    assert keep([part(WORKS), part("raise SystemExit(2)")], "up") == 2
    stopper = f"import os, time; time.sleep(1); os.kill({os.getpid()}, {signal.SIGTERM:d}); {WORKS}"
    assert keep([part(stopper), part("raise SystemExit(2)", "spare", needed=False)], "up") == 0
    assert "spare ended with status 2; starting it again" in caplog.text
