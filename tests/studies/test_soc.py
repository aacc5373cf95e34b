import pytest

from sunwarden.base.errors import InputError
from sunwarden.estimation import neural_training
from sunwarden.ontology.bank import Bank
from sunwarden.studies import soc
from sunwarden.studies.study import Options
from tests.support import shared_data


def test_the_three_methods_on_the_laboratory_battery(monkeypatch):
    monkeypatch.setattr(neural_training, "MOST_ROWS", 1000)
    monkeypatch.setattr(soc, "CYCLES", 3)
    logs = [shared_data("lab-17ah") / "ten-days.csv"]
    figures = soc.run(Options(logs=logs, bank=Bank.of("agm", 12, 17))).figures
    log = figures["log"]
    assert log["cycles"] == 6  # of eight discharges, one was aborted and one follows no charge
    assert log["counting"]["discharge_rmse"] == pytest.approx(0.058, abs=0.002)
    assert log["network"]["training_rmse"] < log["network"]["rmse"] < log["counting"]["rmse"]
    assert figures["simulated_aged"]["counting"]["rmse"] > figures["simulated"]["counting"]["rmse"]


def test_a_log_needs_its_nameplate(tmp_path):
    with pytest.raises(InputError, match="needs --chemistry"):
        soc.run(Options(logs=[tmp_path]))
