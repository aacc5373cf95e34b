import math

import numpy as np
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.ontology.outlook import Outlook
from sunwarden.outlook.sky import SunForecast, is_doubted, take_forecast
from tests.outlook.bench import MIDNIGHT_S, Site, settled


@pytest.mark.parametrize(("step_s", "days"), [(1, 3), (60, 5), (900, 10), (3600, 10)])
def test_a_night_of_12_hours_at_2_a_takes_24_points(step_s, days):
    site = settled(days, step_s=step_s)
    evening, outlook = site.soc, site.live(step_s / 3600 % 1 or 24)
    assert outlook.lowest_soc.p50 == pytest.approx(evening - 0.24, abs=0.015)
    assert outlook.lowest_soc.p10 < outlook.lowest_soc.p50 < outlook.lowest_soc.p90
    assert (outlook.hours_to_sun, outlook.p_cutoff, outlook.hours_to_cutoff) == (12, 0, None)
    assert outlook.p_full > 0.85


def test_the_time_zone_does_not_matter():
    here, there = settled().live(24), settled(start_s=MIDNIGHT_S + 9 * 3600).live(24)
    assert there.lowest_soc.p50 == pytest.approx(here.lowest_soc.p50, abs=0.002)
    assert there.hours_to_sun == here.hours_to_sun


def test_it_is_unknown_at_first_and_then_narrows():
    site = Site()
    assert site.live(20) == Outlook()
    early, late = site.live(24).lowest_soc, site.live(240).lowest_soc
    assert early.p90 - early.p10 > 3 * (late.p90 - late.p10)


def test_a_short_gap_is_bridged_and_a_month_is_not():
    site = settled()
    before = site.live(24).lowest_soc.p50
    site.live(66, heard=False)
    assert site.live(6).lowest_soc.p50 == pytest.approx(before, abs=0.01)
    site.live(24 * 30, heard=False)
    assert site.live(2) == Outlook()


def test_a_clock_that_is_set_back_by_a_day_loses_nothing():
    site = settled()
    before = site.live(24).lowest_soc.p50
    site.start_s -= 86400
    assert site.live(24).lowest_soc.p50 == pytest.approx(before, abs=0.01)


@pytest.mark.parametrize("unknown", ["soc", "current_a"])
def test_without_a_charge_or_a_current_it_is_unknown(unknown):
    assert Site().live(24 * 5, **{unknown: math.nan}) == Outlook()


def test_a_load_that_has_doubled_is_soon_believed():
    site = settled()
    outlook = site.live(72, load_a=4, sun_a=30)
    assert outlook.lowest_soc.p50 == pytest.approx(site.soc - 0.48, abs=0.03)


def test_a_full_bank_hides_sun_that_is_still_counted():
    """Of 153 Ah, the load and the bank take under 52."""
    site = Site()
    assert site.live(24 * 10 + 20, sun_a=30).surplus_ah == pytest.approx(101, rel=0.35)


@pytest.mark.parametrize("metered", [False, True])
def test_an_engine_is_not_taken_for_the_sun(metered):
    site = settled(metered=metered)
    for _ in range(10):
        site.live(4)
        site.live(2, engine_a=8)
        outlook = site.live(18)
    assert outlook.lowest_soc.p50 == pytest.approx(site.soc - 0.24, abs=0.015)
    assert outlook.hours_to_sun == 12


def test_the_cut_off_is_learned_and_the_dark_hours_do_not_pass_for_a_light_load():
    site = settled(dark_soc=0.35)
    site.live(24 * 5, sun_a=4)
    outlook = site.live(48)
    assert outlook.cutoff_soc == pytest.approx(0.35, abs=0.01)
    assert outlook.lowest_soc.p50 == pytest.approx(site.soc - 0.24, abs=0.02)


def test_a_load_that_is_switched_off_on_a_well_charged_bank_is_no_cut_off():
    site = settled()
    assert site.live(8, load_a=0).cutoff_soc == 0.1


def test_a_level_that_the_load_outlasts_is_given_up():
    site = settled(dark_soc=0.4)
    assert site.live(48, sun_a=0).cutoff_soc == pytest.approx(0.4, abs=0.01)
    site.dark_soc = 0
    assert site.live(5).cutoff_soc == 0.1


def short_of_charge(site):
    """At 20:00, with 12 points above the cut-off for a night of 24."""
    site.live(23)
    site.soc = 0.24
    return site.live(1)


def test_a_cut_off_has_its_time_and_its_remedies():
    outlook = short_of_charge(settled())
    assert min(outlook.p_cutoff, outlook.p_cutoff_before_sun) > 0.95
    assert outlook.p_cutoff_soon < 0.1
    assert outlook.hours_to_cutoff == pytest.approx(6, abs=0.3)
    assert outlook.lowest_soc.p50 == 0.1
    assert outlook.drop_load_a == pytest.approx(1, abs=0.1)
    assert outlook.deficit_ah == pytest.approx(12, abs=1)
    assert 12 < outlook.needed_ah < 15
    assert outlook.p_cutoff_essential is None


def test_the_essential_load_is_learned_while_the_optional_is_off():
    site = settled()
    for _ in range(3):
        site.live(10, load_a=0.5, optional_off=True)
        site.live(14)
    outlook = short_of_charge(site)
    assert outlook.hours_to_cutoff == pytest.approx(6, abs=0.3)
    assert outlook.p_cutoff_essential < 0.1


@pytest.mark.parametrize("metered", [False, True])
def test_a_lost_charger_is_told_from_a_dull_day_by_the_afternoon(metered):
    lost, dull = (settled(hour=0, metered=metered) for _ in range(2))
    assert lost.live(14, sun_a=0).p_charger_lost > 0.9
    assert dull.live(14, sun_a=1.8).p_charger_lost < 0.1
    assert lost.live(6, sun_a=0).p_full < 0.1
    assert lost.live(15).p_charger_lost == 0


@pytest.mark.parametrize("cause", [{"sun_off": True}, {"temperature_c": 0, "load_a": 0}])
def test_a_charger_that_is_cut_off_or_too_cold_is_not_lost(cause):
    assert settled(hour=0).live(16, sun_a=0, **cause).p_charger_lost == 0


def test_a_bank_that_stops_charging_short_of_full_has_not_lost_its_charger():
    site = settled(hour=9)
    assert site.live(7, load_a=0, sun_a=0).p_charger_lost < 0.1


def under_forecast(skies, told, last_told):
    """Days of those shares of the sun, each with its forecast. Then the next day's outlook."""
    site, arc = Site(), np.sin(np.pi * (np.arange(24) - 7.5) / 8).clip(0)
    arc[:8] = arc[16:] = 0
    for day, (sky, today, tomorrow) in enumerate(
        zip(skies, told, [*told[1:], last_told], strict=True)
    ):
        expected = 700 * np.concatenate([today * arc, tomorrow * arc])
        take_forecast(site.kept.sky, SunForecast(int(MIDNIGHT_S / 3600) + 24 * day, expected))
        site.soc = 0.5
        outlook = site.live(20, sun_a=12 * sky)
        site.live(4)
    return site, outlook


SKIES = [1, 0.2, 0.8, 1, 0.3, 0.2, 1, 0.9, 0.2, 1, 0.4, 1]


def test_a_forecast_in_any_unit_moves_the_outlook():
    bright, dark = (under_forecast(SKIES, SKIES, tomorrow)[1] for tomorrow in (1, 0.05))
    assert bright.uses_forecast
    assert bright.lowest_soc.p50 - dark.lowest_soc.p50 == pytest.approx(0.21, abs=0.03)


def test_a_forecast_that_misleads_is_ignored():
    wrong = [1.2 - sky for sky in SKIES]
    (site, bright), (_, dark) = (under_forecast(SKIES, wrong, next_day) for next_day in (1, 0.05))
    assert is_doubted(site.kept.sky)
    assert not bright.uses_forecast
    assert bright == dark


def test_python_and_machine_code_agree():
    def story():
        site = settled(4, dark_soc=0.3, step_s=1800)
        site.live(50, sun_a=1)
        site.live(3, soc=math.nan)
        return site.live(5, sun_a=0)

    with uncompiled():
        interpreted = story()
    assert interpreted.p_cutoff > 0
    assert interpreted == story()
