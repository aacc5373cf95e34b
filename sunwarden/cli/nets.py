"""`sunwarden nets`: check a protection file, and draw or export its nets."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sunwarden.base.errors import InputError, unknown
from sunwarden.cli.nameplate import bank_of
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.profiles import Chemistry
from sunwarden.report.files import check_writable, writing


class Format(StrEnum):
    MERMAID = "mermaid"
    DOT = "dot"
    SVG = "svg"
    PNML = "pnml"
    TOML = "toml"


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
    text = _export(bank, file, net or [], format)
    if out is None:
        typer.echo(text.encode(), nl=False)  # every format is UTF-8, whatever the locale
    else:
        with writing(out) as stream:
            stream.write(text.encode())


def _export(bank: Bank, file: Path | None, names: list[str], format: Format) -> str:
    from sunwarden.base.files import read_text
    from sunwarden.protection.diagrams import dot, mermaid, pnml
    from sunwarden.protection.loading import load_protection
    from sunwarden.protection.net_file import DEFAULT_NETS
    from sunwarden.protection.svg import svg

    known = {net.name: net for net in load_protection(bank, file).nets}
    if format is Format.TOML:
        return read_text(file or DEFAULT_NETS)
    for name in names:
        if name not in known:
            raise InputError("--net", unknown("net", name, known))
    draw = {Format.MERMAID: mermaid, Format.DOT: dot, Format.SVG: svg, Format.PNML: pnml}[format]
    return draw([known[name] for name in names or known])
