"""A service that a person records, as a small file beside the history that it is meant for.

A history has one writer, the zone, which enters each slip and then deletes it.
"""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Literal

from sunwarden.ontology.alarms import Value
from sunwarden.ontology.service import Service, ServiceKind


class Slip(Value):
    """Version 2 has what release 0.1 did not know, which a zone of that release leaves lying."""

    version: Literal[1, 2] = 1
    battery: str
    time_s: float
    kind: ServiceKind
    soh: float | None = None
    soh_sd: float | None = None
    density_kg_l: float | None = None
    electrolyte_c: float | None = None
    withdraws: str | None = None
    by: str | None = None


def hand_in(history: Path, battery: str, service: Service) -> None:
    """Return once it would survive a power cut."""
    path = history.with_name(f"{history.stem}.service-{time.time_ns():020}-{os.getpid()}.json")
    draft = path.with_suffix(".part")
    later = service.details or service.tells_charge
    slip = Slip(version=2 if later else 1, battery=battery, **service._asdict())
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(slip.model_dump_json(exclude_none=True))
            file.flush()
            os.fsync(file.fileno())
        draft.chmod(0o644)  # the zone may run as another user
        draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def slips(history: Path) -> dict[Path, tuple[str, Service]]:
    """Oldest first, each with its battery. One that cannot be read is left where it is."""
    found = {}
    for path in sorted(history.parent.glob(f"{history.stem}.service-*.json")):
        with suppress(OSError, ValueError):
            slip = Slip.model_validate_json(path.read_bytes())
            found[path] = slip.battery, Service(**slip.model_dump(exclude={"version", "battery"}))
    return found
