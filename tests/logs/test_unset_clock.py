from datetime import UTC, datetime, timedelta

import pytest

from tests.logs.samples import ROWS, assert_clean, clean, read, said


def rows_from(start, count, minutes=10):
    first = datetime.fromisoformat(start)
    return [f"{first + timedelta(minutes=minutes * n)},12.3,-1" for n in range(count)]


@pytest.mark.parametrize("own_file", [True, False])
@pytest.mark.parametrize(
    ("start", "count"),
    [
        ("2000-01-01", 2),
        ("1970-01-01", 500),
        ("1999-12-31 19:00", 500),
        ("2016-01-01", 5),
        ("2085-06-06", 2),
    ],
)
def test_rows_of_an_unset_clock_are_set_aside_with_a_warning(save, start, count, own_file):
    header, *rows = clean()
    unset = rows_from(start, count)
    files = [unset, rows] if own_file else [[*rows[:50], *unset, *rows[50:]]]
    log = read(*(save([header, *each], f"{n}.csv") for n, each in enumerate(files)))
    assert_clean(log)
    assert "0.csv" in said(log)
    assert [warning.kind for warning in log.warnings] == [
        "skipped-file" if own_file else "bad-time"
    ]


@pytest.mark.parametrize(("start", "count"), [("2019-01-01", 500), ("2021-05-05", 50)])
def test_an_old_log_is_kept_beside_a_new_one(save, start, count):
    log = read(save([clean()[0], *rows_from(start, count)], "old.csv"), save(clean()))
    assert len(log) == ROWS + count
    assert log.time_s[0] == datetime.fromisoformat(start).replace(tzinfo=UTC).timestamp()


def test_a_log_whose_clock_was_never_set_is_read(save):
    assert len(read(save([clean()[0], *rows_from("2000-01-01", 50)]))) == 50
