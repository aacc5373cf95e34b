"""`sunwarden learn`: fit the prognosis network to a farm's own batteries."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.cli.documents import Json
from sunwarden.cli.learn_soc import learn_soc
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import compile_notice, tell
from sunwarden.ontology.assessment import known
from sunwarden.ontology.farm import Farm, load_farm
from sunwarden.report.files import check_writable

if TYPE_CHECKING:
    from sunwarden.prognosis.learning import Comparison
    from sunwarden.prognosis.lives import Life, Score

PLAIN = "prognosis"
FEW_ENDS = 5


class _Group(TyperGroup):
    """`learn FARM` is short for `learn prognosis FARM`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        named = not args or args[0] in (*self.commands, "--help")
        return super().parse_args(ctx, args if named else [PLAIN, *args])


learn = typer.Typer(
    name="learn",
    cls=_Group,
    no_args_is_help=True,
    help="Learn from your own batteries. `learn FARM` is short for `learn prognosis FARM`.",
)


@learn.command(PLAIN)
def learn_prognosis(
    farm_path: FarmArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A new file. By default, prognosis-N.toml by the farm's."
        ),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Fit the forecast of remaining life to the stored history, and write new tables."""
    farm = load_farm(farm_path)
    revision, path = _destination(farm, out)
    lives = _stored_lives(farm)

    from sunwarden.prognosis import learning
    from sunwarden.prognosis.network import as_rows, load_prognosis

    shipped = load_prognosis()
    with compile_notice():
        compared = learning.compare_held_out(shipped.arrays(), lives)
        tables = as_rows(learning.learn(shipped.arrays(), lives))
    changes = {"revision": revision, "recorded_batteries": len(lives), "tables": tables}
    _write_new(path, shipped.model_copy(update=changes).as_toml())
    ended = sum(life.ended for life in lives)
    if ended < FEW_ENDS:
        tell(f"Warning: only {ended} of these lives have ended, so the comparison says little.")
    if json:
        counts = {"batteries": len(lives), "ended": ended, "censored": len(lives) - ended}
        scores = {"before": _score_json(compared.before), "after": _score_json(compared.after)}
        print_json({"file": str(path), "revision": revision} | counts | scores)
    else:
        _show(compared, len(lives), ended)
        print(printable(f"Wrote {path}. To use it, name it as a coordinator's `prognosis`."))


learn.command("soc")(learn_soc)


def _destination(farm: Farm, out: Path | None) -> tuple[int, Path]:
    paths = ((number, farm.path.parent / f"prognosis-{number}.toml") for number in count(2))
    revision, path = next(each for each in paths if not each[1].exists())
    check_writable("--out", out or path)
    if out and out.exists():
        raise InputError("--out", f"{out} exists, and may be in use; name a new file")
    return revision, out or path


def _stored_lives(farm: Farm) -> "list[Life]":
    from sunwarden.prognosis.recorded import recorded_lives
    from sunwarden.store.zone_history import ZoneHistory, zone_history_path

    lives = []
    for zone in farm.file.zones:
        if not (path := zone_history_path(farm, zone)).exists():
            tell(f"Warning: zone {zone.name} is left out, as there is no {path}")
            continue
        with ZoneHistory(path) as history:
            for battery, summaries in history.service_book.summaries().items():
                lives += recorded_lives(summaries, history.service_book.services(battery))
    if len(lives) < 2:
        cause = f"learning needs a week or more of two batteries' history, and it has {len(lives)}"
        raise InputError(farm.path, cause)
    return lives


def _write_new(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise SunwardenError(f"{path} could not be written: {error.strerror}") from None


def _score_json(score: "Score") -> Json:
    return {
        "interval_coverage": known(score.interval_coverage),
        "brier": {horizon: known(value) for horizon, value in score.brier.items()},
        "calibration": {h: [b._asdict() for b in bins] for h, bins in score.calibration.items()},
    }


def _show(compared: "Comparison", batteries: int, ended: int) -> None:
    from rich.table import Table

    table = Table("On batteries held out", "Shipped", "Learnt", box=None)
    rows = {"Ends between p10 and p90 (ideal 0.8)": [s.interval_coverage for s in compared]}
    for horizon in compared.before.brier:
        label = f"Brier score, {horizon.replace('_', ' ')} (ideal 0)"
        rows[label] = [score.brier[horizon] for score in compared]
    for label, values in rows.items():
        table.add_row(label, *("unknown" if known(v) is None else f"{v:.3f}" for v in values))
    console = terminal()
    console.print(f"{batteries} batteries: {ended} reached their end, and the rest are censored.")
    console.print(table)
    if sum(compared.after.brier.values()) > sum(compared.before.brier.values()):
        console.print("The shipped tables did better. Keep them for now.")
