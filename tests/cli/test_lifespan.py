import json

import pytest
import typer
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.lifespan import lifespan
from tests.bayes.networks import CELLS, written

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
        ("--fact ambient_c", "--fact: write NAME=VALUE, not 'ambient_c'"),
        ("--fact ambient=20", "unknown fact 'ambient'; did you mean 'ambient_c'"),
        ("--fact p_good=0.5", "p_good follows from this network's own answer"),
        ("--fact ambient_c=nan", "ambient_c must be a number, not 'nan'"),
        ("--fact ambient_c=20 --fact ambient_c=30", "ambient_c is there twice"),
        ("--fact density_kg_l=1250", "density_kg_l = 1250 is not from 1 to 1.4"),
        ("--fact soc=80", "soc runs from 0 to 1"),
        ("--fact charge_allowed=0.5", "charge_allowed must be yes or no"),
        ("--fact cell_voltage_v=2.1 --voltage 12.6", "gives the voltage a second time"),
        ("--export network.txt", "must end in .toml, .xdsl or .bif"),
        ("--network absent.xdsl", "absent.xdsl: cannot be read"),
        ("--export absent/network.bif", "cannot be written"),
    ],
)
def test_bad_input_is_refused(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run(options)


def test_a_network_of_other_evidence_takes_its_facts(tmp_path):
    options = (
        "--chemistry lifepo4 --fact highest_cell_v=3.7 --fact soc=15% --fact charge_allowed=no"
    )
    answer = ask(f"{options} --network", written(tmp_path, CELLS))
    assert answer["p_good"] == pytest.approx(0.1)
    assert {(e["node"], e["state"], e["reading"]) for e in answer["evidence"]} == {
        ("highest_cell_v", "high", 3.7),
        ("soc", "low", 0.15),
        ("bms", "forbids", 0),
    }
    assert answer["missing"] == ["ambient_c"]
    text = " ".join(run(f"{options} --network", written(tmp_path, CELLS)).stdout.split())
    for row in ("highest_cell_v 3.700 V high", "soc 15 % low", "bms no forbids", "_c not given"):
        assert row in text


def test_a_fact_may_stand_for_an_option():
    assert ask("--fact cell_voltage_v=2.5 --fact current_a=4") == ask("--voltage 15 --current 4")


def test_what_the_network_does_not_read_is_pointed_out(tmp_path):
    options = "--chemistry lifepo4 --voltage 13 --fact wear=0.5 --fact soc=0.5 --network"
    assert "no account of --voltage, wear." in run(options, written(tmp_path, CELLS)).stderr
    assert run("--voltage 13 --current 1 --temperature 20 --cycles 9").stderr == ""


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
