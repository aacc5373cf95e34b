import numpy as np
import pytest

from sunwarden.studies import protection
from sunwarden.studies.study import Options


def test_switching_the_arrays_costs_time_in_the_band_in_a_winter_month(monkeypatch):
    monkeypatch.setattr(protection, "DAYS", 30)
    result = protection.run(Options())
    figures = result.figures
    assert 0.5 < figures["share_soc_80_100"] < figures["connected"]["in_band"] <= 1
    assert figures["generation_starts"] >= 3
    assert 1 < figures["longest_generation_days"] < 30 * figures["generation_share"] < 30
    time_share, soc = result.plots[-1].curves[0][1:3]
    plotted = np.max(time_share[soc >= 80]) / 100
    assert plotted == pytest.approx(figures["share_soc_80_100"], abs=0.001)
