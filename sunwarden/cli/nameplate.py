"""The options that describe the bank of a log, for commands that can also do without a log."""

from typing import Annotated

import typer

from sunwarden.api.nameplate import checked_bank
from sunwarden.base.errors import InputError, Problem
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.profiles import Chemistry

ChemistryOption = Annotated[
    Chemistry | None, typer.Option(case_sensitive=False, help="The kind of battery.")
]
VoltsOption = Annotated[float | None, typer.Option(help="The bank's nominal voltage.")]
CapacityOption = Annotated[float | None, typer.Option(help="The bank's rated capacity, in Ah.")]


def bank_of(
    command: str, chemistry: Chemistry | None, volts: float | None, capacity_ah: float | None
) -> Bank:
    if chemistry is None or volts is None or capacity_ah is None:
        given = {"--chemistry": chemistry, "--volts": volts, "--capacity": capacity_ah}
        cause = "is needed to describe the bank"
        raise InputError(command, [Problem(o, cause) for o, v in given.items() if v is None])
    return checked_bank(command, chemistry, volts, capacity_ah)
