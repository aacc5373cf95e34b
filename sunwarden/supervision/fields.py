"""Parts of a record as plain data, in which everything goes by its name and nothing by its place.

A path is dotted, as in `estimator.state.belief.best.drawn`. Its last words may be the names of
an array's places. An array of records has one path for each field, whose value is a list.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from sunwarden.base.records import Record

Fields: TypeAlias = dict[str, Any]
"""Values by their paths."""

log = logging.getLogger(__name__)


def names_of(members: Iterable[Enum]) -> tuple[str, ...]:
    return tuple(member.name.lower() for member in members)


def numbered(members: Iterable[Enum]) -> dict[int, str]:
    return {member.value: member.name.lower() for member in members}


@dataclass(frozen=True)
class Layout:
    """What a record's type does not say, and how it has changed.

    `axes` names the places along an array's last axes, and `members` the values of an integer.
    `moved` gives the new path of a field, a group of fields or a member, or None for one that was
    dropped on purpose. Its entries apply in order. A new field needs no entry, and keeps its
    initial value when an older state is restored.
    """

    axes: Mapping[str, tuple[tuple[str, ...], ...]] = field(default_factory=dict)
    members: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    moved: Mapping[str, str | None] = field(default_factory=dict)

    def save(self, record: Record, kept: Iterable[str]) -> Fields:
        """Everything under the `kept` paths."""
        return self.name(_arrays(record, kept))

    def name(self, arrays: Iterable[tuple[str, np.ndarray]]) -> Fields:
        """Save arrays that are in this layout."""
        fields = {path: part.tolist() for path, part in self._parts(arrays)}
        for path in self.members.keys() & fields.keys():
            fields[path] = _each(fields[path], self.members[path].__getitem__)
        return fields

    def restore(self, record: Record, kept: Iterable[str], saved: Fields, whose: str) -> None:
        """Fill the record, and warn of whatever has no place in it."""
        parts, homeless = dict(self._parts(_arrays(record, kept))), []
        for old_path, value in saved.items():
            if (path := self.new_path(old_path)) is None:
                continue
            try:
                _assign(parts[path], self._numbers(path, value))
            except (KeyError, ValueError, TypeError, OverflowError):
                homeless.append(old_path)
        if homeless:
            listed = ", ".join(homeless)
            log.warning("%s: this release has no place for the saved %s", whose, listed)

    def new_path(self, path: str) -> str | None:
        """Where a saved path belongs now."""
        for old, new in self.moved.items():
            if f"{path}.".startswith(f"{old}."):
                if new is None:
                    return None
                path = new + path.removeprefix(old)
        return path

    def _parts(self, arrays: Iterable[tuple[str, np.ndarray]]) -> Iterator[tuple[str, np.ndarray]]:
        for path, array in arrays:
            if axes := self.axes.get(path):
                assert array.shape[-len(axes) :] == tuple(map(len, axes)), path
                places = np.ndindex(*map(len, axes))
                for names, place in zip(product(*axes), places, strict=True):
                    yield ".".join((path, *names)), array[..., *place]
            else:
                yield path, array

    def _numbers(self, path: str, value: Any) -> Any:
        if path not in self.members:
            return value
        numbers = {f"{path}.{name}": number for number, name in self.members[path].items()}
        return _each(value, lambda name: numbers[self.new_path(f"{path}.{name}") or ""])


def nested(fields: Fields) -> dict[str, Any]:
    """As tables within tables, which is shorter to write."""
    tree: dict[str, Any] = {}
    for path, value in fields.items():
        *parents, name = path.split(".")
        table = tree
        for parent in parents:
            table = table.setdefault(parent, {})
        table[name] = value
    return tree


def flat(tree: Mapping[str, Any], prefix: str = "") -> Fields:
    """Undo `nested`. A list of tables counts as a table of lists."""
    fields: Fields = {}
    for name, value in tree.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            fields |= flat({name: {key: [row[key] for row in value] for key in value[0]}}, prefix)
        elif isinstance(value, dict):
            fields |= flat(value, f"{prefix}{name}.")
        else:
            fields[prefix + name] = value
    return fields


def _arrays(record: Record, paths: Iterable[str]) -> Iterator[tuple[str, np.ndarray]]:
    """A view of each plain field under the paths."""
    for path in paths:
        array = np.asarray(record)
        for name in path.split("."):
            array = array[name]
        yield from _leaves(path, array)


def _leaves(path: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if array.dtype.names is None:
        yield path, array
    for name in array.dtype.names or ():
        yield from _leaves(f"{path}.{name}", array[name])


def _each(value: Any, convert: Any) -> Any:
    return [_each(item, convert) for item in value] if isinstance(value, list) else convert(value)


def _assign(target: np.ndarray, value: Any) -> None:
    """An array may have grown. It may have shrunk only by places that were not in use."""
    saved = np.array(value, target.dtype)
    shared = tuple(slice(min(sizes)) for sizes in zip(saved.shape, target.shape, strict=True))
    target[shared] = saved[shared]
    saved[shared] = 0
    if np.nan_to_num(saved).any():
        raise ValueError("it is too long")
