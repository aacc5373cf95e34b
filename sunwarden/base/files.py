"""Reading the files that people edit: text in any usual encoding, and versioned TOML."""

import codecs
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator
from pydantic_core import ErrorDetails

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.spelling import printable
from sunwarden.base.toml import parse_toml

MAX_TEXT_BYTES = 16 * 2**20
_MOST_CORRECTIONS = 200

_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}


class Section(BaseModel):
    """A table of a TOML file. An unknown key is an error, because it is usually a typo."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("name", "title", "description", "message", "advice", check_fields=False)
    @classmethod
    def _as_prose(cls, value: Any) -> Any:
        """What people are to read is made harmless here, wherever it is sent later."""
        return printable(value) if isinstance(value, str) else value


class Document(Section):
    """A whole TOML file, in version 1 of its format."""

    version: int

    def problems(self) -> list[Problem]:
        """List what is wrong between keys, once each key is valid by itself."""
        return []


DocumentT = TypeVar("DocumentT", bound=Document)


def decode_text(raw: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, else Windows-1252."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", errors="replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    head = raw[:64]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) // 3:
            return raw.decode(encoding, errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:  # byte by byte, so that one stray does not garble the rest
        return raw.decode("utf-8-sig", errors="surrogateescape").translate(_WINDOWS_1252)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read a user's file whole. Raises InputError."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(path, f"is larger than the limit of {max_bytes / 2**20:g} MiB")
    return raw


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read a user's text file, with every line ending as a line feed."""
    return decode_text(read_bytes(path, max_bytes)).replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, and quote the offending line if that fails."""
    text = read_text(path)
    try:
        return parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"is not valid TOML: {error}{_quote_line(text, error)}") from None
    except ValueError as error:
        raise InputError(path, f"is not valid TOML: {error}") from None


def load_document(path: Path, model: type[DocumentT]) -> DocumentT:
    """Read and check a TOML file, reporting all its errors at once."""
    return check_document(read_toml(path), model, path)


def check_document(data: dict[str, Any], model: type[DocumentT], source: Path | str) -> DocumentT:
    """Check parsed TOML against its model."""
    version = data.get("version", 1)
    if version not in (1, "1"):
        cause = f"this Sunwarden reads version 1 of the format, not {version!r:.60}"
        if isinstance(version, int) and version > 1:
            cause += "; upgrade Sunwarden"
        raise InputError(source, [Problem("version", cause)])
    try:
        document = model.model_validate(data)
    except ValidationError as error:
        details = enumerate(filter(_is_own_fault, error.errors(include_url=False)))
        found = [_problem(model, each, corrects=n < _MOST_CORRECTIONS) for n, each in details]
        raise InputError(source, found) from None
    if problems := document.problems():
        raise InputError(source, problems)
    return document


def key_path(parts: Sequence[str | int]) -> str:
    """Spell a key as `zones[1].name`. Entries count from 1, as a person counts them in the file."""
    steps = (f"[{part + 1}]" if isinstance(part, int) else f".{part:.80}" for part in parts)
    return "".join(step for step in steps if step != ".[key]").lstrip(".")


def _quote_line(text: str, error: tomllib.TOMLDecodeError) -> str:
    number = str(error).partition("(at line ")[2].partition(",")[0]
    return f": {text.split(chr(10))[int(number) - 1].strip()[:80]}" if number else ""


def _is_own_fault(error: ErrorDetails) -> bool:
    """False for a list that pydantic calls too short only because it dropped the bad entries."""
    return error["type"] != "too_short" or len(error["input"]) < error["ctx"]["min_length"]


def _problem(model: type[BaseModel], error: ErrorDetails, *, corrects: bool) -> Problem:
    """Looking for the key that was meant is slow, and is done only if it `corrects`."""
    where, value = error["loc"], error["input"]
    if error["type"] == "missing":
        cause = "is required"
    elif error["type"] == "extra_forbidden":
        cause = unknown("key", str(where[-1]), _keys_at(model, where[:-1]) if corrects else ())
    elif error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    elif error["type"] in ("model_type", "dict_type"):
        cause = "must be a table"
    elif error["type"] in ("tuple_type", "list_type"):
        cause = "must be a list" + (": use [[double brackets]]" if isinstance(value, dict) else "")
    elif error["type"] == "too_short":
        cause = f"has {len(value)} entries, and needs at least {error['ctx']['min_length']}"
    elif error["type"] == "too_long":
        cause = f"has {len(value)} entries, over the limit of {error['ctx']['max_length']}"
    else:
        cause = error["msg"].replace("Input should", "must").replace("String should", "must")
        if not isinstance(value, dict | list):
            cause += f" (got {value!r:.60})"
    return Problem(key_path(where), cause)


def _keys_at(model: type[BaseModel], where: Sequence[str | int]) -> list[str]:
    for part in where:
        field = model.model_fields.get(str(part))
        if field is not None:
            model = _model_within(field.annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_model else None
    return next(filter(None, map(_model_within, get_args(annotation))), None)
