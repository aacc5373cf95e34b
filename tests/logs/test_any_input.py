"""Whatever a file holds, the reader gives a sound Log or an InputError."""

import gzip
import io
import os
import random
import re

import numpy as np
import pandas as pd
import pytest

from sunwarden.base.errors import InputError
from tests.logs.samples import (
    AMPS,
    CELSIUS,
    ROWS,
    TIME_S,
    VOLTS,
    clean,
    encoded,
    lines,
    read,
    stamps,
)
from tests.logs.test_formats import NAIVE, history, vrm

CASES = int(os.environ.get("SUNWARDEN_LOG_CASES", "40"))
TABLES = {
    "json lines": [
        f'{{"t":"{t}","v":{v},"i":{a},"cells":[2,2]}}'
        for t, v, a in zip(stamps(), VOLTS, AMPS, strict=True)
    ],
    "pairs": [f"{t},volts={v},amps={a}" for t, v, a in zip(stamps(), VOLTS, AMPS, strict=True)],
    "modules": lines(
        "pack,time,V,A,temp", [1, 2] * 60, sorted(stamps()[::2] * 2), VOLTS, AMPS, VOLTS
    ),
    "parts": lines(
        "time,V,current,load current,state,cell 1,cell 2,T1,T2,soc",
        stamps(),
        VOLTS,
        abs(AMPS),
        abs(AMPS) / 2,
        AMPS > 0,
        *[VOLTS / 2] * 4,
        VOLTS * 5,
    ),
    "days": lines(
        "date,min voltage,max voltage,float time",
        stamps("%F", pd.date_range("2024", periods=120)),
        VOLTS,
        VOLTS + 1,
        AMPS,
    ),
    "plain": lines("time,V,I,temp,soc", stamps(), VOLTS, AMPS, CELSIUS, range(ROWS)),
    "local": lines(
        "Date;Time;U;P", stamps("27/10/%y"), stamps("02:%M"), VOLTS, AMPS, separator=";"
    ),
    "elapsed": clean(range(ROWS)),
    "unix": clean(TIME_S),
    "own": lines("time,battery,voltage_v,current_a", stamps(), ["a"] * ROWS, VOLTS, AMPS),
    "vrm": vrm(),
    "studer": lines("v6,U,I\n,I7030,I7031\n,1,1", stamps("%d.%m.%Y %H:%M"), VOLTS, AMPS),
    "history": history(("battery_current", AMPS), ("battery_voltage", VOLTS)),
}
CELLS = [
    *(
        "",
        " ",
        '"',
        ",",
        ";",
        "\t",
        "\n",
        "\0",
        "\x1b[2J",
        "0",
        "-1",
        "1e999",
        "1e29",
        "-1e29",
        "nan",
    ),
    *(
        "9" * 400,
        "²",
        "٣",
        "1,234",
        "12 mV",
        "unavailable",
        "a",
        "time",
        "voltage",
        "current",
        "state",
    ),
    *("battery", "power", "charge current", "mV", "0001-01-01 00:00", "9999-12-31 23:59:59"),
    *(
        "1970-01-01",
        "2024-02-30 25:61",
        "2024-10-27 02:30+02:00",
        "01/02/03",
        "99999:59",
        "45000.5",
    ),
]
OPTIONS = [
    *({}, {}, {}, {"timezone": "Europe/Madrid"}, {"date_order": "mdy"}, {"battery": "a"}),
    *({"time_column": "2"}, {"voltage_column": "1"}, {"current_column": "2"}, {"power_column": ""}),
    *({"time_unit": "d"}, {"time_unit": "spreadsheet"}, {"start": "2200-01-01"}),
    *({"decimal": "comma"}, {"encoding": "utf-16"}, {"temperature_column": "3"}),
]


def damaged(table, chance):
    rows = [re.split("([,;])", line) for line in "\n".join(table).split("\n")]
    rows = rows[: chance.choice([2, 3, 5, 12, None, None, None])]
    for _ in range(chance.randint(0, 5)):
        row = chance.choice(chance.choice([rows[:4], rows]))
        at, cell = chance.randrange(0, len(row), 2), chance.choice(CELLS)
        match chance.randrange(8):
            case 0:
                for other in rows[chance.randrange(4) :]:
                    other[at : at + 1] = [cell]
            case 1:
                rows.insert(chance.randrange(len(rows)), list(row))
            case 2:
                rows[1:] = chance.sample(rows[1:], len(rows) - 1)
            case 3:
                del row[at + 1 :]
            case _:
                row[at] = cell
    return encoded(map("".join, rows))


def assert_sound_or_refused(paths, options):
    try:
        log = read(*paths, **options)
    except InputError as error:
        messages = [str(error)]
    else:
        messages = map(str, (*log.notes, *log.warnings))
        assert len(log) > 0
        assert log.time_s[0] >= 0
        assert log.time_s[-1] < pd.Timestamp("9999-01-01").timestamp()
        assert (np.diff(log.time_s) > 0).all()
        for values in (log.voltage_v, log.current_a, log.temperature_c, log.monitor_soc):
            assert len(values) == len(log)
            assert not np.isinf(values).any()
        assert np.isfinite(log.ampere_hours()).all()
    assert not any("\x1b" in message for message in messages)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_damaged_tables(save, kind):
    for seed in range(CASES):
        chance = random.Random(f"{kind} {seed}")
        tables = [TABLES[kind], *chance.sample(list(TABLES.values()), chance.choice([0, 0, 1]))]
        paths = [save(damaged(table, chance), f"{n}.csv") for n, table in enumerate(tables)]
        assert_sound_or_refused(paths, chance.choice(OPTIONS))


@pytest.mark.parametrize("kind", ["csv", "gzip", "excel", "parquet"])
def test_damaged_bytes(save, kind):
    frame, buffer = pd.DataFrame({"time": NAIVE, "voltage": VOLTS, "current": AMPS}), io.BytesIO()
    getattr(frame, "to_csv" if kind == "gzip" else f"to_{kind}")(buffer, index=False)
    whole = gzip.compress(buffer.getvalue(), mtime=0) if kind == "gzip" else buffer.getvalue()
    for seed in range(CASES):
        chance, content = random.Random(seed), bytearray(whole)
        for _ in range(chance.randint(1, 4)):
            content[chance.randrange(len(content))] = chance.randrange(256)
        end = chance.choice([None, None, None, chance.randrange(len(content))])
        assert_sound_or_refused([save(bytes(content[:end]))], {})
