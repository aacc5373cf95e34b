import re
from datetime import timedelta

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.bank import Bank
from tests.logs.samples import (
    AMPS,
    CELSIUS,
    ROWS,
    TIMES,
    VOLTS,
    assert_clean,
    clean,
    counts,
    lines,
    read,
    refusal,
    said,
    stamps,
)

NEXT_DAY = stamps(times=[time + timedelta(days=1) for time in TIMES])


@pytest.mark.parametrize(("factor", "volts"), [(2, 24), (4, 48), (0.5, 6)])
def test_a_voltage_that_does_not_fit_suggests_the_nominal_one(save, factor, volts):
    assert f"try --volts {volts}," in refusal(save(clean(volts=VOLTS * factor)))


def test_glitches_stay_in_and_do_not_sway_the_check(save):
    log = read(save(clean(volts=[0, 655.35, *VOLTS[2:]])))
    assert log.voltage_v[:2].tolist() == [0, 655.35]


def test_the_file_of_a_banks_worst_day_is_kept(save):
    log = read(save(clean(), "a.csv"), save(clean(NEXT_DAY, VOLTS - 4), "b.csv"))
    assert len(log) == 2 * ROWS
    assert "--volts" not in said(log)


def test_another_banks_file_in_the_folder_is_skipped(save):
    log = read(save(clean(), "a.csv"), save(clean(NEXT_DAY, VOLTS / 2), "b.csv"))
    assert_clean(log)
    assert "try --volts 6" in said(log)


def test_ve_direct_millivolts_and_milliamperes_are_inferred(save):
    log = read(save(lines("time,V,I", stamps(), (VOLTS * 1000).round(), AMPS * 1000)))
    assert_clean(log)
    assert "unit" in counts(log)


def test_milliamperes_that_the_voltage_does_not_bear_out_ask_for_the_option(save):
    times = TIMES[0].timestamp() + 300 * np.arange(ROWS)
    path, bank = save(clean(times, amps=AMPS * 1000)), Bank.of("agm", 12, 800)
    assert "--current-unit mA" in refusal(path, bank=bank)
    assert_clean(read(path, bank=bank, current_unit="mA"), times)


def test_the_few_watts_of_an_idle_bank_are_not_kilowatts(save):
    path = save(lines("time,voltage,power", stamps(), [12.6] * ROWS, [-0.63] * ROWS))
    np.testing.assert_allclose(read(path).current_a, -0.05)
    np.testing.assert_allclose(read(path, current_unit="kW").current_a, -50)


def test_fahrenheit_without_a_unit_is_doubted_but_never_assumed(save):
    path = save(lines("time,V,A,temp", stamps(), VOLTS, AMPS, CELSIUS * 1.8 + 32))
    assert read(path).temperature_c[0] == 68
    assert "--temperature-unit F" in said(read(path))
    np.testing.assert_allclose(read(path, temperature_unit="°F").temperature_c, CELSIUS)


@pytest.mark.parametrize("volts", [12, 24, 48])
@pytest.mark.parametrize("chemistry", ["lifepo4", "agm"])
def test_advice_never_repeats_the_volts_that_were_given(save, chemistry, volts):
    bank, advised = Bank.of(chemistry, volts, 100), 0
    for block_v in np.arange(8, 18, 0.2):
        path = save(clean(volts=np.full(ROWS, block_v * volts / 12).round(2)))
        try:
            words = said(read(path, bank=bank))
        except InputError as error:
            words = str(error)
        advised += "--volts" in words
        for other in re.findall(r"--volts ([0-9.]*[0-9])", words):
            assert float(other) not in (volts, round(bank.nominal_v, 1))
    assert advised


def test_advice_never_repeats_the_unit_that_was_given(save):
    log = read(save(clean(amps=AMPS * 1e7)), current_unit="mA")
    assert "check --capacity" in said(log)
    assert "--current-unit" not in said(log)
