"""The filter's prediction: count the charge, and let doubt grow with what counting cannot see."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import Unknown, carry, restart_count, widen
from sunwarden.estimation.cell import YEAR_H

UNKNOWN_CHARGE_SD = 0.3
"""That of a charge which may be anything from empty to full."""
UNSEEN_RATE = 0.05
"""The usual size of the current that flows while nothing is measured."""

RELAXATION_HOURS = 0.4
MEMORY_CHARGE = 0.1  # the discharge that wipes out most of the voltage's memory of a charge
MEMORY_HOURS = 24.0  # and the rest that does

CHARGING_VARIANCE = 0.017**2  # for each capacity put in; all that comes out was stored
LOSS_VARIANCE = 0.01  # for each capacity thought lost to gassing

PRIOR_SD = {
    Unknown.DRAWN: (UNKNOWN_CHARGE_SD, UNKNOWN_CHARGE_SD),
    Unknown.OFFSET: (0.0015, 0.001),
    Unknown.LEVEL: (0.012, 0.006),
    Unknown.MEMORY: (0.025, 0.01),
    Unknown.POLARISATION: (0.35, 0.6),
    Unknown.PEUKERT: (0.7, 0.5),
    Unknown.TOP: (0.01, 0.001),
    Unknown.LOSS: (0.025, 0.005),
}
"""How far banks differ from their profile: lead-acid, and lithium."""

RECENT = record_type(
    rate=float,  # the current, lagged as diffusion lags it
    memory=float,  # 1 after a charge, 0 well into a discharge
    drawn=float,  # since the load began
    hours=float,  # counted since the covariance was last brought up to date
    variance=float,  # of the charge counted in that time
    passed=float,
    charged=float,
    counted=float,  # as drawn, with no allowance for the offset and the loss that were learnt
)


def set_prior(belief: Record, lead_acid: bool) -> None:
    """Believe the nameplate and the profile, with the doubt that they deserve."""
    for unknown in (Unknown.SHRINKAGE, Unknown.ACID, Unknown.POLARISATION, Unknown.PEUKERT):
        belief.best[unknown] = 1.0
    belief.best[Unknown.MEMORY] = 0.02 if lead_acid else 0.035
    for unknown, (lead_acid_sd, lithium_sd) in PRIOR_SD.items():
        belief.covariance[unknown, unknown] = (lead_acid_sd if lead_acid else lithium_sd) ** 2


@jit
def count(
    belief: Record, recent: Record, cell: Record, compensated_v: float, rate: float, hours: float
) -> None:
    """Pass a current. Charge is lost mostly to gassing, as the voltage nears absorption."""
    height = (compensated_v - cell.rested_full_v) / (cell.absorption_v - cell.rested_full_v)
    gassing = min(height, 2.0) if height > 0.0 else 0.0
    charge = rate * hours
    lost = max(charge, 0.0) * min((1 - cell.efficiency) * (0.15 + 3 * gassing * gassing), 1.0)
    stored = charge - lost - belief.best[Unknown.LOSS] * max(charge, 0.0)
    belief.best[Unknown.DRAWN] += cell.leak_rate * hours - stored
    recent.counted += (cell.leak_rate - belief.best[Unknown.OFFSET]) * hours - charge + lost
    # A long step hides when, within it, the current changed.
    hidden = 0.3 * (rate - recent.rate) * hours
    recent.variance += CHARGING_VARIANCE * max(charge, 0.0) + LOSS_VARIANCE * lost + hidden * hidden
    recent.hours += hours
    recent.charged += max(charge, 0.0)
    recent.passed += abs(charge)
    recent.drawn = max(recent.drawn - charge, 0.0)
    recent.rate += (rate - recent.rate) * _blend(hours * (1 / RELAXATION_HOURS))
    if charge > 0.0:
        recent.memory += (1 - recent.memory) * _blend(charge * (2 / MEMORY_CHARGE))
    fading = max(-charge, 0.0) * (1 / MEMORY_CHARGE) + hours * (1 / MEMORY_HOURS) * (gassing == 0)
    recent.memory -= recent.memory * _blend(fading)


@jit
def _blend(time_constants: float) -> float:
    """Nearly 1 - exp(-x), for less work."""
    return 1 - 1 / (1 + time_constants * (1 + 0.5 * time_constants))


@jit
def spread_doubt(belief: Record, recent: Record, lead_acid: bool) -> None:
    """Bring the covariance up to date with what has been counted."""
    years = recent.hours * (1 / YEAR_H)
    carry(belief, Unknown.DRAWN, Unknown.OFFSET, recent.hours)
    carry(belief, Unknown.DRAWN, Unknown.LOSS, recent.charged)
    widen(belief, Unknown.DRAWN, recent.variance + 0.05**2 * years)
    widen(belief, Unknown.OFFSET, 0.0003**2 * years)
    widen(belief, Unknown.LEVEL, (0.006 if lead_acid else 0.002) ** 2 * years)
    widen(belief, Unknown.MEMORY, 0.01**2 * years)
    widen(belief, Unknown.POLARISATION, 0.6**2 * years)
    widen(belief, Unknown.PEUKERT, 0.1**2 * years)
    if lead_acid:
        widen(belief, Unknown.ACID, 0.08**2 * years)
        widen(belief, Unknown.TOP, 0.01**2 * years)
        widen(belief, Unknown.LOSS, 0.02**2 * years)
    recent.hours = recent.variance = recent.passed = recent.charged = recent.counted = 0.0


@jit
def lose_sight(belief: Record, recent: Record, blind_hours: float, hours: float) -> float:
    """Count nothing for `hours` more, after `blind_hours`. Returns the variance that this adds."""
    unseen = max(UNSEEN_RATE, abs(recent.rate)) ** 2 * hours * (2 * blind_hours + hours)
    widen(belief, Unknown.DRAWN, unseen)
    if belief.covariance[Unknown.DRAWN, Unknown.DRAWN] > UNKNOWN_CHARGE_SD**2:
        restart_count(belief, belief.best[Unknown.DRAWN], UNKNOWN_CHARGE_SD)
    return float(unseen)
