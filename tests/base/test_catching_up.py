import logging
import time

import pytest

from sunwarden.base import catching_up as module
from sunwarden.base.catching_up import catching_up
from sunwarden.base.compiled import jit
from sunwarden.protection import generation


@pytest.fixture
def is_on(tmp_path, monkeypatch):
    """A small function of the product's, with nothing in the cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return jit(generation.is_on.source)


def until(condition, work):
    deadline_s = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline_s
        work()
        time.sleep(0.01)


def test_light_work_stays_in_python(is_on, tmp_path):
    with catching_up():
        assert [is_on(3) for _ in range(100)] == [True] * 100
    assert not (tmp_path / "cache").exists()


def test_busy_work_changes_to_machine_code_that_another_process_has_compiled(is_on, monkeypatch):
    monkeypatch.setattr(module, "LEAST_BUSY_S", 0.0)
    monkeypatch.setattr(module, "LEAST_BUSY_SHARE", 0.0)
    results, stats = set(), is_on.machine_code.stats
    with catching_up():
        until(lambda: stats.cache_hits, lambda: results.add(is_on(3)))
        time.sleep(0.1)
        monkeypatch.setattr(is_on, "interpret", None)
        assert results == {is_on(3)} == {True}
    assert not stats.cache_misses


def test_without_a_cache_busy_work_goes_on_and_says_why(is_on, tmp_path, monkeypatch, caplog):
    (tmp_path / "cache").touch()
    monkeypatch.setattr(module, "LEAST_BUSY_S", 0.0)
    monkeypatch.setattr(module, "LEAST_BUSY_SHARE", 0.0)
    with caplog.at_level(logging.WARNING), catching_up():
        until(lambda: caplog.messages, lambda: is_on(3))
        assert not is_on(0)
    assert "cache cannot be written" in caplog.text
