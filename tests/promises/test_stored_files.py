"""What release 0.1 stored opens whole, with the values that it reported."""

import csv
import io
import json

import numpy as np
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.estimation.neural import network_soc
from sunwarden.estimation.neural_file import load_soc_network
from sunwarden.ontology.farm import load_farm
from sunwarden.prognosis.network import load_prognosis
from sunwarden.store.write_log import WriteLog
from sunwarden.store.zone_history import ZoneHistory
from tests.promises.releases import as_far_as, own_copy, printed, reported, shared_copy

pytestmark = pytest.mark.slow

BOTH = pytest.mark.parametrize("copy", [own_copy, shared_copy])
EXPORTS = {"export": (), "export-events": ("--events",), "export-writes": ("--writes",)}


def table(text):
    return list(csv.reader(io.StringIO(text)))


@BOTH
@pytest.mark.parametrize("migrated", [False, True])
def test_exports_keep_their_rows_and_the_order_of_their_columns(tmp_path, copy, migrated):
    files = sorted((copy(tmp_path) / "history").glob("zone-*.sqlite"))
    for path in files * migrated:
        ZoneHistory(path, writable=True).close()
    before = [path.read_bytes() for path in files]
    for path in (tmp_path / "reported").glob("export*.csv"):
        old, new = table(path.read_text()), table(printed("export", tmp_path, *EXPORTS[path.stem]))
        assert len(old) > 2
        assert [row[: len(old[0])] for row in new] == old
        assert not any(cell for row in new[1:] for cell in row[len(old[0]) :])
    assert [path.read_bytes() for path in files] == before


@pytest.mark.parametrize(("copy", "options"), [(own_copy, ["--all"]), (shared_copy, [])])
def test_status_and_alarms_say_what_they_said(tmp_path, copy, options):
    copy(tmp_path)
    for command, *more in (["status"], ["alarms", *options]):
        old = json.loads((tmp_path / "reported" / f"{command}.json").read_text())
        old.pop("time", None)
        for battery in old.get("batteries", ()):
            del battery["age_s"]
        assert old["alarms"]
        assert as_far_as(old, json.loads(printed(command, tmp_path, *more, "--json"))) == old


@BOTH
def test_the_farm_and_its_knowledge_files_pass_the_check(tmp_path, copy):
    assert "farm.toml" in printed("check", copy(tmp_path))


def test_a_devices_own_settings_are_still_there_to_be_put_back(tmp_path):
    with WriteLog(own_copy(tmp_path) / "history" / "writes-hill.sqlite", writable=True) as log:
        assert log.memory("gx") == b'{"max_charge_a":35.0}'


def test_services_and_weekly_summaries_are_still_there_to_learn_from(tmp_path):
    with ZoneHistory(own_copy(tmp_path) / "history" / "zone-shed.sqlite") as history:
        (test,) = history.service_book.services("shed-bank")
        (weeks,) = history.service_book.summaries()["shed-bank"].values()
    assert (test.soh, len(weeks)) == (0.96, 2)
    old, new = reported("learn"), json.loads(printed("learn", tmp_path, "--json"))
    assert (new["batteries"], new["ended"]) == (old["batteries"], old["ended"])


def test_learned_tables_have_their_values(tmp_path):
    tables = load_prognosis(own_copy(tmp_path) / "prognosis-2.toml").as_written()
    old = reported("prognosis-2")
    assert {name: np.square(tables[name]).sum() for name in old} == pytest.approx(old, rel=1e-12)


def test_a_learned_network_gives_the_same_charge(tmp_path):
    bank = load_farm(own_copy(tmp_path)).banks["hill-bank"]
    with uncompiled():
        network = load_soc_network(tmp_path / "soc-network.toml", bank)
        socs = [network_soc(network, cell_v, -0.1, 25.0) for cell_v in (1.95, 2.0, 2.05)]
    assert socs == pytest.approx(reported("soc-network"))


@pytest.mark.parametrize("file", ["lifespan.toml", "network.xdsl", "network.bif"])
def test_a_lifespan_network_gives_the_same_answer(tmp_path, file):
    evidence = "--voltage=11.9", "--temperature=41", "--cycles=300"
    new = printed("lifespan", "--network", own_copy(tmp_path) / file, *evidence, "--json")
    assert json.loads(new)["p_good"] == pytest.approx(reported(file)["p_good"])
