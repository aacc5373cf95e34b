"""Saved state outlives an upgrade, and a change to the records."""

import json
import re
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import sunwarden
from sunwarden.agents.equipment import PLANT
from sunwarden.base.errors import SunwardenError
from sunwarden.ontology.farm import load_farm
from sunwarden.prognosis.forecast import forecast_of
from sunwarden.prognosis.network import load_prognosis
from sunwarden.prognosis.posterior import compile_tables
from sunwarden.simulator.real_time import RealTimePlant
from sunwarden.simulator.saved_plant import MAGIC
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.supervision.checkpoint import checkpoint
from sunwarden.supervision.guard_checkpoint import guard_checkpoint
from tests.promises.releases import as_far_as, own_copy, reported, resumed, shared_copy

BOTH = pytest.mark.parametrize("copy", [own_copy, shared_copy])


def test_each_agent_and_the_plant_take_up_the_state_that_0_1_had(tmp_path, caplog):
    with resumed(own_copy(tmp_path)) as farm:
        for battery, old in reported("states").items():
            guard, truth = farm.guards[battery], farm.plants[battery]._plant.units[0].truth
            assessment = farm.supervisors[battery].assessment().model_dump(mode="json")
            for part in ("estimate", "findings"):
                expected = old["assessment"][part]
                assert as_far_as(expected, assessment[part]) == expected
            nets = guard.report(farm.now_s).model_dump(mode="json")["nets"]
            nets = [
                net for net in nets if net["net"] in {n["net"] for n in old["guarding"]["nets"]}
            ]
            assert as_far_as(old["guarding"]["nets"], nets) == old["guarding"]["nets"]
            for relay, commanded in old["claims"].items():
                assert guard.claims[relay].owner == ("earlier" if commanded else "nets")
            assert {key: truth[key] for key in old["truth"]} == pytest.approx(old["truth"])
    assert not caplog.messages


def test_a_ledger_of_0_1_gives_its_old_forecast_by_its_old_tables(tmp_path):
    with resumed(own_copy(tmp_path)) as farm:
        tables = compile_tables(load_prognosis(tmp_path / "prognosis-2.toml").as_written())
        for battery, old in reported("states").items():
            ledger = farm.supervisors[battery].record["ledger"]
            new, was = forecast_of(ledger, tables), old["assessment"]["forecast"]
            days = pytest.approx([was["p10"], was["p50"], was["p90"]], rel=0.02)
            assert ([new.p10, new.p50, new.p90], new.basis) == (days, was["basis"])


def test_a_bank_that_0_1_knew_to_be_worn_out_stays_so(tmp_path):
    with ZoneHistory(own_copy(tmp_path) / "history" / "zone-hill.sqlite", writable=True) as history:
        state = json.loads(history.state("hill.coordinator", "hill-bank"))
        state["ledger.books"]["track"]["best"][0] = 1.3  # as a test at 70 % left it
        history.save_state("hill.coordinator", "hill-bank", json.dumps(state).encode())
    with resumed(tmp_path) as farm:
        farm.step()
        assert farm.supervisors["hill-bank"].forecast().p50 == 0


@BOTH
def test_the_farm_runs_on_with_its_charge_wear_holds_and_alarms(tmp_path, copy, caplog):
    with resumed(copy(tmp_path)) as farm:
        before, last_event = farm.journal.wards(), farm.journal.last_event()
        farm.step()
        farm.step()
        after = farm.journal.wards()
        for battery, old in before.items():
            new = after[battery]
            assert new.latest.time > old.latest.time
            assert new.latest.estimate.soc == pytest.approx(old.latest.estimate.soc, abs=0.05)
            assert 1 < new.latest.estimate.wear / old.latest.estimate.wear < 1.2
            assert new.latest.estimate.deep_cycles == old.latest.estimate.deep_cycles
            assert new.latest.relays == old.latest.relays
            assert new.guarding.holds == old.guarding.holds
            assert new.alarms == old.alarms
            (rows,) = farm.histories[battery].readings(battery)
            assert (rows[0][0] < old.latest.time, rows[-1][0]) == (True, new.latest.time)
        assert farm.journal.last_event() == last_event
    assert any(hold.active for ward in after.values() for hold in ward.guarding.holds)
    assert not caplog.messages


def test_our_own_files_hold_a_latch():
    assert any(hold["latched"] for hold in reported("states")["hill-bank"]["guarding"]["holds"])


def states(farm):
    guards, supervisors = farm.guards.values(), farm.supervisors.values()
    return [*map(guard_checkpoint, guards), *map(checkpoint, supervisors)]


@pytest.mark.parametrize("owner", ["guard", "hill.coordinator"])
def test_a_later_releases_state_is_left_as_it_is_and_the_zone_runs(tmp_path, owner, caplog):
    path, later = own_copy(tmp_path) / "history" / "zone-hill.sqlite", b'{"version": 3}'
    with ZoneHistory(path, writable=True) as history:
        history.save_state(owner, "hill-bank", later)
    with resumed(tmp_path) as farm:
        farm.step()
        before = states(farm)
    assert re.search(r"version 3.*upgrade Sunwarden", caplog.text)
    with ZoneHistory(path) as history:
        assert history.state(owner, "hill-bank") == later
        assert history.state(f"{owner}, version 2", "hill-bank") in before


def test_a_later_releases_plant_is_refused(tmp_path):
    farm, later = load_farm(own_copy(tmp_path)), MAGIC + zlib.compress(b'{"version": 3}')
    with pytest.raises(SunwardenError, match=r"version 3.*upgrade Sunwarden"):
        RealTimePlant(farm, farm.zone("hill"), 1e9, later)


@pytest.mark.parametrize("release", ["0.1", "this"])
def test_a_plant_starts_afresh_only_with_other_equipment(tmp_path, release):
    with resumed(own_copy(tmp_path)) as farm:
        old = farm.histories["hill-bank"].state(PLANT, "")
        saved = old if release == "0.1" else farm.plants["hill-bank"].state()
        text, charged_ah = (tmp_path / "farm.toml").read_text(), []
        for edit in [("Promises", "Renamed"), ("capacity_ah = 100\n", "capacity_ah = 120\n")]:
            (tmp_path / "farm.toml").write_text(text.replace(*edit))
            edited = load_farm(tmp_path)
            plant = RealTimePlant(edited, edited.zone("hill"), farm.now_s, saved)
            charged_ah.append(plant._plant.units[0].truth.charged_ah)
    assert charged_ah[0] > 40
    assert charged_ah[1] == 0


ENUMS = {
    "estimation/belief.py": ["Unknown"],
    "prognosis/seasons.py": ["Harm"],
    "protection/generation.py": ["Phase", "Why"],
    "ontology/signals.py": ["Stage", "Limit"],
}
NEW_SIGNAL = '    NEW = "new_v", Signal("new", Unit.VOLT, 2, BANK_VOLTAGES, QUICK)\n'
RESAVE = """
import json, sys
from pathlib import Path
import sunwarden
from tests.promises.releases import resumed
from tests.promises.test_saved_state import states
with resumed(Path(sys.argv[1])) as farm:
    print(json.dumps([json.loads(state) for state in states(farm)]))
    print(farm.supervisors["hill-bank"].record.estimator.state.belief.best.tolist())
"""


def with_new_member(source, name):
    """In second place, so that all members but the first are renumbered."""
    body = re.search(rf"class {name}\(IntEnum\):.*?(\n\n\n?(?=\S)|\Z)", source, re.DOTALL)[0]
    moved = re.sub(r"(?m)^(    \w+ = )([1-9]\d*)", lambda m: f"{m[1]}{int(m[2]) + 1}", body)
    return source.replace(body, re.sub(r"(?m)^(?=    \w+ = 2\b)", "    NEW = 1\n", moved))


def test_a_new_member_in_the_middle_of_each_enum_changes_nothing(tmp_path):
    with resumed(own_copy(tmp_path / "farm")) as farm:
        farm.step()
    with resumed(tmp_path / "farm") as farm:
        before = [json.loads(state) for state in states(farm)]
        best = farm.supervisors["hill-bank"].record.estimator.state.belief.best.tolist()
    package = shutil.copytree(Path(sunwarden.__file__).parent, tmp_path / "sunwarden")
    for file, names in ENUMS.items():
        source = (package / file).read_text("utf-8")
        for name in names:
            source = with_new_member(source, name)
        source = re.sub(r'(?m)^(?=    CURRENT = "current_a")', NEW_SIGNAL, source)
        (package / file).write_text(source, "utf-8")
    paths = f"import sys; sys.path[:0] = {[str(tmp_path), str(Path(__file__).parents[2])]}"
    command = [sys.executable, "-c", paths + RESAVE, tmp_path / "farm"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    after, shifted = map(json.loads, done.stdout.splitlines())
    np.testing.assert_equal(as_far_as(before, after), before)
    assert shifted[:1] + shifted[2:] == best
