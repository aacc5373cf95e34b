"""The files that release 0.1 stored: our own, and a set that is kept beside the project."""

import json
import shutil
import tarfile
from collections import deque
from contextlib import ExitStack, contextmanager
from pathlib import Path

from typer.testing import CliRunner

from sunwarden.agents.equipment import PLANT
from sunwarden.agents.swarm import ZoneDuties
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.base.compiled import uncompiled
from sunwarden.cli.app import app
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.messages import decode, encode
from sunwarden.simulator.real_time import RealTimePlant
from sunwarden.store.journal import ALIVE, Journal, journal_path
from sunwarden.store.zone_history import ZoneHistory, zone_history_path
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from tests.support import SHARED_DATA, unavailable

ARCHIVE = Path(__file__).with_name("release-0.1.tar.xz")


def own_copy(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder


def shared_copy(folder):
    source = SHARED_DATA.parent / "cases" / "release-0.1"
    if not source.exists():
        unavailable("../shared/cases/release-0.1 is absent")
    for file in filter(Path.is_file, source.rglob("*")):
        copy = folder / file.relative_to(source)
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(file, copy)
    (folder / "expected").rename(folder / "reported")
    return folder


def reported(name):
    """What 0.1 said of our own files."""
    with tarfile.open(ARCHIVE) as archive:
        return json.load(archive.extractfile(f"reported/{name}.json"))


def printed(*arguments):
    with uncompiled():
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def as_far_as(old, new):
    """`new` without the keys that it has gained, so that it can be compared with `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old.keys() & new.keys()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new


class Resumed:
    """A farm's agents, started on its files where they left off. Messages go by hand, as text."""

    def __init__(self, folder, files):
        self.farm = farm = load_farm(folder)
        self.journal = files.enter_context(Journal(journal_path(farm), writable=True))
        self.now_s, self._step_s = self.journal.mark(ALIVE), farm.file.sample_seconds
        teleoperator = StoredTeleoperator(farm, self.journal, self._step_s, self.now_s, prompt=True)
        self.duties = {teleoperator.account: teleoperator}
        self.guards, self.supervisors, self.plants, self.histories = {}, {}, {}, {}
        self.sent, self._operators = [], []
        for zone in farm.file.zones:
            history = files.enter_context(ZoneHistory(zone_history_path(farm, zone), writable=True))
            plant = RealTimePlant(farm, zone, self.now_s, history.state(PLANT, ""))
            duties = ZoneDuties(farm, zone, plant.drivers, self._step_s, self.now_s, history)
            coordinator = Coordinator(farm, zone, zone.coordinators[0], Library(farm), self._step_s)
            duties.add(coordinator)
            (guard,) = duties.guards
            self.guards[guard.battery], self.plants[guard.battery] = guard, plant
            self.histories[guard.battery] = history
            self.supervisors |= coordinator.supervisors
            self._operators.append(duties.operator)
            self.duties |= {duty.account: duty for duty in duties.all}

    def post(self, sender, mail):
        queue = deque((sender, *item) for item in mail)
        while queue:
            sender, to, message = queue.popleft()
            self.sent.append(encode(message))
            if duty := self.duties.get(to):
                answers = duty.handle(sender, decode(self.sent[-1]), self.now_s)
                queue += ((to, *item) for item in answers)

    def step(self):
        self.now_s += self._step_s
        for plant, operator in zip(self.plants.values(), self._operators, strict=True):
            plant.advance_to(self.now_s)
            operator.protect(self.now_s)
        for account, duty in reversed(self.duties.items()):
            self.post(account, duty.tick(self.now_s))


@contextmanager
def resumed(folder):
    with uncompiled(), ExitStack() as files:
        yield Resumed(folder, files)
