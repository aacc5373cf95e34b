"""The systemd unit that runs `up`, as the user and from the installation that wrote it."""

import getpass
import sys

from sunwarden.agents.keeper import STOP_WITHIN_S
from sunwarden.agents.site import SiteFiles
from sunwarden.deploy.kit import render
from sunwarden.ontology.farm import Farm
from sunwarden.store.database import history_folder


def site_unit(farm: Farm) -> bytes:
    path = str(farm.path.absolute()).replace("$", "$$")
    site = {
        "user": getpass.getuser(),
        "start": f"{_quoted(sys.executable)} -P -m sunwarden up {_quoted(path)}",
        "history": _quoted(str(history_folder(farm).absolute())),
        "cache": _quoted(f"NUMBA_CACHE_DIR={SiteFiles.of(farm).folder / 'cache'}"),
        "stop_s": round(2 * STOP_WITHIN_S),
    }
    return render("unit.service", name="site", command=["up"], site=site)


def _quoted(word: str) -> str:
    """As systemd.syntax(7) asks, and with no specifier."""
    escapes = {"\\": "\\\\", '"': '\\"', "%": "%%", "\n": "\\n", "\r": "\\r"}
    return f'"{word.translate(str.maketrans(escapes))}"'
