"""Rebuild the shipped prognosis tables: `python -m sunwarden.fleet.rebuild`."""

from pathlib import Path

import numpy as np

from sunwarden.fleet.sketches import sketch
from sunwarden.prognosis.learning import learn, vague_tables
from sunwarden.prognosis.network import SHIPPED, PrognosisFile, as_rows

TRAINING_BATTERIES = 3000


def rebuild(path: Path = SHIPPED, batteries: int = TRAINING_BATTERIES) -> None:
    random = np.random.default_rng(0)
    lives = [sketch(random) for _ in range(batteries)]
    tables = as_rows(learn(vague_tables(), lives, weeks_alike=1.0))
    file = PrognosisFile(
        version=1, revision=1, simulated_batteries=batteries, recorded_batteries=0, tables=tables
    )
    path.write_text(file.as_toml(), "utf-8")


if __name__ == "__main__":
    rebuild()
    print(f"Wrote {SHIPPED}")
