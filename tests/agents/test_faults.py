"""One farm of real processes, broken in one way after another. Each test checks its whole trail.

Any test can run alone, but one that fails spoils the trail, so those after it fail at once.
How soon it recovers is measured by benchmarks/recovery.py.
"""

import asyncio
import time
from itertools import groupby

import pytest

from sunwarden.agents.transport import Endpoint
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.supervision.operator import BURST, MOST_READINGS_A_SAMPLE
from tests.devices.rig import in_background
from tests.live import TELEOPERATOR
from tests.outages import breakable_site

EVERYONE = (TELEOPERATOR, "north", "south")
HOUR_S = 3600.0

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


@pytest.fixture(scope="module")
def serverless_site(tmp_path_factory):
    with breakable_site(tmp_path_factory.mktemp("faults")) as site:
        site.farm.prosody.stop()
        site.farm.start(*EVERYONE)
        yield site


@pytest.fixture
def site(serverless_site):
    farm = serverless_site.farm
    assert serverless_site.heats_checked == len(serverless_site.heats), "an earlier test failed"
    if farm.prosody.process is None:
        farm.prosody.start()
    farm.wait_until_up(*EVERYONE)
    farm.wait(lambda: farm.latest("north"))
    return serverless_site


def all_arrived_once_and_in_order(site):
    site.catch_up()

    def alarms(code):
        events = site.trail("alarm-raised", "alarm-cleared")
        return [event.kind == "alarm-raised" for event in events if event.alarm.code == code]

    site.farm.wait(lambda: len(alarms("over-temperature")) >= len(site.heats))
    assert [event.hold.active for event in site.holds()] == site.heats
    assert (alarms("over-temperature"), alarms("stuffy")) == (site.heats, site.airs)
    for kind in ("recommended", "approved", "relay-switched"):
        assert [event.recommendation.active for event in site.trail(kind)] == site.airs
    moves = site.panels["north"].switchings()
    assert [active for relay, active in moves if relay == "load-cutoff"] == site.airs
    assert not any("Traceback" in site.farm.log(name) for name in EVERYONE)
    site.heats_checked = len(site.heats)
    return True


def upset(site):
    """Two changes for the protection to deal with by itself, and one that needs a decision."""
    site.air(len(site.airs) % 2 == 0)
    for _ in range(2):
        site.heat(len(site.heats) % 2 == 0)


def test_with_no_server_from_the_start_a_hot_battery_is_cut_off_and_reported_later(serverless_site):
    site = serverless_site
    site.heat(True)
    upset(site)
    back_s = time.time()
    site.farm.prosody.start()
    site.farm.wait_until_up(*EVERYONE)
    assert all_arrived_once_and_in_order(site)
    assert max(event.time for event in site.holds()) < back_s


def test_the_server_is_killed(site):
    site.farm.prosody.stop()
    upset(site)
    site.farm.prosody.start()
    assert all_arrived_once_and_in_order(site)


def test_the_teleoperator_is_killed_and_then_a_zone_that_has_news_for_it(site):
    farm = site.farm
    farm.kill(TELEOPERATOR)
    upset(site)
    farm.kill("north")
    farm.start("north", TELEOPERATOR)
    assert all_arrived_once_and_in_order(site)
    # A zone that starts before its device answers asserts the cut-off again, which moves nothing.
    writes = (on for relay, on in site.panels["north"].switchings() if relay == "charger-cutoff")
    assert [active for active, _ in groupby(writes)] == site.heats


def test_a_zone_with_a_wrong_password_says_so_and_protects_its_battery(site):
    farm, secrets = site.farm, site.farm.host("north") / "secrets.toml"
    right, account = secrets.read_text(), "north.operator"
    password = farm.server("zone-north", account).passwords[account]
    farm.kill("north")
    secrets.write_text(right.replace(password, "mistyped"))
    farm.start("north")
    farm.wait(lambda: "password" in farm.log("north"))
    upset(site)
    assert farm.stop("north") == 0
    secrets.write_text(right)
    farm.start("north")
    assert all_arrived_once_and_in_order(site)
    assert "mistyped" not in farm.log("north")


def test_a_connection_is_left_half_open(site):
    site.wire.silence()
    upset(site)
    assert all_arrived_once_and_in_order(site)
    assert "it stopped answering" in site.farm.log("north")


@pytest.mark.parametrize("name", ["north", TELEOPERATOR])
def test_a_disk_fills_up(site, name):
    farm, panel = site.farm, site.panels["north"]
    with farm.full_disk(name):
        upset(site)
        farm.wait(lambda: panel.is_active("load-cutoff") == site.airs[-1])
    farm.wait(lambda: "is being written again" in farm.log(name))
    assert all_arrived_once_and_in_order(site)


def test_news_from_a_full_disk_is_stored_once_there_is_room(site):
    def stored():
        with ZoneHistory(site.farm.host("north") / "history" / "zone-north.sqlite") as history:
            return history.parcels("north.operator")

    site.wire.cut = True
    with site.farm.full_disk("north"):
        upset(site)
    site.farm.wait(lambda: len(stored()) >= 2)
    site.wire.cut = False
    assert all_arrived_once_and_in_order(site)
    site.farm.wait(lambda: not stored())


def test_a_flood_from_one_sensor_stops_at_its_operator_and_another_zone_is_heard(site):
    farm, started_s = site.farm, time.time()

    async def scenario():
        sensor = Endpoint("south.panel", farm.server("zone-south", "south.panel"), lambda *_: None)
        await sensor.open()
        try:
            async with in_background(site.flood(sensor)):
                await farm.until(lambda: "sends readings faster" in farm.log("south"))
                await asyncio.to_thread(upset, site)
                assert await asyncio.to_thread(all_arrived_once_and_in_order, site)
        finally:
            await sensor.close()

    farm.wait(lambda: farm.latest("south"))
    asyncio.run(scenario())
    with ZoneHistory(farm.host("south") / "history" / "zone-south.sqlite") as history:
        judged = sum(map(len, history.readings("south", started_s)))
    assert judged <= BURST + MOST_READINGS_A_SAMPLE * (time.time() - started_s) / 0.5


@pytest.mark.parametrize("ahead_s", [HOUR_S, -HOUR_S], ids=["forwards", "back"])
def test_the_clocks_are_stepped(site, ahead_s):
    site.farm.set_clocks(ahead_s, *EVERYONE)
    upset(site)
    assert all_arrived_once_and_in_order(site)
    site.farm.wait(lambda: abs(site.farm.latest("north").time - ahead_s - time.time()) < 60)


def test_a_zone_is_cut_off_for_a_day(site):
    farm, before = site.farm, len(site.heats)
    site.wire.cut = True
    site.air(len(site.airs) % 2 == 0)
    hours = range(4, 25, 4)
    for hour in hours:
        farm.set_clocks(hour * HOUR_S, *EVERYONE)
        site.heat(len(site.heats) % 2 == 0)

    def silences():
        events = site.trail("alarm-raised", "alarm-cleared")
        return [e.kind for e in events if e.alarm.rule == "silence" and e.time > started_s + HOUR_S]

    started_s = time.time()
    farm.wait(silences)
    site.wire.cut = False
    assert all_arrived_once_and_in_order(site)
    assert [round((e.time - started_s) / HOUR_S) for e in site.holds()[before:]] == list(hours)
    assert farm.wait(lambda: silences()[1:]) == ["alarm-cleared"]
