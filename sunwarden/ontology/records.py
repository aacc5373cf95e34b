"""The records that cross between the plant and the supervisor in compiled code."""

import math
from collections.abc import Mapping

from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.signals import MAX_BLOCKS, MAX_CHARGERS, Quality, Quantity, Relay

DETAILS = record_type(
    generator_heard=bool,
    generator_running=bool,
    block_count=int,  # 0 unless every block was measured
    block_v=(float, MAX_BLOCKS),
    charger_count=int,  # 0 unless the bank has several
    charger_a=(float, MAX_CHARGERS),  # NaN for a charger that was not heard
    charger_v=(float, MAX_CHARGERS),
)
"""The optional parts of a reading. All zeros means that there are none."""

READING = record_type(time_s=float, values=(float, len(Quantity)), details=DETAILS)
"""What a battery's sensors said at `time_s` (Unix time), by their PLACES. NaN is nothing."""

SET_POINTS = record_type(
    voltage_v=float,  # the charger holds the bank at or below this voltage
    current_a=float,  # and the current into the battery at or below this
    load_on=bool,
    expires_s=float,  # after which the regulator returns to its own program
)

BALANCE = record_type(
    current_a=(float, MAX_BLOCKS),  # into each block, from its balancer
    expires_s=float,  # after which the balancers idle
)

RELAYS = record_type(
    **{relay.field: bool for relay in Relay},
    redirect_to=int,  # the place, in the farm's list of batteries, of the one that is fed instead
)

SNAPSHOT = record_type(reading=READING, quality=(int, len(Quantity)))
"""A screened reading. A value whose Quality is not good is NaN."""

# As plain numbers: NumPy compares an array's element with an enum's member a hundred times slower.
MISSING, GOOD = Quality.MISSING.value, Quality.GOOD.value
STALE, IMPLAUSIBLE = Quality.STALE.value, Quality.IMPLAUSIBLE.value

_QUANTITIES = tuple(Quantity)


def new_reading() -> Record:
    """A READING in which no sensor has said anything."""
    return new_record(READING, values=math.nan)


def fill_reading(reading: Record, time_s: float, values: Mapping[Quantity, float | None]) -> None:
    reading["time_s"] = time_s
    reading["values"] = [math.nan if (v := values.get(q)) is None else v for q in _QUANTITIES]
