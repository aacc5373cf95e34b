import math

import numpy as np
import pytest

from sunwarden.studies import balancing, balancing_runs
from sunwarden.studies.balancing_runs import Levelling, nightly_depths
from sunwarden.studies.study import Options


def hours_to_level(*spreads):
    socs = np.array([[0.7, 0.7 + spread] for spread in spreads])
    return balancing.hours_to_level(Levelling(np.arange(len(spreads)), socs, 0))


def test_a_string_is_level_only_from_when_it_stays_so():
    assert hours_to_level(0.03, 0.004, 0.006, 0.004, 0.001) == 3
    assert math.isnan(hours_to_level(0.03, 0.004, 0.006))


def test_a_night_runs_across_midnight_and_has_a_depth_and_a_swing():
    every_six_hours = [0.1, 0.1, 0.8, 0.75, 0.7, 0.6, 0.7, 0.9, 0.6, 0.5, 0.1, 0.1]
    depths, swings = nightly_depths(np.array(every_six_hours), rows_a_day=4)
    assert depths == pytest.approx([0.4, 0.5])
    assert swings == pytest.approx([0.2, 0.4])


def test_active_balancing_levels_the_papers_string_and_raises_its_lowest_block(monkeypatch):
    monkeypatch.setattr(balancing_runs, "LONG_DAYS", 5)
    figures = balancing.run(Options(seed=1)).figures
    none, _, active, *_ = figures["ways"]
    assert figures["final_soc_spread"] == active["final_soc_spread"] <= 0.005
    assert none["final_soc_spread"] == pytest.approx(0.03, abs=0.002)
    assert active["life"].mean_soc > none["life"].mean_soc
    assert figures["wohler_life_years"]["active"] > figures["wohler_life_years"]["none"] > 1


@pytest.mark.parametrize("method", ["passive", "active"])
def test_balancing_never_drives_the_blocks_apart_again(method):
    levelled = balancing_runs.level(balancing_runs.Way(method), seed=0)
    assert (levelled.spread - np.minimum.accumulate(levelled.spread)).max() < 0.001
    assert levelled.spread[-1] < 0.005
    assert levelled.lost_wh < 5.5  # bleeding down to the lowest block takes 0.06 of 7 Ah at 12.6 V
