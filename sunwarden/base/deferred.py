"""Importing a library without the heavy modules that it names at its top and seldom uses."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def deferring(*modules: str) -> Iterator[None]:
    """Within it, `from MODULE import NAME` gives a stand-in that imports MODULE when first used.

    A stand-in can be called and asked for attributes, but cannot be a base class.
    """
    absent = [module for module in modules if module not in sys.modules]
    sys.modules.update({module: _Module(module) for module in absent})
    try:
        yield
    finally:
        for module in absent:
            del sys.modules[module]


class _Module(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return _StandIn(self.__name__, name)


class _StandIn:
    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._real()(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real(), name)

    def _real(self) -> Any:
        return getattr(importlib.import_module(self._module), self._name)
