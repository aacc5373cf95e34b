"""`study`, `codegen` and `learn soc`."""

import json
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.codegen import codegen
from sunwarden.cli.learn_soc import learn_soc
from sunwarden.cli.study import study
from sunwarden.control.converter import DEFAULT_RULES
from sunwarden.estimation import neural_training
from sunwarden.estimation.neural_file import load_soc_network
from sunwarden.ontology.bank import Bank

NAMEPLATE = "--chemistry agm --volts 12 --capacity 17"

app = typer.Typer()
for command in (study, codegen, learn_soc):
    app.command()(command)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, *more):
    result = CliRunner().invoke(app, [*line.split(), *more], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_studys_figures_are_at_the_top_of_its_json_and_its_report_is_written():
    document = json.loads(run("study mppt --json --seed 3 --out made"))
    assert (document["study"], document["seed"]) == ("mppt", 3)
    assert document["ramp_tracking_efficiency"] < document["tracking_efficiency"] < 1
    assert document["tracking_efficiency"] >= 0.99
    assert document["tables"][0]["title"] in Path("made/report.html").read_text("utf-8")


def test_a_study_prints_its_tables_and_differences():
    printed = run("study mppt")
    assert "Steady sun" in printed
    assert "Where we differ from the paper" in printed


def test_without_a_name_the_studies_are_listed():
    assert "converter" in run("study")


def test_codegen_names_its_files_after_the_knowledge_base_and_replaces_only_its_own():
    Path("2 my-rules.toml").write_text(DEFAULT_RULES.read_text("utf-8"), "utf-16")
    for _ in range(2):
        document = json.loads(run("codegen --json --out c", "2 my-rules.toml"))
    assert document["functions"] == {"my_rules_duty": ["error", "change"]}
    Path("c/my_rules.c").write_text("int mine;")
    with pytest.raises(InputError, match="would be overwritten"):
        run("codegen --out c", "2 my-rules.toml")
    assert Path("c/my_rules.c").read_text() == "int mine;"


def test_learn_soc_writes_a_network_that_loads_and_is_not_replaced_unasked(monkeypatch):
    monkeypatch.setattr(neural_training, "MOST_ROWS", 500)
    document = json.loads(run(f"learn-soc --simulated {NAMEPLATE} --json"))
    network = load_soc_network(Path(document["file"]), Bank.of("agm", 48, 600))
    assert 0 < network.held_out_rmse == document["held_out_rmse"] < 0.08
    with pytest.raises(InputError, match="add --force"):
        run(f"learn-soc --simulated {NAMEPLATE}")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("study mpt", "did you mean 'mppt'"),
        ("study study_page", "unknown study"),
        ("study mppt --seed -1", "--seed"),
        ("study mppt --log log.csv", "takes no log"),
        ("study soc --chemistry agm --volts 12", "--capacity: is needed"),
        ("study mppt --out log.csv", "is a file, not a folder"),
        ("codegen absent.toml", "cannot be read"),
        ("codegen converter --name ../up", "--name"),
        (f"learn-soc {NAMEPLATE}", "name a log or give --simulated"),
        (f"learn-soc log.csv {NAMEPLATE}", "has 0 full discharges"),
        (f"learn-soc . {NAMEPLATE} --force --out log.csv", "is one of the inputs"),
    ],
)
def test_bad_input_is_refused(line, message):
    rows = (f"2025-01-01 00:{m:02}:00,{12.7 - m / 100:.2f},-1.5\n" for m in range(60))
    Path("log.csv").write_text("time,voltage,current\n" + "".join(rows))
    with pytest.raises(InputError, match=message):
        run(line)
