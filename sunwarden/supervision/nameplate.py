"""Whether the bank that is measured is the one on the nameplate, by which every limit is scaled.

Until its voltage has confirmed that, the charger gets no set points. Until a discharge has shown
lead-acid's slope, it gets none above the absorption voltage. A misfit stops all writes.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.bank import Bank

# As shares of the nominal voltage. A bank of half that voltage reaches 0.63, and one of double 1.8.
DEAD_METER, LOWEST, HIGHEST_AT_FIRST, HIGHEST = 0.15, 0.65, 1.5, 1.8
ASTRAY_S = 45.0  # less than any shipped net takes to act on a voltage
DISCHARGING_RATE = -0.005

# With this share of its capacity drawn, a lead-acid cell is under 2.13 V. Four LiFePO4 cells, taken
# for six, still give 2.19 V.
TELLING_DEPTH = 0.08
LEAD_BELOW_V, LITHIUM_ABOVE_V = 2.15, 2.17
LONGEST_STEP_S = 900.0

KEPT = record_type(like_lead=bool, like_lithium=bool, misfit_s=float)
"""What outlives a restart. The voltage must be confirmed anew, as banks are changed in the dark."""

NAMEPLATE = record_type(
    nominal_v=float,
    cells=int,
    capacity_ah=float,
    lead_acid=bool,
    usual_low_v=float,  # a cell's voltage between these confirms the nameplate
    usual_high_v=float,
    charged_v=float,
    confirmed=bool,
    misfit_v=float,  # the voltage that did not fit; else 0
    astray_s=float,
    sinking=bool,  # it has left the usual voltages by degrees, as a failing bank does
    last_s=float,
    drawn=float,  # since the bank was last at a charge voltage; NaN once that has been judged
    kept=KEPT,
)


def new_nameplate(bank: Bank) -> Record:
    return new_record(
        NAMEPLATE,
        nominal_v=bank.nominal_v,
        cells=bank.cells,
        capacity_ah=bank.capacity_ah,
        lead_acid=bank.chemistry.is_lead_acid,
        usual_low_v=bank.profile.discharging.load_off_v,
        usual_high_v=bank.profile.limits.max_v,
        charged_v=bank.profile.charging.float_v,
        drawn=math.nan,
    )


def is_misfit(nameplate: Record) -> bool:
    return bool(nameplate["misfit_v"] or nameplate["kept"]["like_lithium"])


@jit
def may_steer(nameplate: Record) -> bool:
    return bool(nameplate.confirmed and nameplate.astray_s == 0 and not nameplate.kept.like_lithium)


@jit
def check_nameplate(nameplate: Record, time_s: float, voltage_v: float, current_a: float) -> bool:
    """Take a reading. True if the bank has become a misfit, or ceased to be one."""
    step_s = min(max(time_s - nameplate.last_s, 0.0), LONGEST_STEP_S)
    nameplate.last_s = time_s
    share, cell_v = voltage_v / nameplate.nominal_v, voltage_v / nameplate.cells
    if not share >= DEAD_METER:
        return False
    before = nameplate.misfit_v != 0 or nameplate.kept.like_lithium
    c_rate = current_a / nameplate.capacity_ah
    if nameplate.usual_low_v <= cell_v <= nameplate.usual_high_v:
        nameplate.confirmed, nameplate.sinking = True, False
        nameplate.misfit_v = nameplate.astray_s = 0.0
        if nameplate.lead_acid:
            _follow_discharge(nameplate, cell_v, c_rate, step_s)
    elif not nameplate.confirmed:
        if not nameplate.misfit_v and not LOWEST <= share <= HIGHEST_AT_FIRST:
            nameplate.misfit_v = voltage_v
    elif share > HIGHEST or (
        share < LOWEST and not (nameplate.sinking or c_rate < DISCHARGING_RATE)
    ):
        if nameplate.astray_s >= ASTRAY_S:
            nameplate.confirmed, nameplate.misfit_v = False, voltage_v
        nameplate.astray_s += max(step_s, 1e-3)
    else:  # such as a collapse under load, or a regulator that has stuck
        nameplate.astray_s, nameplate.sinking = 0.0, share < 1
    misfit = nameplate.misfit_v != 0 or nameplate.kept.like_lithium
    if misfit and not before:
        nameplate.kept.misfit_s = time_s
    return bool(misfit != before)


@jit
def _follow_discharge(nameplate: Record, cell_v: float, c_rate: float, step_s: float) -> None:
    """A current sensor's offset on float must not pass for a discharge."""
    if cell_v >= nameplate.charged_v:
        nameplate.drawn = 0.0
    elif abs(c_rate) > -DISCHARGING_RATE:
        nameplate.drawn -= c_rate * step_s / 3600
        if nameplate.drawn >= TELLING_DEPTH:
            nameplate.drawn = math.nan
            if cell_v < LEAD_BELOW_V or cell_v > LITHIUM_ABOVE_V:
                nameplate.kept.like_lead = cell_v < LEAD_BELOW_V
                nameplate.kept.like_lithium = cell_v > LITHIUM_ABOVE_V
