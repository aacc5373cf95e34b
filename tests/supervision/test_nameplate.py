"""A chemistry or a cell count that does not fit: in a log, and live."""

import numpy as np
import pandas as pd
import pytest

import sunwarden
from sunwarden.base.compiled import uncompiled
from sunwarden.base.errors import InputError
from sunwarden.ontology.bank import Bank
from sunwarden.supervision.guard_findings import misfit_findings
from sunwarden.supervision.log_fit import fit_of
from sunwarden.supervision.nameplate import check_nameplate, is_misfit, may_steer, new_nameplate

# A cell's rest voltage by its charge, its resistance in ohm Ah, and its charge voltage.
CELLS = {
    "lfp": ({0: 2.6, 0.05: 3.05, 0.1: 3.19, 0.3: 3.27, 0.6: 3.3, 0.98: 3.35, 1: 3.42}, 0.1, 3.5),
    "lead": ({0: 1.94, 1: 2.13}, 0.4, 2.42),
    "nmc": ({0: 3.2, 0.1: 3.5, 0.5: 3.7, 0.8: 3.95, 1: 4.17}, 0.1, 4.19),
}


def cycled(kind, cells, top=1.0, depth=0.35, days=3):
    """A 100 Ah bank, every ten minutes: 14 hours of discharge, 8 of charge and 2 of rest."""
    curve, ohm_ah, charge_v = CELLS[kind]
    rate = np.tile(np.repeat([-depth / 14, depth / 8, 0], [84, 48, 12]), days)
    soc = top + np.cumsum(rate) / 6
    rate = rate * np.random.default_rng(1).uniform(0.7, 1.3, len(rate))
    cell_v = np.interp(soc, list(curve), list(curve.values())) + ohm_ah * rate
    cell_v[(soc > 0.97) & (rate > 0)] = charge_v
    return 1.75e9 + 600.0 * np.arange(len(rate)), (cells * cell_v).round(2), 100 * rate


@pytest.mark.parametrize(
    ("named", "volts", "log", "cells", "other"),
    [
        ("lifepo4", 48, ("lfp", 16), 16, ""),
        ("lifepo4", 48, ("lfp", 16, 0.12, 0.09), 16, ""),
        ("lifepo4", 48, ("lfp", 16, 0.45, 0.4), 16, ""),
        ("lifepo4", 48, ("lfp", 15), 15, ""),
        ("lifepo4", 48, ("lfp", 15, 0.8, 0.2, 1), 15, ""),
        ("lifepo4", 47, ("lfp", 16), 16, ""),
        ("lifepo4", 48, ("nmc", 14), 16, "NMC"),
        ("lifepo4", 48, ("nmc", 14, 0.85, 0.6), 16, "NMC"),
        ("lifepo4", 48, ("nmc", 13, 0.9), 16, "NMC"),
        ("lifepo4", 24, ("nmc", 7), 8, "NMC"),
        ("lifepo4", 48, ("lead", 24), 16, "lead-acid"),
        ("lifepo4", 12, ("lead", 6), 4, "lead-acid"),
        ("agm", 12, ("lfp", 4), 6, "lithium"),
        ("flooded", 48, ("lfp", 15), 24, "15 LiFePO4 cells"),
        ("flooded", 48, ("lead", 24), 24, ""),
        ("flooded", 48, ("lead", 23), 24, ""),  # a shorted cell
    ],
)
def test_a_log_tells_the_cell_count_and_another_chemistry(named, volts, log, cells, other):
    fit = fit_of(Bank.of(named, volts, 100), *cycled(*log))
    assert (fit.cells, bool(fit.doubt)) == (cells, bool(other))
    assert other in fit.doubt


def assessed(*log):
    time_s, voltage_v, current_a = cycled(*log, days=2)
    table = pd.DataFrame({"time": time_s, "voltage_v": voltage_v, "current_a": current_a})
    nameplate = {"chemistry": "lifepo4", "volts": 48, "capacity_ah": 100}
    return sunwarden.assess(table, protection="default", **nameplate).to_dict()


def test_a_rack_of_15_cells_is_judged_as_such_and_its_owner_is_told():
    result = assessed("lfp", 15)
    assert (result["battery"]["cells"], result["alarms"], result["relay_events"]) == (15, [], [])
    assert "judged as 15 cells" in result["notes"][0]


def test_a_pack_of_nmc_is_refused():
    with pytest.raises(InputError, match=r"does not behave as lifepo4 does.*NMC"):
        assessed("nmc", 14)


@pytest.mark.parametrize(
    ("volts", "log", "advice", "ever_steers"),
    [
        (48, ("lfp", 16), None, True),
        (48, ("lfp", 16, 0.12, 0.09), None, False),
        (12, ("lfp", 4, 0.12, 0.09), None, True),
        (48, ("lfp", 15), "`cells = 15`", False),
        (48, ("nmc", 14, 1, 0.2), "NMC", False),
        (12, ("lead", 6), "lead-acid", True),
    ],
)
def test_live_a_bank_off_the_plateau_gets_no_set_points_and_keeps_its_nets(
    volts, log, advice, ever_steers
):
    bank = Bank.of("lifepo4", volts, 100)
    nameplate, steered, changes = new_nameplate(bank), [], 0
    with uncompiled():
        for reading in zip(*cycled(*log), strict=True):
            changes += check_nameplate(nameplate, *reading)
            steered.append(may_steer(nameplate))
    found = misfit_findings(bank, nameplate)
    assert [advice in finding.advice for finding in found] == [True] * changes
    assert (changes, is_misfit(nameplate)) == (bool(advice), False)
    assert (any(steered), steered[-1]) == (ever_steers, ever_steers and not advice)
