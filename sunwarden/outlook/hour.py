"""What the outlook is told of each reading, and its sums over the hour in progress."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.ontology.bank import Bank

HOUR_S = 3600.0
IDLE_RATE = 0.002  # a smaller current may be only the sensor's offset
TAPERING_SOC = 0.95
NEAR_ABSORPTION_V = 0.05
LOW_ABOVE_CUTOFF_V = 0.15
LEAD_ACID_FILLING, LITHIUM_FILLING = (0.99, 0.4), (0.97, 1.0)
CHILLY_K = 3.0  # above the least temperature for charging

SITE = record_type(
    rated_ah=float,
    idle_a=float,
    held_v=float,  # a cell's, from which the charger holds the current back
    low_v=float,  # below which a load that goes was probably cut off
    cold_c=float,  # below which the sun may carry the load, and yet put nothing into the bank
    shed_soc=float,  # at which the load is expected to go, until it is seen to
    full_soc=float,  # short of which the charger may stop
    uptake=float,  # the share of the missing charge that the bank can take in an hour
)

SAMPLE = record_type(
    time_s=float,
    current_a=float,
    supply_a=float,  # from the sun, before the load has had any
    cell_v=float,  # referred to 25 °C
    temperature_c=float,
    soc=float,
    capacity_ah=float,
    aided=bool,  # an engine or a neighbour is charging the bank
    sun_off=bool,  # its own array is cut off, or sent elsewhere
    load_off=bool,
    optional_off=bool,
)
"""One reading. A number is NaN where it is not known, and a flag is false."""

HOUR = record_type(
    seen=float,
    charge=float,
    metered=float,
    supply=float,
    lit=float,  # charging, or held full
    held=float,
    chilled=float,
    aided=float,
    sun_off=float,
    load_off=float,
    optional_off=float,
)
"""The hours for which each thing was so, and the Ah of `charge` and `supply`."""


def describe_site(site: Record, bank: Bank, shed_soc: float) -> None:
    """Fill a SITE record from a nameplate."""
    site.rated_ah, site.idle_a = bank.capacity_ah, IDLE_RATE * bank.capacity_ah
    site.held_v = bank.profile.charging.absorption_v - NEAR_ABSORPTION_V
    site.low_v = bank.profile.discharging.load_off_v + LOW_ABOVE_CUTOFF_V
    site.cold_c, site.shed_soc = bank.profile.limits.charge_min_c + CHILLY_K, shed_soc
    site.full_soc, site.uptake = (
        LEAD_ACID_FILLING if bank.chemistry.is_lead_acid else LITHIUM_FILLING
    )


@jit
def add(hour: Record, site: Record, sample: Record, dark: bool, hours: float) -> None:
    """Count a reading as having lasted for some `hours`."""
    current_a = sample.current_a
    hour.seen += hours
    hour.charge += current_a * hours
    if not math.isnan(sample.supply_a):
        hour.metered += hours
        hour.supply += sample.supply_a * hours
    topped = sample.soc >= TAPERING_SOC or sample.cell_v >= site.held_v
    carried = current_a > -0.25 * site.idle_a
    chilled = carried and sample.temperature_c < site.cold_c
    if topped and carried:
        hour.held += hours
        hour.lit += hours
    elif current_a > site.idle_a or (chilled and not dark):
        hour.lit += hours
    hour.chilled += hours * chilled
    hour.aided += hours * sample.aided
    hour.sun_off += hours * sample.sun_off
    hour.load_off += hours * dark
    hour.optional_off += hours * sample.optional_off


@jit
def clear(hour: Record) -> None:
    hour.seen = hour.charge = hour.metered = hour.supply = hour.lit = hour.held = 0.0
    hour.chilled = hour.aided = hour.sun_off = hour.load_off = hour.optional_off = 0.0
