"""A file of protection nets, checked for a bank and drawn or copied."""

from enum import StrEnum
from pathlib import Path

from sunwarden.base.errors import InputError, unknown
from sunwarden.ontology.bank import Bank


class Format(StrEnum):
    MERMAID = "mermaid"
    DOT = "dot"
    SVG = "svg"
    PNML = "pnml"
    TOML = "toml"


def export_nets(bank: Bank, file: Path | None, names: list[str], format: Format) -> str:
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
