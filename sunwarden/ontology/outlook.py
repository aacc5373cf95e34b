"""What the next 24 hours hold for a bank, if no engine runs and no load is shed."""

from pydantic import NonNegativeFloat

from sunwarden.ontology.alarms import Value
from sunwarden.ontology.forecast import Share


class LowestSoc(Value):
    """The charge falls below `p10` on one day in ten. It stops falling at the cut-off."""

    p10: Share
    p50: Share
    p90: Share


class Outlook(Value):
    """It is renewed on the hour, and its hours count from then. Null is unknown."""

    lowest_soc: LowestSoc | None = None
    p_cutoff: Share | None = None
    p_cutoff_soon: Share | None = None  # within four hours
    p_cutoff_before_sun: Share | None = None  # before the sun next carries the load
    p_cutoff_essential: Share | None = None  # with the optional load off
    cutoff_soc: Share | None = None
    hours_to_cutoff: NonNegativeFloat | None = None  # if one comes; null while that is unlikely
    drop_load_a: NonNegativeFloat | None = None  # from now on, to avoid it nine times in ten
    needed_ah: NonNegativeFloat | None = None  # of charge now, to the same end
    deficit_ah: NonNegativeFloat | None = None  # the load that is expected to go unserved
    surplus_ah: NonNegativeFloat | None = None  # the sun that is expected to go unused
    p_full: Share | None = None
    hours_to_sun: NonNegativeFloat | None = None  # until it carries the load; at most 24
    p_charger_lost: Share | None = None
    uses_forecast: bool = False
