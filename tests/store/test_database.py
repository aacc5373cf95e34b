import sqlite3
from contextlib import closing

import pytest

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.store.journal import Journal
from sunwarden.store.outage import Writer
from sunwarden.store.zone_history import ZoneHistory

VERSION = len(Journal.migrations)


class LaterJournal(Journal):
    migrations = (*Journal.migrations, "ALTER TABLE marks ADD COLUMN note TEXT")

    def set_note(self):
        self._db.execute("UPDATE marks SET note = 'new'")


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "odd ?#%20 name" / "teleoperator.sqlite"
    with Journal(path, writable=True) as journal:
        journal.set_mark("kept", 7)
    return path


def pragma(path, name):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"PRAGMA {name}").fetchone()[0]


def test_a_new_file_is_in_wal_mode_and_has_a_schema_version(path):
    assert (pragma(path, "journal_mode"), pragma(path, "user_version")) == ("wal", VERSION)


def test_a_writer_migrates_an_older_file_and_keeps_its_content(path):
    with LaterJournal(path, writable=True) as journal:
        journal.set_note()
        assert journal.mark("kept") == 7
    assert pragma(path, "user_version") == VERSION + 1


def test_a_reader_leaves_an_older_file_as_it_is(path):
    with LaterJournal(path) as journal:
        assert journal.mark("kept") == 7
    assert pragma(path, "user_version") == VERSION


@pytest.mark.parametrize("writable", [False, True])
def test_a_newer_schema_is_refused_untouched(path, writable):
    LaterJournal(path, writable=True).close()
    before = path.read_bytes()
    with pytest.raises(InputError, match=rf"schema version {VERSION + 1}.*upgrade Sunwarden"):
        Journal(path, writable=writable)
    assert path.read_bytes() == before


def test_a_file_of_another_kind_is_refused_untouched(path, tmp_path):
    with pytest.raises(InputError, match="another kind"):
        ZoneHistory(path, writable=True)
    letter = tmp_path / "letter.sqlite"
    letter.write_text("Dear operator, " * 100)
    with pytest.raises(InputError, match="not a database"):
        Journal(letter, writable=True)
    assert letter.read_text() == "Dear operator, " * 100


def test_there_is_one_writer_at_a_time_and_readers_are_free(path):
    with Journal(path, writable=True):
        with pytest.raises(SunwardenError, match="already writing"):
            Journal(path, writable=True)
        with Journal(path) as reader:
            assert reader.mark("kept") == 7
    Journal(path, writable=True).close()


def test_a_full_disk_is_logged_once_and_a_write_is_all_or_nothing(path, caplog):
    with Journal(path, writable=True) as journal:
        writer = Writer(journal)

        def write():
            journal.set_mark("first", 1)
            journal.set_mark("long" * 100_000, 2)

        journal._db.execute("PRAGMA max_page_count = 1")
        assert [writer.attempt(write) for _ in range(3)] == [False] * 3
        assert journal.mark("first") is None
        journal._db.execute("PRAGMA max_page_count = 100000")
        assert writer.attempt(write)
    assert ["disk is full" in line for line in caplog.messages] == [True, False]
