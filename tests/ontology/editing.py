"""Making a user's file from a shipped one, and reading what is said against it."""

import pytest

from sunwarden.base.errors import InputError


def edited(source, folder, *changes, name=None):
    """Copy a file, with the first of each old text replaced by the new one that follows it."""
    text = source.read_text("utf-8")
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / (name or source.name)
    path.write_text(text, "utf-8")
    return path


def complaints(read, *arguments):
    """The problems with which a reader refuses its input, as `key: cause`."""
    with pytest.raises(InputError) as raised:
        read(*arguments)
    return [str(problem) for problem in raised.value.problems]
