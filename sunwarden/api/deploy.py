"""Where a farm's deployment is written, and for which server."""

import os
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from sunwarden.agents.site import kit_note
from sunwarden.base.errors import InputError
from sunwarden.base.files import read_toml
from sunwarden.deploy.kit import VAULT, write_kit
from sunwarden.deploy.moving import move_history
from sunwarden.ontology.accounts import TELEOPERATOR
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.running import Server


def server_for(farm: Farm, out: Path, **options: str | int | None) -> Server:
    """Each key is from its option, or else from the farm file, or else as it was the last time."""
    keys, earlier = {}, out / TELEOPERATOR / "farm.toml"
    if earlier.is_file():
        keys = read_toml(earlier).get("server", {})
    if farm.file.server:
        keys |= farm.file.server.model_dump(exclude_unset=True)
    keys |= {key: value for key, value in options.items() if value is not None}
    if "domain" not in keys:
        cause = (
            "is required, since the farm has no [server] table; any name will do, as farm.internal"
        )
        raise InputError("--domain", cause)
    try:
        return Server.model_validate(keys | {"domain": keys["domain"].lower().rstrip(".")})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"--{first['loc'][0]}", f"{first['input']!r:.60} is not valid") from None


def check_place(farm: Farm, out: Path) -> None:
    if out.is_file() or (out.is_dir() and any(out.iterdir()) and not (out / VAULT).is_dir()):
        raise InputError(out, "is neither empty nor an earlier deployment; name a new folder")
    if out.resolve() in farm.path.resolve().parents and farm.path.parent.resolve() != out.resolve():
        raise InputError(farm.path, "is a host's copy; deploy from the farm file that you edit")


def write_deployment(
    farm: Farm, server: Server, out: Path, moves: dict[Path, Path]
) -> tuple[list[str], list[str]]:
    """Return the folders written, and those of an earlier run that the farm no longer has."""
    try:
        folders = write_kit(farm, server, out)
        move_history(moves)
    except OSError as error:
        raise InputError(error.filename or out, f"cannot be written: {error.strerror}") from None
    with suppress(OSError):  # without the note, commands need a folder of the kit
        way = os.path.relpath(out.resolve(), farm.path.parent.resolve())
        kit_note(farm).write_bytes(os.fsencode(f"{way}\n"))
    left_over = sorted({path.name for path in out.iterdir() if path.is_dir()} - {VAULT, *folders})
    return folders, left_over
