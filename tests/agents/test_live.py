"""The real processes on Prosody, stopped and killed."""

import asyncio
import random
import time

import pandas as pd
import pytest

from sunwarden.agents.client import RequestError
from sunwarden.ontology.requests import Acknowledge, Done
from tests.live import HEAD, TELEOPERATOR, ZONE, live_farm

BANK = "north-bank"
RULES = """
version = 1
[rules.in-use]
when = ["voltage_v > 5"]
alarm = "in-use"
message = "=1+1 is only text."
"""

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    (folder / "rules.toml").write_text(RULES)
    coordinator = '[[zones.coordinators]]\nrules = "rules.toml"\n'
    with live_farm(folder, HEAD + ZONE.format(name="north", warmth_c=0) + coordinator) as farm:
        farm.start(TELEOPERATOR, "north")
        farm.wait_until_up(TELEOPERATOR, "north")
        farm.wait(lambda: any(event.text == "=1+1 is only text." for event in farm.events(BANK)))
        yield farm


async def fresh_view(farm, client, since_s=0.0):
    """The battery, once the teleoperator has had a reading taken after `since_s`."""

    def view():
        found = client.batteries.get(BANK)
        return found and found.latest and found.latest.time > since_s and found.alarms and found

    return await farm.until(view, client)


def load_relay(view):
    return next(relay for relay in view.relays if relay.relay == "load-cutoff")


async def switch_load(farm, client, active):
    await client.order(BANK, load_relay(await fresh_view(farm, client)), active)
    await farm.until(lambda: load_relay(client.batteries[BANK]).active == active, client)


def test_a_command_goes_down_to_the_relay_and_shows_in_the_readings(farm):
    async def scenario():
        async with farm.client() as client:
            assert (await fresh_view(farm, client)).latest.measured.current_a < -5
            await switch_load(farm, client, True)
            view = await fresh_view(farm, client, time.time() + 1)
            assert abs(view.latest.measured.current_a) < 0.5
            await switch_load(farm, client, False)

    asyncio.run(scenario())


def test_killing_the_teleoperator_loses_nothing_that_a_person_was_told_was_done(farm):
    chance, told = random.Random(4), 0

    async def keep_ordering(client):
        nonlocal told
        while True:
            try:
                await client.refresh()
                relay = load_relay(client.batteries[BANK])
                await client.order(BANK, relay, not relay.active)
                told += 1
            except RequestError:
                await asyncio.sleep(0.01)

    def approvals():
        return [event.recommendation.id for event in farm.events(BANK) if event.kind == "approved"]

    async def scenario():
        async with farm.client() as client:
            alarm = (await fresh_view(farm, client)).alarms[0]
            await client.ask(Acknowledge(battery=BANK, alarm=alarm.id), Done)
            before = len(approvals())
            for kills in range(1, 4):
                ordering = asyncio.create_task(keep_ordering(client))
                await farm.until(lambda least=told: told > least)
                await asyncio.sleep(chance.uniform(0, 0.5))
                farm.kill(TELEOPERATOR)
                ordering.cancel()
                assert told <= len(set(approvals())) - before <= told + kills
                farm.start(TELEOPERATOR)
                view = await fresh_view(farm, client, time.time())
                assert [(a.id, a.acknowledged_by) for a in view.alarms] == [(alarm.id, "day-shift")]
            await farm.until(lambda: load_relay(client.batteries[BANK]).current is None, client)

    asyncio.run(scenario())


def test_killing_a_zone_moves_the_charge_by_under_a_point_and_keeps_its_alarm_and_relay(farm):
    async def scenario():
        async with farm.client() as client:
            await switch_load(farm, client, True)
            await asyncio.sleep(random.Random(5).uniform(0, 1))
            before = await fresh_view(farm, client, time.time())
            farm.kill("north")
            farm.start("north")
            after = await fresh_view(farm, client, time.time())
        assert after.latest.estimate.soc == pytest.approx(before.latest.estimate.soc, abs=0.01)
        assert after.latest.estimate.wear >= before.latest.estimate.wear
        assert after.latest.findings == before.latest.findings
        assert before.alarms[0] in after.alarms
        assert load_relay(after).active

    asyncio.run(scenario())


def test_scripts_see_the_same_farm_from_its_host_and_from_another(farm):
    async def wait():
        async with farm.client() as client:
            await fresh_view(farm, client, time.time() + 3)

    asyncio.run(wait())
    for status in (farm.json("status", host) for host in (TELEOPERATOR, "person-day-shift")):
        (battery,) = status["batteries"]
        assert (status["live"], battery["id"], battery["stale"]) == (True, BANK, False)
        assert 0 < battery["soc"] <= 1
        assert "in-use" in [alarm["code"] for alarm in status["alarms"]]
    assert "in-use" in [
        alarm["code"] for alarm in farm.json("alarms", TELEOPERATOR, "--all")["alarms"]
    ]


def test_a_running_farm_can_be_exported_and_its_text_stays_text(farm, tmp_path):
    rows = farm.json("export", "zone-north", "--out", tmp_path / "readings.parquet")["rows"]
    assert len(pd.read_parquet(tmp_path / "readings.parquet")) == rows > 0
    farm.json("export", TELEOPERATOR, "--events", "--out", tmp_path / "events.csv")
    assert "'=1+1 is only text." in set(pd.read_csv(tmp_path / "events.csv")["text"])


def test_sigterm_stops_each_process_cleanly(farm):
    assert [farm.stop(name) for name in ("north", TELEOPERATOR)] == [0, 0]
    assert "Traceback" not in farm.log("north") + farm.log(TELEOPERATOR)
    farm.start(TELEOPERATOR, "north")
