"""Running a whole site on one host: its lock, its secrets, its port and its parts."""

import json
import logging
import os
import secrets
import shlex
import socket
import ssl
import time
from pathlib import Path
from typing import NoReturn

from sunwarden.agents.certificates import new_lasting_credential
from sunwarden.agents.keeper import STOP_WITHIN_S, Part, become_keeper, program
from sunwarden.agents.server import DOMAIN, HOST, read_passwords
from sunwarden.agents.site import SiteFiles, deployed_kit, try_lock
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.base.files import read_text
from sunwarden.deploy.private import write_private
from sunwarden.deploy.vault import secrets_file
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import FarmFile

GLANCE_S = 0.5  # another command holds the lock for a moment, to see whether it is free
BACKLOG = 128

log = logging.getLogger(__name__)


def run_site(farm: Farm) -> NoReturn:
    """This process becomes the keeper. A part that restarts gets the farm file as it is now."""
    _check_not_deployed(farm)
    files = SiteFiles.of(farm)
    try:
        _make_private(files.folder)
        if _lock(files.lock, GLANCE_S) is None:
            raise SunwardenError(f"{farm.path} is up already; `sunwarden console` shows it")
        if (held := _lock(files.parts_lock, STOP_WITHIN_S + GLANCE_S)) is None:
            raise SunwardenError(f"the parts of an earlier `up` of {farm.path} have not ended")
        passwords = _passwords(files, farm.file)
        _keep_credential(files)
        listener = _listen(files)
    except OSError as error:
        raise SunwardenError(f"{files.folder} cannot be used: {error.strerror or error}") from None
    server = {
        "domain": DOMAIN,
        "certificate": str(files.certificate),
        "key": str(files.key),
        "passwords": passwords,
        "listener": listener,
    }
    path = str(farm.path.absolute())
    line = json.dumps([path, read_text(farm.path), files.last_port(), passwords])
    needed = not _switches(farm.file)  # protection does not wait for a bad address to be mended
    parts = [
        Part(
            "the XMPP server",
            program("sunwarden.agents.embedded_process"),
            json.dumps(server),
            [held, listener],
            needed,
        ),
        Part("the teleoperator", _own_part("teleoperator"), line, [held], needed),
        Part("the zones' process", _own_part("zones"), line, [held]),
    ]
    console = f"sunwarden console {shlex.quote(str(farm.path))}"
    become_keeper(parts, ["up", path], f"the site is up. In another terminal, run: {console}")


def _own_part(name: str) -> list[str]:
    return program("sunwarden.api.up_part", name)


def _switches(farm: FarmFile) -> bool:
    return any(d.allow_writes and not d.is_simulated for zone in farm.zones for d in zone.devices)


def _check_not_deployed(farm: Farm) -> None:
    """Zones on two servers cannot find each other, so both would switch."""
    if farm.file.server is not None:
        other, remedy = "has a [server] table", "remove that table"
    elif kit := deployed_kit(farm):
        other, remedy = f"was deployed to {kit}", "move that folder away"
    else:
        return
    if _switches(farm.file):
        cause = f"{other}, and its zones may be switching there; stop them, and {remedy}"
        raise InputError(farm.path, cause)
    log.warning("%s %s, but `up` runs it on a server of its own", farm.path, other)


def _make_private(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.stat().st_uid != os.geteuid():
        raise PermissionError("it is another user's; run `up` as that user")
    if folder.stat().st_mode & 0o077:  # as after a copy. Its secrets may have been seen.
        folder.chmod(0o700)
        for secret in (SiteFiles(folder).secrets, SiteFiles(folder).key):
            secret.unlink(missing_ok=True)
    if folder.stat().st_mode & 0o077:
        raise PermissionError("its file system cannot keep secrets from other users")


def _lock(path: Path, patience_s: float) -> int | None:
    """A descriptor that stays open in the keeper, or None if another process has the lock."""
    descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o600)
    deadline_s = time.monotonic() + patience_s
    while not try_lock(descriptor):
        if time.monotonic() > deadline_s:
            os.close(descriptor)
            return None
        time.sleep(GLANCE_S / 10)
    os.set_inheritable(descriptor, True)
    return descriptor


def _passwords(files: SiteFiles, farm: FarmFile) -> dict[str, str]:
    """They are kept, so that an open console outlasts a restart, and a full disk prevents none."""
    try:
        return read_passwords(files.secrets, farm_accounts(farm))
    except InputError:
        passwords = {account: secrets.token_urlsafe(32) for account in farm_accounts(farm)}
        write_private(files.secrets, secrets_file(passwords))
        return passwords


def _keep_credential(files: SiteFiles) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(files.certificate, files.key)
    except OSError:
        credential = new_lasting_credential(DOMAIN)
        write_private(files.key, credential.key)
        write_private(files.certificate, credential.certificate)


def _listen(files: SiteFiles) -> int:
    """The keeper holds the socket, so that no other program takes the port while a server dies."""
    try:
        listener = socket.create_server((HOST, files.last_port()), backlog=BACKLOG)
    except OSError:
        listener = socket.create_server((HOST, 0), backlog=BACKLOG)
    if (port := listener.getsockname()[1]) != files.last_port():
        write_private(files.port, f"{port}\n")
    listener.set_inheritable(True)
    return listener.detach()
