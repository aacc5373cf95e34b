"""Several values in one cell."""

import numpy as np
import pytest

from sunwarden.ontology.bank import Bank
from tests.logs.samples import AMPS, ROWS, VOLTS, assert_clean, lines, read, stamps

BANK = Bank.of("lifepo4", 12.8, 100)
CELLS_MV = (250 * VOLTS[:, None] + [-10, 0, 0, 10]).round().astype(int)


@pytest.mark.parametrize(
    ("form", "between"), [('"[{}]"', ", "), ("{}", ";"), ("{}", " "), ('"{}"', ",")]
)
def test_listed_cells_and_probes_are_read(save, form, between):
    cells = [form.format(between.join(map(str, row))) for row in CELLS_MV]
    probes = [form.format(f"31.5{between}33.5")] * ROWS
    cells[7] = ""
    rows = lines("time,cells,voltage,current,temps", stamps(), cells, VOLTS, AMPS, probes)
    log = read(save(rows), bank=BANK)
    assert_clean(log)
    highest_v = np.delete(log.extras["highest_cell_v"], 7)
    np.testing.assert_allclose(highest_v, np.delete(CELLS_MV[:, 3], 7) / 1000)
    assert set(log.temperature_c) == {33.5}


@pytest.mark.parametrize("mark", [",", " "])
def test_a_number_with_a_mark_in_it_is_no_list(save, mark):
    unit = "V" if mark == "," else "mV"
    volts = [f"{v:.3f}".replace(".", mark) for v in VOLTS]
    amps = [str(a).replace(".", ",") for a in AMPS]
    rows = lines(f"time;voltage ({unit});current", stamps(), volts, amps, separator=";")
    assert_clean(read(save(rows)))
