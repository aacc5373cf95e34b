"""A farm as `deploy` sets it up: Prosody, the teleoperator and each zone, each a process."""

import asyncio
import json
import mmap
import resource
import struct
import subprocess
import sys
import time
from contextlib import asynccontextmanager, contextmanager

from sunwarden.agents.client import FarmClient, RequestError
from sunwarden.agents.server import server_of
from sunwarden.deploy.kit import write_kit
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.running import Server
from sunwarden.store.journal import Journal
from tests.prosody import DOMAIN, HOST, ProsodyProcess, free_port

PATIENCE_S = 90
FIRST_START_S = 420  # it compiles, perhaps on a busy machine
TELEOPERATOR = "teleoperator"

HEAD = """
version = 1
sample_seconds = 0.5

[[people]]
name = "day-shift"
role = "operator"
"""

ZONE = """
[[zones]]
name = "{name}"

[[zones.batteries]]
id = "{name}-bank"
chemistry = "flooded"
volts = 12
capacity_ah = 150
simulated = {{ soc = 0.7, enclosure = "indoor", enclosure_warmth_c = {warmth_c} }}

[[zones.loads]]
profile = "constant"
daily_wh = 2000

[[zones.devices]]
id = "regulator"
measures = ["voltage_v", "current_a", "temperature_c"]
controls = ["charger", "charger-cutoff", "load-cutoff", "battery-isolator"]
"""

# Runs the command line with `time.time` ahead by the number in a file, which the test may change.
WITH_CLOCK = """
import mmap, runpy, sys, time
with open(sys.argv.pop(1), "r+b") as file:
    ahead_s, true_time = memoryview(mmap.mmap(file.fileno(), 0)).cast("d"), time.time
time.time = lambda: true_time() + ahead_s[0]
exec(sys.argv.pop(1))
runpy.run_module("sunwarden", run_name="__main__")
"""


def command_line(*arguments):
    return [sys.executable, "-m", "sunwarden", *map(str, arguments)]


class LiveFarm:
    def __init__(self, kit, prosody):
        self.kit, self.prosody, self.processes = kit, prosody, {}
        self._clocks = {}

    def host(self, name):
        return self.kit / (name if name == TELEOPERATOR else f"zone-{name}")

    def server(self, host, *accounts):
        return server_of(load_farm(self.kit / host), accounts)

    def start(self, *names, zone=None, prelude=""):
        """A process whose clock can be set first runs the Python in `prelude`."""
        for name in names:
            arguments = [name] if name == TELEOPERATOR else ["run", "--zone", zone or name]
            command = command_line(*arguments, self.host(name))
            if name in self._clocks:
                command[1:3] = "-c", WITH_CLOCK, self.kit / f"{name}.clock", prelude
            with (self.kit / f"{name}.log").open("ab") as log:
                self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)

    def set_clocks(self, ahead_s, *names):
        """Call it once before they start, so that their clocks can be set while they run."""
        for name in names:
            if name not in self._clocks:
                with (self.kit / f"{name}.clock").open("w+b") as file:
                    file.truncate(struct.calcsize("d"))
                    self._clocks[name] = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")
            self._clocks[name][0] = ahead_s

    @contextmanager
    def full_disk(self, name):
        """The process can write to no file."""
        pid = self.processes[name].pid
        limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        try:
            yield
        finally:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    def stop(self, name):
        """Send SIGTERM, and return the exit status."""
        self.processes[name].terminate()
        status = self.processes[name].wait(PATIENCE_S)
        del self.processes[name]
        return status

    def log(self, name):
        return (self.kit / f"{name}.log").read_text()

    def journal(self):
        return Journal(self.host(TELEOPERATOR) / "history" / "teleoperator.sqlite")

    def events(self, battery):
        with self.journal() as journal:
            return [entry.event for entry in journal.entries() if entry.event.battery == battery]

    def latest(self, battery):
        """The last assessment that the teleoperator has stored."""
        with self.journal() as journal:
            ward = journal.wards().get(battery)
        return ward and ward.latest

    def wait(self, condition):
        return asyncio.run(self.until(condition))

    def wait_until_up(self, *names):
        self.wait(lambda: self._have_been_up(names))

    def _have_been_up(self, names):
        return all(" is up, on " in self.log(name) for name in names)

    def json(self, command, host, *options):
        arguments = command_line(command, self.kit / host, "--json", *options)
        done = subprocess.run(arguments, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    @asynccontextmanager
    async def client(self, person="day-shift"):
        client = FarmClient(person, self.server(f"person-{person}", person))
        try:
            await client.endpoint.open()
            yield client
        finally:
            await client.endpoint.close()

    async def until(self, condition, client=None):
        """Wait for a condition, with the client's mirror up to date, and return its value."""
        starting, deadline_s = True, time.monotonic() + FIRST_START_S
        while time.monotonic() < deadline_s:
            if starting and self._have_been_up(self.processes):
                starting, deadline_s = False, time.monotonic() + PATIENCE_S
            for name, process in self.processes.items():
                assert process.poll() is None, self.log(name)
            try:
                if client:
                    await asyncio.wait_for(client.refresh(), 1)
            except (RequestError, TimeoutError):
                pass
            else:
                if value := condition():
                    return value
            await asyncio.sleep(0.05)
        raise TimeoutError("\n".join(map(self.log, self.processes)))


@contextmanager
def live_farm(folder, text):
    """Deploy a farm file and start its server. The test starts the farm's own processes."""
    (folder / "farm.toml").write_text(text, "utf-8")
    kit, port = folder / "kit", free_port()
    write_kit(load_farm(folder), Server(domain=DOMAIN, host=HOST, port=port), kit)
    config = kit / "server" / "test.cfg.lua"
    config.write_text('run_as_root = true\nInclude "prosody.cfg.lua"\n')
    farm = LiveFarm(kit, ProsodyProcess(config, port))
    try:
        farm.prosody.start()
        yield farm
    finally:
        for name in list(farm.processes):
            farm.kill(name)
        farm.prosody.stop()
