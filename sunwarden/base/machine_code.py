"""Numba, its cache on disk, and every workaround that they need. Importing this is slow."""

import functools
import hashlib
import logging
import os
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.core.caching import (
    CompileResultCacheImpl,
    FunctionCache,
    IndexDataCacheFile,
    UserProvidedCacheLocator,
)

UNKEPT = "So will every run, until NUMBA_CACHE_DIR names a folder that can be written."

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (sunwarden[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

log = logging.getLogger(__name__)


class NotCompiledError(Exception):
    """The machine code is not on disk, and the caller will not wait for it."""


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Goes by what the source says, not where it is or when it was installed.

    Numba notices only changes to the function's own file, although it builds in the functions
    that it calls. So the folder is named for the source of everything that the module imports.
    """

    def __init__(self, function: FunctionType, file: str) -> None:
        super().__init__(function, file)
        self._cache_path = str(cache_folder(_digest(function.__module__)))

    @classmethod
    def from_function(cls, function: FunctionType, file: str) -> "_Locator":
        return cls(function, file)

    def get_source_stamp(self) -> str:
        return hashlib.sha256(Path(self._py_file).read_bytes()).hexdigest()


class _Files(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each ends in a checksum. Machine code with a hole would unpickle, and crash when run."""

    def _dump(self, value: Any) -> bytes:
        content: bytes = super()._dump(value)
        return content + zlib.crc32(content).to_bytes(4)

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        if zlib.crc32(content[:-4]).to_bytes(4) != content[-4:]:
            return None
        return pickle.loads(content)


class _Cache(FunctionCache):  # type: ignore[misc]
    """A file that a power cut has damaged, or a full disk, costs only a compilation."""

    _impl_class = _Files

    def __init__(self, function: FunctionType, may_compile: Callable[[], bool]) -> None:
        super().__init__(function)
        self.may_compile = may_compile
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            found = None
            with suppress(OSError):
                self.flush()
        if found is None and not self.may_compile():
            raise NotCompiledError
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_unkept(error.strerror)


@functools.cache
def _warn_unkept(cause: str | None) -> None:
    log.warning("The compiled code could not be kept (%s), so the next run compiles too.", cause)


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once."""

    told = False

    def on_start(self, _: Any) -> None:
        if not self.told:
            self.told = True
            later = "Later runs do not." if cache_folder() else UNKEPT
            log.info("Compiling the numerical code, which takes a minute or so. %s", later)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def dispatcher(function: FunctionType, may_compile: Callable[[], bool]) -> Any:
    """Numba's wrapper of a function, which keeps the machine code on disk where it can."""
    wrapper = numba.njit(error_model="numpy")(function)
    if cache_folder(_digest(function.__module__)):
        wrapper._cache = _Cache(function, may_compile)
    elif cache_folder():
        _warn_unkept("its folder cannot be written")
    return wrapper


def signature_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def cache_folder(name: str = "") -> Path | None:
    """None where it cannot be written, as for a service without a home."""
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        folder = Path(home or Path.home() / ".cache") / "sunwarden" / name
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def _digest(module: str) -> str:
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name)
            for package, members in _IMPORT.findall(sources[name]):
                pending += [package, *(f"{package}.{m}" for m in re.findall(r"\w+", members))]
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()[:16]


@functools.cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text("utf-8") if path.is_file() else ""
