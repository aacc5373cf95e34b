"""A state-of-charge network as plain TOML."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import Document, Section, load_document
from sunwarden.base.records import Record, new_record
from sunwarden.estimation.neural import MAX_HIDDEN, NETWORK
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.profiles import Chemistry, Fraction

HEAD = """\
# A state-of-charge network, written by `sunwarden learn soc`. Each input is scaled so that its
# range reads -1 to 1. Then: soc = sigmoid(bias + sum(output * tanh(weights . inputs + bias))).
"""


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[1] - ends[0] < 1e-6:
        raise ValueError("must be the lowest value and then a higher one")
    return ends


Number = Annotated[float, Field(ge=-1e6, le=1e6)]
Range = Annotated[tuple[Number, Number], AfterValidator(_rising)]


class Ranges(Section):
    """What the network learned from. Without a temperature, it does not use one."""

    cell_v: Range
    rate: Range
    temperature_c: Range | None = None


class Unit(Section):
    cell_v: Number
    rate: Number
    temperature_c: Number
    bias: Number
    output: Number


class NetworkFile(Document):
    chemistry: Chemistry
    held_out_rmse: Fraction
    bias: Number
    ranges: Ranges
    units: Annotated[tuple[Unit, ...], Field(min_length=1, max_length=MAX_HIDDEN)]

    def compile(self) -> Record:
        """Lay the network out for `network_soc`."""
        network = new_record(
            NETWORK, unit_count=len(self.units), bias=self.bias, held_out_rmse=self.held_out_rmse
        )
        for name, ends in self.ranges:
            if ends:
                network[name] = ((ends[0] + ends[1]) / 2, 2 / (ends[1] - ends[0]))
        for number, unit in enumerate(self.units):
            for name, weight in unit:
                network.units[name][number] = weight
        return network

    def text(self) -> str:
        lines = [f"{HEAD}version = 1", f'chemistry = "{self.chemistry}"']
        lines += [f"held_out_rmse = {self.held_out_rmse}", f"bias = {self.bias}", "", "[ranges]"]
        lines += [f"{name} = {list(ends)}" for name, ends in self.ranges if ends]
        for unit in self.units:
            lines += ["", "[[units]]", *(f"{name} = {weight}" for name, weight in unit)]
        return "\n".join(lines) + "\n"


def load_soc_network(path: Path, bank: Bank) -> Record:
    """A bank's NETWORK record."""
    file = load_document(path, NetworkFile)
    if file.chemistry is not bank.chemistry:
        cause = f"was learned on {file.chemistry}, but {bank.id} is {bank.chemistry}"
        raise InputError(path, [Problem("chemistry", cause)])
    return file.compile()
