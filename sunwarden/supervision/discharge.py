"""What a partial discharge from full says of a bank's capacity, and how surely.

The voltage is read twice: near the start, and at the end. Their difference, which is free of the
voltmeter's offset, is laid on the profile's rest curve to find how much of the whole has gone.
"""

import math
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from sunwarden.ontology.bank import Bank

EARLY = (0.05, 0.15)  # of the rated capacity; before this the last charge still lifts the voltage
TELLS_FROM = 0.25
SMOOTHING_S = 1800.0
RESISTANCE_PER_K = 0.015
SPANS = np.linspace(0.2, 1.6, 281)
"""The capacities that are tried, as shares of the rated one."""


class Doubts(NamedTuple):
    """`shown` is the share of a loss of capacity that the voltage shows before its collapse."""

    shown: float
    shown_sd: float
    cell_sd_v: float
    curve_sd: float  # of the capacity, from the shunt's gain and from curves that differ by make


# Lead-acid loses plate while its acid stays, and down to a safe depth its voltage follows the acid.
LEAD_ACID = Doubts(shown=0.7, shown_sd=0.2, cell_sd_v=0.004, curve_sd=0.05)
LITHIUM = Doubts(shown=1.0, shown_sd=0.0, cell_sd_v=0.012, curve_sd=0.03)


class Measure(NamedTuple):
    """`left` is the charge that remains, as a share of the rated capacity."""

    soh: float
    sd: float
    left: float


class Discharge(BaseModel):
    """Charge is a share of the rated capacity. Voltages are per cell, less the load's drop."""

    hours: float = 0.0
    drawn: float = 0.0
    early_hours: float = 0.0
    early_drawn: float = 0.0
    early_v: float = 0.0
    late_drawn: float = 0.0
    late_v: float = 0.0

    def take(
        self, bank: Bank, cell_v: float, load: float, temperature_c: float, step_s: float
    ) -> None:
        """Count one reading, whose `load` is a C-rate."""
        hours = step_s / 3600
        self.hours += hours
        self.drawn += load * hours
        # Under light loads the drop goes about with the root of the current.
        cold = math.exp(RESISTANCE_PER_K * (25 - temperature_c))
        drop_v = bank.profile.behaviour.resistance_ohm_ah * cold * math.sqrt(max(load, 0.0)) / 2
        rest_v = cell_v + drop_v
        if hours and self.drawn >= EARLY[0] and (self.drawn <= EARLY[1] or not self.early_hours):
            self.early_hours += hours
            self.early_drawn += (self.drawn - self.early_drawn) * hours / self.early_hours
            self.early_v += (rest_v - self.early_v) * hours / self.early_hours
        blend = step_s / (step_s + SMOOTHING_S) if self.late_v else 1.0
        self.late_drawn += blend * (self.drawn - self.late_drawn)
        self.late_v += blend * (rest_v - self.late_v)

    def measure(self, bank: Bank) -> Measure | None:
        """None until enough has been drawn."""
        if self.late_drawn < TELLS_FROM:
            return None
        behaviour = bank.profile.behaviour
        doubts = LEAD_ACID if bank.chemistry.is_lead_acid else LITHIUM
        # The curve is for the profile's rating, and a slower one gives a larger nameplate.
        slower = bank.rated_hours / behaviour.rated_hours
        rating = slower ** ((behaviour.peukert - 1) * (0.5 if slower > 1 else 1.0))
        socs, volts = np.array(behaviour.rest_voltage).T
        early_v, late_v = (
            np.interp(1 - rating * drawn / SPANS, socs, volts)
            for drawn in (self.early_drawn, self.late_drawn)
        )
        misfit = (early_v - late_v - (self.early_v - self.late_v)) / doubts.cell_sd_v
        misfit = np.where(rating * self.late_drawn <= SPANS, misfit**2, np.inf)
        if not np.isfinite(misfit.min()):
            return None
        weights = np.exp((misfit.min() - misfit) / 2)
        span = float(np.average(SPANS, weights=weights))
        span_sd = math.sqrt(np.average((SPANS - span) ** 2, weights=weights))
        loss = max(1 - span, 0.0) / doubts.shown
        soh = max(span if span > 1 else 1 - loss, self.drawn)
        sd = math.hypot(span_sd, loss * doubts.shown_sd, doubts.curve_sd) / doubts.shown
        return Measure(soh, sd, soh - self.drawn)
