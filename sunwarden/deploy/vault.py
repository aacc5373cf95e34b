"""The secrets of a deployment, kept in one folder that goes to no host. They are made only once."""

import json
import secrets
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509

from sunwarden.agents.certificates import Credential, new_authority, new_server_credential
from sunwarden.agents.server import read_passwords
from sunwarden.base.errors import InputError
from sunwarden.deploy.private import write_private

RENEW_WITHIN = timedelta(days=365)


class Vault:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def passwords(self, accounts: Iterable[str]) -> dict[str, str]:
        """One file for each account: deleting it has the next run choose a new password."""
        passwords: dict[str, str] = {}
        for account in accounts:
            path = self._folder / "accounts" / f"{account}.toml"
            if not path.exists():
                write_private(path, secrets_file({account: secrets.token_urlsafe(32)}))
            passwords |= read_passwords(path, [account])
        return passwords

    def credentials(self, domain: str) -> tuple[bytes, Credential]:
        """The authority's certificate, and the server's credential, renewed near its end."""
        authority = self._read("authority")
        server = self._read(f"server-{domain}") if authority else None
        if authority is None:
            authority = self._write("authority", new_authority("Sunwarden farm authority"))
        if server is None or _end_of(server) < datetime.now(UTC) + RENEW_WITHIN:
            server = self._write(f"server-{domain}", new_server_credential(domain, authority))
        return authority.certificate, server

    def _read(self, name: str) -> Credential | None:
        path = self._folder / f"{name}.pem"
        if not path.exists():
            return None
        certificate, begin, key = path.read_bytes().partition(b"-----BEGIN PRIVATE KEY")
        credential = Credential(certificate, begin + key)
        try:
            _end_of(credential)
        except ValueError:
            key = b""
        if b"-----END PRIVATE KEY" not in key:
            raise InputError(path, "is damaged; restore it, or delete it to have a new one made")
        return credential

    def _write(self, name: str, credential: Credential) -> Credential:
        write_private(self._folder / f"{name}.pem", credential.certificate + credential.key)
        return credential


def _end_of(credential: Credential) -> datetime:
    return x509.load_pem_x509_certificate(credential.certificate).not_valid_after_utc


def secrets_file(passwords: Mapping[str, str]) -> str:
    lines = (f"{json.dumps(name)} = {json.dumps(word)}\n" for name, word in passwords.items())
    return "version = 1\n" + "".join(lines)
