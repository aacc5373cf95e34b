from datetime import datetime

import pytest

from sunwarden.base.errors import InputError
from sunwarden.protection.net_file import DEFAULT_NETS
from sunwarden.protection.stepping import reset, retry_engine
from tests.protection.rig import LOST, PAPER, Rig, edited

ENGINE, LOADED = {"generation"}, {"generation", "generator-load"}


def running(**values):
    rig = Rig()
    assert rig.hold(120, generator_running=1, **(values or {"soc": 0.5})) == LOADED
    return rig


def quiet(folder, moment):
    path = edited(folder, DEFAULT_NETS, "# quiet_hours", "quiet_hours")
    return Rig(path, time_s=datetime.fromisoformat(moment).timestamp())


def test_an_engine_warms_up_runs_its_minimum_cools_down_and_rests():
    rig = Rig()
    assert not rig.hold(59, soc=0.5)
    assert rig.hold(59) == ENGINE
    assert rig.reason("generation") == (
        "Low charge: state of charge 50 % was at or below 50 % for 60 s (warming up)"
    )
    assert rig.hold(0) == LOADED
    assert rig.hold(1738, soc=0.9) == LOADED
    assert rig.reason("generation") == "Minimum run time"
    assert rig.hold(119) == ENGINE
    assert not rig.hold(0)
    assert not rig.hold(1798, soc=0.4)
    assert rig.hold(0) == ENGINE


def test_a_new_demand_in_the_cool_down_takes_the_load_again():
    rig = running()
    rig.hold(1800)
    assert rig.hold(0, soc=0.9) == ENGINE
    assert rig.hold(60, soc=0.5) == LOADED


def test_a_stop_threshold_out_of_reach_ends_at_the_maximum_run_and_does_not_restart():
    rig = running(voltage_v=11)
    assert rig.hold(6 * 3600 - 62, voltage_v=13) == LOADED
    assert rig.hold(0) == ENGINE
    assert rig.codes == {"generator-max-run"}
    assert not rig.hold(2 * 3600, generator_running=0)
    assert rig.hold(60, voltage_v=11) == ENGINE


def test_a_manual_run_ignores_the_minimum_and_the_rest_but_not_the_maximum():
    rig = Rig()
    generator = rig.record.state.generator
    generator.manual = True
    assert rig.hold(60) == LOADED
    assert rig.reason("generation") == "Manual start"
    generator.manual = False
    assert not rig.hold(120)
    generator.manual = True
    assert rig.hold(60) == LOADED
    assert not rig.hold(8 * 3600)
    assert not generator.manual


def test_a_cut_off_unloads_even_a_manual_run_at_once():
    rig = running()
    rig.record.state.generator.manual = True
    assert "generator-load" not in rig.hold(0, temperature_c=50)
    assert "generation" not in rig.hold(120)
    assert rig.reason("generation") == "Stopped. Blocked by charger-cutoff (resting)"


def test_an_engine_that_does_not_start_is_tried_three_times_and_then_needs_a_reset():
    rig, cranks = Rig(), 0
    for _ in range(120):
        before = rig.active
        rig.sample(60, soc=0.4, generator_running=0)
        assert rig.active != LOADED
        cranks += bool(rig.active - before)
    assert (cranks, rig.codes) == (3, {"generator-failed"})
    reset(rig.record)
    assert rig.hold(0) == ENGINE
    assert not rig.codes


def test_an_engine_that_stalls_is_stopped_and_tried_again():
    rig = running()
    assert not rig.hold(120, generator_running=0)
    assert rig.hold(300) == ENGINE


def test_an_engine_that_will_not_stop_raises_an_alarm_and_is_never_stuck_stopping():
    rig = running()
    assert not rig.hold(2400, soc=0.9)
    assert rig.codes == {"generator-runs-on"}
    assert rig.hold(1800, soc=0.4) == LOADED
    assert not rig.codes


def test_a_short_drop_of_the_link_changes_nothing():
    rig = running()
    everything = dict.fromkeys(rig.signals.dtype.names, LOST)
    assert not rig.sample(**everything)
    assert not rig.sample(299)


def test_a_lost_voltage_starts_no_engine():
    assert not Rig().hold(86400, voltage_v=LOST)


def hours_run(rig, hours, **values):
    """`values` are functions of whether the engine is on load."""
    minutes = 0
    for _ in range(60 * hours):
        loaded = rig.active == LOADED
        rig.sample(60, **{name: value(loaded) for name, value in values.items()})
        minutes += loaded
    return minutes / 60


@pytest.mark.parametrize(
    "voltage_v",
    [lambda _: LOST, lambda _: 11.2, lambda loaded: 14.0 if loaded else 10.4],
    ids=["blind", "stuck low", "a shorted cell"],
)
def test_an_engine_whose_runs_do_no_good_is_tried_about_once_a_day(tmp_path, voltage_v):
    of_0_1 = 'then = "idle" }\ntransitions.start = { from = "idle", to = "wanted", when = "cell'
    rig = Rig(edited(tmp_path, DEFAULT_NETS, of_0_1, of_0_1.replace("idle", "wanted", 1)))
    assert 0 < hours_run(rig, 24, voltage_v=voltage_v) <= 12
    assert 0 < hours_run(rig, 96, voltage_v=voltage_v) <= 24
    assert "generator-futile" in rig.codes
    retry_engine(rig.record)
    assert rig.hold(3000, voltage_v=11.2) == LOADED


def test_an_engine_that_gains_charge_or_meets_a_heavy_load_is_never_held_back():
    rig = Rig()

    def soc(loaded):
        return min(max(rig.now.soc + (0.0002 if loaded else -0.0024), 0.1), 0.9)

    rig.sample(soc=0.2)
    assert hours_run(rig, 48, soc=soc) > 43
    assert hours_run(Rig(), 48, current_a=lambda loaded: 0 if loaded else -110) > 20


def test_without_a_generation_relay_nothing_runs_and_nothing_complains():
    rig = Rig(generation=False)
    assert not rig.hold(7 * 3600, soc=0.3, voltage_v=11.3)
    assert not rig.codes


@pytest.mark.parametrize(
    ("evening", "seven"),
    [
        ("2025-03-29T23:00+01:00", "2025-03-30T07:00+02:00"),
        ("2025-10-25T23:00+02:00", "2025-10-26T07:00+01:00"),
    ],
)
def test_quiet_hours_end_at_local_seven_across_a_clock_change(tmp_path, evening, seven):
    rig = quiet(tmp_path, evening)
    assert not rig.hold(datetime.fromisoformat(seven).timestamp() - rig.time_s - 2, soc=0.4)
    assert rig.reason("generation") == "Stopped. Quiet hours"
    assert rig.hold(0) == ENGINE


def test_an_urgent_demand_breaks_the_quiet_hours(tmp_path):
    assert quiet(tmp_path, "2025-06-01T23:00+02:00").hold(120, voltage_v=11) == LOADED


def test_an_unknown_time_zone_is_refused(tmp_path):
    path = edited(tmp_path, DEFAULT_NETS, "# quiet_hours", "quiet_hours")
    with pytest.raises(InputError, match="unknown time zone"):
        Rig(edited(tmp_path, path, "Europe/Madrid", "Europe"))


def test_an_array_follows_any_satisfied_net_at_once():
    rig = Rig(PAPER)
    assert rig.hold(0, soc=0.75, current_a=-7) == ENGINE
    assert rig.reason("generation") == "Battery current: discharge 7 A was at or above 5.9 A"
    assert rig.hold(0, current_a=5) == ENGINE
    assert rig.reason("generation").startswith("State of charge")
    assert not rig.hold(0, soc=1)


def test_without_a_temperature_only_a_person_or_the_owners_leave_starts_the_engine(tmp_path):
    rig = running()
    assert rig.hold(840, temperature_c=LOST) == LOADED
    assert not rig.hold(86400)
    assert "generator-barred" in rig.codes
    rig.record.state.generator.manual = True
    assert rig.hold(120) == LOADED
    allowed = Rig(edited(tmp_path, DEFAULT_NETS, "thermometer = true", "thermometer = false"))
    assert allowed.hold(3600, temperature_c=LOST, soc=0.4, generator_running=1) == LOADED
