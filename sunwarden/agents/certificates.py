"""Certificates: fresh ones for a farm's server, and the context in which clients check one."""

import ipaddress
import os
import ssl
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, cast

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from sunwarden.base.errors import InputError
from sunwarden.base.files import read_text

VALIDITY = timedelta(days=3650)
CLOCK_SLACK = timedelta(days=1)
ALWAYS = datetime(1969, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)


class Identity(NamedTuple):
    """A server's PEM files. The certificate signs itself, so it is also its clients' CA file."""

    certificate: Path
    key: Path


class Credential(NamedTuple):
    """A certificate and its key, as PEM."""

    certificate: bytes
    key: bytes


def new_authority(name: str) -> Credential:
    """A certificate that can sign servers' certificates, and do nothing else."""
    usage = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    return _issue(name, None, _from_now(3 * VALIDITY), [x509.BasicConstraints(True, 0), usage], [])


def new_server_credential(domain: str, authority: Credential | None = None) -> Credential:
    """A certificate for `domain` alone. Without an authority, it signs itself."""
    return _for_server(domain, authority, _from_now(VALIDITY))


def new_lasting_credential(domain: str) -> Credential:
    """One that signs itself, and is valid by any clock, for a host that may start with none."""
    return _for_server(domain, None, ALWAYS)


def _from_now(span: timedelta) -> tuple[datetime, datetime]:
    return datetime.now(UTC) - CLOCK_SLACK, datetime.now(UTC) + span


def _for_server(
    domain: str, authority: Credential | None, validity: tuple[datetime, datetime]
) -> Credential:
    try:
        named: x509.GeneralName = x509.IPAddress(ipaddress.ip_address(domain))
    except ValueError:
        named = x509.DNSName(domain)
    purposes = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
    limits = [x509.BasicConstraints(ca=False, path_length=None)]
    return _issue(
        domain, authority, validity, limits, [x509.SubjectAlternativeName([named]), purposes]
    )


def _issue(
    common_name: str,
    signer: Credential | None,
    validity: tuple[datetime, datetime],
    critical: Sequence[x509.ExtensionType],
    others: Sequence[x509.ExtensionType],
) -> Credential:
    key = signing_key = ec.generate_private_key(ec.SECP256R1())
    name = issuer = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name[:64])])
    if signer is not None:
        issuer = x509.load_pem_x509_certificate(signer.certificate).subject
        loaded = serialization.load_pem_private_key(signer.key, None)
        signing_key = cast(ec.EllipticCurvePrivateKey, loaded)
    builder = x509.CertificateBuilder(
        issuer,
        name,
        key.public_key(),
        x509.random_serial_number(),
        *validity,
    )
    identifiers = [
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signing_key.public_key()),
    ]
    for extension in (*critical, *others, *identifiers):
        builder = builder.add_extension(extension, critical=extension in critical)
    pem = serialization.Encoding.PEM
    return Credential(
        builder.sign(signing_key, hashes.SHA256()).public_bytes(pem),
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
    )


def write_identity(folder: Path, domain: str) -> Identity:
    """Write a new certificate that signs itself, and a key that only its owner can read."""
    credential = new_server_credential(domain)
    identity = Identity(folder / f"{domain}.crt", folder / f"{domain}.key")
    identity.certificate.write_bytes(credential.certificate)
    with os.fdopen(
        os.open(identity.key, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb"
    ) as file:
        file.write(credential.key)
    return identity


def client_context(ca_file: Path | None) -> ssl.SSLContext:
    """The context that trusts `ca_file` alone, or else the system's authorities.

    All clients share it, because each copy of the system's store costs time and memory.
    """
    if ca_file is None:
        return _trusting(None)
    # Bundles carry comments in any language, but OpenSSL is given ASCII only.
    pem = read_text(ca_file).encode("ascii", errors="ignore").decode()
    try:
        # An empty text would mean the system's authorities.
        return _trusting(pem or "\n")
    except ssl.SSLError:
        raise InputError(ca_file, "holds no certificate in PEM format") from None


@lru_cache(maxsize=8)
def _trusting(pem: str | None) -> ssl.SSLContext:
    return ssl.create_default_context(cadata=pem)
