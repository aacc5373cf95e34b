"""Which keys of a farm file are an owner's choice, and which of those the costs cover."""

import re

from sunwarden.ontology.farm_file import FarmFile

_CONDITION = re.compile(
    r"(site|prices|faults|zones\.loads)(\..*)?"
    r"|zones\.batteries\.simulated\."
    r"(soc|soh|block_socs|block_sohs|life_factor|fade|first_soh|resistance_rise)"
)
_FREE = re.compile(
    r"teleoperator(\..*)?|zones\.arrays\.(tilt|azimuth)_deg"
    r"|zones\.batteries\.(soc_window|protection|simulated\.(replace_at_soh|regulator(\..*)?))"
    r"|zones\.coordinators(\..*)?"
)
_PANELS = re.compile(r"zones\.arrays(\.peak_w)?")
_BATTERIES = re.compile(r"zones\.batteries(\.(capacity_ah|volts|chemistry))?")
_ENGINES = re.compile(r"zones\.generators(\.power_w)?")


def is_condition(key: str) -> bool:
    """Whether it says what a design must face. Nobody can buy a sunnier winter."""
    return bool(_CONDITION.fullmatch(_without_places(key)))


def price_gap(key: str, farm: FarmFile) -> str:
    """What the costs leave out when a design's key varies. Empty if nothing."""
    name, prices = _without_places(key), farm.prices
    if _FREE.fullmatch(name):
        return ""
    if _PANELS.fullmatch(name) and prices.panels_per_kw:
        return ""
    if _BATTERIES.fullmatch(name) and prices.battery_per_kwh != 0:
        if name.endswith("chemistry") and prices.battery_per_kwh is not None:
            return f"{key} has no price of its own: prices.battery_per_kwh holds for them all."
        return ""
    if _ENGINES.fullmatch(name) and prices.engine_hour_per_kw:
        return f"{key} is priced by the hours run, so an engine that stands idle counts as free."
    return f"{key} has no price: its values differ in cost only by wear, fuel and lost load."


def _without_places(key: str) -> str:
    return re.sub(r"\[.*?\]", "", key)
