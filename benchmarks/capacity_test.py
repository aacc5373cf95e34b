"""How near a supervised capacity test comes to the true health of simulated banks."""

import itertools
import statistics
import sys

from sunwarden.ontology.evidence import Phase
from sunwarden.ontology.profiles import Chemistry
from sunwarden.simulator.battery import weakest_group
from sunwarden.studies.capacity_trial import Trial

HEALTHS = (1.0, 0.9, 0.8, 0.7, 0.6)
DAILY_WH = (450, 600, 800)
AFTER_DAYS = 3


def one(chemistry: str, soh: float, seed: int) -> tuple[Trial, float]:
    start = f"2025-{4 + seed % 6:02}-{1 + round(20 * soh):02}"
    trial = Trial(chemistry, soh, seed, DAILY_WH[seed % 3], start)
    if trial.begin():
        trial.alarms, trial.dark_s = set(), 0.0
        trial.run(8, lambda: trial.phase is not Phase.RUNNING)
        trial.run(AFTER_DAYS)
    return trial, float(weakest_group(trial.plant.units[0]["battery"])["soh"])


def main(seeds: range) -> None:
    for chemistry in Chemistry:
        errors, sds, dark, alarmed = [], [], 0, 0
        for soh, seed in itertools.product(HEALTHS, seeds):
            trial, truth = one(chemistry, soh, seed)
            dark += trial.dark_s > 0
            alarmed += bool(trial.alarms - {"low-capacity"})
            if (result := trial.result) and result.soh and result.soh_sd:
                errors.append(result.soh - truth)
                sds.append(result.soh_sd)
            news = [news.text for news in trial.test.memory.news][-1:]
            print(f"  {truth:.2f} {seed} dark {trial.dark_s / 3600:.1f} h", *news, *trial.alarms)
        held = sum(abs(error) <= 1.2816 * sd for error, sd in zip(errors, sds, strict=True))
        rms = statistics.fmean(error**2 for error in errors) ** 0.5
        print(
            f"{chemistry} (simulated): {len(errors)} results of {len(HEALTHS) * len(seeds)}; "
            f"bias {statistics.fmean(errors):+.3f}, RMS error {rms:.3f}, "
            f"worst {max(map(abs, errors)):.3f}, stated sd {statistics.fmean(sds):.3f}; "
            f"{held} within the 80 % interval; {dark} lost their load, and "
            f"{alarmed} had an alarm"
        )


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:] or (10, 16))))
