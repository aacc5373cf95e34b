"""Sites that release 0.1 left dark, boiling or running their engines, beside their plain twins."""

import pytest

from sunwarden.ontology.farm import load_farm
from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.simulator.scenario import Scenario
from tests.support import SHARED_DATA, unavailable

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["faults", "voltage-dip"])
def test_no_site_is_darker_or_hotter_than_its_twin(name):
    path = SHARED_DATA.parent / "cases" / "hazards" / f"{name}.toml"
    if not path.exists():
        unavailable(f"../shared/cases/hazards/{name}.toml is absent")
    scenario = Scenario(load_farm(path), days=60)
    ours, twin = simulate(scenario), simulate_plain(scenario)
    for (battery, series), unit in zip(ours.series.items(), ours.plant.units, strict=True):
        plain = twin.series[battery]
        more_wh = series.unserved_wh.iloc[-1] - plain.unserved_wh.iloc[-1]
        assert more_wh <= 0.05 * series.demanded_wh.iloc[-1], battery
        assert series.temperature_c.max() <= plain.temperature_c.max() + 1, battery
        assert series.temperature_c.max() < 65 or not battery.startswith("shorted")
        assert unit.truth.generator_hours < 12, battery
