"""A simulated plant's state, saved by name. Release 0.1 saved its raw bytes."""

import hashlib
import json
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sunwarden.base.records import Records
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.farm import Farm
from sunwarden.simulator.environment import array_columns
from sunwarden.simulator.state import UNIT
from sunwarden.supervision.fields import Fields, Layout, names_of
from sunwarden.supervision.saved_state import read_state, write_state

WHOSE = "the simulated plant"
KEPT = UNIT.names or ()
MAGIC = b"sunwarden plant\n"
STAMP_BYTES_0_1 = 32


def _fault_bits(kinds: tuple[str, ...]) -> dict[str, dict[int, str]]:
    return {"faults.windows.kind": {0: "none"} | {1 << n: kind for n, kind in enumerate(kinds)}}


LAYOUT = Layout(members=_fault_bits(names_of(FaultKind)), moved={})

_FAULTS_0_1 = (
    *("overheat", "regulator_stuck", "weak_battery", "shorted_cell", "sensor_stuck"),
    *("sensor_dropout", "charger_lost", "dark_spell", "cold_snap", "thermal_runaway"),
    *("charger_unreachable", "start_failure"),
)
_EQUIPMENT_0_1 = (
    *("battery.size_ah", "battery.cells", "battery.blocks", "battery.lead_acid", "sensors.key"),
    *("chargers.column", "chargers.switched_column", "chargers.rated_a", "charger_count"),
    *("generator.power_w", "inverter.rated_w", "balancer.most_a", "balancer.active"),
    *("enclosure.warmth_c", "enclosure.exposure", "sensors.has_blocks", "sensors.has_midpoint"),
    "faults.windows.kind",
)
"""Its stamp cannot be made again, so these must be as the farm file has them."""


def equipment_stamp(farm: Farm) -> str:
    """Of a farm with one zone. A key that a later release adds to the file does not change it."""
    parts = {"batteries", "devices", "generators", "inverters"}
    chosen = {"zones": {0: parts}, "faults": True}
    file = farm.file.model_dump(mode="json", include=chosen, exclude_defaults=True)  # type: ignore[arg-type]
    feeds = [(feed.battery, feed.charger, feed.switched) for feed in array_columns(farm)]
    return hashlib.sha256(json.dumps([file, feeds], sort_keys=True).encode()).hexdigest()


def save_units(units: Records, stamp: str) -> bytes:
    return MAGIC + zlib.compress(write_state(LAYOUT.save(units, KEPT), equipment=stamp), 1)


def restore_units(units: Records, stamp: str, saved: bytes) -> None:
    """Give new units a saved state, if it is of the same equipment."""
    if saved.startswith(MAGIC):
        fields, head = read_state(zlib.decompress(saved.removeprefix(MAGIC)), WHOSE)
        same = head["equipment"] == stamp
    else:
        raw = zlib.decompress(saved[STAMP_BYTES_0_1:])
        fields = Layout(members=_fault_bits(_FAULTS_0_1)).name(_arrays_0_1(raw))
        same = _agree(fields, LAYOUT.save(units, _EQUIPMENT_0_1))
    if same:
        LAYOUT.restore(units, KEPT, fields, WHOSE)


def _agree(saved: Fields, new: Fields) -> bool:
    return all(saved[path] == value for path, value in new.items())


def _arrays_0_1(raw: bytes) -> Iterator[tuple[str, np.ndarray]]:
    table = tomllib.loads(Path(__file__).with_name("unit_0_1.toml").read_text("utf-8"))
    size = table["size"]
    for path, (kind, offset, *array) in table["fields"].items():
        shape, strides = array or ((), ())
        yield path, np.ndarray((len(raw) // size, *shape), kind, raw, offset, (size, *strides))
