"""Find the tables in a JSON document, whatever its shape."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from sunwarden.base.errors import InputError, Problem
from sunwarden.logs.held import HeldTable
from sunwarden.logs.names import role
from sunwarden.logs.stamps import has_date

MAX_DEPTH = 12
MAX_TABLES = 5_000
_LABELS = ("name", "__name__", "target", "metric", "entity_id", "label", "key", "id")
_FILLED = re.compile(r"[^\s,\0]")
_UNIX_TIME = re.compile(r"[0-9]{10,19}(\.[0-9]*)?")


class _Found(NamedTuple):
    label: str
    rows: list[dict[Any, Any]]


def document_tables(name: str, text: str) -> list[HeldTable]:
    """A row's line is its number in its table. Series of a time and a value make one table."""
    try:
        document = _values(text)
    except json.JSONDecodeError as error:
        problem = Problem(f"line {error.lineno}", f"is not valid JSON: {error.msg}")
        raise InputError(name, [problem]) from None
    except (ValueError, RecursionError):
        raise InputError(
            name, "is JSON that is nested too deeply, or has endless numbers"
        ) from None
    found = []
    for each in _walk(document, "", {}, 0):
        found.append(each)
        if len(found) > MAX_TABLES:
            raise InputError(name, f"has more tables than the limit of {MAX_TABLES:,}")
    if not found:
        raise InputError(name, "has no rows: it is JSON without a list of readings")
    tables: dict[str, list[dict[Any, Any]]] = {}
    for label, rows in found:
        if len(found) > 1 and (series := _as_series(label, rows)):
            label, rows = "series", series
        tables.setdefault(label, []).extend(rows)
    return [
        HeldTable(f"{name} [{label}]" if len(tables) > 1 else name, "JSON", enumerate(rows, 1))
        for label, rows in tables.items()
    ]


def _values(text: str) -> Any:
    """The document, or a list of them where a logger has written one after another."""
    decoder, found, at = json.JSONDecoder(), [], 0
    while start := _FILLED.search(text, at):
        value, at = decoder.raw_decode(text, start.start())
        found.append(value)
    return found[0] if len(found) == 1 else found


def flattened(node: Any, name: str = "", depth: int = 0) -> dict[str, Any]:
    """One record's values, each named by its path. Those of a list count from 1."""
    if not isinstance(node, dict | list):
        return {name: node}
    flat: dict[str, Any] = {}
    if isinstance(node, dict) and name and node.keys() == {"value", "unit"}:
        return {f"{name} ({node['unit']})": node["value"]}
    for key, value in node.items() if isinstance(node, dict) else enumerate(node, 1):
        path = f"{name}.{key}" if name else str(key)
        if not isinstance(value, dict | list):
            flat[path] = value
        elif depth < MAX_DEPTH:
            flat |= flattened(value, path, depth + 1)
    return flat


def _walk(node: Any, label: str, around: dict[str, Any], depth: int) -> Iterator[_Found]:
    """`around` is the object that holds the node, where its columns may be named."""
    if not node or not isinstance(node, dict | list) or depth > MAX_DEPTH:
        return
    if isinstance(node, dict):
        yield from _walk_object(node, label, depth)
    elif _is_plain(node[0]):
        names = _column_names(around, len(node[0]))
        rows = [dict(zip(names, row, strict=False)) for row in node if isinstance(row, list)]
        if _is_plain(index := around.get("index", [])) and _is_time(index[0]):
            rows = [{"time": time} | row for time, row in zip(index, rows, strict=False)]
        yield _Found(label, rows)
    elif isinstance(node[0], dict) and _is_record(node[0]):
        # Home Assistant may name the entity only once, and ThingSpeak names its fields apart.
        entity = {key: node[0][key] for key in ("entity_id",) if key in node[0]}
        titles = channel if isinstance(channel := around.get("channel"), dict) else {}
        titles = {key: str(title) for key, title in titles.items() if key.startswith("field")}
        flat = (entity | flattened(row) for row in node if isinstance(row, dict))
        yield _Found(label, [{titles.get(k, k): v for k, v in row.items()} for row in flat])
    else:
        for child in node:
            yield from _walk(child, label, around, depth + 1)


def _walk_object(node: dict[str, Any], label: str, depth: int) -> Iterator[_Found]:
    own = flattened({key: node[key] for key in _LABELS if key in node})
    label = " ".join(value for value in own.values() if isinstance(value, str)) or label
    lists = {key: value for key, value in node.items() if _is_plain(value)}
    if _is_time(next(iter(node))):
        rows = [
            {"time": t} | flattened(v, "value" * (not isinstance(v, dict))) for t, v in node.items()
        ]
        yield _Found(label, rows)
    elif times := next((v for k, v in lists.items() if k != "index" and _is_time(v[0])), None):
        lists = {key: value for key, value in lists.items() if len(value) == len(times)}
        rows = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
        yield _Found(label, rows)
    elif all(isinstance(column, dict) and "0" in column for column in node.values()):
        numbers = next(iter(node.values()))  # as pandas writes a table by default
        yield _Found(label, [{key: node[key].get(n) for key in node} for n in numbers])
    elif _are_keyed_records(node):
        yield from _walk(list(node.values()), label, {}, depth + 1)
    else:
        for key, child in node.items():
            yield from _walk(child, label if own else f"{label} {key}".strip(), node, depth + 1)


def _is_plain(node: Any) -> bool:
    """Whether it is a list of values."""
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _is_time(value: Any) -> bool:
    text = str(value)
    return bool(_UNIX_TIME.fullmatch(text)) or has_date(text)


def _is_record(node: dict[str, Any]) -> bool:
    """Whether it is one reading, which has a time, rather than a series of them."""
    flat = flattened({k: v[:2] if isinstance(v, list) else v for k, v in node.items()})
    times = [key for key, value in flat.items() if _is_time(value) or role(key) == "time"]
    return bool(times) and not any(re.search(r"\.[0-9]+(\.|$)", key) for key in times)


def _are_keyed_records(node: dict[str, Any]) -> bool:
    """Whether each value is a reading under an id of its own, as in Firebase and TinyDB."""
    first = list(islice(node.values(), 3))
    if len(first) < 3 or not all(isinstance(row, dict) and _is_record(row) for row in first):
        return False
    return all(row.keys() == first[0].keys() for row in first)


def _column_names(around: dict[str, Any], count: int) -> list[Any]:
    for key, names in around.items():
        if key != "index" and isinstance(names, list) and len(names) == count:
            names = [n.get("name", n.get("text")) if isinstance(n, dict) else n for n in names]
            if all(isinstance(name, str) for name in names):
                return list(names)
    return list(range(count))


def _as_series(label: str, rows: list[dict[Any, Any]]) -> list[dict[Any, Any]]:
    """The rows of a time and one value, as those of a long table."""
    if not rows or len(rows[0]) != 2:
        return []
    time, value = sorted(rows[0], key=lambda key: not _is_time(rows[0][key]))
    name = f"{label} {value}" if isinstance(value, str) and role(value) else label
    return [{"series": name, "time": row.get(time), "value": row.get(value)} for row in rows]
