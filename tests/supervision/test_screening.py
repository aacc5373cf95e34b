import math

import pytest

from sunwarden.ontology.assessment import Measurements
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.records import fill_reading, new_reading
from sunwarden.ontology.signals import Quality, Quantity
from sunwarden.supervision.screening import new_screen, screen_reading

USUAL = {"voltage_v": 12.5, "current_a": -2.0, "temperature_c": 25.0, "ambient_c": 20.0}
ELECTRICAL = {"voltage_v", "current_a"}


class Meter:
    """The sensors of a 12 V 150 Ah bank, behind the operator's screen."""

    def __init__(self, chemistry="flooded", fitted=USUAL, expected=False):
        bank, fitted = Bank.of(chemistry, 12, 150), [Quantity(name) for name in fitted]
        self.screen, self.reading = new_screen(bank, fitted, expected=expected), new_reading()

    def read(self, after_s=60, **values):
        """Take a reading, and return the quantities that are implausible."""
        fill_reading(self.reading, self.reading.time_s + after_s, USUAL | values)
        screen_reading(self.screen, self.reading)
        self.measured = Measurements.of(self.screen.snapshot)
        return {name for name, q in self.measured.qualities.items() if q is Quality.IMPLAUSIBLE}

    def hold(self, hours, **values):
        """Repeat a reading every ten minutes, and return all that was ever implausible."""
        return set().union(*(self.read(600, **values) for _ in range(round(6 * hours))))


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("voltage_v", 4.81, 4.79),
        ("voltage_v", 21.59, 21.61),
        ("current_a", -1500, -1501),
        ("current_a", 1500, math.inf),
        ("temperature_c", -34.9, -127),
        ("ambient_c", 119.9, 126),
    ],
)
def test_an_impossible_value_is_withheld_and_the_others_pass(name, good, bad):
    for value, expected in ((good, set()), (bad, {name})):
        meter = Meter()
        assert meter.read(**{name: value}) == expected
        assert {n for n in USUAL if meter.measured.values[n] is None} == expected


def test_silence_is_stale_from_a_known_sensor_and_never_shows_the_last_value():
    meter = Meter()
    meter.read(ambient_c=math.nan)
    meter.read(voltage_v=math.nan, ambient_c=math.nan)
    assert meter.measured.voltage_v is None
    assert [meter.measured.quality[name] for name in USUAL] == [
        *(Quality.STALE, Quality.GOOD, Quality.GOOD, Quality.MISSING),
    ]
    declared = Meter(expected=True)
    declared.read(ambient_c=math.nan)
    assert declared.measured.quality["ambient_c"] is Quality.STALE


def test_a_signal_that_is_not_fitted_is_not_heard():
    meter = Meter()
    meter.read(load_a=3.0)
    assert (meter.measured.load_a, meter.measured.qualities["load_a"]) == (None, Quality.MISSING)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("highest_cell_v", 3.65, 3650),
        ("lowest_cell_v", 2.0, 0),
        ("monitor_soc", 1.0, 55),
        ("charge_allowed", 0, 2),
        ("charge_limit_a", 0, -1),
        ("density_kg_l", 1.265, 1265),
    ],
)
def test_a_later_signal_in_the_wrong_unit_is_implausible(name, good, bad):
    meter = Meter("lifepo4", [*USUAL, name])
    assert (meter.read(**{name: good}), meter.measured.values[name]) == (set(), good)
    assert (meter.read(**{name: bad}), meter.measured.values[name]) == ({name}, None)


def test_a_sample_of_the_density_stands_for_six_hours():
    meter = Meter(fitted=["density_kg_l"])
    meter.read(density_kg_l=1.24)
    meter.read(6 * 3600 - 1)
    assert meter.measured.density_kg_l == 1.24
    meter.read(1)
    assert meter.measured.density_kg_l is None
    assert meter.measured.qualities["density_kg_l"] is Quality.STALE


def test_zeros_are_believed_unless_the_voltage_is_zero_too():
    assert Meter().read(current_a=0, temperature_c=0) == set()
    assert Meter().read(voltage_v=0, current_a=0, temperature_c=0) == {*ELECTRICAL, "temperature_c"}


@pytest.mark.parametrize(("next_c", "expected"), [(29.9, set()), (30.1, {"temperature_c"})])
def test_a_battery_cannot_jump_in_temperature(next_c, expected):
    meter = Meter()
    meter.read()
    assert meter.read(temperature_c=next_c) == expected
    assert meter.read() == set()


def test_a_jump_that_lasts_three_minutes_is_believed():
    meter = Meter()
    meter.read()
    assert [bool(meter.read(temperature_c=60)) for _ in range(5)] == [1, 1, 1, 0, 0]


def test_a_change_of_temperature_across_a_gap_is_no_jump():
    meter = Meter()
    meter.read()
    assert meter.read(3600, temperature_c=45) == set()


def test_a_thermometer_is_stuck_after_a_week_without_change():
    meter = Meter()
    assert meter.hold(7 * 24, current_a=0) == set()
    assert meter.read(600, current_a=0) == {"temperature_c"}
    assert meter.read(current_a=0, temperature_c=25.1) == set()


def test_a_frozen_monitor_under_load_is_noticed_in_an_hour_and_forgiven_when_it_moves():
    meter = Meter()
    assert meter.hold(1, current_a=-5) == set()
    assert meter.read(600, current_a=-5) == ELECTRICAL
    assert meter.read(voltage_v=12.49, current_a=-5.1) == set()


def test_a_frozen_monitor_on_float_is_noticed_in_a_day():
    meter = Meter()
    assert meter.hold(24, voltage_v=13.5, current_a=0.5) == set()
    assert meter.read(600, voltage_v=13.5, current_a=0.5) == ELECTRICAL


@pytest.mark.parametrize(("current_a", "hours"), [(-5, 14), (-0.1, 100)])
def test_a_coarse_meter_under_a_steady_load_is_not_stuck(current_a, hours):
    meter = Meter()
    meter.read(voltage_v=12.8)
    for step in range(6 * hours):
        voltage_v = round(12.74 + 1.15 * current_a * step / 6 / 150, 1)
        assert meter.read(600, voltage_v=voltage_v, current_a=current_a) == set()


def test_a_coarse_meter_is_still_found_out():
    meter = Meter()
    meter.read(voltage_v=12.6)
    assert meter.hold(6, current_a=-5) == ELECTRICAL


@pytest.mark.parametrize(("chemistry", "share"), [("flooded", 0.2), ("lifepo4", 0.7)])
def test_a_voltage_that_outlasts_a_deep_discharge_is_stuck(chemistry, share):
    meter, steps = Meter(chemistry), round(share * 100)
    seen = [meter.read(360, current_a=-15 + 0.1 * (-1) ** n) for n in range(steps + 2)]
    assert (set().union(*seen[:steps]), seen[-1]) == (set(), {"voltage_v"})


def test_a_regulated_voltage_and_a_constant_charge_current_are_normal():
    meter = Meter()
    bulk = [meter.read(voltage_v=12.4 + n / 100, current_a=30) for n in range(200)]
    absorption = [meter.read(voltage_v=14.4, current_a=30 - n / 10) for n in range(280)]
    assert set().union(*bulk, *absorption) == set()


def test_a_current_that_stands_still_while_the_voltage_rises_and_falls_is_stuck():
    meter = Meter()
    assert not any(meter.read(600, voltage_v=12.4 + n / 5) for n in range(11))
    assert meter.read(600, voltage_v=13.7) == {"current_a"}


def test_two_like_readings_either_side_of_a_gap_are_not_stuck():
    meter = Meter()
    assert meter.read() | meter.read(30 * 86400) == set()


@pytest.mark.parametrize("name", ["temperature_c", "ambient_c"])
@pytest.mark.parametrize("telltale_c", [85, -40, -49.9, 125])
def test_a_broken_thermometers_value_is_believed_only_if_the_readings_led_there(name, telltale_c):
    fresh, sudden, gradual = Meter(), Meter(), Meter()
    sudden.read()
    gradual.read(**{name: 84 if telltale_c == 85 else min(max(telltale_c, -34), 119)})
    for step in range(30):
        assert fresh.read(**{name: telltale_c}) == sudden.read(**{name: telltale_c}) == {name}
        near_c = telltale_c if telltale_c == 85 else min(max(telltale_c, -35 - step), 120 + step)
        assert gradual.read(**{name: near_c}) == set()


@pytest.mark.parametrize("chemistry", ["flooded", "lifepo4"])
@pytest.mark.parametrize(("current_a", "surge_v"), [(1200, 14.4), (-400, 11.6), (120, 13.4)])
def test_a_leap_of_the_current_is_believed_only_if_it_moves_the_voltage(
    chemistry, current_a, surge_v
):
    meter = Meter(chemistry)
    meter.read(voltage_v=13.0)
    assert meter.read(voltage_v=13.01, current_a=current_a) == {"current_a"}
    assert meter.read(voltage_v=13.0) == set()
    assert meter.read(voltage_v=surge_v, current_a=current_a) == set()
    assert meter.read(voltage_v=surge_v) == set()


def test_a_leap_of_the_current_that_lasts_is_believed():
    meter = Meter()
    meter.read()
    assert [bool(meter.read(current_a=-400 - n)) for n in range(5)] == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("cycled", "drift_k", "frozen"), [(True, 0, True), (True, 1, False), (False, 0, False)]
)
def test_standing_still_at_no_current_is_a_fault_only_after_daily_cycling(cycled, drift_k, frozen):
    meter = Meter("lifepo4")
    for step in range(6 * 48):
        meter.read(600, voltage_v=13.3 + step % 2 / 10, current_a=cycled * (-3 - step % 2))
    seen = [
        meter.hold(12, voltage_v=13.5, current_a=0, temperature_c=25 + drift_k * (half % 2))
        for half in range(8)
    ]
    assert (seen[0], seen[2], seen[-1]) == (set(), *[ELECTRICAL if frozen else set()] * 2)


def test_a_bus_that_rises_and_falls_behind_an_open_bms_is_no_stuck_current():
    meter = Meter("lifepo4")
    assert not any(meter.hold(2, voltage_v=v, current_a=0) for v in (13.2, 14.2, 13.5, 13.2))
