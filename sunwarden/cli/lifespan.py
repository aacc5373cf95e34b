"""`sunwarden lifespan`: ask the lifespan network about one moment."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from sunwarden.api.arguments import check_ranges
from sunwarden.base.errors import InputError, Problem
from sunwarden.cli.nameplate import bank_of
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import tell
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.facts import spell
from sunwarden.ontology.profiles import Chemistry

if TYPE_CHECKING:
    from rich.table import Table

    from sunwarden.bayes.definition import Bands
    from sunwarden.bayes.lifespan import Explanation

# What a reading can be at all. These catch slips; the network judges what is healthy.
VOLTAGE_SPAN = (0.6, 1.5)  # of the nominal voltage
MAX_C_RATE = 20
TEMPERATURE_SPAN_C = (-60, 150)
MAX_CYCLES = 1_000_000

UNITS = {"voltage": " V", "current": " A", "temperature": " °C", "cycles": ""}
LEAST_SHOWN = 0.005

Readings = dict[str, float | None]


class Shown(NamedTuple):
    """An evidence node's reading, as a number and in words."""

    value: float | None
    text: str


def lifespan(
    voltage: Annotated[float | None, typer.Option(help="The bank's voltage, in V.")] = None,
    current: Annotated[
        float | None, typer.Option(help="In A: positive on charge, negative on discharge.")
    ] = None,
    temperature: Annotated[float | None, typer.Option(help="Of the battery, in °C.")] = None,
    cycles: Annotated[int | None, typer.Option(help="Discharges past 60 % so far.")] = None,
    fact: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Any other fact that your own network reads."),
    ] = None,
    chemistry: Annotated[
        Chemistry, typer.Option(case_sensitive=False, help="The kind of battery.")
    ] = Chemistry.FLOODED,
    volts: Annotated[float, typer.Option(help="The bank's nominal voltage.")] = 12,
    capacity: Annotated[float, typer.Option(help="The bank's rated capacity, in Ah.")] = 150,
    network: Annotated[
        Path | None, typer.Option(help="Your own network: a .toml, .xdsl or .bif file.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(help="Write the network to a .toml, .xdsl or .bif file.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --export replace a file.")] = False,
    json: JsonFlag = False,
) -> None:
    """Rate how hard a moment is on a battery. Leave out any reading that you lack."""
    from sunwarden.bayes.lifespan import load_network, network_format
    from sunwarden.cli.facts import read_facts

    bank = bank_of("lifespan", chemistry, volts, capacity)
    readings = dict(zip(UNITS, (voltage, current, temperature, cycles), strict=True))
    others = read_facts("lifespan", fact or (), bank)
    _take_readings(readings, others, bank)
    _check(readings, bank)
    if export is not None:
        network_format(export)
    model = load_network(chemistry, network)
    if export is not None:
        model.export(export, overwrite=force)
        terminal(stderr=True).print(printable(f"Wrote {export}"), soft_wrap=True)
    evidence = model.definition.bands
    _tell_unread(evidence, readings, others, bank)
    facts = others | _facts_of(readings, bank)
    explanation = model.explain_facts(facts)
    shown = {name: _shown(name, bands.fact, readings, facts) for name, bands in evidence.items()}
    if json:
        print_json(_document(explanation, shown, bank))
    elif export is None or explanation.evidence:
        _show(explanation, shown, bank)


def _scales(bank: Bank) -> dict[str, dict[str, float]]:
    """The facts that follow from each option, and what it is divided by to give them."""
    return {
        "voltage": {"voltage_v": 1, "cell_voltage_v": bank.cells},
        "current": {"current_a": 1, "c_rate": bank.capacity_ah},
        "temperature": {"temperature_c": 1},
        "cycles": {"deep_cycles": 1},
    }


def _facts_of(readings: Readings, bank: Bank) -> dict[str, float]:
    return {
        fact: value / scale
        for option, scales in _scales(bank).items()
        for fact, scale in scales.items()
        if (value := readings[option]) is not None
    }


def _take_readings(readings: Readings, facts: dict[str, float], bank: Bank) -> None:
    """Move each fact that has an option of its own to the readings."""
    for option, scales in _scales(bank).items():
        for fact in sorted(scales.keys() & facts.keys()):
            if readings[option] is not None:
                cause = f"{fact} gives the {option} a second time"
                raise InputError("lifespan", [Problem("--fact", cause)])
            readings[option] = facts.pop(fact) * scales[fact]


def _tell_unread(
    evidence: Mapping[str, "Bands"], readings: Readings, others: Mapping[str, float], bank: Bank
) -> None:
    read = dict.fromkeys(bands.fact for bands in evidence.values())
    unread = [
        f"--{option}"
        for option, scales in _scales(bank).items()
        if readings[option] is not None and read.keys().isdisjoint(scales)
    ]
    if unread := unread + [fact for fact in others if fact not in read]:
        tell(f"This network takes no account of {', '.join(unread)}. It reads {', '.join(read)}.")


def _shown(node: str, fact: str, readings: Readings, facts: Mapping[str, float]) -> Shown:
    """The paper's nodes show their options, which are for the whole bank."""
    from sunwarden.bayes.definition import PAPER_FACTS

    if fact not in facts:
        return Shown(None, "not given")
    if PAPER_FACTS.get(node) == fact:
        return Shown(readings[node], f"{readings[node]:g}{UNITS[node]}")
    return Shown(facts[fact], spell(fact, facts[fact]))


def _check(readings: Readings, bank: Bank) -> None:
    low_v, high_v = (share * bank.nominal_v for share in VOLTAGE_SPAN)
    most_a = MAX_C_RATE * bank.capacity_ah
    hints = {
        "voltage": f" for a {bank.nominal_v:g} V bank; is --volts right?",
        "current": f" for a {bank.capacity_ah:g} Ah bank; is --capacity right?",
        "temperature": " °C",
    }
    check_ranges(
        "lifespan",
        hints,
        voltage=(readings["voltage"], low_v, high_v),
        current=(readings["current"], -most_a, most_a),
        temperature=(readings["temperature"], *TEMPERATURE_SPAN_C),
        cycles=(readings["cycles"], 0, MAX_CYCLES),
    )


def _document(explanation: "Explanation", shown: Mapping[str, Shown], bank: Bank) -> dict[str, Any]:
    return {
        "p_good": explanation.p_good,
        "nodes": {name: dict(states) for name, states in explanation.nodes.items()},
        "evidence": [asdict(w) | {"reading": shown[w.node].value} for w in explanation.evidence],
        "missing": [name for name, reading in shown.items() if reading.value is None],
        "bank": {
            "chemistry": bank.chemistry,
            "nominal_v": bank.nominal_v,
            "cells": bank.cells,
            "capacity_ah": bank.capacity_ah,
        },
    }


def _show(explanation: "Explanation", shown: Mapping[str, Shown], bank: Bank) -> None:
    evidence = _columns("Evidence", "Reading", "State", "Effect on P(good)")
    for weight in explanation.evidence:
        evidence.add_row(
            weight.node, shown[weight.node].text, weight.state, f"{weight.effect:+z.2f}"
        )
    for name, reading in shown.items():
        if reading.value is None:
            evidence.add_row(name, reading.text, style="dim")
    nodes = _columns("Node", "Probabilities")
    for name, states in explanation.nodes.items():
        if name not in shown or shown[name].value is None:
            ranked = sorted(states.items(), key=lambda item: -item[1])
            # A no-break space keeps each figure on its state's line.
            likely = (f"{state}\u00a0{p:.2f}" for state, p in ranked if p >= LEAST_SHOWN)
            nodes.add_row(name, ", ".join(likely))
    console = terminal()
    console.print(f"P(good) = {explanation.p_good:.2f} for a {bank} bank", style="bold")
    console.print("This rates the stress of the moment; it is no forecast of remaining life.")
    for table in (evidence, nodes):
        console.print()
        console.print(table)


def _columns(*headers: str) -> "Table":
    from rich.table import Table

    return Table(*headers, box=None, pad_edge=False)
