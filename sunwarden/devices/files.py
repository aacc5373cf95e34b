"""The files that a driver's settings name."""

from collections.abc import Callable, Iterator
from pathlib import Path

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import read_text

MAX_SECRET_BYTES = 2**20
NO_SUCH_FILE = "has no such file"


def locate(folder: Path, name: str) -> Path:
    """Find a file or folder, from the farm file's folder. Raises InputError."""
    try:
        path = folder / Path(name).expanduser()
        if path.exists():
            return path
    except (OSError, RuntimeError, ValueError):  # too long a name, or no such user's home
        pass
    raise InputError(folder, NO_SUCH_FILE)  # unnamed, in case the name is the secret itself


def read_secret(folder: Path, name: str) -> str:
    """The one line of a file that holds a password or a token. No error quotes it."""
    path = locate(folder, name)
    secret = read_text(path, MAX_SECRET_BYTES).strip()
    if not 0 < len(secret) <= 1024 or not secret.isprintable():
        raise InputError(path, "must hold one line of up to 1024 characters, and nothing else")
    return secret


def problems_of(key: str, read: Callable[[], object]) -> Iterator[Problem]:
    """Try to read what the setting `key` names."""
    try:
        read()
    except InputError as error:
        yield Problem(key, str(error))
