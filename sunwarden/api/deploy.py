"""Where a farm's deployment is written, and for which server."""

from pathlib import Path

from pydantic import ValidationError

from sunwarden.base.errors import InputError
from sunwarden.deploy.kit import VAULT, write_kit
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.running import Server


def server_for(farm: Farm, **options: str | int | None) -> Server:
    """The farm file's server, with each option that is given in place of its key."""
    keys = farm.file.server.model_dump() if farm.file.server else {}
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


def write_deployment(farm: Farm, server: Server, out: Path) -> tuple[list[str], list[str]]:
    """Return the folders written, and those of an earlier run that the farm no longer has."""
    try:
        folders = write_kit(farm, server, out)
    except OSError as error:
        raise InputError(error.filename or out, f"cannot be written: {error.strerror}") from None
    left_over = sorted({path.name for path in out.iterdir() if path.is_dir()} - {VAULT, *folders})
    return folders, left_over
