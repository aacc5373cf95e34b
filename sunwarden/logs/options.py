"""What a user may tell the reader when a log does not say it."""

import functools
import io
import re
import zoneinfo
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.logs.quantities import (
    CURRENT,
    POWER,
    TEMPERATURE,
    TIME_UNITS,
    VOLTAGE,
    LogQuantity,
    Unit,
)
from sunwarden.ontology.signals import Quantity

DATE_ORDERS = ("dmy", "mdy", "ymd")
SPREADSHEET_DAYS = "spreadsheet"
NO_COLUMN = "none"
_CHOICES = {
    "current_sign": ("charging", "discharging"),
    "date_order": DATE_ORDERS,
    "decimal": ("point", "comma"),
    "time_unit": (*dict.fromkeys(unit.symbol for unit in TIME_UNITS.values()), SPREADSHEET_DAYS),
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?[0-9])(?::?([0-5][0-9]))?", re.IGNORECASE)


@dataclass(frozen=True)
class LogOptions:
    """One field for each command-line option, as typed. None leaves the matter to the reader.

    A column is given by its name or by its number from 1. `current_sign` says what a positive
    current means. `current_unit` is also that of a power that stands for the current. `start` is
    the moment at which an elapsed time is zero. `columns` gives the column of any signal, by the
    signal's name. With `protection`, the log is read for protection nets: it may lack a voltage or
    a current. Raises InputError.
    """

    time_column: str | None = None
    voltage_column: str | None = None
    current_column: str | None = None
    power_column: str | None = None
    temperature_column: str | None = None
    inverter_column: str | None = None
    ambient_column: str | None = None
    midpoint_column: str | None = None
    load_column: str | None = None
    time_unit: str | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    temperature_unit: str | None = None
    current_sign: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    start: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    battery: str | None = None
    protection: bool = False
    columns: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.columns is not None:
            if not isinstance(self.columns, Mapping):
                raise InputError("columns", "must map each signal's name to a column")
            object.__setattr__(self, "columns", {str(k): str(v) for k, v in self.columns.items()})
        for field in _CHOICES:
            if (value := getattr(self, field)) is not None:
                value = value.strip().lower()
                object.__setattr__(self, field, {".": "point", ",": "comma"}.get(value, value))
        problems = list(self._problems())
        if len(problems) == 1:
            raise InputError(*problems[0])
        if problems:
            raise InputError("the options", problems)

    def column(self, quantity: LogQuantity) -> str | None:
        own_option: str | None = getattr(self, f"{quantity.option}_column", None)
        return (self.columns or {}).get(quantity.key, own_option)

    def insists_on(self, quantity: LogQuantity) -> bool:
        """Whether to read it even if in doubt. A net is better off with a doubtful temperature."""
        return self.column(quantity) is not None or (
            self.protection and bool(quantity.option and quantity.places)
        )

    def unit(self, quantity: LogQuantity) -> Unit | None:
        spelling = getattr(self, f"{quantity.unit_option}_unit", None)
        return None if spelling is None else quantity.unit(spelling)

    @property
    def zone(self) -> tzinfo | None:
        return None if self.timezone is None else find_zone(self.timezone)

    @property
    def start_s(self) -> float | None:
        if self.start is None:
            return None
        moment = datetime.fromisoformat(self.start.strip())
        return moment.replace(tzinfo=moment.tzinfo or self.zone or UTC).timestamp()

    def _problems(self) -> Iterator[Problem]:
        for field, choices in _CHOICES.items():
            if (value := getattr(self, field)) not in (None, *choices):
                cause = f"must be one of {', '.join(choices)}, not {value!r}"
                yield Problem("--" + field.replace("_", "-"), cause)
        for quantities in ((VOLTAGE,), (CURRENT, POWER), (TEMPERATURE,)):
            stem = quantities[0].unit_option
            value = getattr(self, f"{stem}_unit")
            if value is not None and not any(map(self.unit, quantities)):
                symbols = dict.fromkeys(u.symbol for q in quantities for u in q.units.values())
                cause = f"must be one of {', '.join(symbols)}, not {value!r}"
                yield Problem(f"--{stem}-unit", cause)
        if self.column(CURRENT) is not None and self.power_column is not None:
            yield Problem("--power-column", "give either this or --current-column, not both")
        for name in self.columns or ():
            if name not in list(Quantity):
                yield Problem("--column", unknown("signal", name, list(map(str, Quantity))))
        if self.timezone is not None and self.zone is None:
            yield Problem("--timezone", _unknown_zone(self.timezone))
        if not self._start_is_valid():
            cause = f"must be a time from 1970 to 2200 such as 2024-01-31T08:00, not {self.start!r}"
            yield Problem("--start", cause)
        if self.encoding is not None and not _is_encoding(self.encoding):
            cause = f"unknown encoding {self.encoding!r}; usual ones are utf-8, cp1252 and cp1251"
            yield Problem("--encoding", cause)

    def _start_is_valid(self) -> bool:
        try:
            return 0 <= (self.start_s or 0) < datetime(2201, 1, 1, tzinfo=UTC).timestamp()
        except (ValueError, OverflowError):
            return False


def find_zone(name: str) -> tzinfo | None:
    """Look up a zone such as `Europe/Madrid`, `UTC` or `+02:00`, in any letter case."""
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    key = _zone_names().get(name.lower().replace(" ", "_"))
    return zoneinfo.ZoneInfo(key) if key else None


@functools.cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(zoneinfo.available_timezones())}


def _unknown_zone(name: str) -> str:
    cause = unknown("time zone", name, _zone_names().values())
    if cause.endswith("?"):
        return cause
    return (
        f"unknown time zone {name!r}; give a name such as Europe/Madrid, or an offset like +02:00"
    )


def _is_encoding(name: str) -> bool:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except (LookupError, ValueError):
        return False
    return True
