import subprocess
import sys

from sunwarden.base.deferred import deferring


def test_a_deferred_module_is_imported_when_it_is_used_and_not_before(tmp_path, monkeypatch):
    (tmp_path / "heavy.py").write_text("def double(n): return 2 * n\nLIMITS = [3, 4]\n")
    monkeypatch.syspath_prepend(tmp_path)
    with deferring("heavy"):
        from heavy import LIMITS, double
    assert "heavy" not in sys.modules
    assert (double(21), LIMITS.index(4)) == (42, 1)
    assert sys.modules.pop("heavy").LIMITS == [3, 4]


def test_a_module_that_is_already_imported_is_left_alone():
    with deferring("subprocess"):
        from subprocess import run
    assert run is subprocess.run
    assert sys.modules["subprocess"] is subprocess


def test_a_zone_loads_neither_the_embedded_server_nor_pgmpys_statistics():
    code = (
        "import sys, sunwarden.agents.live_zone, sunwarden.bayes.engine;"
        "print(*{'pyjabber', 'sklearn', 'statsmodels', 'pgmpy', 'spade'} & set(sys.modules))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert set(loaded.split()) == {"pgmpy", "spade"}
