import time

import pytest

from sunwarden.agents.coordinator import StoredCoordinator
from sunwarden.base.errors import InputError
from sunwarden.cli.learn import learn
from sunwarden.cli.record import record
from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.assessment import Measurements, Snapshot
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.prognosis.network import load_prognosis
from sunwarden.store.zone_history import ZoneHistory, zone_history_path
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from tests.fleet.commands import invoke
from tests.prognosis.bench import DAY_S, life

BANK = "north-bank"
GOOD = {"voltage_v": "good", "current_a": "good"}


@pytest.fixture
def farm(tmp_path):
    (tmp_path / "farm.toml").write_bytes(EXAMPLE_FARM.read_bytes())
    return load_farm(tmp_path)


@pytest.fixture
def history(farm):
    """Open as a running zone has it."""
    with ZoneHistory(zone_history_path(farm, farm.zone("north")), writable=True) as opened:
        yield opened


class Zone:
    def __init__(self, farm, history):
        self.farm, self.history, self.library = farm, history, Library(farm)
        self.now_s = time.time() - 20 * DAY_S
        self.restart()

    def restart(self):
        zone = self.farm.zone("north")
        duty = Coordinator(self.farm, zone, zone.coordinators[0], self.library, 3600)
        self.supervisor = duty.supervisors[BANK]
        store = ZoneStore.attach(self.history)
        self.agent = StoredCoordinator(duty, self.farm, store, 3600, keeps_readings=True)

    def run(self, hours):
        measured = Measurements(voltage_v=12.6, current_a=-0.1, quality=GOOD)
        for _ in range(hours):
            self.now_s += 3600
            snapshot = Snapshot(battery=BANK, time=self.now_s, measured=measured)
            self.agent.handle("north.operator", snapshot, self.now_s)
        return self.supervisor.assessment()

    def record(self, *arguments, ago_s=-1.0):
        at = iso_time(self.now_s - ago_s)
        assert invoke(record, self.farm.path, BANK, *arguments, "--at", at)[1] is None


@pytest.mark.parametrize("stopped", [False, True])
def test_a_replacement_starts_a_new_history_once_and_keeps_the_old(farm, history, stopped):
    zone = Zone(farm, history)
    old_wear = zone.run(8 * 24).estimate.wear
    zone.record("--replaced", "--failed")
    if stopped:
        zone.restart()
    assert zone.run(1).estimate.wear < old_wear / 100
    new_wear = zone.run(24).estimate.wear
    zone.restart()
    assert zone.run(1).estimate.wear > new_wear
    assert [len(weeks) for weeks in history.service_book.summaries()[BANK].values()] == [2, 1]
    assert sum(map(len, history.readings(BANK))) == 8 * 24 + 26


def test_a_replacement_from_before_the_history_wipes_nothing(farm, history):
    zone = Zone(farm, history)
    wear = zone.run(24).estimate.wear
    zone.record("--replaced", ago_s=2 * DAY_S)
    assert zone.run(1).estimate.wear > wear


@pytest.mark.parametrize(("ago_days", "heeded"), [(27, True), (29, False)])
def test_a_fresh_capacity_test_moves_the_forecast(farm, history, ago_days, heeded):
    zone = Zone(farm, history)
    before = zone.run(2).forecast
    zone.record("--capacity-ah", 123, ago_s=ago_days * DAY_S)
    assert (zone.run(1).forecast.p50 < before.p50 / 5) is heeded


def test_a_test_of_the_old_battery_is_not_held_against_the_new(farm, history):
    zone = Zone(farm, history)
    before = zone.run(2).forecast
    zone.record("--replaced")
    zone.record("--capacity-ah", 100)
    after = zone.run(1).forecast
    assert after.basis == "datasheet"
    assert after.p50 > before.p50  # as it is now known to be new


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((BANK,), "give --replaced or --capacity-ah"),
        ((BANK, "--replaced", "--capacity-ah", 100), "not both"),
        ((BANK, "--full", "--list"), "one of --density"),
        ((BANK, "--density", 12.6), "1 to 1.4 kg/L, or 1000 to 1400 g/L"),
        ((BANK, "--density", 1.2, "--electrolyte-c", 77), "from -30 to 60"),
        ((BANK, "--electrolyte-c", 20), "needs --density"),
        ((BANK, "--withdraw", 0), "has no record 0"),
        ((BANK, "--list", "--at", "2026-01-01"), "only for a new record"),
        ((BANK, "--failed"), "needs --replaced"),
        (("north", "--replaced"), "did you mean 'north-bank'"),
        ((BANK, "--capacity-ah", 226), "from 3 to 225"),
        ((BANK, "--capacity-ah", "nan"), "from 3 to 225"),
        ((BANK, "--replaced", "--at", "2999-01-01"), "between 1970 and now"),
        ((BANK, "--replaced", "--at", "01/02/2026"), "cannot read"),
        (("south-bank", "--replaced"), "record on the host where zone south has run"),
    ],
)
def test_a_bad_record_is_refused(farm, history, arguments, cause):
    _, error = invoke(record, farm.path, *arguments)
    assert isinstance(error, InputError)
    assert cause in str(error)
    assert history.service_book.entered(BANK) == []


def test_records_are_listed_withdrawn_and_made_again_and_none_is_lost(farm, history):
    def said(*arguments):
        return invoke(record, farm.path, BANK, *arguments)

    test = "--capacity-ah", 120, "--at", "2026-01-01"
    said(*test)
    said("--density", 1265, "--electrolyte-c", 18)
    Zone(farm, history).run(1)
    said("--full")
    assert said("--withdraw", 1)[0]["soh"] == 0.8
    assert "withdrawn already" in str(said("--withdraw", 1)[1])
    assert history.service_book.services(BANK) == []
    said(*test)
    records = said("--list")[0]["records"]
    assert [(each["number"], each["kind"], bool(each["withdrawn"])) for each in records] == [
        (1, "tested", True),
        (2, "density", False),
        (3, "full", False),
        (4, "tested", False),
    ]
    assert (records[1]["density_kg_l"], records[1]["electrolyte_c"]) == (1.265, 18)
    assert [service.soh for service in history.service_book.services(BANK)] == [0.8]


def test_lithium_has_no_hydrometer_reading(farm):
    farm.path.write_text(
        farm.path.read_text().replace('"flooded"', '"lifepo4"').replace("blocks = 6", "blocks = 4")
    )
    assert "only a lead-acid" in str(invoke(record, farm.path, BANK, "--density", 1.2)[1])


def store_lives(farm, history, failures):
    """Batteries in turn, which fail sooner than their ledgers expect. The last is still alive."""
    for number in range(failures + 1):
        start_s = 1e9 + number * 700 * DAY_S
        lived = life(800, 500 + 10 * number, start_s=start_s)
        for summary in lived.summaries:
            history.service_book.add_summary(BANK, start_s, summary)
        if number < failures:
            invoke(record, farm.path, BANK, "--replaced", "--failed", "--at", iso_time(lived.end_s))


def test_learning_writes_a_new_version_each_time_and_shows_its_gain(farm, history):
    store_lives(farm, history, failures=5)
    first, second = invoke(learn, farm.path)[0], invoke(learn, "prognosis", farm.path)[0]
    assert (first["ended"], first["censored"]) == (5, 1)
    assert first["after"]["brier"]["within_6_months"] < first["before"]["brier"]["within_6_months"]
    learnt = load_prognosis(farm.path.parent / "prognosis-3.toml")
    assert (first["revision"], second["revision"], learnt.recorded_batteries) == (2, 3, 6)
    assert "may be in use" in str(invoke(learn, farm.path, "--out", first["file"])[1])


def test_learning_needs_two_batteries(farm, history):
    store_lives(farm, history, failures=0)
    assert "it has 1" in str(invoke(learn, farm.path)[1])
