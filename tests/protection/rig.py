"""A protection record with a clock, and small net files."""

from pathlib import Path
from types import SimpleNamespace

from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import PLACES
from sunwarden.protection.description import describe, findings, relay_status
from sunwarden.protection.loading import load_protection
from sunwarden.protection.signals import INPUTS, new_signals
from sunwarden.protection.stepping import step

ROOT = Path(__file__).parents[2]
PAPER = ROOT / "examples" / "garcia-2023.toml"
GEL = Bank.of("gel", 12, 200)
CHEMISTRIES = ["flooded", "agm", "gel", "lifepo4"]
NOON_S = 1_750_000_000.0
LOST = float("nan")


class Rig:
    """A healthy bank at rest, until a test says otherwise. A signal keeps its last value."""

    def __init__(self, path=None, bank=GEL, fitted=INPUTS, time_s=NOON_S, **options):
        self.protection = load_protection(bank, path)
        self.record = self.protection.new_record(fitted, **options)
        self.time_s = time_s
        volts = bank.nominal_v * 1.05
        self.signals, self.now = new_signals(), SimpleNamespace()
        self.sample(
            0, voltage_v=volts, current_a=0, soc=0.95, temperature_c=25, ambient_c=20, inverter_c=30
        )

    def sample(self, after_s=1.0, **values):
        if "voltage_v" in values:
            values.setdefault("midpoint_v", values["voltage_v"] / 2)
        self.set(**values)
        self.time_s += after_s
        return step(self.record, self.signals, self.time_s)

    def set(self, **values):
        vars(self.now).update(values)
        for name, value in values.items():
            if name in PLACES:
                self.signals.values[PLACES[name]] = value
            else:
                self.signals[name] = value

    def hold(self, seconds, every_s=60.0, **values):
        """Sample at once, and then until `seconds` have passed."""
        self.sample(**values)
        end_s = self.time_s + seconds
        while self.time_s < end_s:
            self.sample(min(every_s, end_s - self.time_s))
        return self.active

    @property
    def active(self):
        bits = self.record.outputs.relays
        return {relay for bit, relay in enumerate(self.protection.relays) if bits >> bit & 1}

    @property
    def codes(self):
        return {finding.code for finding in findings(self.protection, self.record)}

    def reason(self, relay):
        return relay_status(self.protection, self.record, relay).reason

    def net(self, name):
        return next(net for net in describe(self.protection, self.record).nets if net.net == name)


def net_file(
    folder, *transitions, places="a = {}, b = { relays = 'fan' }", start="'a'", then="hold"
):
    """A file of one net, `x`. A transition is `from`, `to` and the rest of its table."""
    lines = [
        "version = 1\n[nets.x]",
        f"start = {start}\nplaces = {{ {places} }}",
        f"lost = {{ after_seconds = 60, then = '{then}' }}",
    ]
    for number, (takes, gives, *rest) in enumerate(transitions, 1):
        keys = ", ".join([f"from = {takes.split()}", f"to = {gives.split()}", *rest])
        lines.append(f"transitions.t{number} = {{ {keys} }}")
    path = folder / "nets.toml"
    path.write_text("\n".join(lines), "utf-8")
    return path


def edited(folder, source, old, new):
    text = source.read_text("utf-8")
    assert old in text
    path = folder / "edited.toml"
    path.write_text(text.replace(old, new), "utf-8")
    return path
