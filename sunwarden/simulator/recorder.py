"""The series of a run: the plant's truth beside the supervisor's belief."""

import math

import numpy as np
import pandas as pd

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, record_type
from sunwarden.ontology.signals import Stage

ROW = record_type(
    time_s=float,
    voltage_v="f4",
    current_a="f4",
    temperature_c="f4",
    true_soc="f4",
    true_soh="f4",
    pv_w="f4",
    load_w="f4",
    load_on=bool,
    demanded_wh=float,
    unserved_wh=float,
    soc="f4",
    soc_sd="f4",
    soh="f4",
    soh_sd="f4",
    wear="f4",
    p_good="f4",
    stage="i1",
    set_point_v="f4",
    set_point_a="f4",
)
BELIEFS = [
    "soc",
    "soc_sd",
    "soh",
    "soh_sd",
    "wear",
    "p_good",
    "stage",
    "set_point_v",
    "set_point_a",
]
NO_STAGE = -1


def new_rows(steps: int, every: int, batteries: int) -> Records:
    """Room for a row for each battery at every `every`th step."""
    return np.zeros((math.ceil(steps / every), batteries), ROW)


@jit
def record_truth(row: Record, unit: Record, time_s: float) -> None:
    truth = unit.truth
    row.time_s = time_s
    row.voltage_v, row.current_a = truth.voltage_v, truth.current_a
    row.temperature_c = truth.temperature_c
    row.true_soc, row.true_soh = truth.soc, truth.soh
    row.pv_w, row.load_w, row.load_on = truth.pv_w, truth.load_w, truth.load_on
    row.demanded_wh, row.unserved_wh = truth.load_demanded_wh, truth.load_unserved_wh


@jit
def record_belief(row: Record, supervisor: Record) -> None:
    estimate = supervisor.estimator.estimate
    row.soc, row.soc_sd = estimate.soc, estimate.soc_sd
    row.soh = estimate.soh
    row.soh_sd = estimate.soh * estimate.capacity_sd_ah / estimate.capacity_ah
    row.wear, row.p_good = estimate.wear, supervisor.p_good
    row.stage = supervisor.controller.state.stage if supervisor.has_set_points else NO_STAGE
    row.set_point_v = supervisor.set_points.voltage_v if supervisor.has_set_points else math.nan
    row.set_point_a = supervisor.set_points.current_a if supervisor.has_set_points else math.nan


@jit
def record_farm(rows: Records, units: Records, leaders: Records, time_s: float) -> None:
    """One row for each battery. `leaders` are their first supervisors."""
    for place in range(len(units)):
        record_truth(rows[place], units[place], time_s)
        record_belief(rows[place], leaders[place])


def as_frame(rows: Records, *, supervised: bool) -> pd.DataFrame:
    """One battery's rows, indexed by UTC time."""
    frame = pd.DataFrame({name: rows[name] for name in ROW.names or ()})
    frame.index = pd.DatetimeIndex(
        pd.to_datetime(frame.pop("time_s"), unit="s", utc=True), name="time"
    )
    if not supervised:
        return frame.drop(columns=BELIEFS)
    frame["stage"] = pd.Categorical.from_codes(
        frame["stage"], pd.Index(s.name.lower() for s in Stage)
    )
    return frame
