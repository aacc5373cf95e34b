import pytest

from sunwarden.base.errors import InputError
from sunwarden.protection.loading import load_protection
from tests.protection.rig import GEL, net_file

TRIP = ("a", "b", "when = 'temperature_c >= 40'")
RELEASE = ("b", "a", "when = 'temperature_c <= 38'")
THREE = "a = {}, b = { relays = 'fan' }, c = { relays = 'fan' }"


def refusal(folder, *transitions, **keys):
    with pytest.raises(InputError) as raised:
        load_protection(GEL, net_file(folder, *transitions, **keys))
    return str(raised.value)


def test_a_marking_with_no_way_out_is_a_deadlock(tmp_path):
    assert "nets.x: can deadlock: nothing leaves b" in refusal(tmp_path, TRIP)


def test_a_release_that_no_value_can_meet_is_found(tmp_path):
    message = refusal(tmp_path, TRIP, ("b", "a", "when = 'soc > 100%'"))
    assert "never releases the relay fan" in message
    assert "t2 can never fire: no value meets its guards" in message


def test_a_live_net_that_never_lets_its_relay_go_is_refused(tmp_path):
    round_trip = ("b", "c", "when = 'soc < 0.5'"), ("c", "b", "when = 'soc > 0.6'")
    message = refusal(tmp_path, TRIP, *round_trip, places=THREE)
    assert "never releases the relay fan" in message
    assert "deadlock" not in message


def test_a_round_that_leaves_a_token_behind_grows_without_bound(tmp_path):
    message = refusal(tmp_path, TRIP, ("b", "a c", RELEASE[2]), places=THREE)
    assert "grow without bound: tokens pile up in c" in message


@pytest.mark.parametrize(
    ("trip", "release"),
    [
        ("temperature_c >= 40", "temperature_c <= 42"),
        ("temperature_c >= 40", "temperature_c < 40"),
        ("temperature_c > 40", "temperature_c < 40"),
        ("voltage_v <= 12.5", "cell_voltage_v >= 2.05"),
        ("discharge_a >= 6", "c_rate >= -0.04"),
        ("soc <= 0.5", "voltage_v >= 14"),
    ],
)
def test_thresholds_without_a_dead_band_chatter_even_with_a_hold(tmp_path, trip, release):
    transitions = (
        ("a", "b", f"when = '{trip}'"),
        ("b", "a", f"when = '{release}', hold_seconds = 90"),
    )
    assert "can chatter through t1 and t2" in refusal(tmp_path, *transitions)


@pytest.mark.parametrize(
    "release", ["when = 'temperature_c <= 39.9'", "on_reset = true", "hold_seconds = 60"]
)
def test_a_dead_band_a_reset_or_a_slow_timer_is_a_sound_release(tmp_path, release):
    assert load_protection(GEL, net_file(tmp_path, TRIP, ("b", "a", release))).nets


def test_a_quick_timer_chatters(tmp_path):
    assert "can chatter" in refusal(tmp_path, TRIP, ("b", "a", "hold_seconds = 59"))


def test_too_many_markings_are_refused(tmp_path):
    names = "abcdefgh"
    ring = [(a, b, "hold_seconds = 60") for a, b in zip(names, names[1:] + "a", strict=True)]
    places = ", ".join(f"{name} = {{}}" for name in names)
    assert "limit of 128" in refusal(tmp_path, *ring, places=places, start=str(list(names)))
