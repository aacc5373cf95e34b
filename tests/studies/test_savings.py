import pytest

from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.studies import savings
from sunwarden.studies.savings import PARTS, Outcome, a_year
from sunwarden.studies.savings_sites import SITES, farm_of
from sunwarden.studies.study import Options

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["shedding", "reserve", "engine-agm", "fuzzy-short"])
def test_a_part_beats_the_twin_and_the_same_site_without_it(name):
    # On a flooded bank the planned engine does no better than the nets', so that is not claimed.
    farm = farm_of(SITES[PARTS[name].site], "sand-point" if "engine" in name else "greensboro")
    cost = Outcome.of(simulate(a_year(farm, 1))).cost
    assert cost < Outcome.of(simulate_plain(a_year(farm, 1))).cost
    assert cost < Outcome.of(simulate(a_year(PARTS[name].remove(farm), 1))).cost


def test_sharing_lights_the_neighbour_at_no_loss_to_the_giver(monkeypatch):
    monkeypatch.setattr(savings, "SITES", {"neighbours": SITES["neighbours"]})
    monkeypatch.setattr(savings, "PARTS", {"sharing": PARTS["sharing"]})
    monkeypatch.setattr(savings, "CLIMATES", ("miami",))
    figures = savings.run(Options(seed=1)).figures
    ours, twins = (
        {site: each["miami"] for site, each in figures[side].items()}
        for side in ("supervised", "plain")
    )
    assert ours["neighbours"]["unserved_kwh"] < 0.4 * twins["neighbours"]["unserved_kwh"]
    assert figures["without"]["sharing"]["miami"]["cost"] > 1.5 * ours["neighbours"]["cost"]
    assert ours["giver"]["unserved_kwh"] == 0
    assert ours["giver"]["cost"] < 1.01 * twins["giver"]["cost"]
    assert ours["neighbours"]["alarms"] + ours["giver"]["alarms"] < 50
