"""Teach the state-of-charge network by backpropagation, and test it on cycles that it never saw."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.estimation.neural import network_soc
from sunwarden.estimation.neural_cycles import Labelled
from sunwarden.estimation.neural_file import NetworkFile, Ranges, Unit
from sunwarden.estimation.tables import Floats

HIDDEN_UNITS = 10
LEAST_CYCLES = 3
MOST_FOLDS = 6
MOST_ROWS = 6000
MOST_ITERATIONS = 600
WEIGHT_DECAY = 1e-6
LEAST_HALF_RANGES = (0.05, 0.01, 5.0)
"""Of cell voltage, C-rate and °C, so that scaling does not magnify an input that barely moved."""
LEAST_WITH_TEMPERATURE = 0.9


class Learned(NamedTuple):
    """`held_out` is each row's charge by a network that never saw that row's cycle."""

    network: NetworkFile
    held_out: Floats
    training_rmse: float
    cycle_rmse: list[float]


def learn(
    labelled: Labelled, seed: int = 0, progress: Callable[[float], None] = lambda done: None
) -> Learned:
    """Cross-validate by whole cycles, of which there must be several, then learn from them all."""
    cycles, held_out = labelled.cycles, np.full(len(labelled.soc), np.nan)
    folds = min(len(cycles), MOST_FOLDS)
    for fold in range(folds):
        others = [cycle for number, cycle in enumerate(cycles) if number % folds != fold]
        answers = predict(fit(labelled, others, seed), labelled)
        for cycle in cycles[fold::folds]:
            held_out[cycle] = answers[cycle]
        progress((fold + 1) / (folds + 1))
    network = fit(labelled, cycles, seed)
    errors = held_out - labelled.soc
    return Learned(
        network.model_copy(update={"held_out_rmse": round(rmse(errors), 4)}),
        held_out,
        rmse(predict(network, labelled) - labelled.soc),
        [rmse(errors[cycle]) for cycle in cycles],
    )


def rmse(errors: Floats) -> float:
    """Over the errors that are known; NaN if none is."""
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(known @ known / len(known))) if len(known) else np.nan


def fit(labelled: Labelled, cycles: Sequence[slice], seed: int) -> NetworkFile:
    """Learn from these cycles alone. The paper descends the gradient; L-BFGS gets there sooner."""
    inputs, rows = _inputs(labelled), np.r_[tuple(cycles)]
    has_temperature = np.isfinite(inputs[rows, -1])
    uses_temperature = has_temperature.mean() >= LEAST_WITH_TEMPERATURE
    rows = rows[has_temperature] if uses_temperature else rows
    random = np.random.default_rng(seed)
    seen = inputs[rows]
    if not uses_temperature:
        seen[:, -1] = 0
    middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
    half = np.maximum(seen.max(axis=0) - middle, LEAST_HALF_RANGES)
    chosen = random.permutation(len(rows))[:MOST_ROWS]
    scaled = np.c_[(seen[chosen] - middle) / half, np.ones(len(chosen))]
    with threadpool_limits(1):  # on matrices this small, threads cost more than they save
        found = minimize(
            loss_and_gradient,
            random.normal(0, 0.5, 5 * HIDDEN_UNITS + 1),
            args=(scaled, labelled.soc[rows[chosen]]),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": MOST_ITERATIONS, "ftol": 0, "gtol": 1e-9},
        )
    weights = found.x.round(6)
    ends = np.c_[middle - half, middle + half].round(6).tolist()[: 3 if uses_temperature else 2]
    return NetworkFile(
        version=1,
        chemistry=labelled.bank.chemistry,
        held_out_rmse=1.0,
        bias=weights[-1],
        ranges=Ranges(**dict(zip(Ranges.model_fields, ends, strict=False))),
        units=tuple(
            Unit(**dict(zip(Unit.model_fields, row, strict=True)))
            for row in weights[:-1].reshape(HIDDEN_UNITS, -1).tolist()
        ),
    )


def loss_and_gradient(weights: Floats, inputs: Floats, soc: Floats) -> tuple[float, Floats]:
    """The mean squared error, propagated back. Each row of `inputs` ends with a 1 for the bias.

    `weights` are each unit's, in the order of `Unit`, and then the output's bias.
    """
    units = weights[:-1].reshape(-1, inputs.shape[1] + 1)
    into, out_of = units[:, :-1], units[:, -1]
    hidden = np.tanh(inputs @ into.T)
    answer = expit(hidden @ out_of + weights[-1])
    error = answer - soc
    at_output = 2 * error * answer * (1 - answer) / len(soc)
    by_into = out_of[:, None] * ((1 - hidden * hidden).T @ (inputs * at_output[:, None]))
    gradient = np.append(np.c_[by_into, at_output @ hidden], at_output.sum())
    loss = error @ error / len(soc) + WEIGHT_DECAY * weights @ weights
    return float(loss), gradient + 2 * WEIGHT_DECAY * weights


def predict(network: NetworkFile, labelled: Labelled) -> Floats:
    """The compiled forward pass at every reading, familiar or not."""
    soc = np.empty(len(labelled.soc))
    _predict(network.compile(), _inputs(labelled), soc)
    return soc


def _inputs(labelled: Labelled) -> Floats:
    bank, readings = labelled.bank, labelled.readings
    cell_v, rate = readings.voltage_v / bank.cells, readings.current_a / bank.capacity_ah
    return np.column_stack([cell_v, rate, readings.temperature_c])


@jit
def _predict(network: Record, inputs: Floats, soc: Floats) -> None:
    for row in range(len(soc)):
        cell_v, rate, temperature_c = inputs[row]
        soc[row] = network_soc(network, cell_v, rate, temperature_c)
