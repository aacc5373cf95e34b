"""`sunwarden nets`: check a protection file, and draw or export its nets."""

from pathlib import Path
from typing import Annotated

import typer

from sunwarden.api.nets import Format, export_nets
from sunwarden.base.errors import InputError
from sunwarden.cli.nameplate import bank_of
from sunwarden.ontology.profiles import Chemistry
from sunwarden.report.files import check_writable, writing


def nets(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default, the shipped nets.")
    ] = None,
    chemistry: Annotated[
        Chemistry, typer.Option(case_sensitive=False, help="The kind of battery.")
    ] = Chemistry.FLOODED,
    volts: Annotated[float, typer.Option(help="The bank's nominal voltage.")] = 12,
    capacity: Annotated[float, typer.Option(help="The bank's rated capacity, in Ah.")] = 150,
    net: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Draw only this net; may be repeated.")
    ] = None,
    format: Annotated[
        Format, typer.Option(case_sensitive=False, help="toml copies the whole file, to edit.")
    ] = Format.MERMAID,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --out replace a file.")] = False,
) -> None:
    """Check protection nets for a bank, and draw or export them."""
    bank = bank_of("nets", chemistry, volts, capacity)
    if net and format is Format.TOML:
        raise InputError("--net", "chooses what to draw, and --format toml copies the whole file")
    if out is not None:
        check_writable("--out", out, [file] if file else [])
        if out.is_file() and not force:
            raise InputError(out, "exists already; add --force to replace it")
    text = export_nets(bank, file, net or [], format)
    if out is None:
        typer.echo(text.encode(), nl=False)  # every format is UTF-8, whatever the locale
    else:
        with writing(out) as stream:
            stream.write(text.encode())
