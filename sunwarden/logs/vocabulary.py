"""The names and formats of `data/formats.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

_KNOWN = tomllib.loads((Path(__file__).parent / "data" / "formats.toml").read_text("utf-8"))


class LineFormat(NamedTuple):
    title: str
    pattern: str
    columns: Mapping[str, str] | None = None


class Database(NamedTuple):
    title: str
    tables: list[str]
    query: str


class Foreign(NamedTuple):
    magic: str
    cause: str
    at: int = 0


class Frost(NamedTuple):
    low: float
    high: float
    sign: float
    offset: float


def unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


PHRASES = {re.compile(unaccented(old)): new for old, new in _KNOWN["phrases"].items()}
SYNONYMS: dict[str, str] = {
    word: english
    for english, words in _KNOWN["synonyms"].items()
    for word in unaccented(words).split()
}
WORDS = {kind: frozenset[str](words.split()) for kind, words in _KNOWN["words"].items()}
LONG = {kind: tuple[str, ...](names.split()) for kind, names in _KNOWN["long"].items()}
LINE_FORMATS = [LineFormat(**entry) for entry in _KNOWN["lines"]]
DATABASES = [Database(**entry) for entry in _KNOWN["databases"]]
FOREIGN = [Foreign(**entry) for entry in _KNOWN["foreign"]]
FROSTS = [Frost(**entry) for entry in _KNOWN["frosts"]]
