import math

import numpy as np
import pytest
from scipy.optimize import check_grad

from sunwarden.base.errors import InputError
from sunwarden.base.records import new_record
from sunwarden.estimation import neural_training
from sunwarden.estimation.estimator import ESTIMATE
from sunwarden.estimation.neural import NETWORK, apply_network, network_soc
from sunwarden.estimation.neural_cycles import Readings, label, usable
from sunwarden.estimation.neural_file import load_soc_network
from sunwarden.estimation.neural_training import fit, learn, loss_and_gradient, predict, rmse
from sunwarden.ontology.bank import Bank
from sunwarden.simulator.cycler import simulate_cycles

BANK = Bank.of("agm", 12, 100)
ONE_UNIT = """
version = 1
chemistry = "agm"
held_out_rmse = 0.03
bias = 0.1
ranges = { cell_v = [1.8, 2.4], rate = [-0.2, 0.2], temperature_c = [10, 30] }
units = [{ cell_v = 2, rate = -1, temperature_c = 0.5, bias = 0.25, output = 3 }]
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text=ONE_UNIT):
        (tmp_path / "network.toml").write_text(text)
        return load_soc_network(tmp_path / "network.toml", BANK)

    return loaded


@pytest.fixture(scope="module")
def cycles():
    return simulate_cycles(BANK, 4)


@pytest.fixture(autouse=True)
def brief_training(monkeypatch):
    monkeypatch.setattr(neural_training, "MOST_ROWS", 1000)
    monkeypatch.setattr(neural_training, "MOST_ITERATIONS", 150)


def applied(network, *reading):
    estimate = new_record(ESTIMATE, soc=-1)
    apply_network(network, estimate, *reading)
    return estimate


def test_the_forward_pass_is_the_papers_equations(load):
    total = 0.1 + 3 * math.tanh(2 * 0.5 - 1 * -0.5 + 0.5 * -1 + 0.25)
    assert network_soc(load(), 2.25, -0.1, 10.0) == pytest.approx(1 / (1 + math.exp(-total)))


@pytest.mark.parametrize(
    ("reading", "answers"),
    [
        ((2.1, 0.0, 30.9), True),
        ((2.1, 0.0, 31.1), False),
        ((2.1, -0.23, 20.0), False),
        ((1.76, 0.0, 20.0), False),
        ((math.nan, 0.0, 20.0), False),
        ((2.1, 0.0, math.nan), False),
    ],
)
def test_the_filters_estimate_stands_outside_what_the_network_learned(load, reading, answers):
    estimate = applied(load(), *reading)
    assert (estimate.soc >= 0, estimate.soc_sd) == (answers, 0.03 * answers)


def test_no_file_means_no_network():
    assert applied(new_record(NETWORK), 2.1, 0.0, 20.0).soc == -1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "upgrade Sunwarden"),
        ("agm", "lifepo4", "learned on lifepo4, but bank is agm"),
        ("[1.8, 2.4]", "[2.4, 1.8]", "ranges.cell_v: must be the lowest"),
        ("output = 3", "output = nan", r"units\[1\].output"),
    ],
)
def test_a_wrong_file_is_refused(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(ONE_UNIT.replace(old, new))


def test_backpropagation_gives_the_numerical_gradient():
    random = np.random.default_rng(0)
    data = (random.normal(size=(30, 4)), random.random(30))
    parts = (lambda w, k=k: loss_and_gradient(w, *data)[k] for k in (0, 1))
    assert check_grad(*parts, random.normal(size=16)) < 1e-6


def test_a_network_learns_and_survives_its_file(cycles, load):
    network = fit(cycles, cycles.cycles, seed=0)
    assert rmse(predict(network, cycles) - cycles.soc) < 0.07
    reading = (2.05, -0.1, 20.0)
    assert network_soc(load(network.text()), *reading) == network_soc(network.compile(), *reading)


def test_a_held_out_cycles_truth_never_reaches_its_network(cycles):
    first, spoiled = cycles.cycles[0], cycles.soc.copy()
    spoiled[first] = 0
    honest, misled = learn(cycles).held_out, learn(cycles._replace(soc=spoiled)).held_out
    assert np.array_equal(honest[first], misled[first])
    assert not np.array_equal(honest, misled)


def test_a_log_without_a_temperature_gives_a_network_that_needs_none(cycles, load):
    blind = cycles._replace(readings=cycles.readings._replace(temperature_c=cycles.soc * np.nan))
    network = load(fit(blind, blind.cycles, seed=0).text())
    assert 0 < applied(network, 2.0, -0.1, math.nan).soc < 1


def bench_log(*discharges, gap_at=None):
    """Three hours on float before each (hours at 10 A, last voltage), then a recharge."""
    volts, amps = [], []
    for hours, last_v in discharges:
        rows = hours * 60
        volts += [[13.6] * 180, np.linspace(12.7, last_v, rows), np.linspace(12.2, 14.4, rows)]
        amps += [[0.1] * 180, [-10.0] * rows, [11.0] * rows]
    volts, amps = np.concatenate([*volts, [13.6] * 180]), np.concatenate([*amps, [0.1] * 180])
    rows = np.arange(len(volts))
    return Readings(rows * 60.0, volts, amps, np.full(len(rows), 25.0), rows == gap_at)


def test_the_truth_is_the_share_of_the_discharge_still_to_come():
    labelled = label(BANK, bench_log((8, 10.6), (6, 10.6)))
    first, second = labelled.cycles
    assert first.stop <= second.start
    assert labelled.soc[[180, 420, 660, 900]] == pytest.approx([1, 0.5, 0, 0.5], abs=0.005)


@pytest.mark.parametrize(
    ("discharge", "gap_at", "count"),
    [((5, 10.9), None, 1), ((5, 11.0), None, 0), ((3, 10.5), None, 0), ((5, 10.5), 300, 0)],
)
def test_only_an_unbroken_deep_discharge_to_empty_counts(discharge, gap_at, count):
    assert len(label(BANK, bench_log(discharge, gap_at=gap_at)).cycles) == count


def test_a_gap_in_the_recharge_leaves_it_unlabelled():
    labelled = label(BANK, bench_log((5, 10.5), gap_at=600))
    assert np.isfinite(labelled.soc[[400, 700]]).tolist() == [True, False]


def test_a_gap_outlives_the_dropped_row_that_marked_it():
    readings = bench_log((5, 10.5), gap_at=300)
    readings.voltage_v[300] = np.nan
    assert np.flatnonzero(usable(readings).after_gap).tolist() == [300]
