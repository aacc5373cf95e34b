"""The load switch: Canada-Bago and Fernandez-Prieto's (2022) discharge rules, with hysteresis."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.control.controller import Signals
from sunwarden.control.fuzzy import infer

SHED_BELOW = 0.5
RESTORE_ABOVE = 0.9
SHED_AFTER_S = 90.0  # rides through a motor's start
RESTORE_AFTER_S = 600.0


@jit
def control_load(controller: Record, signals: Signals, cell_v: float, step_s: float) -> None:
    """Shed or restore the load.

    A flat battery's voltage rebounds as soon as its load is gone, so the load comes back only
    at the profile's `load_on_v`, which takes real charge.
    """
    program, state = controller.program, controller.state
    wanted = infer(controller.discharge, signals)
    if state.load_shed:
        change, after_s = wanted > RESTORE_ABOVE and cell_v >= program.load_on_v, RESTORE_AFTER_S
    elif cell_v < program.min_v:  # the profile's absolute limit outranks the rules
        change, after_s = True, 0.0
    else:
        change, after_s = wanted < SHED_BELOW, SHED_AFTER_S
    state.load_change_s = state.load_change_s + step_s if change else 0.0
    if change and state.load_change_s >= after_s:
        state.load_shed = not state.load_shed
        state.load_change_s = 0.0
