"""The document that `sunwarden study --json` prints."""

from collections.abc import Mapping
from typing import Any

from sunwarden.ontology.assessment import known
from sunwarden.studies.study import Result


def study_json(name: str, seed: int, result: Result) -> Any:
    head = {"study": name, "seed": seed, "paper": result.paper, "basis": result.basis}
    tail = {"tables": result.tables, "differences": result.differences}
    return _plain(head | tail | dict(result.figures))


def _plain(value: Any) -> Any:
    """As JSON can hold it: no NumPy value and no NaN, and a named tuple as an object."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return known(value) if isinstance(value, float) else value
