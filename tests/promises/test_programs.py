"""A program that was written against release 0.1's manual keeps working."""

import asyncio
import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.devices import registry
from sunwarden.devices.interface import Polled, Sample, Setup
from sunwarden.estimation.estimator import new_estimator, update
from sunwarden.logs.reader import read_logs
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.drivers import PolledSettings
from sunwarden.ontology.signals import Quantity
from sunwarden.report.words import percent
from sunwarden.studies.study import Curve, Options, Plot, Result, Table
from tests.promises.releases import own_copy, reported, shared_copy
from tests.promises.surface import flags, parameters


@pytest.mark.parametrize(
    ("copy", "file"), [(own_copy, "reported/flags.json"), (shared_copy, "flags.json")]
)
def test_every_command_has_the_options_that_it_had(tmp_path, copy, file):
    old, new = json.loads((copy(tmp_path) / file).read_text()), flags()
    assert "--since" in old["export"]
    assert not [(name, flag) for name in old for flag in old[name] if flag not in new[name]]


@pytest.mark.parametrize(("name", "old"), reported("signatures").items())
def test_a_documented_name_can_be_called_as_it_was(name, old):
    new = parameters(name)
    positional = [each[0] for each in old if each[1].startswith("POSITIONAL")]
    assert [each[0] for each in new[: len(positional)]] == positional
    assert {(each[0], each[1]) for each in old} <= {(each[0], each[1]) for each in new}
    assert {each[0] for each in new if each[2]} <= {each[0] for each in old if each[2]}


def test_the_estimators_example():
    estimator = new_estimator(Bank.of("agm", volts=12, capacity_ah=100))
    with uncompiled():
        update(estimator, 0.0, 12.3, -4.0, 21.0)
    assert 0.4 < estimator.estimate.soc < 0.8
    assert 0 < estimator.estimate.soc_sd < 0.3
    assert estimator.state.has_soc


def test_the_log_readers_example(tmp_path):
    rows = (f"2026-03-01T12:{minute:02}:00Z,{50 - minute / 100},-30" for minute in range(41))
    (tmp_path / "log.csv").write_text("\n".join(["time,voltage_v,current_a", *rows]))
    log = read_logs([tmp_path / "log.csv"], Bank.of("flooded", 48, 600))
    assert (len(log), log.ampere_hours()) == (41, (0, pytest.approx(20)))
    assert all(map(str, log.warnings))


class Settings(PolledSettings):
    file: str


class Thermometer(Polled[Settings]):
    model = Settings

    def cannot(self, duty):
        return "" if duty == "ambient_c" else "it gives only ambient_c"

    def connect(self):
        return nullcontext()

    async def poll(self):
        return Sample({"ambient_c": int(Path(self.settings.file).read_text()) / 1000})


def test_the_drivers_example_is_found_by_its_entry_point(tmp_path, monkeypatch):
    package = tmp_path / "my_package-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: my_package\nVersion: 1\n")
    entry = f"[sunwarden.drivers]\nthermometer = {__name__}:Thermometer\n"
    (package / "entry_points.txt").write_text(entry)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "sensor").write_text("21500")
    settings = {"file": str(tmp_path / "sensor")}
    equipment = registry.make_equipment("thermometer", settings, Setup([Quantity.AMBIENT]))
    assert asyncio.run(equipment.read()).values == {"ambient_c": 21.5}


def test_the_studys_example():
    tosses = np.arange(1, 1001)
    share = np.random.default_rng(Options().seed).integers(2, size=1000).cumsum() / tosses
    result = Result(
        title="A coin",
        paper="the textbooks",
        method="A fair coin is tossed a thousand times.",
        figures={"heads": share[-1]},
        tables=[Table("Heads", ("Expected", "Ours"), [("50 %", percent(0.5))])],
        differences=["A thousand tosses leave about 1.6 points of chance."],
        plots=[Plot("Share of heads", "Tosses", [Curve("ours", tosses, share)])],
    )
    assert result.tables[0].rows[0][1].split() == ["50", "%"]
