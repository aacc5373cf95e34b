"""Copies of the example farm and of the shipped knowledge, for their owner to edit."""

import os
from collections.abc import Iterator
from pathlib import Path

from sunwarden.base.errors import InputError, Problem
from sunwarden.ontology.farm import EXAMPLE_FARM
from sunwarden.ontology.profiles import PROFILES, Chemistry


def write_example(folder: Path, *, knowledge: bool, force: bool) -> Iterator[tuple[str, Path]]:
    """Write one file at a time, and yield what was done with each: Wrote, Replaced or Kept."""
    farm = folder / EXAMPLE_FARM.name
    copies = {folder / name: source for name, source in _knowledge().items()} if knowledge else {}
    keep_farm = knowledge and not force and os.path.lexists(farm)
    if not keep_farm:
        copies = {farm: EXAMPLE_FARM} | copies
    if not force and (existing := [path for path in copies if os.path.lexists(path)]):
        cause = "already exists; --force replaces it"
        raise InputError(folder, [Problem(str(p.relative_to(folder)), cause) for p in existing])
    for path, source in copies.items():
        verb = "Replaced" if os.path.lexists(path) else "Wrote"
        _copy(source, path)
        yield verb, path
    if keep_farm:
        yield "Kept", farm


def _knowledge() -> dict[str, Path]:
    """The shipped files, by the names of their copies."""
    from sunwarden.bayes.lifespan import NETWORKS
    from sunwarden.control.controller import DEFAULT_FUZZY
    from sunwarden.diagnosis.network_file import DEFAULT_DIAGNOSIS
    from sunwarden.protection.net_file import DEFAULT_NETS
    from sunwarden.rules.rule_file import DEFAULT_RULES

    return {
        "rules.toml": DEFAULT_RULES,
        "diagnosis.toml": DEFAULT_DIAGNOSIS,
        "fuzzy.toml": DEFAULT_FUZZY,
        "protection.toml": DEFAULT_NETS,
        "lifespan.toml": NETWORKS / "lead-acid.toml",
        "lifespan-lifepo4.toml": NETWORKS / "lifepo4.toml",
        **{f"profiles/{name}.toml": PROFILES / f"{name}.toml" for name in Chemistry},
    }


def _copy(source: Path, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source.read_bytes())
    except FileExistsError:
        raise InputError(path.parent, "is a file, not a folder") from None
    except OSError as error:
        raise InputError(path, f"cannot be written: {error.strerror}") from None
