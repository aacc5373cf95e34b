"""The whole farm in closed loop."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from sunwarden.ontology.equipment import Fault
from sunwarden.ontology.farm import EXAMPLE_FARM, farm_from, load_farm
from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.simulator.scenario import Scenario
from tests.farms import farm, zone

pytestmark = pytest.mark.slow

EXAMPLE = load_farm(EXAMPLE_FARM)
NORTH = farm_from(EXAMPLE.file.model_copy(update={"zones": EXAMPLE.file.zones[:1]}), EXAMPLE.path)
SPRING = {"start": "2025-05-01"}


def test_a_healthy_well_sized_bank_has_no_critical_alarm_in_two_years():
    run = simulate(Scenario(NORTH))
    assert [alarm for alarm in run.alarms if alarm.severity == "critical"] == []
    series = run.series["north-bank"]
    assert set(series["stage"].dropna()) == {"bulk", "absorption", "float", "equalise"}
    assert np.sqrt(np.mean((series["soc"] - series["true_soc"]) ** 2)) < 0.05


@pytest.mark.parametrize(
    ("kind", "codes", "days"),
    [
        ("overheat", {"over-temperature"}, 1),
        ("regulator-stuck", {"overcharge"}, 2),
        ("weak-battery", {"imbalance"}, 20),
        ("shorted-cell", {"cell-failure"}, 3),
        ("sensor-stuck", {"sensor-fault"}, 2),
        ("sensor-dropout", {"stale-data"}, 1),
        ("charger-lost", {"no-charge"}, 3),
        ("dark-spell", {"long-undercharge"}, 12),
        ("thermal-runaway", {"thermal-runaway"}, 3),
        ("cold-snap", {"low-temperature"}, 3),
    ],
)
def test_each_fault_raises_its_alarm_and_not_before_it_strikes(kind, codes, days):
    run = simulate(Scenario(NORTH, days=20 + days, faults=(Fault(kind=kind, start_day=20),)))
    assert codes & {alarm.code for alarm in run.alarms}
    assert min(alarm.raised for alarm in run.alarms) >= run.plant.faults[0].start_s


@pytest.mark.parametrize("month", [1, 4, 7, 10])
@pytest.mark.parametrize("hour", [7, 11, 15, 23])
def test_a_runaway_is_isolated_below_the_limit_and_stays_so_after_it_has_cooled(month, hour):
    site = NORTH.file.site.model_copy(update={"start": date(2025, month, 8)})
    north = farm_from(NORTH.file.model_copy(update={"site": site}), NORTH.path)
    fault = Fault(kind="thermal-runaway", start_day=7 + hour / 24)
    run = simulate(Scenario(north, days=12, series_s=60, faults=(fault,)))
    (alarm,) = (alarm for alarm in run.alarms if alarm.code == "thermal-runaway")
    series = run.series["north-bank"]
    isolated_s = min(e.time for e in run.events if e.hold and e.hold.relay == "battery-isolator")
    after = series[series.index > datetime.fromtimestamp(isolated_s + 60, UTC)]
    assert alarm.raised <= isolated_s
    assert alarm.cleared is None
    assert series["temperature_c"].max() < 48
    assert (after["current_a"] == 0).all()
    assert after["temperature_c"].iloc[-1] < 30


def test_an_overheating_battery_is_disconnected_and_later_reconnected():
    run = simulate(Scenario(farm(site=SPRING), days=4, faults=(Fault(kind="overheat"),)))
    series = run.series["bank"]
    assert (series["current_a"][series["temperature_c"] > 62] == 0).all()
    assert series["temperature_c"].max() > 62
    assert series["current_a"].iloc[-96:].max() > 5
    assert not any(run.assessments["bank"].relays.values())


def test_a_hot_batterys_array_feeds_its_neighbour():
    pair = farm(zone(batteries=("bank", "neighbour")), site=SPRING)
    series = simulate(Scenario(pair, days=1, faults=(Fault(kind="overheat"),))).series
    usual = simulate(Scenario(pair, days=1)).series
    assert series["bank"]["pv_w"].sum() == 0
    assert series["neighbour"]["pv_w"].sum() == pytest.approx(2 * usual["bank"]["pv_w"].sum())


def test_a_seed_fixes_a_run():
    first, again, other = (simulate(Scenario(NORTH, days=2, seed=seed)) for seed in (1, 1, 2))
    assert first.series["north-bank"].equals(again.series["north-bank"])
    assert not first.series["north-bank"].equals(other.series["north-bank"])


def test_the_plain_regulator_meets_the_same_weather_and_load():
    scenario = Scenario(NORTH, days=2)
    supervised, plain = (run(scenario).series["north-bank"] for run in (simulate, simulate_plain))
    assert supervised[["pv_w", "load_w"]].equals(plain[["pv_w", "load_w"]])
    assert not supervised["voltage_v"].equals(plain["voltage_v"])
