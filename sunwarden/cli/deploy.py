"""`sunwarden deploy`: write what each of a farm's hosts needs."""

from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from sunwarden.base.errors import InputError
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.ontology.farm import Farm, load_farm
from sunwarden.ontology.running import Server


def deploy(
    farm: FarmArgument,
    out: Annotated[
        Path, typer.Option(help="A new folder, or an earlier run's.", show_default=False)
    ],
    domain: Annotated[
        str | None, typer.Option(help="The XMPP domain, in place of the farm file's.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="The server's address, if the domain does not lead to it.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="The server's port; 5222 as a rule.")] = None,
    json: JsonFlag = False,
) -> None:
    """Write a folder for each host: configuration, certificates, secrets and systemd units."""
    from sunwarden.cli.farm import check_farm
    from sunwarden.deploy.kit import VAULT, write_kit

    loaded = load_farm(farm)
    server = _server(loaded, {"domain": domain, "host": host, "port": port})
    if out.is_file() or (out.is_dir() and any(out.iterdir()) and not (out / VAULT).is_dir()):
        raise InputError(out, "is neither empty nor an earlier deployment; name a new folder")
    if (
        out.resolve() in loaded.path.resolve().parents
        and loaded.path.parent.resolve() != out.resolve()
    ):
        raise InputError(loaded.path, "is a host's copy; deploy from the farm file that you edit")
    check_farm(farm, with_server=False)
    try:
        folders = write_kit(loaded, server, out)
    except OSError as error:
        raise InputError(error.filename or out, f"cannot be written: {error.strerror}") from None
    left_over = sorted({path.name for path in out.iterdir() if path.is_dir()} - {VAULT, *folders})
    for name in left_over:
        warning = f"Warning: {out / name} is no longer part of the farm, and its accounts are gone."
        terminal(stderr=True).print(printable(warning), soft_wrap=True)
    if json:
        print_json({"out": str(out), "domain": server.domain, "folders": folders})
        return
    print(printable(f"Wrote {out}, for the XMPP domain {server.domain}:"))
    for name in folders:
        use = (
            "give it to that person" if name.startswith("person-") else "run install.sh on its host"
        )
        print(f"  {name + '/':24} {use}")
    print(f"  {VAULT + '/':24} keep it safe, and copy it to no host")


def _server(farm: Farm, options: dict[str, str | int | None]) -> Server:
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
