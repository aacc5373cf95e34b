"""Parts of a record as plain data, by name. A field that a later release adds keeps its value."""

from collections.abc import Iterable, Mapping
from typing import Any

from sunwarden.base.records import Record


def plain_fields(record: Record, paths: Iterable[str]) -> dict[str, Any]:
    """`paths` are dotted, as in `estimator.state`."""
    places = {path: _find(record, path) for path in paths}
    return {path: _plain(parent[name]) for path, (parent, name) in places.items()}


def fill_fields(record: Record, paths: Iterable[str], saved: Mapping[str, Any]) -> None:
    for path in paths:
        if path in saved:
            _assign(*_find(record, path), saved[path])


def _find(record: Record, path: str) -> tuple[Record, str]:
    *parents, name = path.split(".")
    for parent in parents:
        record = record[parent]
    return record, name


def _plain(value: Any) -> Any:
    if not value.dtype.names:
        return value.tolist()
    if value.ndim:
        return [_plain(item) for item in value]
    return {name: _plain(value[name]) for name in value.dtype.names}


def _assign(parent: Record, key: str | int, saved: Any) -> None:
    target = parent[key]
    if isinstance(saved, dict):
        for name in saved.keys() & set(target.dtype.names):
            _assign(target, name, saved[name])
    elif isinstance(saved, list):
        for place, item in enumerate(saved[: len(target)]):
            _assign(target, place, item)
    else:
        parent[key] = saved
