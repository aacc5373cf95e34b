import time

import pytest

from sunwarden.agents.heartbeat import Heartbeat, heartbeat_url
from sunwarden.agents.live_teleoperator import LiveTeleoperator
from sunwarden.base.errors import InputError
from sunwarden.store.journal import Journal
from tests.farms import assessment, farm, zone
from tests.site import inbox, until


def test_it_is_requested_twice_a_minute_and_only_while_all_is_running():
    with inbox() as service:
        heart = Heartbeat(f"http://{service.address}/key", lambda: not 60 <= now_s < 200)
        for now_s in range(201):
            heart.look(now_s)
        until(lambda: len(service.beats) >= 4)
        time.sleep(0.1)
    assert service.beats == ["/key"] * 4  # at 0, 25, 50 and 200 s


def test_a_failure_is_logged_without_the_address(caplog):
    with inbox() as service:
        service.status = 503
        heart = Heartbeat(f"http://{service.address}/hush", lambda: True)
        heart.look(0)
        until(lambda: "not delivered (status 503)" in caplog.text)
        service.status = 200
        heart.look(30)
        until(lambda: "delivered again" in caplog.text)
    assert "hush" not in caplog.text


def test_every_zone_must_have_reported_lately():
    both = farm(zone(), zone("south", batteries=("other",)))
    duty = LiveTeleoperator(both, Journal.in_memory(), 1000)
    duty.handle("north.first", assessment(1000), 1000)
    assert not duty.hears_every_battery(1000)
    duty.handle("south.first", assessment(1005, battery="other"), 1005)
    assert duty.hears_every_battery(1016)
    assert not duty.hears_every_battery(1018)


@pytest.mark.parametrize(
    "url", ["file:///hush", "hush.test/a", "http://hush.test:x", "http://a hush"]
)
def test_a_bad_address_is_refused_and_not_quoted(tmp_path, url):
    (tmp_path / "beat").write_text(url)
    for table in ({"url": url}, {"url_file": "beat"}):
        with pytest.raises(InputError, match="must be a web address") as refused:
            heartbeat_url(farm(zone(), folder=tmp_path, heartbeat=table))
        assert "hush" not in str(refused.value)
