import random

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.diagnosis.network import load_diagnosis
from sunwarden.diagnosis.network_file import DEFAULT_DIAGNOSIS
from sunwarden.diagnosis.words import CLUES
from sunwarden.ontology.diagnosis import SYMPTOMS, Cause, Symptom
from sunwarden.ontology.facts import FACTS

SMALL = """
version = 1
[causes.bad_joint]
title = "a joint"
prior = 0.1
remedy = "Tighten it."
check = "Load it with {heavy_a}."
[causes.lost_string]
title = "a string"
prior = 0.2
remedy = "Find it."
check = "Clamp it."
[symptoms.resistance_step]
edges = [0.8, 1.2]
states = ["lower", "same", "higher"]
sound = [0.1, 0.8, 0.1]
bad_joint = [0, 0.5, 0.5]
lost_string = [0.25, 0.75, 0]
"""


def network():
    return load_diagnosis(lead_acid=True)


def own(tmp_path, text):
    (tmp_path / "own.toml").write_text(text)
    return load_diagnosis(lead_acid=True, path=tmp_path / "own.toml")


def given(**states):
    """Every other symptom is as usual."""
    entries = network().file.symptoms
    bands = {name: entries[name].states.index(s) if s else -1 for name, s in states.items()}
    return network().posterior(tuple(bands.get(name, entries[name].usual) for name in SYMPTOMS))


def test_the_shipped_network_has_every_cause_and_symptom_and_each_has_its_words():
    assert list(network().file.causes) == list(Cause)
    assert set(network().file.symptoms) == set(SYMPTOMS)
    assert set(CLUES) == set(Symptom)
    assert {cause.fact for cause in Cause} <= FACTS.keys()


@pytest.mark.parametrize("seed", range(3))
def test_the_posteriors_are_pgmpys(seed):
    draw, entries = random.Random(seed), network().file.symptoms
    bands = [
        draw.choice([-1, *[entries[name].usual] * 3, draw.randrange(len(entries[name].states))])
        for name in SYMPTOMS
    ]
    seen = {
        n: entries[n].states[band] for n, band in zip(SYMPTOMS, bands, strict=True) if band >= 0
    }
    for cause, probability in network().posterior(tuple(bands)).items():
        assert probability == pytest.approx(
            network().engine.joint([cause.value], seen)[1], rel=1e-9
        )


def test_where_causes_meet_the_state_furthest_from_the_usual_shows(tmp_path):
    table = own(tmp_path, SMALL).engine.model.get_cpds("resistance_step").values
    assert table[:, 0, 0] == pytest.approx([0.1, 0.8, 0.1])
    assert table[:, 1, 1] == pytest.approx([0.45 - 0.3, 0.8 * 0.5 * 0.75, 1 - 0.9 * 0.5])


def test_with_no_evidence_each_cause_has_its_prior(tmp_path):
    posterior = own(tmp_path, SMALL).posterior((-1,) * len(SYMPTOMS))
    assert posterior == pytest.approx({"bad_joint": 0.1, "lost_string": 0.2})


def test_a_bank_with_no_symptom_is_suspected_of_nothing():
    assert max(given().values()) < 0.005


def test_steeper_nights_explain_a_joint_away():
    alone = given(resistance_step="much_higher")
    both = given(resistance_step="much_higher", fall_step="much_faster", sag_step_v="lower")
    assert alone["bad_joint"] > 0.6 > 0.2 > alone["lost_string"]
    assert both["lost_string"] > 0.9 > 0.05 > both["bad_joint"]


def test_a_shorted_cell_explains_its_surplus_charge_and_its_lagging_block():
    signs = {"uncounted_rate": "much_surplus", "block_lag_v": "far_behind"}
    shorted = given(missing_cells="one", sag_step_v="far_lower", **signs)
    assert given(uncounted_rate="much_surplus")["unmetered_current"] > 0.67
    assert [cause for cause, p in shorted.items() if p > 0.1] == ["shorted_cell"]


def test_a_missing_sensor_counts_for_less_than_one_that_sees_nothing():
    blind, calm = (given(current_rise="much", warming_k=state) for state in (None, "none"))
    assert blind["thermal_runaway"] > 2 * calm["thermal_runaway"]


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("[0.8, 1.2]", "[1.2, 0.8]", "edges: must rise"),
        ('"lower", ', "", "must be 3 different names"),
        ("[0, 0.5, 0.5]", "[0, 0.5, 0.6]", "bad_joint: must be 3 probabilities that add up to 1"),
        ("[0.1, 0.8, 0.1]", "[0, 0.9, 0.1]", "some chance"),
        ("bad_joint = ", "bad_jiont = ", "bad_joint"),
        ("resistance_step", "resistance_stop", "resistance_step"),
        ("{heavy_a}", "{heavy}", "heavy_a"),
        ("prior = 0.1", "prior = 1", "less than 1"),
        ("version = 1", "version = 2", "upgrade Sunwarden"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, old, new, says):
    with pytest.raises(InputError, match=says):
        own(tmp_path, SMALL.replace(old, new))


def test_a_copy_of_the_shipped_file_gives_the_same_bands(tmp_path):
    copy = own(tmp_path, DEFAULT_DIAGNOSIS.read_text())
    assert np.array_equal(copy.bands["edges"], network().bands["edges"])
