"""What each remedy of a forecast would have saved, found by running the farm again with it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Battery, Zone
from sunwarden.ontology.forecast import Cause
from sunwarden.ontology.installer import Regulator
from sunwarden.simulator.costs import Costs, costs_of
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Progress, Run, Scenario

STEP_S, MOST_DAYS = 300.0, 365.0
MORE_PANELS = 1.5
HALF_CHARGE_V = {True: 2.0, False: 3.27}  # under a light load, by whether the cell is lead-acid

TRIED_AS = {
    Cause.HEAT: "in a shaded room with no other heat",
    Cause.DEEP_DISCHARGE: "with the load shed at half charge",
    Cause.UNDERCHARGE: "with 50\u00a0% more panels",
    Cause.OVERCHARGE: "with the charger at the profile's voltages",
}
_TOO_HIGH = (FaultKind.CHARGER_HIGH, FaultKind.REGULATOR_STUCK)
_CUT_OFFS = ("load_", "optional_", "engine_start_v")
_CHARGING = ("absorption_", "float_", "ceiling_", "compensation_", "equalise_")


class Saving(NamedTuple):
    """A battery's yearly costs without a remedy, and with it from the first day."""

    battery: str
    cause: Cause
    before: Costs
    after: Costs

    @property
    def per_year(self) -> float:
        return self.before.total - self.after.total


def offered(run: Run) -> dict[Cause, list[str]]:
    """The batteries for which each remedy is offered at the end of a run."""
    batteries: dict[Cause, list[str]] = {}
    for battery, assessment in run.assessments.items():
        for remedy in assessment.forecast.remedies if assessment.forecast else ():
            if remedy.cause in TRIED_AS:
                batteries.setdefault(remedy.cause, []).append(battery)
    return batteries


def try_remedies(
    scenario: Scenario,
    remedies: Mapping[Cause, Collection[str]],
    progress: Progress = lambda _: None,
) -> list[Saving]:
    """One run for each remedy and one for none, on longer steps, of only the zones concerned.

    The weather repeats, so a year is enough unless there are faults. `progress` is told how many
    remedies are done.
    """
    if not remedies:
        return []
    has_faults = scenario.faults or scenario.farm.file.faults
    days = scenario.days if has_faults else min(scenario.days, MOST_DAYS)
    coarse = replace(
        scenario, days=days, step_s=max(scenario.step_s, STEP_S), series_s=86400 * days
    )
    as_it_is = simulate(_only(coarse, set().union(*remedies.values()))).plant
    savings = []
    for done, (cause, batteries) in enumerate(remedies.items(), 1):
        mended = simulate(_mended(_only(coarse, batteries), cause, batteries)).plant
        savings += [Saving(b, cause, costs_of(as_it_is, b), costs_of(mended, b)) for b in batteries]
        progress(done)
    return savings


def _only(scenario: Scenario, batteries: Collection[str]) -> Scenario:
    """With only their zones. Each fault now names its battery, and none is left in the file."""
    farm, first = scenario.farm, next(iter(scenario.farm.banks))
    zones = tuple(z for z in farm.file.zones if any(b.id in batteries for b in z.batteries))
    banks = {b.id: farm.banks[b.id] for zone in zones for b in zone.batteries}
    faults = (*farm.file.faults, *scenario.faults)
    named = (fault.model_copy(update={"battery": fault.battery or first}) for fault in faults)
    return replace(
        scenario,
        farm=Farm(farm.path, farm.file.model_copy(update={"zones": zones, "faults": ()}), banks),
        faults=tuple(fault for fault in named if fault.battery in banks),
    )


def _mended(scenario: Scenario, cause: Cause, batteries: Collection[str]) -> Scenario:
    farm, banks = scenario.farm, dict(scenario.farm.banks)
    zones = tuple(_mended_zone(zone, cause, batteries) for zone in farm.file.zones)
    if cause is Cause.DEEP_DISCHARGE:
        banks |= {battery: _with_reserve(banks[battery]) for battery in batteries}
    cured = _TOO_HIGH if cause is Cause.OVERCHARGE else ()
    return replace(
        scenario,
        farm=Farm(farm.path, farm.file.model_copy(update={"zones": zones}), banks),
        faults=tuple(
            f for f in scenario.faults if not (f.kind in cured and f.battery in batteries)
        ),
    )


def _mended_zone(zone: Zone, cause: Cause, batteries: Collection[str]) -> Zone:
    if cause is Cause.UNDERCHARGE:
        arrays = tuple(
            array.model_copy(update={"peak_w": MORE_PANELS * array.peak_w})
            if zone.battery_of(array) in batteries
            else array
            for array in zone.arrays
        )
        return zone.model_copy(update={"arrays": arrays})
    mended = tuple(_MENDS[cause](each) if each.id in batteries else each for each in zone.batteries)
    return zone.model_copy(update={"batteries": mended})


def _cooled(battery: Battery) -> Battery:
    warmth_c = min(battery.simulated.enclosure_warmth_c, 0.0)
    return _with(battery, enclosure="indoor", enclosure_gain_c=0.0, enclosure_warmth_c=warmth_c)


def _spared(battery: Battery) -> Battery:
    """The regulator's cut-off, for when it has the load to itself."""
    half_v = HALF_CHARGE_V[battery.chemistry.is_lead_acid]
    regulator = Regulator(**_settings_but(battery, _CUT_OFFS), load_off_v=half_v)
    bottom_soc, top_soc = battery.soc_window or (0.0, 1.0)
    window = max(bottom_soc, 0.5), top_soc  # which no rule lends to the load
    return _with(battery, regulator=regulator).model_copy(update={"soc_window": window})


def _with_reserve(bank: Bank) -> Bank:
    """The supervisor's cut-off."""
    discharging = bank.profile.discharging
    raised = discharging.model_copy(update={"reserve_soc": max(discharging.reserve_soc, 0.5)})
    return replace(bank, profile=bank.profile.model_copy(update={"discharging": raised}))


def _eased(battery: Battery) -> Battery:
    return _with(battery, regulator=Regulator(**_settings_but(battery, _CHARGING)))


def _settings_but(battery: Battery, starts: tuple[str, ...]) -> dict[str, float]:
    given = battery.simulated.regulator.model_dump(exclude_none=True)
    return {key: value for key, value in given.items() if not key.startswith(starts)}


def _with(battery: Battery, **simulated: object) -> Battery:
    return battery.model_copy(update={"simulated": battery.simulated.model_copy(update=simulated)})


_MENDS: dict[Cause, Callable[[Battery], Battery]] = {
    Cause.HEAT: _cooled,
    Cause.DEEP_DISCHARGE: _spared,
    Cause.OVERCHARGE: _eased,
}
