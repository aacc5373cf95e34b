import asyncio

import pytest

from sunwarden.agents.embedded import embedded_server
from sunwarden.agents.lockstep import simulate_over_xmpp
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.equipment import Fault
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario
from tests.prosody import prosody
from tests.simulator.rig import CONTROLLER, farm, zone
from tests.supervision.test_routine import HOLDERS, switched, yard

pytestmark = pytest.mark.slow

FARM = load_farm(EXAMPLE_FARM)
FAULTS = (
    Fault(kind="overheat", battery="north-bank", start_day=0.4, days=0.25),
    Fault(kind="sensor-dropout", battery="south-bank", start_day=0.5, days=0.2),
    Fault(kind="regulator-stuck", battery="south-bank", start_day=1.0),
)
TWO_DAYS = Scenario(FARM, days=2, step_s=180, faults=FAULTS)


@pytest.fixture(scope="module")
def direct():
    return simulate(TWO_DAYS)


def on_prosody(folder):
    with prosody(folder, farm_accounts(FARM.file)) as instance:
        return asyncio.run(simulate_over_xmpp(TWO_DAYS, instance.server))


def on_the_embedded_server(_folder):
    async def run():
        async with embedded_server(farm_accounts(FARM.file)) as server:
            return await simulate_over_xmpp(TWO_DAYS, server)

    return asyncio.run(run())


@pytest.mark.parametrize("over_xmpp", [on_prosody, on_the_embedded_server])
def test_two_days_give_the_same_events_directly_and_over_xmpp(direct, over_xmpp, tmp_path):
    run = over_xmpp(tmp_path)
    kinds = {event.kind for event in direct.events}
    assert kinds >= {"alarm-raised", "recommended", "relay-switched", "alarm-cleared"}
    assert run.events == direct.events
    for battery, series in direct.series.items():
        assert run.series[battery].equals(series)


def test_a_replaced_bank_gives_the_same_events_directly_and_over_xmpp():
    simulated = {"soh": 0.803, "life_factor": 0.05}
    site = zone(peak_w=50, simulated=simulated) | {"devices": [CONTROLLER]}
    scenario = Scenario(farm(site), days=9, step_s=1800, replaces=True)

    async def run():
        async with embedded_server(farm_accounts(scenario.farm.file)) as server:
            return await simulate_over_xmpp(scenario, server)

    direct, over_xmpp = simulate(scenario), asyncio.run(run())
    assert over_xmpp.plant.upkeep["a"].replaced_s == [direct.plant.start_s + 7 * 86400]
    assert over_xmpp.events == direct.events != []
    assert over_xmpp.series["a"].equals(direct.series["a"])


def test_routine_control_gives_the_same_events_directly_and_over_xmpp():
    scenario = Scenario(yard(), days=5, step_s=1800)

    async def run():
        async with embedded_server(farm_accounts(scenario.farm.file)) as server:
            return await simulate_over_xmpp(scenario, server)

    direct = simulate(scenario)
    assert {relay for relay, _ in switched(direct)} >= HOLDERS.keys()
    assert asyncio.run(run()).events == direct.events
