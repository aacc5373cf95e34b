"""Trusting a broker whose certificate signs itself, and is for a name that it is not reached by."""

import hashlib
import ssl
from pathlib import Path
from typing import Any


def trusting(ca_file: Path | None, server_name: str | None) -> ssl.SSLContext:
    """The certificate must be for `server_name`, if that is given, in place of the host."""
    context = ssl.create_default_context(cafile=ca_file)
    if server_name:
        wrap = context.wrap_socket

        def wrap_as_named(*arguments: Any, **keywords: Any) -> ssl.SSLSocket:
            keywords["server_hostname"] = server_name
            return wrap(*arguments, **keywords)

        context.wrap_socket = wrap_as_named  # type: ignore[method-assign]
    return context


def pinning(fingerprint: str) -> ssl.SSLContext:
    """Trusts the one certificate with this SHA-256 digest, before a password is sent."""

    class Pinned(ssl.SSLSocket):
        def do_handshake(self, block: bool = False) -> None:
            super().do_handshake(block)
            seen = hashlib.sha256(self.getpeercert(binary_form=True) or b"").hexdigest()
            if seen != fingerprint:
                self.close()
                raise ssl.SSLError(0, f"its certificate has another fingerprint: {seen}")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.sslsocket_class = Pinned
    return context
