"""Make the files that a release stores, and note what it reports of them.

    PYTHONPATH=CHECKOUT python -P tests/promises/make_release.py tests/promises/release-0.1.tar.xz

CHECKOUT is a copy of that release: for 0.1, commit 74611ec. This script is written against its
modules. The plant is simulated, and the agents' messages are passed by hand, on a clock that leaps.
"""

import json
import runpy
import subprocess
import sys
import tarfile
import tempfile
from collections import deque
from contextlib import ExitStack, chdir
from pathlib import Path

import numpy as np

from sunwarden.agents.equipment import PLANT
from sunwarden.agents.swarm import ZoneDuties
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.estimation.neural import network_soc
from sunwarden.estimation.neural_file import load_soc_network
from sunwarden.ontology import requests
from sunwarden.ontology.assessment import Balance
from sunwarden.ontology.commands import Failure, Refusal, Withheld
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.messages import Message, encode
from sunwarden.ontology.signals import Limit, Quality, Relay, Stage
from sunwarden.prognosis.network import load_prognosis
from sunwarden.simulator.real_time import RealTimePlant
from sunwarden.store.journal import Journal, journal_path
from sunwarden.store.write_log import WriteLog, write_log_path
from sunwarden.store.zone_history import ZoneHistory, zone_history_path
from sunwarden.supervision.knowledge import Library

START_S = 1_780_272_000.0  # 1 June 2026
STEP_S, STEPS = 900.0, 9 * 96 + 50
PERSON = "day-shift"
SURFACE = runpy.run_path(str(Path(__file__).with_name("surface.py")))

FARM = """\
version = 1
name = "Promises"
sample_seconds = 900
history = { full_days = 1, thinned_minutes = 60 }
people = [{ name = "day-shift", role = "operator" }]
faults = [{ kind = "overheat", battery = "hill-bank", start_day = 8.5, days = 30 }]

[teleoperator.actions]
disconnect-load = "approval"

[[zones]]
name = "hill"
arrays = [{ peak_w = 600 }]
loads = [{ profile = "constant", daily_wh = 900 }]

[[zones.coordinators]]
rules = "rules.toml"
fuzzy = "fuzzy.toml"
network = "lifespan.toml"

[[zones.batteries]]
id = "hill-bank"
chemistry = "agm"
volts = 24
blocks = 2
capacity_ah = 100
profile = "profiles/agm.toml"
protection = "protection.toml"
simulated = { soc = 0.6, soh = 0.9, enclosure = "indoor", enclosure_warmth_c = 12 }

[[zones.devices]]
id = "regulator"
measures = ["voltage_v", "current_a", "temperature_c", "ambient_c", "midpoint_v"]
controls = ["charger", "charger-cutoff", "load-cutoff", "battery-isolator"]

[[zones]]
name = "shed"
arrays = [{ peak_w = 60 }]
generators = [{ power_w = 100 }]
loads = [{ profile = "constant", daily_wh = 900 }]
coordinators = [{ network = "lifespan-lifepo4.toml" }]
batteries = [{ id = "shed-bank", chemistry = "lifepo4", volts = 12, capacity_ah = 100 }]

[[zones.devices]]
id = "regulator"
measures = ["voltage_v", "current_a", "temperature_c"]
reports = ["generator_running"]
controls = ["charger", "load-cutoff", "generation"]
"""

OWN_NET = """
[nets.own-latch]
start = "normal"
lost = { after_seconds = 3600, then = "hold" }
transitions.trip = { from = "normal", to = "latched", when = ["temperature_c >= 42", "soc >= 1%"] }
transitions.release = { from = "latched", to = "normal", on_reset = true }
places.normal = {}
places.latched = { relays = ["charger-cutoff"], alarm = "own-latch", message = "At {soc}." }
"""


def sunwarden(*arguments, out=None):
    done = subprocess.run([sys.executable, "-P", "-m", "sunwarden", *arguments], stdout=-1)
    assert done.returncode == 0, arguments
    if out:
        Path("reported", out).write_bytes(done.stdout)


def report(name, value):
    Path("reported", name).write_text(json.dumps(value, indent=1))


class Run:
    def __init__(self, farm, files):
        self.now_s, self.zones, self.messages = START_S, [], {}
        journal = files.enter_context(Journal(journal_path(farm), writable=True))
        self.teleoperator = StoredTeleoperator(farm, journal, STEP_S, START_S, prompt=True)
        self.duties = {"teleoperator": self.teleoperator}
        for zone in farm.file.zones:
            history = files.enter_context(ZoneHistory(zone_history_path(farm, zone), writable=True))
            plant = RealTimePlant(farm, zone, START_S, None)
            duties = ZoneDuties(farm, zone, plant.drivers, Library(farm), STEP_S, START_S, history)
            self.zones.append((plant, duties, history))
            self.duties |= {duty.account: duty for duty in duties.all}

    def post(self, sender, mail):
        queue = deque((sender, *item) for item in mail)
        while queue:
            sender, to, message = queue.popleft()
            self.messages[message.type, sender, to] = encode(message)
            if duty := self.duties.get(to):
                queue += ((to, *item) for item in duty.handle(sender, message, self.now_s))

    def step(self):
        self.now_s += STEP_S
        for plant, duties, history in self.zones:
            plant.advance_to(self.now_s)
            duties.operator.protect(self.now_s)
            history.save_state(PLANT, "", plant.state())
        for account, duty in reversed(self.duties.items()):
            self.post(account, duty.tick(self.now_s))

    def act(self):
        """Each thing that a person can ask for."""
        hill = {"battery": "hill-bank"}
        first, *_, last = self.teleoperator.core.wards["hill-bank"].state.alarms
        order = {"relay": Relay.LOAD, "active": True, "expires": self.now_s + STEP_S}
        views = self.teleoperator.desk.update(PERSON, requests.Watch(), self.now_s, 0).batteries
        turn = next(view.turn for view in views[0].relays if view.relay is Relay.LOAD)
        for request in (
            requests.Acknowledge(**hill, alarm=first.id),
            requests.Shelve(**hill, alarm=last.id, minutes=600),
            requests.Order(**hill, **order, turn=turn),
            requests.Decide(**hill, recommendation="none", approve=True),
            requests.DetailQuery(**hill, span_s=7200),
            requests.AuditQuery(),
            requests.Watch(),
        ):
            self.post(PERSON, [("teleoperator", request)])

    def states(self):
        for plant, duties, _ in self.zones:
            (guard,), (coordinator,) = duties.guards, duties.coordinators
            supervisor, truth = coordinator.supervisors[guard.battery], plant._plant.units[0].truth
            yield (
                guard.battery,
                {
                    "assessment": supervisor.assessment().model_dump(mode="json"),
                    "guarding": guard.report(self.now_s).model_dump(mode="json"),
                    "claims": guard.claims,
                    "truth": {key: float(truth[key]) for key in ("soc", "soh", "temperature_c")},
                },
            )


def rare_messages(now_s):
    answer = {"command": "c1", "battery": "hill-bank", "time": now_s, "active": None}
    yield from (kind(**answer, cause="a test") for kind in (Failure, Refusal, Withheld))
    yield Balance(battery="hill-bank", currents_a=(0.5, -0.5), expires=now_s)


def accepted():
    """A JSON schema for each message. Pydantic does not list the names of numbered members."""
    schemas = {t: m.model_json_schema(mode="serialization") for t, m in Message.types.items()}
    for parts in (schema.get("$defs", {}) for schema in schemas.values()):
        if "Charging" in parts:
            parts["Charging"]["properties"] |= {"stage": names(Stage), "limit": names(Limit)}
        if "Measurements" in parts:
            parts["Measurements"]["properties"]["quality"]["additionalProperties"] = names(Quality)
    return schemas


def names(kind):
    return {"enum": [member.name.lower() for member in kind]}


def make():
    Path("reported").mkdir()
    Path("farm.toml").write_text(FARM)
    sunwarden("init", ".", "--knowledge")
    with Path("protection.toml").open("a", encoding="utf-8") as nets:
        nets.write(OWN_NET)
    farm = load_farm(Path("farm.toml"))
    with ExitStack() as files:
        run = Run(farm, files)
        for _ in range(STEPS):
            run.step()
        run.act()
        run.step()
        report("states.json", dict(run.states()))
        report("messages.json", [*run.messages.values(), *map(encode, rare_messages(run.now_s))])
        with WriteLog(write_log_path(farm, farm.zone("hill")), writable=True) as log:
            log.add(START_S, "hill-bank", "gx", "charger", "done", "set points: 28.80 V", "")
            log.add(START_S + 60, "hill-bank", "gx", "load-cutoff", "failed", "on", "no answer")
            log.remember("gx", b'{"max_charge_a":35.0}')
    sunwarden("record", ".", "shed-bank", "--capacity-ah", "96", "--at", "2026-06-10T00:00Z")
    sunwarden("status", ".", "--json", out="status.json")
    sunwarden("alarms", ".", "--all", "--json", out="alarms.json")
    sunwarden("export", ".", out="export.csv")
    sunwarden("export", ".", "--events", out="export-events.csv")
    sunwarden("export", ".", "--writes", out="export-writes.csv")
    sunwarden("learn", ".", "--json", out="learn.json")
    sunwarden("learn", "soc", "--simulated", "--chemistry=agm", "--volts=24", "--capacity=100")
    for file in ("network.xdsl", "network.bif"):
        sunwarden("lifespan", "--export", file)
    for file in ("lifespan.toml", "network.xdsl", "network.bif"):
        evidence = "--voltage=11.9", "--temperature=41", "--cycles=300"
        sunwarden("lifespan", "--network", file, *evidence, "--json", out=f"{file}.json")
    network = load_soc_network(Path("soc-network.toml"), farm.banks["hill-bank"])
    tables = load_prognosis(Path("prognosis-2.toml")).arrays()
    report("soc-network.json", [network_soc(network, v, -0.1, 25.0) for v in (1.95, 2.0, 2.05)])
    report("prognosis-2.json", {name: float(np.square(t).sum()) for name, t in tables.items()})
    report("accepted.json", accepted())
    report("flags.json", SURFACE["flags"]())
    report("signatures.json", SURFACE["signatures"]())


def anonymous(member):
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return None if member.name.endswith((".lock", "-shm", "-wal")) else member


if __name__ == "__main__":
    archive = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        make()
        with tarfile.open(archive, "w:xz") as tar:
            for name in sorted(Path().iterdir()):
                tar.add(name, filter=anonymous)
