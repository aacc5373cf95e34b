"""A small log with known values, and ways to write it down and read it back."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.logs.options import LogOptions
from sunwarden.logs.reader import read_logs
from sunwarden.ontology.bank import Bank

BANK = Bank.of("agm", 12, 100)
START = datetime(2024, 6, 20, 8, tzinfo=UTC)
ROWS = 120
TIMES = [START + timedelta(minutes=minute) for minute in range(ROWS)]
TIME_S = np.array([time.timestamp() for time in TIMES])
AMPS = np.resize(np.repeat([-8.5, -2.25, 6.5, 12.75], 5), ROWS)
VOLTS = (12.5 + 0.02 * AMPS + np.arange(ROWS) / 1000).round(3)
CELSIUS = 20 + np.arange(ROWS) % 4 / 2


def stamps(form="%Y-%m-%d %H:%M:%S", times=TIMES):
    return [time.strftime(form) for time in times]


def lines(header, *columns, separator=","):
    """A header, then the columns: by default the time, the voltage and the current."""
    rows = zip(*(columns or (stamps(), VOLTS, AMPS)), strict=True)
    return [header, *(separator.join(map(str, row)) for row in rows)]


def clean(times=None, volts=VOLTS, amps=AMPS):
    return lines("time,voltage,current", stamps() if times is None else times, volts, amps)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else encoded(content))
    return path


def encoded(content, encoding="utf-8", end="\n"):
    return (end.join(content) + end).encode(encoding)


def read(*paths, bank=BANK, **options):
    return read_logs(paths, bank, LogOptions(**options))


def refusal(*paths, **options):
    with pytest.raises(InputError) as caught:
        read(*paths, **options)
    return str(caught.value)


def counts(log):
    """The number of rows warned of, by kind."""
    kinds = {warning.kind for warning in log.warnings}
    return {kind: sum(w.count for w in log.warnings if w.kind == kind) for kind in kinds}


def said(log):
    return "\n".join(map(str, (*log.notes, *log.warnings)))


def assert_clean(log, time_s=TIME_S):
    np.testing.assert_allclose(log.time_s, time_s, rtol=0, atol=1e-3)
    np.testing.assert_allclose(log.voltage_v, VOLTS, atol=1e-6)
    np.testing.assert_allclose(log.current_a, AMPS, atol=1e-6)
