"""Find the column that says which battery a row is of."""

import re

from sunwarden.logs.header import Column, Format, Header
from sunwarden.logs.quantities import LogQuantity

_MEASURED = re.compile(
    r"[0-9]+[.,][0-9]+ ?\S?|[0-9]+ ?%|[3-9][0-9]|100|(dis)?charging|idle|full|ok", re.IGNORECASE
)


def battery_column(header: Header, chosen: dict[LogQuantity, Column]) -> Column | None:
    """The column of battery ids. Under the same name may stand a voltage, a charge or a state."""
    column = header.named("battery", "batteryid", "bank", "bankid", "device", "deviceid")
    if column is None or header.format is not Format.PLAIN or column in chosen.values():
        return None
    is_measured = column.name.unit or any(map(_MEASURED.fullmatch, column.samples))
    return column if header.is_own or not is_measured else None
