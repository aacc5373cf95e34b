"""The list of commands. Only the one that is asked for is imported, so `--help` is quick."""

import importlib
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from sunwarden import __version__

PANELS = {
    "Try it": {
        "demo.demo": "Watch a simulated farm live.",
        "assess.assess": "Judge a battery from its logs.",
        "simulate.simulate": "Run a farm for years, with and without supervision.",
        "lifespan.lifespan": "Ask the lifespan network.",
    },
    "Set up a farm": {
        "farm.init": "Write a farm.toml: for your own bank, or the example.",
        "farm.check": "Check a farm file and every file that it names.",
        "probe.probe": "Show what a device sends.",
        "up.notify": "Send a test notice.",
        "nets.nets": "Check, draw or export protection nets.",
        "deploy.deploy": "Write each host's settings, secrets and services.",
    },
    "Run a farm": {
        "up.up": "Run a whole site on this host.",
        "agents.run": "Run one zone's agents.",
        "agents.teleoperator": "Run the teleoperator, which keeps the alarms and decides.",
        "console.console": "Open the terminal console.",
        "status.status": "Show each battery's state and remaining life.",
        "status.alarms": "List the open alarms.",
        "export.export": "Write out this host's history.",
        "record.record": "Record a replacement, a test or a reading.",
    },
    "Engineering": {
        "study.study": "Rerun an experiment of the papers.",
        "sweep.sweep": "Find the cheapest design that keeps the lights on.",
        "codegen.codegen": "Turn a fuzzy knowledge base into C99.",
        "learn.learn": "Learn from your own batteries.",
    },
}
"""Each command as `module.name` within this package, and its summary."""


class _Commands(TyperGroup):
    """Lists placeholders, and runs the real commands."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._modules = {}
        for panel, summaries in PANELS.items():
            for place, summary in summaries.items():
                module, name = place.split(".")
                self._modules[name] = f"{__package__}.{module}"
                self.commands[name] = TyperCommand(name, help=summary, rich_help_panel=panel)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, _, rest = super().resolve_command(ctx, args)
        assert name is not None
        found, parent = getattr(importlib.import_module(self._modules[name]), name), typer.Typer()
        if isinstance(found, typer.Typer):
            parent.add_typer(found, name=name)
        else:
            parent.command(name)(found)
        return name, typer.main.get_group(parent).commands[name], rest


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sunwarden {__version__}")
        raise typer.Exit


@app.callback()
def sunwarden(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Supervise the battery banks of off-grid solar farms."""
