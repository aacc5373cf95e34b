"""Per-sample functions, which run as Numba's machine code or as plain Python, with equal results.

By default a function is compiled at its first call, or loaded from the cache on disk. Within
`uncompiled()` no call waits for the compiler, and Numba is not even imported.
"""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

Runner = Callable[["Function", tuple[Any, ...]], Any]

RUNNER: ContextVar[Runner | None] = ContextVar("runner", default=None)
"""What runs each call where nothing may be compiled."""


class Function:
    """What `jit` makes of a function. It takes no keyword arguments."""

    def __init__(self, source: FunctionType) -> None:
        self.source = source
        functools.update_wrapper(self, source)

    def __call__(self, *arguments: Any) -> Any:
        runner = RUNNER.get()
        return self.machine_code(*arguments) if runner is None else runner(self, arguments)

    def interpret(self, arguments: tuple[Any, ...]) -> Any:
        """Run it as Python. As in machine code, no arithmetic raises or warns."""
        with np.errstate(all="ignore"):
            result = self.python(*(np.float64(a) if type(a) is float else a for a in arguments))
        return tuple(map(_plain, result)) if type(result) is tuple else _plain(result)

    def load(self, arguments: tuple[Any, ...]) -> bool:
        """Load the machine code for such arguments, if it is on disk."""
        from sunwarden.base.machine_code import NotCompiledError, signature_of

        signature = signature_of(arguments)
        if signature in self.machine_code.signatures or not self.machine_code.stats.cache_path:
            return signature in self.machine_code.signatures
        with uncompiled():
            try:
                self.machine_code.compile(signature)
            except NotCompiledError:
                return False
        return True

    @functools.cached_property
    def machine_code(self) -> Any:
        from sunwarden.base.machine_code import dispatcher

        return dispatcher(self.source, may_compile=lambda: RUNNER.get() is None)

    @functools.cached_property
    def python(self) -> FunctionType:
        """A copy that calls the other functions' copies directly, and has NumPy's arithmetic."""
        source, names = self.source, _NAMESPACES.get(id(self.source.__globals__))
        if names is None:
            names = {**source.__globals__, "math": _MATH, "float": np.float64}
            _NAMESPACES[id(source.__globals__)] = names
            names |= {name: f.python for name, f in names.items() if isinstance(f, Function)}
        return FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)

    @property
    def _numba_type_(self) -> Any:
        """By this, Numba lets one compiled function call another."""
        return self.machine_code._numba_type_


def jit(function: FunctionT) -> FunctionT:
    return cast(FunctionT, Function(cast(FunctionType, function)))


@contextmanager
def uncompiled(runner: Runner = Function.interpret) -> Iterator[None]:
    """Within it, and in the tasks that it starts, no call waits for the compiler."""
    token = RUNNER.set(runner)
    try:
        yield
    finally:
        RUNNER.reset(token)


def is_compiled(function: Callable[..., Any], *arguments: Any) -> bool:
    """Whether a `jit` function could take these arguments without compiling."""
    return cast(Function, function).load(arguments)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else value


def _never_raising(name: str) -> Callable[[float], float]:
    """The C library's own result, which NumPy's may miss by a bit; and else NaN or infinity."""
    exact, lenient = getattr(math, name), getattr(np, name)

    def function(value: float) -> Any:
        try:
            return np.float64(exact(value))
        except (ValueError, OverflowError):
            return lenient(value)

    return function


_MATH = SimpleNamespace(
    **vars(math) | {name: _never_raising(name) for name in ("sqrt", "exp", "expm1", "log")}
)
_NAMESPACES: dict[int, dict[str, Any]] = {}
