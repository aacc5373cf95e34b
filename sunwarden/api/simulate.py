"""Running a farm on simulated time, with and without its supervisor."""

import logging
from collections.abc import Callable, Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from sunwarden.api.arguments import (
    PathLike,
    Progress,
    begin,
    check_ranges,
    checked_progress,
    choice,
    flag,
    number,
    optional_path,
    several,
    text,
    whole_number,
)
from sunwarden.api.faults import parse_faults
from sunwarden.api.keywords import in_keywords
from sunwarden.base.errors import InputError
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.equipment import Fault
from sunwarden.ontology.farm import EXAMPLE_FARM, Farm, load_farm
from sunwarden.report.files import EVENTS, REPORT, SERIES, SUMMARY, check_writable

if TYPE_CHECKING:
    from sunwarden.api.simulate_result import SimulateResult
    from sunwarden.simulator.scenario import Run, Scenario

logger = logging.getLogger(__name__)


class Via(StrEnum):
    DIRECT = "direct"
    XMPP = "xmpp"


@in_keywords
def simulate(
    farm: PathLike | None = None,
    *,
    days: float = 730,
    step: float = 60,
    seed: int = 0,
    faults: str | Iterable[str] | None = None,
    series_minutes: float = 15,
    via: str = "direct",
    farm_server: bool = False,
    remedies: bool = True,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> "SimulateResult":
    """Run a farm with and without supervision, as `sunwarden simulate` does. Raises InputError.

    `farm` is a farm file or its folder; None is the three-zone example. `step` is the seconds
    between readings, and `series_minutes` the time between rows of the series. `seed` fixes the
    whole run. Each of `faults` is "KIND[:BATTERY][@DAY]", such as "overheat:north-bank@20".

    `via="xmpp"` runs the real agents, far more slowly, on an embedded server. With `farm_server`
    they sign in to the farm's own server instead: stop its live agents first.

    With `remedies`, each one that a forecast offers is simulated too, to find what it saves.

    Nothing is written unless `out` names a folder for the report, events, summary and series.
    `progress` is called with (task, done, total).
    """
    days, step, seed = number("days", days), number("step", step), whole_number("seed", seed)
    series_minutes = number("series_minutes", series_minutes)
    check_ranges(
        "simulate",
        days=(days, 0.001, 36_500),
        step=(step, 1, 3600),
        seed=(seed, 0, 2**32 - 1),
        series_minutes=(series_minutes, 0.01, 1440),
    )
    via, progress = choice("via", via, Via), checked_progress(progress)
    remedies = flag("remedies", remedies)
    if flag("farm_server", farm_server) and via is not Via.XMPP:
        raise InputError("--farm-server", "needs --via xmpp")
    loaded = load_farm(optional_path("farm", farm) or EXAMPLE_FARM)
    injected, inputs = _faults(faults, loaded, days), _inputs(loaded)
    if folder := optional_path("out", out):
        for name in (REPORT, EVENTS, SUMMARY, SERIES):
            check_writable("--out", folder / name, inputs)

    from sunwarden.api.own_loop import run_in_own_loop
    from sunwarden.api.simulate_result import SimulateResult
    from sunwarden.simulator import run
    from sunwarden.simulator.remedies import offered, try_remedies
    from sunwarden.simulator.scenario import Scenario

    scenario = Scenario(loaded, days, step, seed, injected, 60 * series_minutes, replaces=True)
    report = begin(progress, "Under supervision", scenario.steps)
    if via is Via.XMPP:
        supervised = run_in_own_loop(_over_xmpp(scenario, farm_server, report))
    else:
        supervised = run.simulate(scenario, report)
    plain = run.simulate_plain(scenario, begin(progress, "On plain regulators", scenario.steps))
    savings = []
    if remedies and (to_try := offered(supervised)):
        savings = try_remedies(scenario, to_try, begin(progress, "Trying remedies", len(to_try)))
    result = SimulateResult(scenario, via, supervised, plain, savings, inputs)
    if folder:
        result._write_all(folder)
    return result


def _faults(given: object, farm: Farm, days: float) -> tuple[Fault, ...]:
    if given is None:
        return ()
    texts = [given] if isinstance(given, str) else several("faults", "text or a list of it", given)
    faults = parse_faults((text("faults", each) for each in texts), farm)
    if late := [f"{fault.kind}@{fault.start_day:g}" for fault in faults if fault.start_day >= days]:
        raise InputError("--fault", f"{late[0]} would start after the run's {days:g} days")
    return tuple(faults)


def _inputs(farm: Farm) -> list[Path]:
    """The farm's files whose names could be those of an output."""
    loads = [load.file for zone in farm.file.zones for load in zone.loads if load.file]
    path = farm.path.absolute()
    return [path, *(path.parent / name for name in (farm.file.site.weather, *loads))]


async def _over_xmpp(
    scenario: "Scenario", farm_server: bool, progress: Callable[[int], None]
) -> "Run":
    from sunwarden.agents.embedded import embedded_server
    from sunwarden.agents.lockstep import simulate_over_xmpp
    from sunwarden.agents.server import server_of

    accounts = farm_accounts(scenario.farm.file)
    if farm_server:
        server = server_of(scenario.farm, accounts)
        logger.info("Signing in to %s with the farm's own accounts.", server)
        return await simulate_over_xmpp(scenario, server, progress)
    async with embedded_server(accounts) as server:
        return await simulate_over_xmpp(scenario, server, progress)
