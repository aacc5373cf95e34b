"""The tracker's fast loop on the single-diode model, and the efficiency that stands in for it."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
import pvlib
from numpy.typing import ArrayLike

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.control.mppt import PERIOD_S, STEP, new_tracker, perturb
from sunwarden.simulator.array import MODULE
from sunwarden.simulator.converter_bench import digitised
from sunwarden.simulator.year import Series

OPEN_CIRCUIT_V, SHORT_CIRCUIT_A = 21.6, 3.4
"""The panel of Qays et al. The simulator's module is scaled to these."""
MODULE_V, MODULE_A = 59.4, 5.1
ADC_HEADROOM = 1.5


class Diode(NamedTuple):
    """The single-diode circuit at each moment, in pvlib's order."""

    light_a: Series
    saturation_a: Series
    series_ohm: Series
    shunt_ohm: Series
    thermal_v: Series


class Tracked(NamedTuple):
    """The truth in each period, beside the best that was possible."""

    voltage_v: Series
    power_w: Series
    best_v: Series
    best_w: Series

    def efficiency(self, after_s: float = 0.0) -> float:
        """The energy taken over the energy that the maximum power point offered."""
        rows = slice(round(after_s / PERIOD_S), None)
        return float(self.power_w[rows].sum() / self.best_w[rows].sum())


def panel(irradiance_w_m2: ArrayLike, cell_c: ArrayLike) -> Diode:
    lit = np.maximum(np.atleast_1d(irradiance_w_m2), 1e-3)
    module = np.broadcast_arrays(*pvlib.pvsystem.calcparams_cec(lit, cell_c, **MODULE))
    volts, amps = OPEN_CIRCUIT_V / MODULE_V, SHORT_CIRCUIT_A / MODULE_A
    scales = (amps, amps, volts / amps, volts / amps, volts)
    return Diode(*(values * scale for values, scale in zip(module, scales, strict=True)))


def track(irradiance_w_m2: Series, cell_c: ArrayLike, seed: int = 0, step: float = STEP) -> Tracked:
    """Run the tracker for one period at each irradiance. Its converter settles within a period."""
    diode = panel(irradiance_w_m2, cell_c)
    best = pvlib.pvsystem.max_power_point(*diode, method="newton")
    open_v = pvlib.pvsystem.v_from_i(0.0, *diode)
    noise = np.random.default_rng(seed).standard_normal((len(open_v), 2))
    voltage_v, power_w = np.empty_like(open_v), np.empty_like(open_v)
    tracker = new_tracker(OPEN_CIRCUIT_V, step)
    _track(tracker, diode, open_v, noise, voltage_v, power_w)
    return Tracked(voltage_v, power_w, best["v_mp"], best["p_mp"])


@jit
def current_at(diode: Diode, row: int, voltage_v: float) -> float:
    """Solve the diode's equation by Newton's method, from above, where it cannot overshoot."""
    light_a, series_ohm = diode.light_a[row], diode.series_ohm[row]
    current_a, change_a = light_a, math.inf
    while change_a > 1e-9:
        junction_v = voltage_v + current_a * series_ohm
        diode_a = diode.saturation_a[row] * math.expm1(junction_v / diode.thermal_v[row])
        excess_a = current_a + diode_a + junction_v / diode.shunt_ohm[row] - light_a
        siemens = (diode_a + diode.saturation_a[row]) / diode.thermal_v[row]
        change_a = excess_a / (1 + series_ohm * (siemens + 1 / diode.shunt_ohm[row]))
        current_a -= change_a
    return float(current_a)


@jit
def _track(
    tracker: Record, diode: Diode, open_v: Series, noise: Series, voltage_v: Series, power_w: Series
) -> None:
    for row in range(len(open_v)):
        volts = min(tracker.reference_v, open_v[row])
        amps = current_at(diode, row, volts)
        voltage_v[row], power_w[row] = volts, volts * amps
        perturb(
            tracker,
            digitised(volts, ADC_HEADROOM * OPEN_CIRCUIT_V, noise[row, 0]),
            digitised(amps, ADC_HEADROOM * SHORT_CIRCUIT_A, noise[row, 1]),
        )


def broken_cloud(seconds: float, seed: int = 0) -> Series:
    """Sun of 900 W/m² and shade of 250, about a minute each, with edges of about ten seconds."""
    count = round(seconds / PERIOD_S)
    shaded = np.cumsum(np.random.default_rng(seed).random(count) < PERIOD_S / 60) % 2
    blend = PERIOD_S / 4
    shade = itertools.accumulate(shaded.tolist(), lambda was, now: was + blend * (now - was))
    return np.asarray(900 - 650 * np.fromiter(shade, float))


@functools.cache
def tracking_efficiency() -> float:
    """Measured over an hour of broken cloud. Long runs use this in place of the fast loop."""
    return track(broken_cloud(3600), 45.0).efficiency()
