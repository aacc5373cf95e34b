"""Which of a farm's people is asking."""

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.ontology.farm import Farm


def person_of(farm: Farm, name: str | None) -> str:
    """The person that `--as` names. By default, the only one whose password is on this host."""
    names = [person.name for person in farm.file.people]
    if not names:
        raise InputError(farm.path, [Problem("people", "is empty; add a [[people]] table")])
    if name is not None and name not in names:
        raise InputError("--as", unknown("person", name, names))
    if name is not None or len(names) == 1:
        return name or names[0]
    here = [name for name in names if _has_password(farm, name)]
    if len(here) != 1:
        raise InputError("--as", f"is required; choose from {', '.join(here or names)}")
    return here[0]


def _has_password(farm: Farm, account: str) -> bool:
    from sunwarden.agents.server import server_of

    try:
        server_of(farm, [account])
    except InputError:
        return False
    return True
