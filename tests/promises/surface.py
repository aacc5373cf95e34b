"""What programs rely on, described in the same way for an old release and for this one."""

import inspect
import pkgutil

import typer.main

from sunwarden.cli.app import app

DOCUMENTED_IN_0_1 = {
    "devices.interface": "Equipment Equipment.cannot Equipment.connect Equipment.read "
    "Equipment.switch Equipment.regulate Equipment.release Polled Polled.poll Sample",
    "estimation.estimator": "new_estimator update",
    "logs.log": "Log.ampere_hours",
    "logs.reader": "read_logs",
    "ontology.bank": "Bank.of",
    "ontology.drivers": "PolledSettings",
    "report.words": "percent",
    "studies.study": "Curve Options Plot Result Table",
}


def parameters(name):
    """The name, the kind and whether it is required, of each."""
    target = pkgutil.resolve_name(name)
    if hasattr(target, "model_rebuild"):
        target.model_rebuild()  # until its first use, a model shows only `**data`
    found = inspect.signature(target).parameters.values()
    return [[each.name, each.kind.name, each.default is each.empty] for each in found]


def signatures():
    pairs = ((m, name) for m, names in DOCUMENTED_IN_0_1.items() for name in names.split())
    return {name: parameters(name) for name in (f"sunwarden.{m}:{name}" for m, name in pairs)}


def flags():
    """Each command's options."""
    return dict(_flags(typer.main.get_command(app), ""))


def _flags(command, name):
    options = (option for each in command.params for option in each.opts + each.secondary_opts)
    yield name.strip(), sorted(option for option in options if option.startswith("-"))
    for word in getattr(command, "commands", ()):
        _, found, _ = command.resolve_command(typer.Context(command), [word])
        yield from _flags(found, f"{name} {word}")
