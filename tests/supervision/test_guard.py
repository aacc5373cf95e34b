"""The nets between an agent and its device."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwarden.agents.swarm import ZoneDuties
from sunwarden.base.compiled import uncompiled
from sunwarden.base.errors import InputError
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.commands import Command, Receipt, Refusal, Withheld
from sunwarden.ontology.signals import Relay
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.driver import Trouble, TroubleKind
from sunwarden.supervision.guard_checkpoint import guard_checkpoint, restore_guard
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.wiring import wire_zone
from tests.farms import START_S, farm, zone
from tests.store.test_zone_history import named_rows

CUT_OFFS = [Relay.CHARGER, Relay.LOAD, Relay.BATTERY]
LATCHING = """
version = 1
[nets.hot]
title = "Hot"
start = "normal"
lost = { after_seconds = 60, then = "hold" }
transitions.trip = { from = "normal", to = "latched", when = "temperature_c >= 50" }
transitions.release = { from = "latched", to = "normal", on_reset = true }
places.normal = {}
places.latched = { relays = ["charger-cutoff"], alarm = "over-temperature", message = "Hot." }
"""


class Shed:
    """A battery's equipment and its zone's logic, which can be restarted."""

    allow_writes = settled = True

    def __init__(self, folder=None, nets=None):
        entry = zone()
        entry["devices"][1]["controls"] = [*CUT_OFFS, "generation"]
        if nets:
            (folder / "nets.toml").write_text(nets)
            entry["batteries"][0]["protection"] = str(folder / "nets.toml")
        self.farm, self.now_s, self.welded = farm(entry), START_S, False
        self.values = {"voltage_v": 12.6, "current_a": -1.0, "temperature_c": 48.0}
        self.states, self.hands, self.ailments = dict.fromkeys(Relay, False), {}, []
        self.start()

    def start(self):
        (north,) = self.farm.file.zones
        drivers = {device.id: self for device in north.devices}
        (self.guard,), (_, self.device) = wire_zone(self.farm, north, drivers, self.now_s)

    def restart(self):
        saved = guard_checkpoint(self.guard)
        self.start()
        restore_guard(self.guard, saved)

    def measure(self, now_s):
        return self.values

    def relays(self):
        return self.states

    def troubles(self):
        return self.ailments

    def by_hand(self):
        return self.hands

    def throw(self, relay, active):
        """A person at the equipment."""
        self.states[relay] = self.hands[relay] = active

    def switch(self, relay, active, target, manual=False):
        if manual:
            self.hands.pop(relay, None)
        if self.allow_writes and not self.welded and relay not in self.hands:
            self.states[relay] = active

    def hold(self, temperature_c, samples=1, **values):
        self.values |= {"temperature_c": temperature_c} | values
        for _ in range(samples):
            self.now_s += 10
            self.guard.watch(self.now_s)
        return self.states[Relay.CHARGER]

    def order(self, active, relay=Relay.CHARGER, manual=False):
        self.now_s += 0.1
        times = {"issued": self.now_s, "expires": self.now_s + 60}
        command = Command(
            id=str(self.now_s), battery="bank", relay=relay, active=active, manual=manual, **times
        )
        ((_, receipt),) = self.device.handle("north.operator", command, self.now_s)
        return type(receipt)

    def codes(self):
        return {finding.code for finding in self.guard.report(self.now_s).findings}


@pytest.fixture
def shed():
    return Shed()


def test_a_hot_battery_is_cut_off_within_one_sample_and_released_when_cool(shed):
    assert [shed.hold(49.9), shed.hold(50), shed.hold(46, 30), shed.hold(45, 8)] == [0, 1, 1, 0]


def test_a_leap_of_the_temperature_is_believed_at_once(shed):
    assert [shed.hold(20, 3), shed.hold(70)] == [False, True]


def test_no_command_closes_what_a_net_holds(shed):
    shed.hold(50)
    assert [shed.order(False), shed.order(False, manual=True)] == [Refusal, Refusal]
    assert shed.states[Relay.CHARGER]


@pytest.mark.parametrize("before", [True, False])
def test_a_relay_that_was_commanded_open_stays_open_when_the_net_lets_go(shed, before):
    shed.hold(49 if before else 50)
    assert shed.order(True) is Receipt
    shed.hold(50)
    shed.restart()
    assert shed.hold(44, 60)
    assert (shed.order(False), shed.hold(44)) == (Receipt, False)


def test_a_latch_outlives_a_restart_and_only_a_person_resets_it(tmp_path):
    shed = Shed(tmp_path, LATCHING)
    shed.hold(50)
    shed.restart()
    assert shed.hold(47, 100)
    assert [h.relay for h in shed.guard.report(shed.now_s).holds if h.latched] == [Relay.CHARGER]
    assert [shed.order(False), shed.order(False, manual=True)] == [Refusal, Receipt]
    assert not shed.hold(47)


def test_a_relay_that_somebody_closes_by_hand_is_opened_again(shed):
    shed.hold(50)
    shed.throw(Relay.CHARGER, False)
    assert shed.hold(50)


def test_a_relay_that_does_not_follow_is_an_alarm_until_it_does(shed):
    shed.welded = True
    shed.hold(50, 3)
    assert "command-failed" not in shed.codes()
    shed.hold(50)
    assert "command-failed" in shed.codes()
    shed.welded = False
    assert shed.hold(50, 2)
    assert "command-failed" not in shed.codes()


def test_with_writes_off_the_report_says_what_the_nets_would_do(shed):
    shed.allow_writes = False
    assert not shed.hold(50, 10)
    hold = next(h for h in shed.guard.report(shed.now_s).holds if h.relay is Relay.CHARGER)
    assert (hold.active, hold.withheld, shed.codes()) == (True, True, {"over-temperature"})


def test_a_manual_start_runs_the_generator_unless_a_net_forbids_it(shed):
    shed.hold(48)
    assert shed.order(True, Relay.GENERATION, manual=True) is Receipt
    shed.hold(48)
    assert shed.states[Relay.GENERATION]
    shed.hold(50, 20)
    assert not shed.states[Relay.GENERATION]


@pytest.mark.parametrize("glitch_c", [85, 99, 125])
def test_a_glitch_isolates_nothing_and_a_reset_value_switches_nothing(shed, glitch_c):
    shed.hold(25, 3)
    assert shed.hold(glitch_c, 15) == (glitch_c == 99)
    assert not shed.states[Relay.BATTERY]
    shed.hold(glitch_c, 15)
    assert shed.states[Relay.BATTERY] == (glitch_c == 99)


def test_the_owner_of_a_relay_can_be_saved_before_it_moves(shed):
    saved = []
    shed.guard.before_switching = lambda: saved.append(
        (guard_checkpoint(shed.guard), shed.states[Relay.CHARGER])
    )
    shed.hold(50)
    ((state, moved),) = saved
    shed.start()
    restore_guard(shed.guard, state)
    assert (moved, shed.hold(30, 10), shed.codes()) == (False, False, set())


def test_a_cut_off_that_the_nets_want_again_after_lost_state_is_theirs(shed):
    shed.hold(50)
    shed.start()
    assert [shed.hold(50), shed.hold(44, 40)] == [True, False]


@pytest.mark.parametrize("relay", [*CUT_OFFS, Relay.GENERATION])
def test_a_relay_that_is_found_active_is_left_so_and_told_until_a_person_ends_it(shed, relay):
    shed.states[relay] = True
    shed.hold(44, 100)
    shed.hold(50)
    shed.hold(44, 100)
    assert (shed.states[relay], shed.codes()) == (True, {"left-open"})
    assert shed.order(False, relay, manual=True) is Receipt
    shed.hold(44)
    assert (shed.states[relay], shed.codes()) == (False, set())


def test_no_rule_closes_what_a_person_opened_and_after_a_day_they_are_reminded(shed):
    shed.hold(30)
    shed.order(True, Relay.LOAD, manual=True)
    shed.throw(Relay.CHARGER, True)
    shed.hold(30)
    shed.restart()
    assert [shed.order(False, relay) for relay in CUT_OFFS[:2]] == [Withheld, Withheld]
    assert shed.codes() == set()
    shed.now_s += 86400
    shed.hold(30)
    assert shed.codes() == {"left-open"}


def test_a_persons_disconnection_outlasts_the_restart_of_its_board_but_not_a_hand(shed):
    shed.order(True, manual=True)
    shed.hold(30)
    shed.states[Relay.CHARGER] = False
    assert shed.hold(30)
    shed.throw(Relay.CHARGER, False)
    assert not shed.hold(30, 10)


def test_a_rule_gives_way_to_a_hand_but_not_for_ever(shed):
    shed.order(True)
    assert shed.guard.report(shed.now_s).for_rules == (Relay.CHARGER,)
    shed.throw(Relay.CHARGER, False)
    shed.hold(30)
    assert shed.order(True) is Withheld
    shed.hold(30, 360)
    assert shed.order(True) is Receipt


def test_a_load_that_somebody_switches_back_on_stays_on_for_that_episode(shed):
    def load_is_off(voltage_v):
        shed.hold(30, 40, voltage_v=voltage_v)
        return shed.states[Relay.LOAD]

    assert [load_is_off(12.6), load_is_off(9.5)] == [False, True]
    shed.throw(Relay.LOAD, False)
    assert (load_is_off(9.5), "overruled" in shed.codes()) == (False, True)
    assert [load_is_off(12.8), load_is_off(9.5)] == [False, True]


def test_an_engine_that_somebody_stops_stays_stopped_until_a_person_starts_it(shed):
    shed.hold(30, 20, voltage_v=11.2)
    assert shed.states[Relay.GENERATION]
    shed.throw(Relay.GENERATION, False)
    shed.hold(30, 100)
    shed.restart()
    shed.hands.clear()
    shed.hold(30, 100)
    assert (shed.states[Relay.GENERATION], "overruled" in shed.codes()) == (False, True)
    assert shed.order(True, Relay.GENERATION) is Withheld
    assert shed.order(True, Relay.GENERATION, manual=True) is Receipt
    shed.hold(30)
    assert shed.states[Relay.GENERATION]


def test_an_engine_that_somebody_starts_runs_on_even_across_a_restart(shed):
    shed.hold(30)
    shed.throw(Relay.GENERATION, True)
    shed.hold(30, 20, voltage_v=11.2)
    shed.restart()
    shed.hands.clear()
    shed.hold(30, 3000, voltage_v=14.0, current_a=1.0)
    assert shed.states[Relay.GENERATION]


def test_starting_the_engine_resets_no_latch(tmp_path):
    shed = Shed(tmp_path, LATCHING)
    shed.hold(50)
    shed.hold(47, 10)
    shed.order(True, Relay.GENERATION, manual=True)
    assert shed.hold(47)


@pytest.mark.parametrize("voltage_v", [6.3, 7.4, 3.2, 25.2])
def test_a_bank_of_another_voltage_is_written_nothing_until_it_fits(shed, voltage_v):
    shed.regulate = lambda set_points: pytest.fail("a set point was written")
    shed.hold(60, 100, voltage_v=voltage_v)
    orders = SetPoints(battery="bank", voltage_v=14, current_a=1, load_on=True, expires=2e9)
    shed.device._device = shed.device._device.model_copy(update={"controls": ("charger", *Relay)})
    shed.device.handle("north.operator", orders, shed.now_s)
    assert shed.order(True, Relay.LOAD) is Withheld
    assert (any(shed.states.values()), "nameplate" in shed.codes()) == (False, True)
    assert not any(hold.in_force for hold in shed.guard.report(shed.now_s).holds)
    assert shed.hold(60, voltage_v=12.6)


def test_a_known_bank_that_collapses_under_load_is_shed_and_no_misfit(shed):
    shed.hold(30)
    shed.hold(30, 30, voltage_v=7.0, current_a=-20.0)
    assert (shed.states[Relay.LOAD], "nameplate" in shed.codes()) == (True, False)


@pytest.mark.parametrize(("night_v", "misfit"), [(13.2, True), (12.6, False)])
def test_lithium_that_is_named_lead_acid_is_told_by_a_discharge_for_good(shed, night_v, misfit):
    shed.hold(30, voltage_v=14.2, current_a=2.0)
    shed.hold(30, 300, voltage_v=night_v, current_a=-15.0)
    shed.restart()
    shed.hold(30)
    assert ("nameplate" in shed.codes()) == misfit


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        (TroubleKind.UNREACHABLE, "device-lost"),
        (TroubleKind.WRITE_FAILED, "write-failed"),
        (TroubleKind.REFUSED, "device-refuses"),
        (TroubleKind.BMS_WARNING, "bms-alarm"),
    ],
)
def test_a_devices_trouble_is_an_alarm_once_it_has_lasted_a_minute(shed, kind, code):
    shed.ailments.append(Trouble(kind, None, shed.now_s, "no answer"))
    shed.hold(30, 5)
    assert shed.codes() == set()
    shed.guard.take_news(shed.now_s)
    shed.hold(30)
    assert {found.code for found in shed.guard.take_news(shed.now_s).findings} == {code}


STEPS = st.one_of(
    st.tuples(st.just("hold"), st.sampled_from([None, 30, 45, 49, 50, 59, 70]), st.integers(1, 30)),
    st.tuples(
        st.just("order"),
        st.booleans(),
        st.sampled_from([Relay.CHARGER, Relay.BATTERY, Relay.GENERATION]),
        st.booleans(),
    ),
    st.tuples(st.just("restart")),
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(STEPS, min_size=10, max_size=30))
def test_no_signals_commands_or_restarts_leave_a_relay_as_a_net_forbids(steps):
    shed = Shed()
    for name, *arguments in steps:
        getattr(shed, name)(*arguments)
        holds = shed.guard.report(shed.now_s).holds
        assert all(shed.states[hold.relay] for hold in holds if hold.active)
        if name == "hold" and (arguments[0] or 0) == 70:
            assert shed.states[Relay.CHARGER]


LOSSES = st.one_of(
    st.tuples(st.just("start")),  # with no saved state
    st.tuples(st.just("throw"), st.sampled_from(CUT_OFFS), st.booleans()),
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(STEPS | LOSSES, min_size=5, max_size=20))
def test_whatever_has_happened_each_cut_off_ends_or_is_told_or_awaits_its_rule(steps):
    shed = Shed()
    for name, *arguments in steps:
        getattr(shed, name)(*arguments)
    shed.hold(30, 40)
    shed.now_s += 86400
    shed.hold(30)
    report = shed.guard.report(shed.now_s)
    told = " ".join(found.rule for found in report.findings if found.code == "left-open")
    for relay in CUT_OFFS:
        assert shed.states[relay] == (relay in told or relay in report.for_rules)


def test_the_history_shows_a_relay_that_only_the_nets_hold(shed, tmp_path):
    (north,) = shed.farm.file.zones
    drivers = {device.id: shed for device in north.devices}
    with uncompiled(), ZoneHistory(tmp_path / "zone.sqlite", writable=True) as history:
        duties = ZoneDuties(shed.farm, north, drivers, 10, START_S, history)
        first = duties.add(
            Coordinator(shed.farm, north, *north.coordinators, Library(shed.farm), 10)
        )
        shed.values["temperature_c"] = 52.0
        duties.operator.protect(START_S)
        for device in duties.devices:
            ((_, reading),) = device.tick(START_S)
            mail = duties.operator.handle(device.account, reading, START_S)
        first.handle("north.operator", mail[0][1], START_S)
        assert [row["charger_cutoff"] for row in named_rows(history)] == [1]


def test_a_leap_is_quoted_as_read_and_a_flickering_thermometer_cuts_off_once(shed):
    shed.hold(25, 3)
    assert shed.hold(70)
    assert "reached 70 °C" in shed.guard.report(shed.now_s).findings[0].message
    assert [shed.hold(25, 10), shed.hold(70, 2), shed.hold(25, 10)] == [False] * 3
    assert shed.hold(70, 20)


def test_the_shipped_nets_stand_in_for_a_bad_file_only_where_they_can_switch_nothing(tmp_path):
    shed = Shed(tmp_path, LATCHING)
    (tmp_path / "nets.toml").write_text(LATCHING.replace("temperature_c", "temperatur_c"))
    (north,) = shed.farm.file.zones
    wiring = shed.farm, north, {device.id: shed for device in north.devices}, shed.now_s
    with pytest.raises(InputError, match="temperatur_c"):
        wire_zone(*wiring, live=True)
    shed.allow_writes = False
    with pytest.raises(InputError, match="temperatur_c"):
        wire_zone(*wiring)
    (shed.guard,), _ = wire_zone(*wiring, live=True)
    assert not shed.hold(51)
    assert {"nets-refused", "over-temperature"} <= shed.codes()
