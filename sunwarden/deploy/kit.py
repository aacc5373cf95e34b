"""The folders of a deployment: one for the server, the teleoperator, each zone and each person."""

import base64
import ipaddress
import shutil
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from sunwarden.deploy.farm_copy import FarmCopier
from sunwarden.deploy.private import write_private
from sunwarden.deploy.vault import Vault, secrets_file
from sunwarden.deploy.xmpp_server import Scram, account_path, bytes_per_second
from sunwarden.ontology.accounts import TELEOPERATOR, farm_accounts, zone_accounts
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.running import Server

VAULT = "vault"
SERVER = "server"

Files = dict[str, bytes]

_TEMPLATES = Environment(
    loader=PackageLoader("sunwarden.deploy"),
    undefined=StrictUndefined,
    keep_trailing_newline=True,
    trim_blocks=True,
)
_TEMPLATES.filters["base64"] = base64.b64encode


def write_kit(farm: Farm, server: Server, out: Path) -> list[str]:
    """Write each host's folder, and return their names."""
    vault = Vault(out / VAULT)
    passwords = vault.passwords(farm_accounts(farm.file))
    authority, credential = vault.credentials(server.domain)
    server = server.model_copy(update={"ca_file": "ca.pem", "secrets": "secrets.toml"})

    def access(*accounts: str) -> Files:
        own = secrets_file({account: passwords[account] for account in accounts})
        return {"ca.pem": authority, "secrets.toml": own.encode()}

    folders = {
        SERVER: _server_files(farm, server, passwords)
        | {"server.crt": credential.certificate, "server.key": credential.key},
        TELEOPERATOR: FarmCopier(farm, server, "teleoperator").files()
        | access(TELEOPERATOR)
        | _agent_service(TELEOPERATOR, ["teleoperator"]),
    }
    copier = FarmCopier(farm, server, "zone")
    for zone in farm.file.zones:
        folders[f"zone-{zone.name}"] = (
            copier.files(zone.name)
            | access(*zone_accounts(zone))
            | _agent_service(f"zone-{zone.name}", ["run", "--zone", zone.name])
        )
    plain = FarmCopier(farm, server).files()
    for person in farm.file.people:
        folders[f"person-{person.name}"] = plain | access(person.name)
    for folder, files in folders.items():
        for replaced in ("files", "data"):  # so that a removed account or secret is really gone
            shutil.rmtree(out / folder / replaced, ignore_errors=True)
        for name, content in files.items():
            write_private(out / folder / name, content, executable=name.endswith(".sh"))
    return list(folders)


def _server_files(farm: Farm, server: Server, passwords: dict[str, str]) -> Files:
    host = server.host or server.domain
    settings = {
        "domain": server.domain,
        "port": server.port,
        "loopback": "127.0.0.1" if host == "localhost" else host if _is_loopback(host) else None,
        "rate": bytes_per_second(farm.file),
    }
    accounts = {account: Scram.of(account, password) for account, password in passwords.items()}
    return {
        "prosody.cfg.lua": render("prosody.cfg.lua", **settings),
        "ejabberd.yml": render("ejabberd.yml", **settings),
        "ejabberd-accounts.xml": render("accounts.xml", domain=server.domain, accounts=accounts),
        **_service(SERVER, command=None),
        **{
            account_path(server.domain, account): render("account.dat", scram=scram)
            for account, scram in accounts.items()
        },
    }


def _agent_service(name: str, command: list[str]) -> Files:
    return _service(name, command) | {"Containerfile": render("Containerfile", command=command)}


def _service(name: str, command: list[str] | None) -> Files:
    return {
        f"sunwarden-{name}.service": render("unit.service", name=name, command=command, site=None),
        "install.sh": render("install.sh", name=name, command=command),
    }


def render(template: str, **values: object) -> bytes:
    return _TEMPLATES.get_template(f"{template}.jinja").render(values).encode()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
