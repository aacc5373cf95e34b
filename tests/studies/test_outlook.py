import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.base.records import new_records
from sunwarden.ontology.bank import Bank
from sunwarden.outlook.hour import SAMPLE
from sunwarden.studies import outlook
from sunwarden.studies.outlook_runs import ISSUED, Blackouts, blackouts, hindcast
from sunwarden.studies.study import Options
from tests.support import shared_data

BANK = Bank.of("flooded", 48, 600)


def test_no_outlook_depends_on_a_later_reading():
    random, samples = np.random.default_rng(0), new_records(SAMPLE, 2000)
    samples["time_s"] = 1e9 + random.uniform(1, 1200, 2000).cumsum()
    samples["current_a"], samples["soc"] = random.normal(-5, 20, 2000), random.uniform(0, 1, 2000)
    whole = hindcast(BANK, samples)
    for end in (700, 1301):
        part = hindcast(BANK, samples[:end])
        assert part["prospect"]["p_cutoff"][-1] >= 0
        assert part.tobytes() == whole[whole["row"] < end].tobytes()


def test_a_late_announcement_is_a_miss_and_an_idle_one_is_false():
    hours = np.arange(400)
    issued = new_records(ISSUED, len(hours))
    issued["row"] = hours
    issued["prospect"]["p_cutoff"][np.r_[96:105, 198:205, 300:303]] = 1
    issued["prospect"]["hours_to_cutoff"] = 4
    load_on = ~np.isin(hours, np.r_[100:105, 200:205])
    assert blackouts(3600.0 * hours, load_on, issued) == Blackouts(2, 1, 3, 1)


def test_a_log_needs_its_nameplate(tmp_path):
    with pytest.raises(InputError, match="--chemistry"):
        outlook.run(Options(logs=[tmp_path]))


@pytest.mark.slow
def test_on_a_real_bank_it_beats_yesterday_in_years_that_it_was_not_set_on():
    logs = [shared_data(f"field-48v/site1_{year}.csv.xz") for year in (2017, 2018)]
    scores = outlook.run(Options(logs=logs, bank=BANK)).figures["lowest_soc"]["log"]
    assert scores["evenings"] > 700
    assert scores["ratio"] <= 0.9
    assert 0.7 <= scores["coverage"] <= 0.9


@pytest.mark.slow
def test_simulated_blackouts_and_lost_chargers_are_announced(monkeypatch):
    monkeypatch.setattr(outlook, "DAYS", 100)
    monkeypatch.setattr(outlook, "ARRAY_BY_CLIMATE", ["sand-point"])
    figures = outlook.run(Options(seed=3)).figures
    for dark in figures["blackouts"].values():
        assert dark.announced >= 0.9 * dark.blackouts > 10
        assert dark.false < dark.announcements / 2
    chargers = figures["lost_chargers"]
    assert chargers.first_day >= 0.8 * chargers.losses > 5
    errors = {name: scores["error"]["outlook"] for name, scores in figures["lowest_soc"].items()}
    assert errors["with_forecast"] < errors["supervised"]
