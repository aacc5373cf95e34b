"""One host's copy of the farm file, with the files that it names and no other host's secrets."""

from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import Any, Literal

import tomlkit

from sunwarden.base.files import read_text
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.running import Server

PUBLIC_FILE_KEYS = frozenset(
    {"profile", "rules", "network", "fuzzy", "prognosis", "diagnosis", "protection", "soc_network"}
    | {"extra_rules", "weather", "file", "ca_file"}
)
SECRET_FILE_KEYS = frozenset({"password_file", "token_file", "url_file"})
TELEOPERATOR_TABLES = ("notify", "heartbeat", "outputs")

Host = Literal["teleoperator", "zone", "person"]
Table = MutableMapping[str, Any]
Place = tuple[Table, str]


class FarmCopier:
    """Makes any number of copies from one parse, which is slow because it keeps the comments."""

    def __init__(self, farm: Farm, server: Server, host: Host = "person") -> None:
        self._folder = farm.path.parent
        self._shared: dict[str, bytes] = {}
        document: Table = tomlkit.parse(read_text(farm.path))
        asked = [entry for entry in document.get("notify", ()) if entry.get("from_zones")]
        for key in ("server", *(() if host == "teleoperator" else TELEOPERATOR_TABLES)):
            document.pop(key, None)
        if host == "zone" and asked:
            document["notify"] = [entry.unwrap() for entry in asked]  # without their comments
        self._bundle(_places(document, PUBLIC_FILE_KEYS), self._shared)
        outside_zones = [value for key, value in document.items() if key != "zones"]
        self._bundle(_places(outside_zones, SECRET_FILE_KEYS), self._shared)
        for table in (*document.get("notify", ()), document.get("heartbeat", {})):
            if "url" in table:
                table["url_file"] = _add(self._shared, "address", str(table.pop("url")).encode())
        if "folder" in document.get("history", ()):
            document["history"]["folder"] = "history"
        document["server"] = server.model_dump(exclude_none=True)
        self._document = document

    def files(self, zone: str | None = None) -> dict[str, bytes]:
        """The content of each file, by its name in the folder of a host that runs this zone."""
        files = dict(self._shared)
        own = [table for table in self._document["zones"] if table["name"] == zone]
        secrets = _places(own, SECRET_FILE_KEYS)
        as_written = [table[key] for table, key in secrets]
        self._bundle(secrets, files)
        files["farm.toml"] = tomlkit.dumps(self._document).encode()
        for (table, key), value in zip(secrets, as_written, strict=True):
            table[key] = value
        return files

    def _bundle(self, places: list[Place], files: dict[str, bytes]) -> None:
        """Add the file that each place names, and point the place at the copy."""
        for table, key in places:
            source = self._folder / Path(str(table[key])).expanduser()
            if source.is_file():  # `profile` and `weather` may also be shipped names
                table[key] = _add(files, source.name, source.read_bytes())


def _places(value: Any, keys: frozenset[str]) -> list[Place]:
    return [(table, key) for table in _tables(value) for key in table if key in keys]


def _tables(value: Any) -> Iterator[Table]:
    if isinstance(value, MutableMapping):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _tables(item)


def _add(files: dict[str, bytes], name: str, content: bytes) -> str:
    """Files of one name from different folders are told apart by a number."""
    number = 1
    while files.setdefault(path := f"files/{number}-{name}", content) != content:
        number += 1
    return path
