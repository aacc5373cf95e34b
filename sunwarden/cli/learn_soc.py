"""`sunwarden learn soc`: train the state-of-charge network."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunwarden.api.arguments import check_ranges
from sunwarden.base.errors import InputError
from sunwarden.cli.nameplate import CapacityOption, ChemistryOption, VoltsOption, bank_of
from sunwarden.cli.output import JsonFlag, print_json, terminal
from sunwarden.cli.verdicts import notices, progress_bar, tell
from sunwarden.ontology.assessment import known
from sunwarden.report.files import check_writable, writing

if TYPE_CHECKING:
    from sunwarden.estimation.neural_training import Learned

SIMULATED_CYCLES = 24
UNITS = {"cell_v": "V a cell", "rate": "C", "temperature_c": "°C"}


def learn_soc(
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[LOG]...", help="Files or folders, with three full discharges."),
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Learn from the simulator, in place of a log.")
    ] = False,
    chemistry: ChemistryOption = None,
    volts: VoltsOption = None,
    capacity: CapacityOption = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Write the weights here.")] = Path(
        "soc-network.toml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Let --out replace a file.")] = False,
    seed: Annotated[int, typer.Option(help="The same seed gives the same network.")] = 0,
    json: JsonFlag = False,
) -> None:
    """Train a neural state-of-charge estimator, and test it on cycles that it never saw."""
    if bool(logs) == simulated:
        raise InputError("learn soc", "name a log or give --simulated, and not both")
    bank = bank_of("learn soc", chemistry, volts, capacity)
    check_ranges("learn soc", seed=(seed, 0, 2**32 - 1))

    from sunwarden.logs.sources import find_files

    check_writable("--out", out, find_files(logs) if logs else ())
    if out.is_file() and not force:
        raise InputError("--out", f"{out} exists; add --force to replace it")

    from sunwarden.api.reading import without_series
    from sunwarden.estimation.neural_training import learn
    from sunwarden.simulator.cycler import simulate_cycles
    from sunwarden.studies.soc_logs import read_cycles

    with notices():
        labelled = (
            read_cycles(without_series(logs)[0], bank, tell)
            if logs
            else simulate_cycles(bank, SIMULATED_CYCLES, seed)
        )
        with progress_bar("Learning", 100) as bar:
            learned = learn(labelled, seed, lambda done: bar(round(100 * done)))
            bar(100)
    with writing(out) as file:
        file.write(learned.network.text().encode())
    if json:
        print_json(
            {
                "file": str(out),
                "basis": "simulated" if simulated else "measured",
                "cycles": len(learned.cycle_rmse),
                "held_out_rmse": learned.network.held_out_rmse,
                "cycle_rmse": [known(each) for each in learned.cycle_rmse],
                "training_rmse": learned.training_rmse,
                "ranges": learned.network.ranges.model_dump(),
            }
        )
    else:
        _show(learned, "simulated" if simulated else "measured")
        tell(f"Wrote {out}")


def _show(learned: "Learned", basis: str) -> None:
    worst = max(filter(known, learned.cycle_rmse))
    ranges = (f"{e[0]:.3g} to {e[1]:.3g} {UNITS[n]}" for n, e in learned.network.ranges if e)
    terminal().print(
        f"Learned from {len(learned.cycle_rmse)} {basis} cycles. On cycles that it had not seen, "
        f"the error is {100 * learned.network.held_out_rmse:.1f} points RMS, and {100 * worst:.1f} "
        f"on the worst.\nIt answers within {', '.join(ranges)}; elsewhere the filter does."
    )
