"""Time `assess --sites` on one worker and on two, and weigh it at two numbers of sites.

    python benchmarks/sites.py ../shared/data/field-48v [--sites 100] [--days 365]

Each site is another stretch of a 48 V 600 Ah bank that Pierre-Olivier Moix logged, thinned to a
row every 15 minutes. Memory is the peak of the command and its workers together.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil
from machine import resident_mb, show_hardware
from measure import conclude

ROWS_A_DAY = 96
SAMPLE_S = 0.2


def write_sites(logs: list[Path], count: int, days: int, folder: Path) -> list[str]:
    """Return a row of the table for each."""
    whole = pd.concat(map(pd.read_csv, logs)).iloc[::15]
    rows = days * ROWS_A_DAY
    for number, first in enumerate(np.linspace(0, len(whole) - rows, count, dtype=int)):
        whole.iloc[first : first + rows].to_csv(folder / f"{number}.csv", index=False)
    return [f"site {number},{number}.csv,flooded,48,600" for number in range(count)]


def survey(rows: list[str], workers: int, folder: Path) -> tuple[float, float]:
    """The seconds and the megabytes."""
    table, answer = folder / "sites.csv", folder / "answer.json"
    table.write_text("\n".join(["site,logs,chemistry,volts,capacity_ah", *rows]))
    command = [sys.executable, "-m", "sunwarden", "assess", "--sites", str(table), "--json"]
    command += ["--workers", str(workers), "--out", str(folder / "out")]
    started, peak_mb = time.perf_counter(), 0.0
    with answer.open("wb") as output, psutil.Popen(command, stdout=output) as process:
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak_mb = max(peak_mb, sum(resident_mb(each.pid) for each in family))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(SAMPLE_S)
                break
    wall_s = time.perf_counter() - started
    if status:
        raise subprocess.CalledProcessError(status, command)
    if errors := [
        site["error"] for site in json.loads(answer.read_bytes())["sites"] if site["error"]
    ]:
        sys.exit(f"{len(errors)} sites failed, the first with: {errors[0]}")
    print(f"{len(rows)} sites on {workers}: {wall_s:.1f} s, {peak_mb:,.0f} MB", flush=True)
    return wall_s, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--days", type=int, default=365)
    arguments = parser.parse_args()
    if not (logs := sorted(arguments.folder.glob("site1_*.csv.xz"))):
        parser.error(f"{arguments.folder} has no site1_*.csv.xz")
    show_hardware()
    with TemporaryDirectory() as name:
        folder = Path(name)
        rows = write_sites(logs, arguments.sites, arguments.days, folder)
        survey(rows[:1], 1, folder)  # compiles
        one_s, _ = survey(rows, 1, folder)
        two_s, all_mb = survey(rows, 2, folder)
        _, quarter_mb = survey(rows[::4], 2, folder)
    conclude(
        {
            f"two workers take at most 0.6 of the time: {two_s / one_s:.2f}": two_s <= 0.6 * one_s,
            f"four times the sites take at most 1.1 times the memory: {all_mb / quarter_mb:.2f}": (
                all_mb <= 1.1 * quarter_mb
            ),
        }
    )


if __name__ == "__main__":
    main()
