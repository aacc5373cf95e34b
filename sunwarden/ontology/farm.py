"""A loaded farm: its file, where that lies, and each battery's resolved nameplate."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sunwarden.base.errors import ErrorList, InputError, Problem, unknown
from sunwarden.base.files import check_document, load_document, read_toml
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm_checks import farm_problems
from sunwarden.ontology.farm_file import Battery, FarmFile, Zone
from sunwarden.ontology.installer import setting_problems
from sunwarden.ontology.profiles import Chemistry, Profile, default_profile

EXAMPLE_FARM = Path(__file__).parent / "data" / "farm.toml"


@dataclass(frozen=True)
class Farm:
    """`banks` is keyed by battery id, in the order of the file."""

    path: Path
    file: FarmFile
    banks: dict[str, Bank]

    def zone(self, name: str) -> Zone:
        for zone in self.file.zones:
            if zone.name == name:
                return zone
        raise InputError(self.path, unknown("zone", name, (z.name for z in self.file.zones)))

    def locate(self, key: str, name: str) -> Path:
        """Find the file that `key` names, relative to the farm file."""
        return _locate(self.path, key, name)


def load_farm(path: Path, errors: ErrorList | None = None) -> Farm:
    """Read a farm file, or the `farm.toml` in a folder, and the profiles that it names."""
    if path.is_dir():
        path = path / "farm.toml"
    return farm_from(read_farm_file(read_toml(path), path), path, errors)


def read_farm_file(data: dict[str, Any], source: Path | str) -> FarmFile:
    """Check parsed TOML: each key, and then what lies between them."""
    file = check_document(data, FarmFile, source)
    if problems := farm_problems(file):
        raise InputError(source, problems)
    return file


def farm_from(file: FarmFile, path: Path, errors: ErrorList | None = None) -> Farm:
    """Resolve a checked farm file that lies at `path`.

    Given `errors`, note each bad profile there and take the shipped one, so that a check can go on.
    """
    noted, banks = errors or ErrorList(), {}
    for z, zone in enumerate(file.zones, 1):
        for b, battery in enumerate(zone.batteries, 1):
            profile = default_profile(battery.chemistry)
            if battery.profile is not None:
                with noted.noting():
                    key = f"zones[{z}].batteries[{b}].profile"
                    profile = _own_profile(path, key, battery.profile, battery.chemistry)
            with noted.noting():
                _check_settings(path, f"zones[{z}].batteries[{b}]", battery, profile)
            banks[battery.id] = _bank(battery, profile)
    if errors is None:
        noted.raise_any()
    return Farm(path, file, banks)


def _locate(farm_path: Path, key: str, name: str) -> Path:
    path = farm_path.parent / name
    with suppress(OSError, RuntimeError, ValueError):  # too long a name, or no such user's home
        path = farm_path.parent / Path(name).expanduser()
        if path.is_file():
            return path
    raise InputError(farm_path, [Problem(key, f"there is no file {str(path)!r:.300}")])


def _own_profile(farm_path: Path, key: str, name: str, chemistry: Chemistry) -> Profile:
    profile = load_document(_locate(farm_path, key, name), Profile)
    if profile.chemistry != chemistry:
        cause = f"describes a {profile.chemistry} cell, but the battery is {chemistry}"
        raise InputError(farm_path, [Problem(key, cause)])
    return profile


def _check_settings(farm_path: Path, where: str, battery: Battery, profile: Profile) -> None:
    found = setting_problems(battery.simulated.regulator, profile)
    if problems := [Problem(f"{where}.simulated.regulator.{key}", cause) for key, cause in found]:
        raise InputError(farm_path, problems)


def _bank(battery: Battery, profile: Profile) -> Bank:
    return Bank(
        id=battery.id,
        profile=profile,
        cells=battery.series_cells(),
        capacity_ah=battery.capacity_ah,
        rated_hours=battery.rated_hours or profile.behaviour.rated_hours,
        blocks=battery.blocks,
        installed=battery.installed,
    )
