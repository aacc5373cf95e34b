"""Perturb and observe: the tracker of an array's maximum power point in Qays et al. (2020)."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type

PERIOD_S = 0.1
STEP = 0.01  # of the open-circuit voltage, as are the three below
FIRST, LOWEST, HIGHEST = 0.8, 0.4, 1.2

TRACKER = record_type(
    reference_v=float,
    step_v=float,  # the last perturbation, with its sign
    lowest_v=float,
    highest_v=float,
    power_w=float,
)


def new_tracker(open_circuit_v: float, step: float = STEP) -> Record:
    """A tracker for an array of this rated open-circuit voltage."""
    return new_record(
        TRACKER,
        reference_v=FIRST * open_circuit_v,
        step_v=step * open_circuit_v,
        lowest_v=LOWEST * open_circuit_v,
        highest_v=HIGHEST * open_circuit_v,
    )


@jit
def perturb(tracker: Record, voltage_v: float, current_a: float) -> float:
    """Observe the array, and return the voltage at which to hold it for the next period.

    As in the paper's Table 1, a rise of power repeats the perturbation and a fall reverses it.
    """
    power_w, size_v = voltage_v * current_a, abs(tracker.step_v)
    if tracker.reference_v <= tracker.lowest_v:
        tracker.step_v = size_v
    elif voltage_v < tracker.reference_v - size_v or tracker.reference_v >= tracker.highest_v:
        # Beyond the open-circuit voltage the power is zero either way, and shows no direction.
        tracker.step_v = -size_v
    elif power_w < tracker.power_w:
        tracker.step_v = -tracker.step_v
    tracker.power_w = power_w
    tracker.reference_v += tracker.step_v
    return float(tracker.reference_v)
