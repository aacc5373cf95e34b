"""A real teleoperator that is fed hand-made assessments, and consoles wired straight to it."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager

from sunwarden.agents.client import FarmClient
from sunwarden.agents.server import Server
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.console.app import ConsoleApp
from sunwarden.ontology.accounts import TELEOPERATOR
from sunwarden.ontology.alarms import Finding
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.commands import Command, Receipt
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.messages import decode, encode
from sunwarden.ontology.requests import Detail, DetailQuery
from sunwarden.ontology.views import Reasoning, Trend
from sunwarden.store.journal import Journal, journal_path

START_S = 1_750_000_000.0
PATIENCE_S = 60
FARM = """
version = 1
name = "[red]Test farm"
teleoperator.actions = { disconnect-battery = "approval" }
people = [{name = "ana", role = "operator"}, {name = "ben", role = "operator"}, {name = "vic"}]
notify = [{ url = "json://127.0.0.1:9" }]

[[zones]]
name = "yard"
coordinators = [{ id = "first" }, { id = "second" }]
"""
BATTERY = """
[[zones.batteries]]
id = "NAME"
chemistry = "flooded"
volts = 12
capacity_ah = 150

[[zones.devices]]
id = "NAME-regulator"
battery = "NAME"
measures = ["voltage_v", "current_a", "temperature_c"]
controls = ["charger", "load-cutoff", "battery-isolator", "redirect"]
"""


def in_a_loop(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(test(**fixtures))

    return run


def finding(message, severity="warning", code="over-temperature", **more):
    details = {"rule": "a-rule", "evidence": {"temperature_c": 56.5}} | more
    return Finding(code=code, severity=severity, since=START_S, message=message, **details)


TOO_HOT = finding("It is far too hot.", "critical", action="disconnect-battery", advice="Cool it.")
WARM = finding("It is warm.")


class Rig:
    def __init__(self, folder, batteries=("alpha", "beta", "gamma"), change=("", "")):
        path = folder / "farm.toml"
        battery = BATTERY.replace(*change)
        path.write_text(FARM + "".join(battery.replace("NAME", name) for name in batteries))
        farm = load_farm(path)
        self.now_s = START_S
        self.journal = Journal(journal_path(farm), writable=True)
        self.teleoperator = StoredTeleoperator(farm, self.journal, 10, START_S, prompt=True)
        self.commands = []
        self.wires = []
        self.fired = {"if soc is high then stage is float": 0.75}
        for name in batteries:
            self.report(name)

    def report(self, battery, *findings, **changes):
        """Both coordinators assess a battery, but only the first has the findings."""
        fields = {
            "measured": {"voltage_v": 12.61, "current_a": -3.2, "quality": {}},
            "estimate": {"soc": 0.83},
            "charging": {
                "stage": "float",
                "limit": "heat",
                "voltage_v": 13.4,
                "current_a": 30,
                "load_on": True,
            },
        } | changes
        for coordinator, found in (("yard.first", findings), ("yard.second", ())):
            said = Assessment(
                battery=battery, time=self.now_s, p_good=0.92, findings=found, **fields
            )
            self.send(coordinator, said)
        self._deliver(self.teleoperator.tick(self.now_s))

    def send(self, sender, message):
        self._deliver(self.teleoperator.handle(sender, decode(encode(message)), self.now_s))

    def events(self, kind):
        return [entry.event for entry in self.journal.entries(0) if entry.event.kind == kind]

    def _deliver(self, mail):
        for account, message in mail:
            if isinstance(message, Command):
                self.commands.append(message)
                about = {"battery": message.battery, "active": message.active}
                self.send(account, Receipt(command=message.id, time=self.now_s, **about))
            elif isinstance(message, DetailQuery):
                self.send(account, self._detail(message))
            for wire in self.wires:
                if wire.client.person == account:
                    wire.client._on_message(TELEOPERATOR, message)

    def _detail(self, query):
        curves = dict.fromkeys(("current_a", "temperature_c", "soc", "p_good"), (0.2, 0.9))
        start_s, step_s = self.now_s - query.span_s, query.span_s / 2
        return Detail(
            **query.model_dump(exclude={"span_s"}),
            trend=Trend(start=start_s, step_s=step_s, voltage_v=(11.9, 14.3), **curves),
            reasoning=Reasoning(
                coordinator="yard.first",
                nodes={"lifespan": {"good": 0.92, "bad": 0.08}},
                fired=self.fired,
                absorption_s=3600,
                absorbed_s=600,
                increment_v=-0.12,
            ),
        )

    def client(self, person):
        client = FarmClient(person, Server("farm.test", "127.0.0.1", 0, None, {person: "unused"}))
        client.endpoint = Wire(self, client)
        self.wires.append(client.endpoint)
        return client

    @asynccontextmanager
    async def console(self, person="ana", size=(80, 24), demo=None):
        async with seated(self.client(person), demo, size) as seat:
            yield seat


class Wire:
    """Stands in for a client's XMPP endpoint."""

    server = "the test's server"

    def __init__(self, rig, client):
        self.rig, self.client, self.connected = rig, client, True

    async def open(self, wait):
        pass

    def post(self, to, message):
        asyncio.get_running_loop().call_soon(self.rig.send, self.client.person, message)


class Seat:
    """A person at a console."""

    def __init__(self, pilot):
        self.app = pilot.app
        self.press = pilot.press
        self.click = pilot.click

    @property
    def lines(self):
        return [strip.text for strip in self.strips]

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def text(self):
        return "\n".join(self.lines)

    def line_with(self, words):
        return next(line for line in self.lines if words in line)

    async def until(self, holds):
        deadline = time.monotonic() + PATIENCE_S
        while not holds():
            assert time.monotonic() < deadline, f"it never came; the screen is\n{self.text}"
            await asyncio.sleep(0.03)

    async def sees(self, *phrases):
        await self.until(lambda: all(phrase in self.text for phrase in phrases))


@asynccontextmanager
async def seated(client, demo=None, size=(80, 24)):
    async with ConsoleApp(client, demo).run_test(size=size) as pilot:
        seat = Seat(pilot)
        await seat.sees("▶")
        yield seat
