"""A zone's store, on files that are damaged, locked, full or slow."""

import random
import sqlite3
import threading
import time
from contextlib import closing

import pytest

from sunwarden.agents.live_teleoperator import LiveTeleoperator
from sunwarden.ontology.events import Event
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.store import scribe
from sunwarden.store.database import SecondWriterError
from sunwarden.store.journal import Journal, journal_path
from sunwarden.store.salvage import files_set_aside
from sunwarden.store.slips import hand_in, slips
from sunwarden.store.write_log import WriteStore
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.store.zone_store import ZoneStore
from tests.farms import START_S, assessment, farm, finding

PAGE, READINGS = 4096, 2000


@pytest.fixture(autouse=True)
def quick_rounds(monkeypatch):
    monkeypatch.setattr(scribe, "ROUND_S", 0.02)


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "zone.sqlite"
    with ZoneHistory(path, writable=True) as history, history.transaction():
        history.save_state("guard", "bank", b"latched")
        for number in range(READINGS):
            history.add(assessment(START_S + number))
    return path.read_bytes()


@pytest.fixture
def path(tmp_path, content):
    (tmp_path / "zone.sqlite").write_bytes(content)
    return tmp_path / "zone.sqlite"


def eventually(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def stored(path):
    with ZoneHistory(path) as history:
        return history.states(), sum(map(len, history.readings("bank")))


def spoil(path, start, garbage):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(garbage)
    return path.read_bytes()


def test_a_file_cut_short_is_set_aside_as_it_is_and_its_rest_is_salvaged(path, content):
    path.write_bytes(content[: -3 * PAGE])
    with ZoneStore.start(path) as store:
        assert (store.state("guard", "bank"), store.started_blind) == (b"latched", False)
        eventually(lambda: store.set_aside)
    assert [aside.read_bytes() for aside in store.set_aside] == [content[: -3 * PAGE]]
    states, readings = stored(path)
    assert states == {("guard", "bank"): b"latched"}
    assert 0.8 * READINGS < readings < READINGS


def test_a_damaged_page_that_is_met_later_is_set_aside_with_its_wal(path, content):
    damaged = spoil(path, len(content) // PAGE // 2 * PAGE, b"\xff" * PAGE)
    with ZoneStore.start(path) as store:
        store.save_state("guard", "bank", b"newer")
        eventually(store.secure)
        assert not store.set_aside
        assert store.ask(lambda file: file.trend("bank", START_S + 3000, 3600, 60)).exception()
        eventually(lambda: store.set_aside)
    (aside,) = store.set_aside
    assert aside.read_bytes() == damaged
    assert b"newer" in aside.with_suffix(".sqlite-wal").read_bytes()
    states, readings = stored(path)
    assert states["guard", "bank"] == b"newer"
    assert 0.9 * READINGS < readings < READINGS


@pytest.mark.parametrize("seed", range(40))
def test_whatever_the_damage_a_new_state_is_stored(path, content, seed):
    chance = random.Random(seed)
    if seed < 4:
        path.write_bytes(content[: (0, 50, PAGE, 5 * PAGE + 7)[seed]])
    else:
        start = chance.choice([0, 100, PAGE - 900, PAGE * chance.randrange(12)])
        spoil(
            path, start + chance.choice([0, 1, 8, 300]), chance.randbytes(chance.choice([2, 900]))
        )
    with ZoneStore.start(path) as store:
        store.save_state("guard", "bank", b"new")
        store.append(lambda file: file.add(assessment(START_S + 9000)))
        eventually(store.secure)
    with ZoneHistory(path) as history:
        assert history.state("guard", "bank") == b"new"
    assert len(files_set_aside(path)) <= 1


@pytest.mark.parametrize("mode", ["NORMAL", "EXCLUSIVE"])
def test_under_another_programs_lock_state_is_read_and_writes_wait_their_turn(path, mode):
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.executescript(f"PRAGMA locking_mode = {mode}; BEGIN EXCLUSIVE")
        with ZoneStore.start(path) as store:
            assert store.state("guard", "bank") == b"latched"
            store.save_state("guard", "bank", b"new")
            store.append(lambda file: file.add(assessment(START_S + 9000)))
            assert not store.secure()
            eventually(lambda: store.failure == "database is locked")
            other.close()
            eventually(lambda: store.failure is None)
    assert stored(path) == ({("guard", "bank"): b"new"}, READINGS + 1)


def test_a_later_releases_file_is_left_alone(path):
    later = spoil(path, 60, (99).to_bytes(4))
    with ZoneStore.start(path) as store:
        store.save_state("guard", "bank", b"new")
        eventually(lambda: "upgrade Sunwarden" in (store.failure or ""))
    assert (path.read_bytes(), store.set_aside) == (later, [])


def test_a_folder_that_cannot_be_made_is_tried_again(tmp_path):
    (tmp_path / "history").touch()
    with WriteStore.start(tmp_path / "history" / "writes.sqlite") as store:
        with pytest.raises(OSError, match="cannot be written"):
            store.remember("gx", b"50 A")
        assert store.memory("gx") is None
        (tmp_path / "history").unlink()
        eventually(store.secure)
        assert not store.ask(lambda file: file.memory("gx")).result()


def test_a_disk_that_hangs_is_waited_for_once_and_not_for_each_relay(path, monkeypatch):
    monkeypatch.setattr(scribe, "LONGEST_WAIT_S", 0.2)
    answers = threading.Event()
    with ZoneStore.start(path) as store:
        store.append(lambda _: answers.wait(10))
        store.save_state("guard", "bank", b"new")
        assert not any(store.secure() for _ in range(100))  # 100 full waits would outlast it
        answers.set()
        eventually(store.secure)
        assert stored(path)[0]["guard", "bank"] == b"new"


def test_a_state_that_cannot_be_read_is_kept_under_a_dated_name(path):
    with ZoneStore.start(path) as store:
        assert not store.resume("guard", "bank", int)
        store.save_state("guard", "bank", b"new")
    (kept,) = (owner for (owner, _), state in stored(path)[0].items() if state == b"latched")
    assert kept.startswith("guard, unreadable at 20")
    assert "cannot be read" in store.lost[0]


def test_a_second_writer_is_refused_and_a_record_is_handed_to_the_first(path):
    service = Service(START_S, ServiceKind.REPLACED)
    with ZoneStore.start(path) as store:
        with pytest.raises(SecondWriterError), ZoneStore.start(path):
            pass
        for _ in range(2):
            hand_in(path, "bank", service)
        eventually(lambda: not slips(path))
        assert store.services("bank") == [service]
    with ZoneHistory(path) as history:
        assert history.service_book.services("bank") == [service]


def raised(journal):
    return [alarm.code for alarm in journal.alarms() if alarm.cleared is None]


@pytest.mark.parametrize("harm", ["cut short", "unreadable state"])
def test_the_teleoperator_starts_on_a_damaged_journal_and_raises_an_alarm(tmp_path, harm):
    site = farm(folder=tmp_path)
    with Journal.enduring(site) as journal:
        duty = LiveTeleoperator(site, journal, START_S)
        duty.handle("north.first", assessment(START_S, finding()), START_S)
        if harm == "unreadable state":
            journal._db.execute("UPDATE wards SET json = '{'")
    if harm == "cut short":
        journal_path(site).write_bytes(journal_path(site).read_bytes()[:-PAGE])
    with Journal.enduring(site) as journal:
        duty = LiveTeleoperator(site, journal, START_S + 1)
        for second in (2, 3):
            duty.tick(START_S + second)
    with Journal(journal_path(site)) as journal:
        assert raised(journal) == ["over-temperature", "file-damaged"]


def test_a_notifier_that_had_passed_the_lost_events_sees_the_next(tmp_path):
    site = farm(folder=tmp_path)
    event = Event(time=START_S, kind="approved", battery="bank", text="x" * 300)
    with Journal.enduring(site) as journal:
        journal.record([event] * 200, {}, {}, START_S)
        journal.set_mark("notified somebody", 200)
    journal_path(site).write_bytes(journal_path(site).read_bytes()[: -5 * PAGE])
    with Journal.enduring(site) as journal:
        journal.record([event], {}, {}, START_S)
        assert 1 < len(list(journal.entries())) < 200
        assert len(list(journal.entries(after=200))) == 1


def test_the_alarms_that_a_locked_journal_cannot_take_can_still_be_sent(tmp_path):
    site = farm(folder=tmp_path)
    with Journal.enduring(site) as journal, closing(sqlite3.connect(journal.path)) as other:
        duty = LiveTeleoperator(site, journal, START_S)
        other.execute("BEGIN IMMEDIATE")
        duty.handle("north.first", assessment(START_S, finding()), START_S)
        duty.tick(START_S + 1)
        assert raised(duty.spare) == ["over-temperature", "storage-failed"]
        other.rollback()
        for second in (4, 5):
            duty.tick(START_S + second)
        assert raised(journal) == ["over-temperature"]


def test_a_clock_years_ahead_deletes_no_event(tmp_path, monkeypatch):
    site, ahead_s = farm(folder=tmp_path), START_S + 9000 * 86400
    with Journal.enduring(site) as journal:
        duty = LiveTeleoperator(site, journal, START_S)
        duty.handle("north.first", assessment(START_S, finding()), START_S)
        for day in range(3):
            monkeypatch.setattr(time, "time", lambda day=day: ahead_s + day * 86400)
            duty.tick(time.time())
        assert next(journal.entries()).event.time == START_S
