"""A toy site, whose figures can be worked out by hand: 100 Ah, and sun from 08:00 to 16:00."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import new_records
from sunwarden.ontology.bank import Bank
from sunwarden.outlook.hour import SAMPLE
from sunwarden.outlook.lookout import LOOKOUT, look_ahead, new_lookout, outlook_of

BANK = Bank.of("lifepo4", 12, 100)
MIDNIGHT_S = 20_000 * 86400.0


@jit
def _feed(lookouts, samples):
    for row in range(len(samples)):
        lookouts[0].sample = samples[row]
        look_ahead(lookouts[0])


class Site:
    """Its load goes at `dark_soc`, and is back 20 points higher. Nobody is told."""

    def __init__(self, step_s=600, dark_soc=0.0, start_s=MIDNIGHT_S, metered=False):
        self.lookouts = new_records(LOOKOUT, 1)
        self.lookouts[0] = new_lookout(BANK)
        self.kept = self.lookouts[0].kept
        self.step_s, self.start_s, self.elapsed_s = step_s, start_s, 0.0
        self.soc, self.dark_soc, self.dark, self.metered = 1.0, dark_soc, False, metered

    def live(self, hours, load_a=2.0, sun_a=20.0, engine_a=0.0, heard=True, **flags):
        """`sun_a` is that of noon."""
        samples = new_records(SAMPLE, round(hours * 3600 / self.step_s))
        rows = [self._step(load_a, sun_a, engine_a) for _ in samples]
        for name, column in zip(
            ("time_s", "current_a", "supply_a", "soc"), np.array(rows).T, strict=True
        ):
            samples[name] = column
        samples["cell_v"], samples["temperature_c"], samples["capacity_ah"] = 3.3, 20, 100
        for name, value in {"aided": engine_a > 0, **flags}.items():
            samples[name] = value
        if heard:
            _feed(self.lookouts, samples)
        return outlook_of(self.lookouts[0])

    def _step(self, load_a, noon_a, engine_a):
        hours = self.step_s / 3600
        hour = (self.elapsed_s / 3600 + hours / 2) % 24
        self.elapsed_s += self.step_s
        sun_a = noon_a * math.sin(math.pi * (hour - 8) / 8) if 8 < hour < 16 else 0.0
        self.dark = self.soc < self.dark_soc + (0.2 if self.dark else 0.0)
        offered_a = sun_a + engine_a - (0.0 if self.dark else load_a)
        current_a = min(offered_a, (1 - self.soc) * 100 / hours)
        self.soc += current_a * hours / 100
        supply_a = sun_a - (offered_a - current_a) if self.metered else math.nan
        return self.start_s + self.elapsed_s, current_a, supply_a, self.soc


def settled(days=10, hour=20, **options):
    """A site that has had only sunny days."""
    site = Site(**options)
    site.live(24 * days + hour)
    return site
