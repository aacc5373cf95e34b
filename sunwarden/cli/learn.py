"""`sunwarden learn`: fit the prognosis network to a farm's own batteries."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from sunwarden.cli.learn_soc import learn_soc
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import notices, tell
from sunwarden.ontology.assessment import known
from sunwarden.ontology.farm import load_farm

if TYPE_CHECKING:
    from sunwarden.prognosis.learning import Comparison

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
    from sunwarden.api.learn import learn_prognosis as fit

    with notices():
        learnt = fit(load_farm(farm_path), out)
    if learnt.ended < FEW_ENDS:
        few = f"only {learnt.ended} of these lives have ended"
        tell(f"Warning: {few}, so the comparison says little.")
    if json:
        print_json(learnt.to_dict())
    else:
        _show(learnt.compared, learnt.batteries, learnt.ended)
        print(printable(f"Wrote {learnt.path}. To use it, name it as a coordinator's `prognosis`."))


learn.command("soc")(learn_soc)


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
