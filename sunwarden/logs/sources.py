"""From paths to streams of bytes: folders, archives and compression, told by content."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any

from sunwarden.base.errors import InputError

MAX_BYTES = 2 * 2**30
"""Of one file, once unpacked."""
MAX_FILES = 20_000
MAX_ROWS = 40_000_000
"""Of all files together."""

MAX_PACKING = 200
"""Logs pack to a tenth or a fiftieth. What packs smaller than this is one text over and over."""

_PROBE_BYTES = 64 * 2**20
_STEP_BYTES = 4 * 2**20
_SPARE_LINES = 300
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")


@dataclass(frozen=True)
class Source:
    """A file, or a member of a zip archive, of `packed_bytes` as it lies there."""

    name: str
    packed_bytes: int
    open_packed: Callable[[], AbstractContextManager[IO[bytes]]]
    path: Path | None = None
    _kept: list[bytes] = field(default_factory=list, compare=False, repr=False)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open it unpacked. Any failure to read it becomes an InputError."""
        if self._kept:
            yield io.BytesIO(self._kept[0])
            return
        with _readable(self.name), self.open_packed() as packed, _unpacked(packed) as stream:
            yield stream

    def is_larger_than(self, most_bytes: int) -> bool:
        """Once unpacked."""
        with self.open() as stream:
            stream.seek(most_bytes)
            return bool(stream.read(1))

    def check_size(self) -> None:
        """Refuse a source beyond a limit before any of it is parsed.

        A small compressed file is kept, so that it is unpacked only once.
        """
        if self.packed_bytes > MAX_BYTES:
            raise too_large(self.name)
        with _readable(self.name), self.open_packed() as packed, _unpacked(packed) as stream:
            if stream is packed and self.packed_bytes <= MAX_ROWS:
                return
            done = lines = judged = judged_packed = 0
            kept = io.BytesIO() if self.path and stream is not packed else None
            while block := stream.read(_STEP_BYTES):
                done, lines = done + len(block), lines + (block.count(b"\n") or block.count(b"\r"))
                kept = kept if done < _PROBE_BYTES else None
                if kept:
                    kept.write(block)
                whole = 1.0
                if stream is not packed and done - judged >= _PROBE_BYTES:
                    _check_packing(self.name, done - judged, packed.tell() - judged_packed)
                    judged, judged_packed = done, packed.tell()
                    whole = self.packed_bytes / judged_packed
                if done * whole > MAX_BYTES:
                    size = f"unpacks to about {done * whole / 2**30:.1f} GiB, which "
                    raise too_large(self.name, size)
                if lines * whole > MAX_ROWS + _SPARE_LINES:
                    raise too_many_rows(self.name)
            if kept:
                self._kept.append(kept.getvalue())


def _check_packing(name: str, size: int, packed_size: int) -> None:
    if size >= _PROBE_BYTES and size > MAX_PACKING * packed_size:
        cause = f"unpacks to over {MAX_PACKING} times its size, which is past the limit for a log; "
        raise InputError(name, f"{cause}if it is one, unpack it first")


def too_large(name: str, subject: str = "") -> InputError:
    cause = f"{subject}is larger than the limit of {MAX_BYTES / 2**30:g} GiB a file; split it"
    return InputError(name, cause)


def too_many_rows(name: str) -> InputError:
    return InputError(name, f"takes the log past the limit of {MAX_ROWS:,} rows; give fewer")


def find_files(paths: Sequence[Path]) -> list[Path]:
    """List each named file, and those in each named folder and below it, once."""
    found: dict[str, Path] = {}
    for path in paths:
        with _readable(str(path)):
            path.stat()
            for file in _files_under(path) if path.is_dir() else [path]:
                found.setdefault(os.path.realpath(file), file)
                if len(found) > MAX_FILES:
                    raise InputError(path, f"has more files than the limit of {MAX_FILES:,}")
    if not found:
        raise InputError(", ".join(map(str, paths)) or "the log", "has no files")
    return list(found.values())


def sources_in(path: Path, stack: ExitStack) -> list[Source]:
    """The file itself, or the members of a zip archive, which `stack` keeps open."""
    name = os.fsencode(path).decode(errors="replace")
    with _readable(name):
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(name, "is not a regular file")
        with path.open("rb") as file:
            is_zip = file.read(4) in ZIP_MAGIC
        archive = stack.enter_context(open_zip(path, name)) if is_zip else None
    if archive is None or is_workbook(archive):
        return [Source(name, size, lambda: path.open("rb"), path)]
    members = [m for m in archive.infolist() if not m.filename.endswith("/")]
    members = [m for m in members if not any(map(_is_hidden, m.filename.split("/")))]
    if not members:
        raise InputError(name, "is an empty archive")
    if len(members) > MAX_FILES:
        raise InputError(name, f"has more files than the limit of {MAX_FILES:,}")
    if any(member.flag_bits & 1 for member in members):
        raise InputError(name, "is protected by a password; unpack it first")
    members.sort(key=lambda member: _natural(member.filename))
    return [Source(f"{name}/{m.filename}", m.file_size, partial(archive.open, m)) for m in members]


def open_zip(file: Path | IO[bytes], name: str) -> zipfile.ZipFile:
    """Open an archive or a workbook, unless it would unpack beyond the limit."""
    archive = zipfile.ZipFile(file)
    size = sum(member.file_size for member in archive.infolist())
    try:
        if size > MAX_BYTES:
            raise too_large(name, f"unpacks to {size / 2**30:.1f} GiB, which ")
        _check_packing(name, size, sum(member.compress_size for member in archive.infolist()))
    except InputError:
        archive.close()
        raise
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _files_under(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted((name for name in folders if not _is_hidden(name)), key=_natural)
        yield from (Path(parent, n) for n in sorted(files, key=_natural) if not _is_hidden(n))


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) and name not in (".", "..")


def _natural(name: str) -> str:
    """A key that sorts log2 before log10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def _unpacked(packed: IO[bytes]) -> IO[bytes]:
    magic = packed.read(6)
    packed.seek(0)
    unpack = next((u for start, u in _UNPACKERS.items() if magic.startswith(start)), None)
    return unpack(packed) if unpack else packed


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError, *_DAMAGE) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(name, f"cannot be read: {reason}") from None
        raise InputError(name, f"is damaged or cut short: {error}") from None
