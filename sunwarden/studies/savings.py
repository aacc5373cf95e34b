"""What routine control saves against the plain twin, and what each part of it is worth."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sunwarden.control.controller import DEFAULT_FUZZY, PAPER_FUZZY
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Coordinator
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Relay
from sunwarden.simulator.costs import costs_of
from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.simulator.scenario import Run, Scenario
from sunwarden.studies.savings_sites import PEAK_W_FOR_A_KWH, SITES, farm_of
from sunwarden.studies.study import Curve, Options, Plot, Result, Table

DAYS, STEP_S = 365, 300
CLIMATES = tuple(PEAK_W_FOR_A_KWH)
UNTUNED = "miami"


class Outcome(NamedTuple):
    cost: float
    wear: float  # its share of the cost
    unserved_kwh: float
    alarms: int

    @classmethod
    def of(cls, run: Run, battery: str = "bank") -> "Outcome":
        costs, truth = costs_of(run.plant, battery), run.plant.unit_of(battery).truth
        alarms = sum(alarm.battery == battery for alarm in run.alarms)
        return cls(costs.total, costs.battery, float(truth.load_unserved_wh) / 1000, alarms)


def without(control: str, farm: Farm) -> Farm:
    """The same farm, whose owner allows no routine use of one control."""
    [zone] = farm.file.zones
    devices = tuple(
        d.model_copy(update={"routine": tuple(zone.routine_of(zone.battery_of(d)) - {control})})
        for d in zone.devices
    )
    return _with(farm, devices=devices, coordinators=(Coordinator(fuzzy=str(DEFAULT_FUZZY)),))


def on_the_papers_rules(farm: Farm) -> Farm:
    return _with(farm, coordinators=(Coordinator(fuzzy=str(PAPER_FUZZY)),))


def _with(farm: Farm, **tables: object) -> Farm:
    zones = tuple(zone.model_copy(update=tables) for zone in farm.file.zones)
    return replace(farm, file=farm.file.model_copy(update={"zones": zones}))


class Part(NamedTuple):
    title: str
    site: str
    remove: Callable[[Farm], Farm]


PARTS = {
    "shedding": Part("Shedding optional load", "short", partial(without, Relay.OPTIONAL_LOAD)),
    "reserve": Part("Lending the reserve", "essential", partial(without, CHARGER)),
    "sharing": Part("Sharing sun", "neighbours", partial(without, Relay.REDIRECT)),
    "engine": Part("Planning the engine", "engine", partial(without, Relay.GENERATION)),
    "engine-agm": Part("The same, AGM", "engine-agm", partial(without, Relay.GENERATION)),
    "fuzzy-short": Part("The fuzzy rules, in shortage", "essential", on_the_papers_rules),
    "fuzzy-hot": Part("The fuzzy rules, in heat", "hot-short", on_the_papers_rules),
}

Outcomes = dict[str, dict[str, Outcome]]
"""By the key of a site or a part, and then by climate."""


def a_year(farm: Farm, seed: int) -> Scenario:
    return Scenario(farm, DAYS, STEP_S, seed, series_s=DAYS * 86400, replaces=True)


def run(options: Options) -> Result:
    supervised: Outcomes = {}
    plain: Outcomes = {}
    lacking: Outcomes = {key: {} for key in PARTS}
    cases = [(key, climate) for key in SITES for climate in CLIMATES]
    for done, (key, climate) in enumerate(cases):
        options.progress(done / len(cases))
        farm = farm_of(SITES[key], climate)
        for outcomes, runner in ((supervised, simulate), (plain, simulate_plain)):
            year = runner(a_year(farm, options.seed))
            for battery in farm.banks:
                by_climate = outcomes.setdefault(key if battery == "bank" else battery, {})
                by_climate[climate] = Outcome.of(year, battery)
        for name, part in PARTS.items():
            if part.site == key:
                year = simulate(a_year(part.remove(farm), options.seed))
                lacking[name][climate] = Outcome.of(year)
    return Result(
        title="What supervision saves",
        paper="no paper: the twin is the same farm, as a careful installer would set it",
        method=f"Each site runs for {DAYS} days in three climates, at steps of five minutes and the"
        f" default prices. The rules were set on seed 0. Of these sites in {UNTUNED}, only the AGM"
        " bank with an engine had a part in that.",
        figures={
            "supervised": _figures(supervised),
            "plain": _figures(plain),
            "without": _figures(lacking),
        },
        tables=[_sites_table(supervised, plain), _parts_table(supervised, plain, lacking)],
        differences=[],
        plots=[_plot(supervised, plain)],
    )


def _figures(outcomes: Outcomes) -> dict[str, dict[str, dict[str, float]]]:
    return {key: {c: o._asdict() for c, o in each.items()} for key, each in outcomes.items()}


def _sites_table(supervised: Outcomes, plain: Outcomes) -> Table:
    rows = [
        (
            SITES[key].title if key in SITES else "That full bank",
            *(f"{ours[c].cost / plain[key][c].cost:.3f} ({plain[key][c].cost:.0f})" for c in ours),
        )
        for key, ours in supervised.items()
    ]
    note = "In brackets, the twin's cost a year in US dollars."
    return Table("Cost, as a share of the twin's", ("Site", *CLIMATES), rows, note)


def _parts_table(supervised: Outcomes, plain: Outcomes, lacking: Outcomes) -> Table:
    def cell(name: str, climate: str) -> str:
        site = PARTS[name].site
        costs = (each[climate].cost for each in (supervised[site], lacking[name]))
        return " / ".join(f"{cost / plain[site][climate].cost:.3f}" for cost in costs)

    rows = [(p.title, *(cell(name, climate) for climate in CLIMATES)) for name, p in PARTS.items()]
    return Table("The same, with a part and without it", ("Part", *CLIMATES), rows)


def _plot(supervised: Outcomes, plain: Outcomes) -> Plot:
    curves = [
        Curve(
            climate,
            [twins[climate].cost for twins in plain.values()],
            [supervised[key][climate].cost / plain[key][climate].cost for key in plain],
            dots=True,
        )
        for climate in CLIMATES
    ]
    return Plot("Each site's cost, as a share of the twin's", "The twin's cost a year, USD", curves)
