"""Measure the estimator on the measured batteries in ../shared/data, and on simulated ones.

    python benchmarks/estimation_accuracy.py

It shares its logs with the tests, so it needs their dependencies.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import conclude

sys.path.insert(0, str(Path(__file__).parents[1]))

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.estimation.estimator import new_estimator, update
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.bank import Bank
from tests.estimation import measured, other_banks, simulated
from tests.estimation.measured import covered, replay, rms_points

LEAD_ACID = ("flooded", "agm", "gel")
Targets = dict[str, bool]


def lab() -> Targets:
    log, targets = measured.lab_17ah(), {}
    for chemistry in LEAD_ACID:
        bank = Bank.of(chemistry, 12, 17)
        estimates = replay(bank, log)
        rmse, last = rms_points((estimates.soc - log.soc)[log.discharge > 1]), estimates.iloc[-1]
        excess = last.capacity_ah / log.delivers_ah.dropna().iloc[-1] - 1
        cold = np.abs(measured.lab_cold_start_errors(bank)).max()
        cut = max(measured.lab_cut_errors(chemistry))
        print(
            f"lab-17ah as {chemistry}: RMSE {rmse:.1f}; {last.capacity_ah:.2f} ± "
            f"{last.capacity_sd_ah:.2f} Ah ({excess:+.1%}); worst cold start {cold:.1f}; "
            f"cut, with a wrong nameplate, {cut:.1f}"
        )
        if chemistry == "agm":
            targets["lab-17ah RMSE at most 2 points"] = rmse <= 2
            targets["lab-17ah within 8 points when cut"] = cut <= 8
            targets["lab-17ah capacity within 5 %"] = abs(excess) <= 0.05
            targets["lab-17ah cold start within 10 points"] = cold <= 10
    return targets


def lithium() -> Targets:
    log, rmse = measured.lifepo4_dynamic(), {}
    for nameplate_ah in (2.06, 2.3):
        estimates = replay(Bank.of("lifepo4", 3.2, nameplate_ah), log)
        rmse[nameplate_ah] = rms_points(estimates.soc - log.soc)
        print(
            f"LiFePO4 dynamic test, given {nameplate_ah} Ah: RMSE {rmse[nameplate_ah]:.1f}; "
            f"{estimates.capacity_ah.iloc[-1]:.2f} Ah"
        )
    for charging in (False, True):
        log = measured.lifepo4_slow(charging)
        errors = replay(Bank.of("lifepo4", 3.2, 2.06), log).soc - log.soc
        print(
            f"LiFePO4 slow {'charge' if charging else 'discharge'}: RMSE {rms_points(errors):.1f}"
        )
    for nameplate_ah in (2.3, 2.6, 3.2):
        last = replay(Bank.of("lifepo4", 3.2, nameplate_ah), measured.lifepo4_cycle()).iloc[-1]
        print(f"LiFePO4 cycle, given {nameplate_ah} Ah: {last.capacity_ah:.2f} Ah")
    return {"LiFePO4 RMSE at most 3 points": rmse[2.06] <= 3}


def bench() -> Targets:
    cold, drift = {}, {}
    for chemistry in (*LEAD_ACID, "lifepo4"):
        bank = Bank.of(chemistry, 12, 100)
        cold[chemistry] = np.abs(simulated.bench_cold_start_errors(bank)).max()
        logs = [simulated.partial_cycles(bank, offset_rate=rate) for rate in (0.002, -0.002)]
        errors = [(replay(bank, log).soc - log.soc)[log.time_s >= 3600] for log in logs]
        drift[chemistry] = 100 * np.abs(errors).max()
        emptied = replay(bank, simulated.capacity_test(bank, soh=0.7)).iloc[-1]
        print(
            f"Simulated {chemistry}: worst cold start {cold[chemistry]:.1f}; worst in a month with "
            f"an offset {drift[chemistry]:.1f}; 70 Ah found as {emptied.capacity_ah:.0f} ± "
            f"{emptied.capacity_sd_ah:.0f}"
        )
    return {
        "flooded cold start within 10 points": cold["flooded"] <= 10,
        "lead-acid within 8 points for a month": max(drift[name] for name in LEAD_ACID) <= 8,
    }


def unknown_starts() -> None:
    for chemistry in LEAD_ACID:
        runs = [other_banks.cut_discharge(seed, chemistry) for seed in range(1000, 1060)]
        runs = [replay(bank, log).assign(truth=log.soc) for bank, log in runs if len(log) > 2]
        rmse = rms_points([rms_points(run.soc - run.truth) / 100 for run in runs])
        share = np.mean([covered(run.truth, run.soc, run.soc_sd) for run in runs])
        print(f"Used {chemistry} from an unknown start: RMSE {rmse:.1f}, in interval {share:.0%}")


def closed_loop() -> None:
    runs = {"two years": simulated.example_run(730), "weak block": simulated.example_run(90, 30)}
    for name, run in runs.items():
        for battery, series in run.series.items():
            errors, last = series.soc - series.true_soc, series.iloc[-1]
            print(
                f"Simulated {battery}, {name}: RMSE {rms_points(errors):.1f}, within 2 sd "
                f"{(errors.abs() < 2 * series.soc_sd).mean():.0%}; health {last.soh:.2f} ± "
                f"{last.soh_sd:.2f}, truly {last.true_soh:.2f}; in its interval "
                f"{covered(series.true_soh, series.soh, series.soh_sd):.0%}"
            )


def other_lives() -> Targets:
    """The constants were set on the seeds under 80."""
    targets = {}
    for name, kinds in {"lead-acid": LEAD_ACID, "lithium": ("lifepo4",)}.items():
        days = pd.concat(other_banks.judged(1000 + n, kinds[n % len(kinds)]) for n in range(30))
        for what in ("soh", "retained"):
            truth, told, sd = days[f"true_{what}"], days[what], days[f"{what}_sd"]
            share = covered(truth, told, sd)
            print(
                f"Other {name} banks, {what}: known {told.notna().mean():.0%}, error "
                f"{100 * (told - truth).abs().mean():.1f}, interval ±{164.5 * sd.mean():.0f}, "
                f"which holds the truth {share:.0%}"
            )
            late = days.index >= 675
            print(
                f"  last quarter: bias {100 * (told - truth)[late].mean():+.1f}; under 65 % of "
                f"health it holds {covered(truth, told.where(days.true_soh < 0.65), sd):.0%}"
            )
            targets[f"{name} {what} in its interval on 80 % of days"] = share >= 0.8
    return targets


def awkward_lives() -> None:
    """The constants were set on seeds from 2000 to 2500."""
    kinds = {
        "worn when first seen": [{"first": first} for first in np.linspace(0.45, 0.75, 30)],
        "that never taper": [{"first": 1.0, "gassing": 0.1}] * 15,
    }
    for name, options in kinds.items():
        days = pd.concat(
            other_banks.judged(5000 + n, LEAD_ACID[n % 3], days=600, **own)
            for n, own in enumerate(options)
        )
        for what in ("soh", "retained", "soc"):
            truth, told, sd = days[f"true_{what}"], days[what], days[f"{what}_sd"]
            print(
                f"Banks {name}, {what}: known {told.notna().mean():.0%}, error "
                f"{100 * (told - truth).abs().mean():.1f}, interval ±{164.5 * sd.mean():.0f}, "
                f"which holds the truth {covered(truth, told, sd):.0%}"
            )


def field() -> None:
    for number, capacity_ah in ((1, 600), (3, 800)):
        log = measured.field_site(number)
        for chemistry in LEAD_ACID:
            estimates = replay(Bank.of(chemistry, 48, capacity_ah), log)
            difference, last = (estimates.soc - log.monitor_soc).dropna(), estimates.iloc[-1]
            print(
                f"Site {number} as {chemistry}: {rms_points(difference):.1f} RMS from its monitor, "
                f"correlation {estimates.soc.corr(log.monitor_soc):.2f}; health "
                f"{estimates.soh.min():.2f} to {estimates.soh.max():.2f}, last {last.soh:.2f} ± "
                f"{last.capacity_sd_ah / capacity_ah:.2f}; over 10 days since full "
                f"{(estimates.since_full_s > 10 * 86400).mean():.0%}; retained "
                f"{last.retained:.2f} ± {last.retained_sd:.2f}"
            )
    for year in (2016, 2017):
        for chemistry in LEAD_ACID:
            last = replay(Bank.of(chemistry, 48, 600), measured.field_year(year)).iloc[-1]
            print(f"Site 1 in {year} as {chemistry}: health {last.soh:.2f} ± {last.soh_sd:.2f}")


@jit
def _feed(estimator: Record, readings: Floats) -> None:
    for row in range(len(readings)):
        time_s, voltage_v, current_a, temperature_c = readings[row]
        update(estimator, time_s, voltage_v, current_a, temperature_c)


def speed() -> None:
    readings = np.array(measured.field_site(1)[measured.READINGS], order="C")
    seconds = []
    for _ in range(5):
        estimator = new_estimator(Bank.of("flooded", 48, 600))
        started = time.process_time()
        _feed(estimator, readings)
        seconds.append(time.process_time() - started)
    print(f"Site 1, best of five: {min(seconds) / len(readings) * 1e6:.2f} µs of CPU a reading")


def main() -> None:
    targets = lab() | lithium() | bench() | other_lives()
    awkward_lives()
    unknown_starts()
    closed_loop()
    field()
    speed()
    conclude(targets)


if __name__ == "__main__":
    main()
