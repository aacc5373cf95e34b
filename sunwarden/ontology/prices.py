"""What things cost, for the simulator's accounts. docs/simulate.md gives each default's source."""

from typing import Annotated

from pydantic import Field

from sunwarden.base.files import Section
from sunwarden.ontology.profiles import Chemistry

Price = Annotated[float, Field(ge=0, le=1e9)]

BATTERY_PER_KWH = {
    Chemistry.FLOODED: 125.0,
    Chemistry.AGM: 160.0,
    Chemistry.GEL: 200.0,
    Chemistry.LIFEPO4: 275.0,
}


class Prices(Section):
    """The defaults are in US dollars. `currency` is only a label, and converts nothing."""

    currency: Annotated[str, Field(min_length=1, max_length=8)] = "USD"
    battery_per_kwh: Price | None = None
    panels_per_kw: Price = 1200.0
    panel_years: Annotated[float, Field(ge=1, le=100)] = 25.0
    fuel_per_l: Price = 1.0
    engine_hour_per_kw: Price = 0.047
    engine_start: Price = 0.25
    essential_per_kwh: Price = 5.0
    optional_per_kwh: Price = 1.0

    def of_battery(self, chemistry: Chemistry) -> float:
        """For each kWh of its nameplate."""
        return BATTERY_PER_KWH[chemistry] if self.battery_per_kwh is None else self.battery_per_kwh

    def left_in_dollars(self) -> list[str]:
        """The prices that were not given, although another currency was."""
        if self.currency.upper() in ("USD", "$", "US$"):
            return []
        no_defaults = {"currency", "panel_years", *self.model_fields_set}
        return [name for name in Prices.model_fields if name not in no_defaults]
