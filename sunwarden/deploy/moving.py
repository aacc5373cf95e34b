"""Moving the history that a farm has gathered on one host into its deployment's folders."""

import shutil
from pathlib import Path

from sunwarden.agents.site import SiteFiles
from sunwarden.base.errors import InputError
from sunwarden.ontology.accounts import TELEOPERATOR
from sunwarden.ontology.farm import Farm
from sunwarden.store.database import history_folder
from sunwarden.store.journal import Journal, journal_path
from sunwarden.store.slips import slips
from sunwarden.store.write_log import WriteLog, write_log_path
from sunwarden.store.zone_history import ZoneHistory, zone_history_path

OPTION = "--move-history"


def history_moves(farm: Farm, out: Path) -> dict[Path, Path]:
    """Where each file is to go. Raises SunwardenError if one is in use, or would be lost."""
    if SiteFiles.of(farm).is_up():
        raise InputError(OPTION, "the site is running; stop `up` first")
    files = [(Journal, journal_path(farm), TELEOPERATOR)] + [
        (kind, path_of(farm, zone), f"zone-{zone.name}")
        for zone in farm.file.zones
        for kind, path_of in ((ZoneHistory, zone_history_path), (WriteLog, write_log_path))
    ]
    moves = {}
    for kind, path, host in files:
        if path.exists():
            kind(path, writable=True).close()  # only one writer may have it, and the last tidies up
            for each in (path, path.with_name(f"{path.name}-wal"), *slips(path)):
                if each.exists():
                    moves[each] = out / host / "history" / each.name
    if not moves:
        raise InputError(OPTION, f"there is no history in {history_folder(farm)}")
    if taken := [target for target in moves.values() if target.exists()]:
        raise InputError(OPTION, f"{taken[0]} exists already, and would be lost")
    return moves


def move_history(moves: dict[Path, Path]) -> None:
    """No copy stays behind, which `status` and `record` would take for the farm's own."""
    for source, target in moves.items():
        target.parent.mkdir(mode=0o700, exist_ok=True)
        shutil.move(source, target)
        target.chmod(0o600)
