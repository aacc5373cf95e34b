"""Records with named fields: the state that per-sample code works on.

A record is one element of a NumPy structured array. It is passed by reference, so a function
updates it in place, compiled or not, and Python reads the same fields by the same names.
"""

from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

Record: TypeAlias = Any
Records: TypeAlias = Any
"""A one-dimensional array of records."""

_ALIGNMENT = 8


class _Record(np.void):  # type: ignore[misc]
    """Fields as attributes, as in compiled code. np.record would slow each access tenfold."""

    __slots__ = ()


def _as_attribute(name: str) -> property:
    def assign(record: Record, value: Any) -> None:
        record[name] = value

    return property(itemgetter(name), assign)


def record_type(**fields: Any) -> np.dtype[np.void]:
    """Declare a record. A field is a type, another record type, or `(type, shape)`.

    NumPy forgets the alignment of a type with a class of its own, so the fields are placed here.
    """
    for name in fields:
        if hasattr(np.void, name):
            raise ValueError(f"the field {name!r} would be hidden by NumPy's own attribute")
        setattr(_Record, name, _as_attribute(name))
    formats, offsets, end = [np.dtype(kind) for kind in fields.values()], [], 0
    for kind in formats:
        end += -end % (_ALIGNMENT if kind.base.names else kind.alignment)
        offsets.append(end)
        end += kind.itemsize
    layout: Any = {"names": list(fields), "formats": formats, "offsets": offsets}
    return np.dtype((_Record, np.dtype(layout | {"itemsize": end + -end % _ALIGNMENT}, align=True)))


def new_records(dtype: np.dtype[np.void], count: int) -> Records:
    """Make zeroed records."""
    return np.zeros(count, dtype)


def new_record(dtype: np.dtype[np.void], **values: Any) -> Record:
    """Make one record, zero but for `values`."""
    record = new_records(dtype, 1)[0]
    for name, value in values.items():
        record[name] = value
    return record


def copy_record(record: Record) -> Record:
    copies = new_records(record.dtype, 1)
    copies[0] = record
    return copies[0]
