"""A bank, from what its owner reads on the label."""

from pathlib import Path

from sunwarden.api.arguments import check_ranges
from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import load_document
from sunwarden.ontology.bank import Bank, cell_count
from sunwarden.ontology.profiles import Chemistry, Profile, default_profile


def checked_bank(
    command: str,
    chemistry: Chemistry,
    volts: float,
    capacity_ah: float,
    rated_hours: float | None = None,
    profile_path: Path | None = None,
) -> Bank:
    check_ranges(
        command,
        volts=(volts, 2, 1000),
        capacity=(capacity_ah, 1, 100_000),
        rated_hours=(rated_hours, 1, 240),
    )
    profile = load_document(profile_path, Profile) if profile_path else default_profile(chemistry)
    if profile_path and profile.chemistry is not chemistry:
        cause = f"describes a {profile.chemistry} cell, but --chemistry is {chemistry}"
        raise InputError(profile_path, [Problem("chemistry", cause)])
    try:
        cells = cell_count(chemistry, volts)
    except ValueError as error:
        raise InputError(command, [Problem("--volts", str(error))]) from None
    return Bank("bank", profile, cells, capacity_ah, rated_hours or profile.behaviour.rated_hours)
