import json

import pytest
import typer
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.lifespan import lifespan

app = typer.Typer()
app.command()(lifespan)


def run(options, *more):
    arguments = [*options.split(), *map(str, more)]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False, env={"COLUMNS": "80"})
    assert result.exit_code == 0, result.output
    return result


def ask(options, *more):
    return json.loads(run(f"--json {options}", *more).stdout)


def rated(voltage_v, current_a, temperature_c=25, cycles=100):
    readings = f"--voltage {voltage_v} --current {current_a} --temperature {temperature_c}"
    return ask(f"{readings} --cycles {cycles}")["p_good"]


@pytest.mark.parametrize("sign", [1, -1])
def test_table_12_holds_with_currents_of_either_sign(sign):
    normal = min(rated(12.6, 2 * sign), rated(12.6, 0), rated(13.5, 2 * sign))
    assert normal >= 0.8 > rated(15.0, 4 * sign) > rated(15.6, 6 * sign)
    assert rated(12.6, 2 * sign, cycles=2001) == 0
    for temperature_c, published in ((55, 0.2), (-15, 0.2), (0, 0.6)):
        assert rated(12.6, 2 * sign, temperature_c) == pytest.approx(published, abs=0.06)


def test_json_has_every_node_and_the_ranked_evidence():
    answer = ask("--voltage 12.6 --temperature 55")
    assert len(answer["nodes"]) == 12
    assert all(sum(states.values()) == pytest.approx(1) for states in answer["nodes"].values())
    assert answer["nodes"]["lifespan"]["good"] == pytest.approx(answer["p_good"])
    assert [(e["node"], e["state"], e["reading"]) for e in answer["evidence"]] == [
        ("temperature", "over_50", 55),
        ("voltage", "working", 12.6),
    ]
    assert answer["missing"] == ["current", "cycles"]


def test_a_larger_bank_is_judged_per_cell_and_per_c_rate():
    large = ask("--volts 48 --capacity 600 --voltage 62.4 --current 16")
    assert large["nodes"] == ask("--voltage 15.6 --current 4")["nodes"]


def test_lithium_gets_its_own_network():
    answer = ask("--chemistry LiFePO4 --voltage 13.3 --current 0 --temperature 20 --cycles 2500")
    assert answer["p_good"] > 0.9
    assert "plating" in answer["nodes"]


def test_the_text_opens_with_the_verdict_and_names_every_node():
    lines = run("--voltage 15.6 --current 6 --temperature 25 --cycles 9").stdout.splitlines()
    assert lines[0] == "P(good) = 0.15 for a 12 V 150 Ah flooded bank"
    assert lines[4].split()[:4] == ["voltage", "15.6", "V", "excessive"]
    assert set(ask("")["nodes"]) <= {line.split()[0] for line in lines if line.strip()}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--voltage nan", "--voltage: nan is not from 7.2 to 18"),
        ("--voltage 51", "for a 12 V bank; is --volts right"),
        ("--voltage 12.6 --volts 24", "for a 24 V bank; is --volts right"),
        ("--current inf", "is --capacity right"),
        ("--temperature 298", "--temperature: 298.0 is not from -60 to 150"),
        ("--cycles -1", "--cycles: -1 is not from 0 to 1,000,000"),
        ("--volts 13", "--volts: 13 V is no whole number"),
        ("--volts nan --capacity 0", "2 problems"),
        ("--export network.txt", "must end in .toml, .xdsl or .bif"),
        ("--network absent.xdsl", "absent.xdsl: cannot be read"),
        ("--export absent/network.bif", "cannot be written"),
    ],
)
def test_bad_input_is_refused(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run(options)


def test_an_export_can_be_asked_again(tmp_path):
    path = tmp_path / "network.xdsl"
    first = ask("--voltage 11.5 --export", path)
    assert ask("--voltage 11.5 --network", path)["p_good"] == pytest.approx(first["p_good"])


def test_an_export_replaces_a_file_only_when_forced(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("my edits")
    with pytest.raises(InputError, match="already exists"):
        run("--export", path)
    assert path.read_text() == "my edits"
    assert run("--force --export", path).stdout == ""
    assert "[nodes.lifespan]" in path.read_text("utf-8")
