import inspect
import os
import pickle
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import sunwarden
from sunwarden.api.keywords import RENAMED, reworded
from sunwarden.cli.assess import assess
from sunwarden.cli.simulate import simulate
from tests.report.pages import Page

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "notebook.py"


def test_importing_the_package_loads_no_library():
    script = (
        "import sys; before = set(sys.modules); import sunwarden; sunwarden.InputError;"
        "print(*{m.partition('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["sunwarden"], done.stderr


def test_the_public_names_are_few_and_no_module_shadows_one():
    names = ["AssessResult", "InputError", "SimulateResult", "SunwardenError", "assess", "simulate"]
    assert dir(sunwarden) == sorted([*names, "__version__"])
    assert [getattr(sunwarden, name).__name__ for name in names] == names
    assert not {path.stem for path in (ROOT / "sunwarden").iterdir()} & set(names)
    assert not hasattr(sunwarden, "asses")


def test_a_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(sunwarden.assess)) is sunwarden.assess


@pytest.mark.parametrize("command", [assess, simulate])
def test_every_option_of_a_command_has_a_keyword(command):
    app = typer.Typer(add_completion=False)
    app.command()(command)
    options = [each.opts[0] for each in typer.main.get_command(app).params]
    own = ("--json", "--sites", "--site-reports", "--workers", "--scheduler")
    flags = [option[2:] for option in options if option.startswith("--") and option not in own]
    keywords = {RENAMED.get(flag, flag.replace("-", "_")) for flag in flags}
    _, *taken = inspect.signature(getattr(sunwarden, command.__name__)).parameters
    assert set(taken) == keywords | {"progress"}


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--capacity", "capacity_ah"),
        ("try --voltage-unit mV with --volts 48", "try voltage_unit='mV' with volts=48"),
        ("give --current-sign discharging.", "give current_sign='discharging'."),
        ("has no --battery 'b', only 'a'", "has no battery='b', only 'a'"),
        ("; --timezone gives another", "; timezone= gives another"),
        ("logs/--volts", "logs/--volts"),
        ("--start.csv", "--start.csv"),
        ("the column '--volts' or --other", "the column '--volts' or --other"),
    ],
)
def test_a_flag_is_reworded_and_the_users_own_text_is_not(flags, keywords):
    assert reworded(flags, inspect.signature(sunwarden.assess).parameters) == keywords


def test_a_type_checker_sees_the_signatures(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sunwarden\n"
        "result = sunwarden.assess('a.csv', chemistry='gel', volts=12, capacity_ah=90)\n"
        "result.write_report(3)\n"
        "sunwarden.simulate(days='two')\n"
        "sunwarden.simulate().to_dict().sort()\n"
        "sunwarden.asses\n"
    )
    # To be quick, it follows only the modules that lead to the signatures.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nfollow_imports = skip\nignore_missing_imports = True\n"
        "follow_imports_for_stubs = False\nno_site_packages = True\n"
        "[mypy-sunwarden,sunwarden.api.*]\nfollow_imports = silent\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "mine.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert re.findall(r"mine.py:(\d): error", done.stdout) == ["3", "4", "5", "6"], done.stdout


def test_the_example_runs_and_is_the_one_in_the_manual(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(EXAMPLE))
    assert re.search(r"2025-01-06\S+ over-temperature", capsys.readouterr().out)
    assert names["error"].count() == 7 * 288
    assert names["error"].abs().mean() < 0.1
    assert "Read from a pandas table" in Page(tmp_path / "north-bank.html").text
    code = EXAMPLE.read_text("utf-8").partition("\n\n")[2]
    assert code in (ROOT / "docs" / "python.md").read_text("utf-8")
