import json
import sys
from pathlib import Path

import pytest

from sunwarden.cli import main
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from tests.ontology.editing import edited

ACCOUNTS = farm_accounts(load_farm(EXAMPLE_FARM).file)
SERVER = ("[site]", '[server]\ndomain = "farm.example"\n[site]')
OWN_KNOWLEDGE = (
    *("# rules =", "rules =", "# network =", "network =", "# fuzzy =", "fuzzy ="),
    *('# profile = "my-cell.toml"', 'profile = "profiles/flooded.toml"'),
)


@pytest.fixture
def sunwarden(monkeypatch, capsys):
    """Run the command line, and return its exit status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sunwarden", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_init_writes_the_example_and_says_what_to_run_next(sunwarden, tmp_path):
    farm = tmp_path / "my farm" / "farm.toml"
    status, out, _ = sunwarden("init", farm.parent)
    assert (status, farm.read_bytes()) == (0, EXAMPLE_FARM.read_bytes())
    assert f"sunwarden check '{farm}'" in out
    assert list(farm.parent.iterdir()) == [farm]


def test_init_replaces_a_file_only_when_forced(sunwarden, tmp_path):
    (tmp_path / "farm.toml").write_text("mine")
    status, _, err = sunwarden("init", tmp_path)
    assert (status, (tmp_path / "farm.toml").read_text()) == (2, "mine")
    assert "farm.toml: already exists; --force replaces it" in err
    assert sunwarden("init", tmp_path, "--force")[1].startswith("Replaced")
    assert (tmp_path / "farm.toml").read_bytes() == EXAMPLE_FARM.read_bytes()


def test_init_writes_nothing_if_any_copy_is_in_the_way(sunwarden, tmp_path):
    (tmp_path / "fuzzy.toml").write_text("mine")
    assert sunwarden("init", tmp_path, "--knowledge")[0] == 2
    assert [path.name for path in tmp_path.iterdir()] == ["fuzzy.toml"]


def test_knowledge_can_be_added_beside_an_edited_farm(sunwarden, tmp_path):
    farm = edited(EXAMPLE_FARM, tmp_path, *OWN_KNOWLEDGE)
    before = farm.read_text("utf-8")
    assert sunwarden("check", farm)[0] == 2
    assert f"Kept {farm}" in sunwarden("init", tmp_path, "--knowledge")[1]
    assert (farm.read_text("utf-8"), sunwarden("check", farm)[0]) == (before, 0)


@pytest.mark.parametrize("below", ["", "inner"])
def test_init_refuses_a_file_for_a_folder(sunwarden, tmp_path, below):
    (tmp_path / "file").touch()
    status, _, err = sunwarden("init", tmp_path / "file" / below)
    assert (status, err.count("\n")) == (2, 1)


def test_check_sums_up_a_good_farm_with_its_accounts(sunwarden):
    status, out, err = sunwarden("check", EXAMPLE_FARM)
    assert (status, err) == (0, "")
    assert "north: north-bank (12 V 150 Ah flooded)" in out
    assert all(account in out for account in ACCOUNTS)


def test_check_prints_one_json_document_and_warns_of_missing_secrets(sunwarden, tmp_path):
    status, out, err = sunwarden("check", edited(EXAMPLE_FARM, tmp_path, *SERVER), "--json")
    summary = json.loads(out)
    assert (status, summary["accounts"], len(summary["batteries"])) == (0, ACCOUNTS, 3)
    assert err == f"Warning: {summary['warnings'][0]}\n"
    assert "server.secrets: there is no file" in err


def test_a_missing_password_is_a_warning_and_a_broken_secrets_file_an_error(sunwarden, tmp_path):
    farm, secrets = edited(EXAMPLE_FARM, tmp_path, *SERVER), tmp_path / "secrets.toml"
    secrets.write_text("".join(f'"{account}" = "hunter2"\n' for account in ACCOUNTS[1:]))
    status, out, err = sunwarden("check", farm)
    assert (status, err.count("\n"), "hunter2" in out + err) == (0, 1, False)
    assert f"{ACCOUNTS[0]}: has no password" in err
    secrets.write_text('"teleoperator" = hunter2')
    status, _, err = sunwarden("check", farm)
    assert (status, "hunter2" in err) == (2, False)


def test_check_reports_the_errors_of_every_file_at_once_and_each_once(sunwarden, tmp_path):
    sunwarden("init", tmp_path, "--knowledge")
    changes = (*OWN_KNOWLEDGE, *SERVER, "[server]\nd", '[server]\nca_file = "ca.pem"\nd')
    changes += ('"greensboro"', '"weather.epw"', "daily_wh = 400", 'file = "load.csv"')
    edited(EXAMPLE_FARM, tmp_path, *changes)
    edited(tmp_path / "rules.toml", tmp_path, "p_good < 0.1", "p_good < 10")
    edited(tmp_path / "fuzzy.toml", tmp_path, '"if absorbed is high then stage is float",', "")
    edited(tmp_path / "lifespan.toml", tmp_path, "version = 1", "version = 7")
    profiles = tmp_path / "profiles"
    edited(profiles / "flooded.toml", profiles, "max_v = 2.60", "max_v = 15.6")
    (tmp_path / "load.csv").write_text("time,power_w\n00:00,lots\n")
    for name in ("weather.epw", "ca.pem"):
        (tmp_path / name).write_text("nonsense")
    status, out, err = sunwarden("check", tmp_path, "--json")
    assert (status, out) == (2, "")
    assert "Error: 7 files have problems" in err
    for expected in (
        "flooded.toml: limits.max_v: is for one cell",
        "rules.toml: rules.lifespan-bad.when[1]: p_good runs from 0 to 1",
        "fuzzy.toml: bases.regulation.rules: gap",
        "lifespan.toml: version:",
        "weather.epw: ",
        "load.csv: line 2",
        "ca.pem: holds no certificate",
    ):
        assert err.count(expected) == 1, expected


def test_check_fits_the_rules_to_the_network(sunwarden, tmp_path):
    sunwarden("init", tmp_path, "--knowledge")
    edited(EXAMPLE_FARM, tmp_path, *OWN_KNOWLEDGE)
    edited(tmp_path / "rules.toml", tmp_path, "over_50", "over_90")
    status, _, err = sunwarden("check", tmp_path)
    assert status == 2
    assert "set_evidence.temperature: unknown state 'over_90'" in err


def test_a_farms_name_cannot_drive_the_terminal(sunwarden, tmp_path):
    farm = edited(EXAMPLE_FARM, tmp_path, "Three-zone example", "[red]\\u001b[2J")
    assert "[red]\ufffd[2J" in sunwarden("check", farm)[1]


def test_a_missing_notification_address_is_a_warning_and_a_bad_one_an_error(sunwarden, tmp_path):
    farm = edited(EXAMPLE_FARM, tmp_path, "[site]", '[[notify]]\nurl_file = "mail.url"\n[site]')
    status, _, err = sunwarden("check", farm)
    assert (status, "notify[1].url_file: there is no file" in err) == (0, True)
    (tmp_path / "mail.url").write_text("nonsense")
    status, _, err = sunwarden("check", farm)
    assert (status, "notify[1].url_file: is no address" in err) == (2, True)


def test_the_manuals_smallest_farm_is_valid(sunwarden, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "farm-file.md").read_text("utf-8")
    (tmp_path / "farm.toml").write_text(page.split("```toml\n")[1].split("```")[0])
    assert "house-bank (24 V 220 Ah agm)" in sunwarden("check", tmp_path)[1]


@pytest.mark.parametrize(("count", "status"), [(64, 0), (65, 2)])
def test_check_refuses_more_faults_than_a_simulation_holds(sunwarden, tmp_path, count, status):
    faults = '\n[[faults]]\nkind = "overheat"\nstart_day = 1\n' * count
    (tmp_path / "farm.toml").write_text(EXAMPLE_FARM.read_text("utf-8") + faults, "utf-8")
    code, _, errors = sunwarden("check", tmp_path / "farm.toml")
    assert (code, "limit of 64 faults" in errors) == (status, bool(status))
