"""Give a place to the separate thermometers of a VRM export, whose names may say none."""

import re
from collections.abc import Sequence

from sunwarden.logs.header import Column
from sunwarden.logs.names import suitability
from sunwarden.logs.quantities import SIGNALS, TEMPERATURE, LogQuantity
from sunwarden.logs.remarks import Kind, Remarks, quoted
from sunwarden.ontology.signals import Quantity

INVERTER = SIGNALS[Quantity.INVERTER]
_UNNAMED = re.compile(r"temperature sensor\s*\[([0-9]{1,6})\]", re.IGNORECASE)
_USUAL_PLACES = {24: TEMPERATURE, 25: INVERTER}
"""By VRM instance. This is how García et al. (2023) wired their GX, and no rule of Victron's."""


def place_thermometers(
    columns: Sequence[Column], chosen: dict[LogQuantity, Column], remarks: Remarks
) -> dict[LogQuantity, Column]:
    """Fill the places that no name or option has filled, and warn of every guess."""
    placed: dict[LogQuantity, Column] = {}
    for column in columns:
        if column in chosen.values() or not suitability(column.name, TEMPERATURE):
            continue
        label, vacant = quoted(column.label), {TEMPERATURE, INVERTER} - {*chosen, *placed}
        if TEMPERATURE in vacant and "battery" in column.full_name.words:
            placed[TEMPERATURE] = column
        elif vacant and (unnamed := _UNNAMED.fullmatch(column.group)):
            outcome = "is not read"
            if (place := _USUAL_PLACES.get(int(unnamed[1]))) and place in vacant:
                placed[place] = column
                owner = "battery" if place is TEMPERATURE else "inverter"
                outcome = f"is assumed from its number to be the {owner}'s"
            options = "--temperature-column or --inverter-column"
            remarks.warn(
                Kind.COLUMNS, f"{label} names no place, and {outcome}; {options} settles it"
            )
    return placed
