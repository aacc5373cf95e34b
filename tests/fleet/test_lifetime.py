import numpy as np
import pytest

from sunwarden.fleet.draw import Ticket, draw_specimen
from sunwarden.fleet.lifetime import live, live_fleet
from sunwarden.fleet.rebuild import rebuild
from sunwarden.fleet.sketches import sketch
from sunwarden.prognosis.lives import Weeks, covered
from sunwarden.prognosis.network import load_prognosis
from sunwarden.studies.prognosis import result_of
from tests.prognosis.bench import shipped

pytestmark = pytest.mark.slow


def battery_of(specimen):
    return specimen.farm.file.zones[0].batteries[0]


def test_a_fleet_is_varied_and_some_of_it_fails_suddenly():
    fleet = [draw_specimen(Ticket(5, number)) for number in range(200)]
    lives = np.array([battery_of(each).simulated.life_factor for each in fleet])
    assert lives.std() / lives.mean() > 0.25
    assert len({each.farm.file.site.weather for each in fleet}) == 3
    assert len({battery_of(each).chemistry for each in fleet}) == 4
    assert len({battery_of(each).simulated.fade for each in fleet}) == 6
    assert sum(each.sudden_soh is not None for each in fleet) == 10


def test_a_ticket_fixes_its_battery():
    assert draw_specimen(Ticket(3, 1)) == draw_specimen(Ticket(3, 1)) != draw_specimen(Ticket(3, 2))


def test_the_shipped_tables_are_calibrated_on_fresh_sketches():
    random = np.random.default_rng(1)
    weeks = Weeks.of([sketch(random) for _ in range(200)])
    assert covered(weeks, weeks.forecasts(shipped())).mean() == pytest.approx(0.82, abs=0.07)


def test_the_unfamiliar_law_gives_another_life():
    usual, other = (live(Ticket(1, 2, unfamiliar)).life for unfamiliar in (False, True))
    assert abs(usual.end_s - other.end_s) > 14 * 86400


def test_the_study_scores_a_small_fleet():
    fleet = live_fleet([Ticket(7, n, unfamiliar=n >= 8) for n in range(10)], workers=1)
    result = result_of(fleet[:8], fleet[8:])
    figures = result.figures
    assert (figures["batteries"], figures["unfamiliar_law"]["batteries"]) == (8, 2)
    assert figures["balanced_accuracy_8w"] > figures["datasheet_balanced_accuracy_8w"]
    assert figures["balanced_accuracy_8w"] > max(figures["rule_2_balanced_accuracy_8w"], 0.75)
    assert figures["interval_coverage"] == pytest.approx(0.8, abs=0.2)
    assert result.plots[0].title.startswith("Calibration")


def test_rebuilt_tables_load(tmp_path):
    rebuild(tmp_path / "tables.toml", batteries=2)
    assert load_prognosis(tmp_path / "tables.toml").simulated_batteries == 2
