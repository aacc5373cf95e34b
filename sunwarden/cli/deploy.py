"""`sunwarden deploy`: write what each of a farm's hosts needs."""

from pathlib import Path
from typing import Annotated

import typer

from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.ontology.farm import load_farm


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
    move_history: Annotated[
        bool, typer.Option("--move-history", help="Move this host's history into the folders.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Write a folder for each host: configuration, certificates, secrets and systemd units."""
    from sunwarden.api.deploy import check_place, server_for, write_deployment
    from sunwarden.cli.farm import check_aloud
    from sunwarden.deploy.kit import VAULT
    from sunwarden.deploy.moving import history_moves
    from sunwarden.store.journal import journal_path

    loaded = load_farm(farm)
    server = server_for(loaded, out, domain=domain, host=host, port=port)
    check_place(loaded, out)
    check_aloud(farm, with_server=False)
    moves = history_moves(loaded, out) if move_history else {}
    folders, left_over = write_deployment(loaded, server, out, moves)
    for name in left_over:
        warning = f"Warning: {out / name} is no longer part of the farm, and its accounts are gone."
        terminal(stderr=True).print(printable(warning), soft_wrap=True)
    if journal_path(loaded).exists():
        warning = "Warning: the hosts start without this farm's history; --move-history takes it."
        terminal(stderr=True).print(warning, soft_wrap=True)
    if json:
        print_json({"out": str(out), "domain": server.domain, "folders": folders})
        return
    address = f"{server.host or server.domain}, port {server.port}"
    print(printable(f"Wrote {out}, for the XMPP domain {server.domain} at {address}:"))
    for name in folders:
        use = (
            "give it to that person" if name.startswith("person-") else "run install.sh on its host"
        )
        print(f"  {name + '/':24} {use}")
    print(f"  {VAULT + '/':24} keep it safe, and copy it to no host")
