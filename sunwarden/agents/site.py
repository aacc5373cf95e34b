"""What `up` and `deploy` leave beside a farm file, by which other commands find its server."""

import os
from dataclasses import dataclass
from pathlib import Path

from sunwarden.base.files import read_text
from sunwarden.ontology.farm import Farm
from sunwarden.store.database import history_folder

INSTALLED = Path("/var/lib/sunwarden")
"""Where `install.sh` puts each folder of a deployment."""


@dataclass(frozen=True)
class SiteFiles:
    """The private folder of `up`. It holds nothing that cannot be made anew."""

    folder: Path

    @classmethod
    def of(cls, farm: Farm) -> "SiteFiles":
        return cls(history_folder(farm).absolute() / "up")

    @property
    def lock(self) -> Path:
        """Locked for as long as `up` runs."""
        return self.folder / "lock"

    @property
    def parts_lock(self) -> Path:
        """Locked until the last of its parts has ended."""
        return self.folder / "parts.lock"

    @property
    def port(self) -> Path:
        return self.folder / "port"

    @property
    def secrets(self) -> Path:
        return self.folder / "secrets.toml"

    @property
    def certificate(self) -> Path:
        return self.folder / "server.crt"

    @property
    def key(self) -> Path:
        return self.folder / "server.key"

    def is_up(self) -> bool:
        """True also for another user's folder, which cannot be looked into."""
        try:
            with self.lock.open("rb") as file:
                return not try_lock(file.fileno(), shared=True)
        except OSError as error:
            return isinstance(error, PermissionError)

    def last_port(self) -> int:
        """0 if there is none."""
        try:
            port = int(self.port.read_bytes())
        except (OSError, ValueError):
            return 0
        return port if 0 < port < 2**16 else 0


def try_lock(descriptor: int, *, shared: bool = False) -> bool:
    import fcntl  # not on Windows, where the commands that only read logs must load

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def kit_note(farm: Farm) -> Path:
    """The file in which `deploy` notes where it wrote the farm's folders."""
    return farm.path.with_name(f".{farm.path.name}.kit")


def deployed_kit(farm: Farm) -> Path | None:
    if not os.access(kit_note(farm), os.R_OK):
        return None
    kit = farm.path.parent / read_text(kit_note(farm)).removesuffix("\n")
    return kit if os.access(kit / "teleoperator" / "farm.toml", os.R_OK) else None
