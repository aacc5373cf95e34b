import sqlite3
from contextlib import closing, suppress

import pytest

from sunwarden.ontology.assessment import Measurements
from sunwarden.ontology.running import Retention
from sunwarden.ontology.signals import Quantity, Relay
from sunwarden.store.columns import COLUMNS
from sunwarden.store.zone_history import ZoneHistory
from tests.farms import assessment

DAY_S = 86400
START_S = 20_000 * DAY_S
CURRENT = 1 + COLUMNS.index("current_a")
SAMPLES = 1 + COLUMNS.index("samples")
RETENTION = Retention(full_days=1, thinned_minutes=5, keep_days=10)


@pytest.fixture
def history(tmp_path):
    """Three days at a reading a minute, with a current that counts up to ten and starts again."""
    with ZoneHistory(tmp_path / "zone.sqlite", writable=True) as history:
        with history.transaction():
            for minute in range(3 * 1440):
                history.add(assessment(START_S + 60 * minute, current_a=minute % 10))
        yield history


def rows(history):
    return [row for batch in history.readings("bank") for row in batch]


def test_old_readings_become_means_that_keep_their_charge_and_recent_ones_stay(history):
    before = rows(history)
    for _ in range(5):
        history.thin("bank", START_S + 3 * DAY_S, RETENTION)
    after = rows(history)
    assert len(after) == 2 * 288 + 1440
    assert after[-1440:] == before[-1440:]
    assert sum(row[CURRENT] * row[SAMPLES] for row in after) == sum(row[CURRENT] for row in before)


def test_readings_past_the_retention_are_deleted(history):
    for hour in range(3 * 24, 12 * 24 + 1):
        history.add(assessment(START_S + 3600 * hour))
    for _ in range(5):
        history.thin("bank", START_S + 12 * DAY_S, RETENTION)
    assert rows(history)[0][0] == START_S + 2 * DAY_S


@pytest.mark.parametrize("wrong_s", [START_S + 9000 * DAY_S, 60.0], ids=["ahead", "1970"])
def test_a_wrong_clock_deletes_nothing_while_it_lasts_or_afterwards(history, wrong_s):
    for hour in range(48):
        history.add(assessment(wrong_s + 3600 * hour))
        history.thin("bank", wrong_s + 3600 * hour, RETENTION)
    for _ in range(5):
        history.thin("bank", START_S + 3 * DAY_S, RETENTION)
    assert sum(row[SAMPLES] for row in rows(history)) == 3 * 1440 + 48


def test_a_trend_has_means_and_leaves_a_gap_empty(history):
    trend = history.trend("bank", START_S + 4 * DAY_S - 1, 2 * DAY_S, 60)
    assert (len(trend.current_a), trend.start) == (240, START_S + 2 * DAY_S)
    assert sum(trend.current_a[:120]) / 120 == pytest.approx(4.5, abs=0.001)
    assert set(trend.current_a[120:]) == {None}


def test_a_missing_value_is_left_out_of_a_mean_and_not_taken_for_zero(history):
    history.add(assessment(START_S + 5 * DAY_S, current_a=None))
    history.add(assessment(START_S + 5 * DAY_S + 1, current_a=6.0))
    assert history.trend("bank", START_S + 5 * DAY_S + 2, 60, 60).current_a == (6.0,)


def named_rows(history):
    return [dict(zip(COLUMNS, row[1:], strict=True)) for row in rows(history)]


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def test_every_signal_and_relay_is_stored_and_thinned_in_its_own_way(tmp_path):
    with ZoneHistory(tmp_path / "zone.sqlite", writable=True) as history:
        for minute, value in enumerate([1.0, 0.0, 5.0]):
            measured = Measurements(**dict.fromkeys(Quantity, value), quality={})
            reading = assessment(START_S + 60 * minute, relays=dict.fromkeys(Relay, minute == 1))
            history.add(reading.model_copy(update={"measured": measured}))
        for name in Quantity:
            assert [row[name] for row in named_rows(history)] == [1, 0, 5]
        for relay in Relay:
            assert [row[relay.field] for row in named_rows(history)] == [0, 1, 0]
        for day in (1, 2, 3):
            history.add(assessment(START_S + day * DAY_S))
        history.thin("bank", START_S + 3 * DAY_S, RETENTION)
        row = named_rows(history)[0]
    assert (row["load_a"], row["highest_cell_v"], row["lowest_cell_v"]) == (2, 5, 0)
    assert (row["charge_allowed"], row["load_cutoff"], row["samples"]) == (0, 1, 3)


def test_what_is_not_fitted_has_no_column_and_reads_as_null(history):
    assert len(sql(history.path, "PRAGMA table_info(readings)")) == 10
    assert {row["load_a"] for row in named_rows(history)} == {None}


def test_a_new_column_that_was_rolled_back_is_added_again(history):
    reading = assessment(START_S + 9 * DAY_S, relays={Relay.LOAD: True})
    with suppress(OSError), history.transaction():
        history.add(reading)
        raise OSError
    history.add(reading)
    assert [row["load_cutoff"] for row in named_rows(history)[-2:]] == [None, 1]


def test_a_later_releases_signal_outlives_thinning(history):
    sql(history.path, "ALTER TABLE readings ADD COLUMN wind_m_s REAL DEFAULT 4")
    sql(history.path, "UPDATE readings SET wind_m_s = 7")
    history.thin("bank", START_S + 3 * DAY_S, RETENTION)
    assert sql(history.path, "SELECT DISTINCT wind_m_s FROM readings WHERE samples = 5") == [(7,)]
