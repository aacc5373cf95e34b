"""A battery tester's program: full cycles under changing currents, with the true charge."""

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, new_record, new_records, record_type
from sunwarden.estimation.neural_cycles import Labelled, Readings
from sunwarden.ontology.bank import Bank
from sunwarden.simulator import sensors
from sunwarden.simulator.assembly import new_battery
from sunwarden.simulator.battery import (
    MOST_ITERATIONS,
    begin_step,
    end_step,
    linearise,
    refine,
    state_of_charge,
)
from sunwarden.simulator.year import Series

STEP_S = 60.0
ROWS_AN_HOUR = 60
LONGEST_HOURS = 200
LOAD_RATES, CHARGE_RATES = (0.01, 0.2), (0.03, 0.2)
RESTING_SHARE = 0.1
TEMPERATURES_C = (5.0, 40.0)
FLOAT_HOURS = 2

LIMITS = record_type(
    highest_v=float,
    lowest_v=float,  # it ends here, or when empty
    held_rows=int,  # or after this long at the highest voltage
)
ROW = record_type(voltage_v=float, current_a=float, temperature_c=float, soc=float)


def simulate_cycles(bank: Bank, count: int, seed: int = 0, soh: float = 1.0) -> Labelled:
    """Cycle a battery from full to empty and back, each time at another temperature.

    The current changes every hour. The readings have the errors of a good shunt monitor.
    """
    random, battery = np.random.default_rng(seed), new_battery(bank, soh=soh)
    temperatures_c = random.permutation(np.linspace(*TEMPERATURES_C, count))
    parts = [_cycle(bank, battery, temperature_c, random) for temperature_c in temperatures_c]
    true, ends = np.concatenate(parts), np.cumsum([len(part) for part in parts]).tolist()
    cycles = [slice(end - len(part), end) for part, end in zip(parts, ends, strict=True)]
    return Labelled(bank, _measured(bank, true, random), true["soc"].copy(), cycles)


def _cycle(
    bank: Bank, battery: Record, temperature_c: float, random: np.random.Generator
) -> Records:
    def hourly(rates: tuple[float, float]) -> Series:
        drawn = random.uniform(*rates, LONGEST_HOURS)
        drawn[random.random(LONGEST_HOURS) < RESTING_SHARE] = 0
        return np.repeat(drawn * bank.capacity_ah, ROWS_AN_HOUR)

    def follow(offered_a: Series, cell_v: float, held_hours: float, lowest_v: float) -> Records:
        compensation_v = charging.compensation_v_per_k * (temperature_c - 25)
        limits = new_record(
            LIMITS,
            highest_v=min(cell_v + compensation_v, charging.ceiling_v) * bank.cells,
            lowest_v=lowest_v * bank.cells,
            held_rows=held_hours * ROWS_AN_HOUR,
        )
        rows = new_records(ROW, len(offered_a))
        return rows[: _follow(battery, offered_a, limits, rows)]

    charging, battery.temperature_c = bank.profile.charging, temperature_c
    floating_a = np.full(FLOAT_HOURS * ROWS_AN_HOUR, CHARGE_RATES[0] * bank.capacity_ah)
    empty_v = bank.profile.behaviour.empty_v
    return np.concatenate(
        [
            follow(-hourly(LOAD_RATES), charging.ceiling_v, LONGEST_HOURS, empty_v),
            follow(
                hourly(CHARGE_RATES), charging.absorption_v, 2 * charging.absorption_max_hours, 0
            ),
            follow(floating_a, charging.float_v, FLOAT_HOURS, 0),
        ]
    )


@jit
def _follow(battery: Record, offered_a: Series, limits: Record, rows: Records) -> int:
    """Pass the offered currents as far as the limits allow. Returns the number of rows filled."""
    hours, held_rows = STEP_S / 3600, 0
    for index in range(len(offered_a)):
        begin_step(battery)
        current_a = 0.0
        for _ in range(MOST_ITERATIONS):
            linearise(battery, hours)
            accepted_a = max((limits.highest_v - battery.idle_v) / battery.slope_ohm, 0.0)
            current_a = min(offered_a[index], accepted_a)
            if refine(battery, current_a):
                break
        end_step(battery, current_a, hours)
        row = rows[index]
        row.voltage_v, row.current_a = battery.voltage_v, current_a
        row.temperature_c, row.soc = battery.temperature_c, state_of_charge(battery)
        held_rows += current_a < offered_a[index]
        spent = current_a < 0 and (row.soc == 0 or row.voltage_v <= limits.lowest_v)
        if spent or held_rows >= limits.held_rows:
            return index + 1
    return len(offered_a)


def _measured(bank: Bank, true: Records, random: np.random.Generator) -> Readings:
    def error(offset: float, noise: float) -> Series:
        return random.normal(random.uniform(-offset, offset), noise, len(true))

    gain = 1 + random.uniform(-1, 1) * sensors.CURRENT_GAIN_ERROR
    error_v = bank.nominal_v * error(sensors.VOLTAGE_OFFSET, sensors.VOLTAGE_NOISE)
    error_a = bank.capacity_ah * error(sensors.CURRENT_OFFSET, sensors.CURRENT_NOISE)
    return Readings(
        time_s=np.arange(len(true), dtype=np.float64) * STEP_S,
        voltage_v=true["voltage_v"] + error_v,
        current_a=true["current_a"] * gain + error_a,
        temperature_c=true["temperature_c"] + error(sensors.TEMPERATURE_OFFSET_C, 0.05),
        after_gap=np.zeros(len(true), bool),
    )
