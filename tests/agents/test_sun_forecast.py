import asyncio
import time
from contextlib import suppress

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from sunwarden.agents.ailments import Ailments
from sunwarden.agents.sun_forecast import MOST_BYTES, ForecastFeed
from sunwarden.base.records import new_record
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.outlook.sky import SKY
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library

NOW_S, HOUR_S = 1_750_000_000, 3600
TABLE = "".join(f"{NOW_S + hour * HOUR_S},250\n" for hour in range(-1, 40))


def served(answers, hours):
    """What the feed says, and the sky holds, at each of those hours from now."""

    async def answer(request):
        return answers.pop(0)

    async def run():
        app, sky, seen = web.Application(), new_record(SKY), []
        app.router.add_get("/{key}", answer)
        async with TestServer(app, host="127.0.0.1") as server:
            feed = ForecastFeed(str(server.make_url("/secret-key")), None)
            for hour in hours:
                said = await feed.hand_out([sky], NOW_S + hour * HOUR_S)
                seen.append((said, np.nan_to_num(sky.expected).max()))
        return seen

    return asyncio.run(run())


def test_a_forecast_is_fetched_hourly_and_outlasts_a_short_outage(caplog):
    good, bad = (lambda: web.Response(text=TABLE)), (lambda: web.Response(status=503))
    seen = served([good(), bad(), bad(), good()], (0, 0.5, 1, 13, 14))
    failure = "127.0.0.1: answers with HTTP status 503"
    assert seen == [(None, 250)] * 3 + [(failure, 0), (None, 250)]
    assert caplog.text.count(failure) == 1
    assert all("secret" not in r.message for r in caplog.records if r.name.startswith("sunwarden"))


def test_an_answer_past_the_limit_is_refused():
    [(said, _)] = served([web.Response(body=b"0" * (MOST_BYTES + 1))], [0])
    assert "more than the limit" in said


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_is_read_until_it_is_stale(tmp_path, encoding):
    feed, sky = ForecastFeed("sun.csv", tmp_path), new_record(SKY)

    def said(hour):
        return asyncio.run(feed.hand_out([sky], NOW_S + hour * HOUR_S))

    assert "sun.csv" in said(-1)
    (tmp_path / "sun.csv").write_text(TABLE, encoding)
    assert (said(0), sky.expected[1]) == (None, 250)
    sky.hours, sky.error_a = 100, 1
    assert "no better than" in said(1)
    assert "is stale" in said(48)
    assert np.isnan(sky.expected).all()


def test_a_zone_gives_it_to_its_coordinators_or_raises_an_alarm(tmp_path, monkeypatch):
    async def stop(seconds):
        raise asyncio.CancelledError

    def after_a_round():
        with suppress(asyncio.CancelledError):
            asyncio.run(ForecastFeed("sun.csv", tmp_path).run([coordinator], ailments))
        return [finding.code for finding in ailments.findings(time.time())]

    farm, ailments = load_farm(EXAMPLE_FARM), Ailments("Zone north", "zone")
    zone = farm.file.zones[0]
    coordinator = Coordinator(farm, zone, zone.coordinators[0], Library(farm), 10)
    monkeypatch.setattr(asyncio, "sleep", stop)
    monkeypatch.setattr(time, "time", lambda: NOW_S)
    assert after_a_round() == ["forecast-ignored"]
    (tmp_path / "sun.csv").write_text(TABLE)
    assert after_a_round() == []
    lookout = coordinator.supervisors["north-bank"].record.foresight.lookout
    assert lookout.kept.sky.expected[1] == 250
