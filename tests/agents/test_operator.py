"""What a zone's operator stores of its guards."""

import json

import pytest

from sunwarden.agents.swarm import ZoneDuties
from sunwarden.base.compiled import uncompiled
from sunwarden.estimation.estimator import new_estimator
from sunwarden.ontology.commands import Command
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.simulator.real_time import RealTimePlant
from sunwarden.store import scribe
from sunwarden.store.slips import hand_in
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.store.zone_store import ZoneStore
from tests.farms import START_S, farm


def start(store):
    site = farm()
    plant = RealTimePlant(site, site.zone("north"), START_S, None)
    duties = ZoneDuties(site, site.zone("north"), plant.drivers, 10, START_S, store)
    duties.operator.protect(START_S)
    return duties, duties.guards[0], plant.drivers["bank-regulator"]


@pytest.fixture
def history(tmp_path):
    with uncompiled(), ZoneHistory(tmp_path / "zone.sqlite", writable=True) as history:
        yield history


def test_a_replacement_resets_the_guards_estimator_once(history):
    def learnt():
        return guard.record["estimator"].tobytes()

    duties, guard, _ = start(history)
    new = new_estimator(guard.protection.bank).tobytes()
    hand_in(history.path, "bank", Service(START_S, ServiceKind.TESTED, 0.9))
    duties.operator.protect(START_S + 10)
    assert learnt() != new
    hand_in(history.path, "bank", Service(START_S + 15, ServiceKind.REPLACED))
    duties.operator.protect(START_S + 20)
    assert learnt() == new
    duties, guard, _ = start(history)
    assert learnt() != new


def test_an_unreadable_checkpoint_stops_no_guard(history):
    history.save_state("guard", "bank", b'{"version": 2, "fields": {}, "nameplate": ""}')
    store = ZoneStore.attach(history)
    duties, _, _ = start(store)
    assert len(store.lost) == 1
    assert duties.operator.outbox.latest["bank"].nets


def test_a_claim_is_in_the_file_before_its_relay_moves(tmp_path, monkeypatch):
    monkeypatch.setattr(scribe, "LONGEST_WAIT_S", 30)
    seen = []

    def switch(*_, **__):
        with ZoneHistory(store.path) as reader:
            seen.append(json.loads(reader.state("guard", "bank"))["claims"].keys())

    with uncompiled(), ZoneStore.start(tmp_path / "zone.sqlite") as store:
        _, guard, driver = start(store)
        monkeypatch.setattr(type(driver), "switch", switch)
        times = {"issued": START_S, "expires": START_S + 60}
        command = Command(id="1", battery="bank", relay="load-cutoff", active=True, **times)
        guard.switch(command, START_S)
    assert seen == [{"load-cutoff"}]
