"""Whether the bank that is measured is the one on the nameplate, by which every limit is scaled.

Until its voltage has confirmed that, the charger gets no set points. Until a discharge has shown
lead-acid's slope, it gets none above the absorption voltage. A misfit stops all writes.

A bank named LiFePO4 that is off that chemistry's plateau gets no set points, but keeps its nets.
Racks of 15 cells and of 16 are both sold as 48 V, so one of 16 must first show its plateau.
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

# Under a gentle load, a LiFePO4 cell falls from full to its plateau within this depth.
PLATEAU_DEPTH = 0.03
GENTLE_RATE = -0.25
CHARGED_FROM_V, ABOVE_PLATEAU_V, PLATEAU_TOP_V, PLATEAU_FOOT_V = 3.45, 3.40, 3.37, 3.24
KNEE_V = 3.18  # under this it falls by far more than FLAT_V in the TELLING_DEPTH
FLAT_V = 0.06
FALLING_V = 0.008  # a float voltage, beside a current sensor's offset, falls by less
AMBIGUOUS_CELLS = 16

KEPT = record_type(
    like_lead=bool,
    like_lithium=bool,
    misfit_s=float,
    on_plateau=bool,  # it has been seen on LiFePO4's
    off_plateau_v=float,  # the voltage that it held under load, where LiFePO4 cannot; else 0
)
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
    from_v=float,  # a lithium cell's voltage where `drawn` was 0
    knee_v=float,  # and where it was first under the knee, with what has been drawn since
    knee_drawn=float,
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
    kept = nameplate.kept
    unproven = (
        not nameplate.lead_acid and nameplate.cells == AMBIGUOUS_CELLS and not kept.on_plateau
    )
    other = kept.like_lithium or kept.off_plateau_v != 0
    return bool(nameplate.confirmed and nameplate.astray_s == 0 and not (unproven or other))


@jit
def check_nameplate(nameplate: Record, time_s: float, voltage_v: float, current_a: float) -> bool:
    """Take a reading. True if the bank has become a misfit, or ceased to be one."""
    step_s = min(max(time_s - nameplate.last_s, 0.0), LONGEST_STEP_S)
    nameplate.last_s = time_s
    share, cell_v = voltage_v / nameplate.nominal_v, voltage_v / nameplate.cells
    if not share >= DEAD_METER:
        return False
    before = _is_doubted(nameplate)
    c_rate = current_a / nameplate.capacity_ah
    if nameplate.usual_low_v <= cell_v <= nameplate.usual_high_v:
        nameplate.confirmed, nameplate.sinking = True, False
        nameplate.misfit_v = nameplate.astray_s = 0.0
        if nameplate.lead_acid:
            _follow_discharge(nameplate, cell_v, c_rate, step_s)
        else:
            _follow_plateau(nameplate, cell_v, c_rate, step_s)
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
    misfit = _is_doubted(nameplate)
    if misfit and not before:
        nameplate.kept.misfit_s = time_s
    return bool(misfit != before)


@jit
def _is_doubted(nameplate: Record) -> bool:
    kept = nameplate.kept
    return bool(nameplate.misfit_v != 0 or kept.like_lithium or kept.off_plateau_v != 0)


@jit
def _follow_plateau(nameplate: Record, cell_v: float, c_rate: float, step_s: float) -> None:
    kept = nameplate.kept
    if c_rate > -DISCHARGING_RATE or math.isnan(nameplate.drawn):
        nameplate.drawn, nameplate.from_v, nameplate.knee_drawn = 0.0, cell_v, 0.0
    if not c_rate < DISCHARGING_RATE:
        return
    drawn = -c_rate * step_s / 3600
    tells = nameplate.drawn < PLATEAU_DEPTH <= nameplate.drawn + drawn
    nameplate.drawn += drawn
    if tells and ABOVE_PLATEAU_V < cell_v < nameplate.from_v - FALLING_V:
        kept.off_plateau_v = cell_v * nameplate.cells
    elif nameplate.drawn >= PLATEAU_DEPTH and PLATEAU_FOOT_V < cell_v < PLATEAU_TOP_V:
        kept.on_plateau = True
        was_low = kept.off_plateau_v < KNEE_V * nameplate.cells
        if was_low or (tells and nameplate.from_v >= CHARGED_FROM_V):
            kept.off_plateau_v = 0.0
    # Cold or a bad joint may lower the plateau of a bank that has shown it before.
    if cell_v < KNEE_V and c_rate > GENTLE_RATE and not (kept.on_plateau or kept.off_plateau_v):
        if nameplate.knee_drawn == 0 or cell_v < nameplate.knee_v - FLAT_V:
            nameplate.knee_v, nameplate.knee_drawn = cell_v, 0.0
        nameplate.knee_drawn += drawn
        if nameplate.knee_drawn >= TELLING_DEPTH:
            kept.off_plateau_v = cell_v * nameplate.cells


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
