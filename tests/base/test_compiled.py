import itertools
import math

import numpy as np
import pytest

from sunwarden.base import machine_code
from sunwarden.base.compiled import is_compiled, jit, uncompiled
from sunwarden.base.records import new_record, new_records, record_type

COUNTER = record_type(total=float, calls=int)
SOURCES = {
    "top": "from sunwarden.middle import (\n    helper,\n)\nfrom sunwarden import beside\n",
    "middle": "from sunwarden.bottom import LIMIT\n",
    "bottom": "from sunwarden.top import circular\nLIMIT = 1\n",
    "beside": "",
    "stranger": "",
}


def add(counter, value):
    counter.total += value
    counter.calls += 1


@pytest.fixture
def digest_of_top(tmp_path, monkeypatch):
    """The digest of a small package of our own, read afresh at each call."""
    (tmp_path / "sunwarden").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "sunwarden" / f"{name}.py").write_text(source)
    monkeypatch.setattr(machine_code, "_ROOT", tmp_path)
    monkeypatch.setattr(machine_code, "_source", machine_code._source.__wrapped__)
    return lambda: machine_code._digest.__wrapped__("sunwarden.top")


@pytest.mark.parametrize("module", SOURCES)
def test_the_cache_is_renewed_by_a_change_to_anything_imported(tmp_path, digest_of_top, module):
    before = digest_of_top()
    (tmp_path / "sunwarden" / f"{module}.py").write_text(SOURCES[module] + "LIMIT = 2\n")
    assert (digest_of_top() == before) == (module == "stranger")


def test_compiled_code_updates_a_record_in_place_and_is_kept_on_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    counters = new_records(COUNTER, 2)
    jit(add)(counters[1], 2.5)
    assert counters.tolist() == [(0, 0), (2.5, 1)]
    again = jit(add)
    again(counters[1], 2.5)
    assert sum(again.machine_code.stats.cache_hits.values()) == 1
    assert again.machine_code.stats.cache_path.startswith(str(tmp_path / "sunwarden"))


def test_a_cache_folder_that_cannot_be_made_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    counter, function = new_record(COUNTER, total=1), jit(add)
    function(counter, 2.0)
    assert (counter.total, function.machine_code.stats.cache_path) == (3, None)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_cache_file_that_was_cut_short_is_compiled_again(tmp_path, monkeypatch, suffix):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    counter = new_record(COUNTER)
    jit(add)(counter, 1.0)
    (file,) = tmp_path.rglob(f"*{suffix}")
    file.write_bytes(file.read_bytes()[:100])
    assert not is_compiled(jit(add), counter, 1.0)
    jit(add)(counter, 1.0)
    assert counter.total == 2
    assert is_compiled(jit(add), counter, 1.0)


def test_machine_code_with_a_hole_in_it_is_never_run(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    counter = new_record(COUNTER)
    jit(add)(counter, 1.0)
    (file,) = tmp_path.rglob("*.nbc")
    content = file.read_bytes()
    file.write_bytes(content[:300] + bytes(512) + content[812:])
    assert not is_compiled(jit(add), counter, 1.0)


def test_a_full_disk_is_said_to_cost_the_next_run_too(tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(28, "No space left")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("os.replace", full)
    jit(add)(new_record(COUNTER), 1.0)
    assert "could not be kept (No space left), so the next run compiles too" in caplog.text


def awkward(x, y):
    return x / y, math.log(x), math.sqrt(y), math.exp(x), y**0.5, min(x, y), max(y, x)


def test_arithmetic_at_its_edges_is_the_same_uncompiled():
    function, edges = jit(awkward), [0.0, -1.0, 0.3, 1e308, math.inf, math.nan]
    for pair in itertools.product(edges, repeat=2):
        with uncompiled():
            interpreted = function(*pair)
        np.testing.assert_array_equal(interpreted, function(*pair), str(pair))
