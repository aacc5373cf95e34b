import numpy as np
import pytest

from tests.logs.samples import (
    AMPS,
    ROWS,
    TIME_S,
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


@pytest.mark.parametrize(("sign", "meaning"), [(1, "charging"), (-1, "discharging")])
def test_the_sign_is_inferred_and_said(save, sign, meaning):
    log = read(save(clean(amps=sign * AMPS)))
    assert_clean(log)
    assert f"positive 'current' means {meaning}, for the voltage steps" in said(log)


@pytest.mark.parametrize("amps", [10, -10])
def test_a_steady_discharge_is_told_by_its_falling_voltage(save, amps):
    log = read(save(clean(volts=np.linspace(12.6, 12.3, ROWS), amps=[amps] * ROWS)))
    assert set(log.current_a) == {-10}
    assert not log.warnings


def test_a_voltage_that_says_nothing_leaves_a_warning(save):
    log = read(save(clean(volts=[12.5] * ROWS)))
    assert "by assumption" in log.warnings[0].text
    assert "--current-sign discharging" in log.warnings[0].text


def test_the_option_wins_but_is_doubted(save):
    log = read(save(clean()), current_sign="discharging")
    assert log.current_a.tolist() == (-AMPS).tolist()
    assert "--current-sign seems wrong" in said(log)


def test_a_shunt_turned_round_between_files_is_noticed(save):
    signs = enumerate([1, 1, -1])
    log = read(*(save(clean(TIME_S + 7200 * n, amps=s * AMPS), f"{n}.csv") for n, s in signs))
    assert log.current_a.tolist() == np.tile(AMPS, 3).tolist()
    assert counts(log) == {"sign": 1}


def test_a_column_of_directions_gives_the_sign(save):
    words = np.where(AMPS > 0, "Charging", "Discharging")
    for amps in (AMPS, abs(AMPS)):
        assert_clean(read(save(lines("time,voltage,current,mode", stamps(), VOLTS, amps, words))))


def test_a_current_without_its_sign_is_refused_or_if_insisted_on_doubted(save):
    path = save(clean(TIME_S[0] + 1800 * np.arange(ROWS), amps=abs(AMPS)))
    assert "one way only" in refusal(path)
    assert "one way only" in said(read(path, current_sign="charging"))
