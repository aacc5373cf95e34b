"""Sunwarden supervises the battery banks of off-grid solar farms.

`assess` judges a bank from its logs, and `simulate` runs a farm on simulated time. Both raise
`InputError` for bad input. The names in `__all__` are public, and so is what the manual imports.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "AssessResult",
    "InputError",
    "SimulateResult",
    "SunwardenError",
    "__version__",
    "assess",
    "simulate",
]

if TYPE_CHECKING:
    from sunwarden.api.assess import assess
    from sunwarden.api.assess_result import AssessResult
    from sunwarden.api.simulate import simulate
    from sunwarden.api.simulate_result import SimulateResult
    from sunwarden.base.errors import InputError, SunwardenError
else:
    # Each is imported at its first use, because every command and agent passes through here.
    _MODULES = {
        "assess": "api.assess",
        "AssessResult": "api.assess_result",
        "simulate": "api.simulate",
        "SimulateResult": "api.simulate_result",
        "InputError": "base.errors",
        "SunwardenError": "base.errors",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
