"""Where a farm's XMPP server is, and the passwords of the accounts that one process uses."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sunwarden.agents.site import SiteFiles, deployed_kit
from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import read_text
from sunwarden.base.toml import parse_toml
from sunwarden.ontology.farm import Farm, load_farm

DOMAIN = "localhost"
HOST = "127.0.0.1"
"""Those of the embedded server."""


@dataclass(frozen=True)
class Server:
    """An account is the local part of an XMPP address, such as `north.operator`.

    The certificate must name `domain`, whatever `host` is. Without `ca_file`, the system's
    authorities vouch for it.
    """

    domain: str
    host: str
    port: int
    ca_file: Path | None
    passwords: Mapping[str, str] = field(repr=False)
    embedded: bool = False

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"the XMPP server at {host}:{self.port}"


def has_server(farm: Farm) -> bool:
    return bool(farm.file.server or deployed_kit(farm) or SiteFiles.of(farm).is_up())


def server_of(farm: Farm, accounts: Iterable[str]) -> Server:
    """That of `up` while it runs; else that of the farm's own secrets, or of its deployment."""
    if (site := SiteFiles.of(farm)).is_up():
        passwords = read_passwords(site.secrets, accounts)
        return Server(DOMAIN, HOST, site.last_port(), site.certificate, passwords)
    table = farm.file.server
    has_secrets = table and _exists(farm, table.secrets)
    if not has_secrets and (kit := deployed_kit(farm)):
        passwords = {}
        for account in accounts:
            passwords |= read_passwords(kit / "vault" / "accounts" / f"{account}.toml", [account])
        return replace(stated_server(load_farm(kit / "teleoperator"), []), passwords=passwords)
    return stated_server(farm, accounts)


def stated_server(farm: Farm, accounts: Iterable[str]) -> Server:
    """Read the farm's [server] table, and from its secrets file the passwords of `accounts`."""
    table = farm.file.server
    if table is None:
        cause = (
            "is required, and none is running: start the site with `sunwarden up`. For several "
            "hosts, use `sunwarden deploy`, or add a [server] table with the XMPP server's domain"
        )
        raise InputError(farm.path, [Problem("server", cause)])
    return Server(
        domain=table.domain.lower().rstrip("."),
        host=table.host or table.domain,
        port=table.port,
        ca_file=farm.locate("server.ca_file", table.ca_file) if table.ca_file else None,
        passwords=read_passwords(farm.locate("server.secrets", table.secrets), accounts),
    )


def _exists(farm: Farm, name: str) -> bool:
    try:
        farm.locate("", name)
    except InputError:
        return False
    return True


def read_passwords(path: Path, accounts: Iterable[str]) -> dict[str, str]:
    secrets = _read_secrets(path)
    passwords, problems = {}, []
    for account in dict.fromkeys(accounts):
        match list(_values_at(secrets, account)):
            case []:
                cause = f'has no password; add a line "{account}" = "its password"'
                problems.append(Problem(account, cause))
            case [str(password)] if password:
                passwords[account] = password
            case [_]:
                problems.append(Problem(account, "must be a password in quotes, and not empty"))
            case _:
                problems.append(Problem(account, "is given more than once"))
    if problems:
        raise InputError(path, problems)
    return passwords


def _read_secrets(path: Path) -> dict[str, Any]:
    """Unlike `read_toml`, quote neither a bad line nor the parser, which quotes parts of it."""
    text = read_text(path)
    try:
        secrets = parse_toml(text)
    except ValueError as error:
        line = re.search(r"\(at (line \d+), column \d+\)$", str(error))
        cause = "is not valid TOML; write each account once, as \"account\" = 'password'"
        raise InputError(path, [Problem(line[1] if line else "", cause)]) from None
    if secrets.get("version", 1) != 1:
        raise InputError(path, [Problem("version", "this Sunwarden reads version 1 of the format")])
    return secrets


def _values_at(table: dict[str, Any], account: str) -> Iterator[Any]:
    """Find `"a.b" = ...`, and `a.b = ...` too, which TOML reads as a table within a table."""
    for key, value in table.items():
        if key == account:
            yield value
        elif isinstance(value, dict) and account.startswith(f"{key}."):
            yield from _values_at(value, account.removeprefix(f"{key}."))
