"""The whole cycles in a user's logs, for `study soc` and `learn soc`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from sunwarden.base.errors import InputError
from sunwarden.estimation.neural_cycles import EMPTY_MARGIN, Labelled, Readings, label, usable
from sunwarden.estimation.neural_training import LEAST_CYCLES
from sunwarden.logs.reader import read_logs
from sunwarden.ontology.bank import Bank
from sunwarden.report.words import counted


def read_cycles(paths: Sequence[Path], bank: Bank, warn: Callable[[str], None]) -> Labelled:
    """Raises InputError unless there are enough cycles both to learn from and to hold out."""
    log = read_logs(paths, bank)
    for remark in log.warnings:
        warn(f"Warning: {remark}")
    readings = Readings(log.time_s, log.voltage_v, log.current_a, log.temperature_c, log.after_gap)
    labelled = label(bank, usable(readings))
    if len(labelled.cycles) < LEAST_CYCLES:
        empty_v = EMPTY_MARGIN * bank.profile.behaviour.empty_v * bank.cells
        raise InputError(
            ", ".join(map(str, paths[:3])),
            f"has {counted(len(labelled.cycles), 'full discharge')}, and the network needs "
            f"{LEAST_CYCLES}. Each must run without a gap from a full charge, which the log shows, "
            f"down to {empty_v:.1f} V",
        )
    return labelled
