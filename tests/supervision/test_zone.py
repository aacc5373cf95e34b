"""The zone's three duties, passing messages by hand."""

import pytest

from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.commands import Command, Failure, Receipt, Refusal, Withheld
from sunwarden.ontology.messages import MessageError, Reading
from sunwarden.ontology.signals import Quality, Relay
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.operator import BURST, Operator
from sunwarden.supervision.wiring import wire_zone
from tests.farms import START_S, farm, zone

FARM = farm(zone(coordinators=("first", "second")), zone("south", ["other"]))
NORTH = FARM.file.zones[0]
THERMOMETER, REGULATOR = "north.bank-thermometer", "north.bank-regulator"


class Equipment:
    allow_writes = settled = True

    def __init__(self):
        self.states, self.switched, self.regulated = dict.fromkeys(Relay, False), [], []
        self.welded = False

    def measure(self, now_s):
        return {}

    def relays(self):
        return self.states

    def troubles(self):
        return []

    def by_hand(self):
        return {}

    def switch(self, relay, active, target, manual=False):
        self.switched.append(active)
        self.states[relay] = active and not self.welded

    def regulate(self, set_points):
        self.regulated.append(set_points)


@pytest.fixture
def equipment():
    return Equipment()


@pytest.fixture
def device(equipment):
    drivers = {device.id: equipment for device in NORTH.devices}
    return wire_zone(FARM, NORTH, drivers, START_S)[1][1]


@pytest.fixture
def operator():
    return Operator(FARM, NORTH, 10, START_S)


def command(id="one", active=True, issued=START_S, relay="load-cutoff"):
    return Command(
        id=id, battery="bank", relay=relay, active=active, issued=issued, expires=issued + 60
    )


def set_points(voltage_v=14.4, current_a=30):
    return SetPoints(
        battery="bank", voltage_v=voltage_v, current_a=current_a, load_on=True, expires=START_S + 45
    )


def reading(time_s=START_S, **values):
    return Reading(battery="bank", time=time_s, values=values)


def answer(device, command, now_s=START_S):
    ((_, receipt),) = device.handle("north.operator", command, now_s)
    return type(receipt), receipt.active


def test_a_command_is_applied_once_and_read_back(device, equipment):
    assert answer(device, command()) == (Receipt, True)
    assert answer(device, command()) == (Refusal, True)
    assert equipment.switched == [True]


def test_an_older_command_cannot_undo_a_newer_one(device):
    answer(device, command("one"))
    answer(device, command("two", False, START_S + 5), START_S + 5)
    assert answer(device, command("one"), START_S + 6) == (Refusal, False)


def test_a_command_is_refused_from_the_moment_it_expires(device):
    assert answer(device, command(), START_S + 60) == (Refusal, False)
    assert answer(device, command(), START_S + 59.9) == (Receipt, True)


def test_a_command_from_before_the_agent_started_is_refused(device):
    assert answer(device, command(issued=START_S - 1)) == (Refusal, False)


def test_after_the_clock_is_set_back_new_commands_are_obeyed_and_no_old_one_again(device):
    first, back_s = command("one"), START_S - 3600
    answer(device, first)
    assert answer(device, command("two", False, back_s), back_s) == (Receipt, False)
    for now_s in (back_s + 1, START_S + 1):
        assert answer(device, first, now_s) == (Refusal, False)


def test_a_command_that_was_overtaken_is_refused(device):
    answer(device, command("two", False, START_S + 59), START_S + 59)
    assert answer(device, command("one"), START_S + 59) == (Refusal, False)


def test_a_relay_that_does_not_move_is_a_failure(device, equipment):
    equipment.welded = True
    assert answer(device, command()) == (Failure, False)


def test_a_slow_relay_is_answered_for_once_it_has_been_read_back(device, equipment):
    equipment.settled = False
    assert [device.handle("north.operator", command(), START_S) for _ in range(2)] == [[], []]
    equipment.settled = True
    assert [type(receipt) for _, receipt in device.read_back(START_S + 1)] == [Receipt]
    assert equipment.switched == [True]


def test_a_command_to_a_device_whose_writes_are_off_is_withheld(device, equipment):
    equipment.allow_writes, equipment.welded = False, True
    assert answer(device, command()) == (Withheld, False)


def test_set_points_are_clamped_to_the_profile_and_ignored_once_expired(device, equipment):
    device.handle("north.operator", set_points(99, 999), START_S)
    device.handle("north.operator", set_points(), START_S + 45)
    ((voltage_v, current_a),) = [(s.voltage_v, s.current_a) for s in equipment.regulated]
    assert (voltage_v, current_a) == pytest.approx((15.6, 37.5))


@pytest.mark.parametrize("sender", ["south.operator", "north.first", "teleoperator", "day-shift"])
def test_a_device_obeys_only_its_own_operator(device, equipment, sender):
    with pytest.raises(MessageError, match="not entitled"):
        device.handle(sender, command(), START_S)
    assert not equipment.switched


def test_readings_are_joined_into_one_snapshot_for_each_coordinator(operator):
    assert not operator.handle(THERMOMETER, reading(temperature_c=20), START_S)
    mail = operator.handle(REGULATOR, reading(voltage_v=12.6, current_a=-3), START_S)
    assert [account for account, _ in mail] == ["north.first", "north.second"]
    measured = mail[0][1].measured
    assert (measured.voltage_v, measured.current_a, measured.temperature_c) == (12.6, -3, 20)
    assert measured.quality["ambient_c"] is Quality.MISSING


def test_a_silent_device_is_stale_and_its_last_value_is_not_repeated(operator):
    operator.handle(THERMOMETER, reading(temperature_c=20), START_S)
    for time_s in (START_S, START_S + 10, START_S + 20):
        mail = operator.handle(REGULATOR, reading(time_s, voltage_v=12.6, current_a=-3), time_s)
    measured = mail[0][1].measured
    assert (measured.temperature_c, measured.quality["temperature_c"]) == (None, Quality.STALE)


def test_a_round_is_closed_even_when_every_device_is_silent(operator):
    assert not operator.tick(START_S + 25)
    assert operator.tick(START_S + 26)[0][1].measured.quality["voltage_v"] is Quality.STALE


def test_a_device_is_believed_only_about_what_it_measures(operator):
    operator.handle(REGULATOR, reading(voltage_v=12.6, current_a=-3), START_S)
    mail = operator.handle(THERMOMETER, reading(temperature_c=20, voltage_v=11), START_S)
    assert mail[0][1].measured.voltage_v == 12.6


def test_a_flood_is_cut_to_a_burst_and_costs_another_device_nothing(operator):
    for _ in range(BURST):
        operator.handle(THERMOMETER, reading(temperature_c=20), START_S)
    with pytest.raises(MessageError, match="faster than sample_seconds"):
        operator.handle(THERMOMETER, reading(temperature_c=20), START_S + 7.9)
    assert operator.handle(REGULATOR, reading(voltage_v=12.6), START_S)
    operator.handle(THERMOMETER, reading(temperature_c=20), START_S + 8)


@pytest.mark.parametrize("sender", ["south.operator", "north.second", REGULATOR, "teleoperator"])
def test_a_coordinator_takes_snapshots_only_from_its_own_operator(operator, sender):
    coordinator = Coordinator(FARM, NORTH, NORTH.coordinators[0], Library(FARM), 10)
    (_, snapshot), _ = operator.tick(START_S + 26)
    with pytest.raises(MessageError, match="not entitled"):
        coordinator.handle(sender, snapshot, START_S)


def test_one_coordinator_leads_the_charger_and_another_takes_over_when_it_is_silent(operator):
    def reaches_charger(coordinator, after_s):
        return bool(operator.handle(f"north.{coordinator}", set_points(), START_S + after_s))

    assert [reaches_charger("first", 0), reaches_charger("second", 0)] == [True, False]
    assert [reaches_charger("second", 29), reaches_charger("second", 30)] == [False, True]
    assert [reaches_charger("first", 40), reaches_charger("second", 40)] == [True, False]


@pytest.mark.parametrize(
    ("sender", "message"),
    [
        ("south.other-regulator", reading(voltage_v=12)),
        ("south.first", set_points()),
        ("south.operator", command()),
        ("north.first", command()),
        ("day-shift", command()),
    ],
)
def test_an_operator_takes_each_message_only_from_the_role_and_zone_entitled(
    operator, sender, message
):
    with pytest.raises(MessageError, match="not entitled"):
        operator.handle(sender, message, START_S)
