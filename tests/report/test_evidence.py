import pytest

from sunwarden.cli.verdicts import show_verdict
from sunwarden.diagnosis.network_file import load_diagnosis_file
from sunwarden.ontology.diagnosis import Day, Symptom
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.report.evidence import MEASURES, evidence_sections
from sunwarden.report.verdict import Verdict, changes_for, judge, troubles_of
from tests.diagnosed import DAY_S, LOST, SINCE_S, WHY, alarm_of, plain
from tests.report.pages import Page


def verdict_of(*alarms, worn_out=False):
    troubles = troubles_of(alarms, SINCE_S + 9 * DAY_S)
    severity, headline = judge(troubles, worn_out=worn_out)
    return Verdict("bank", "", severity, headline, [], [], [], "", changes_for(troubles), troubles)


def test_every_symptom_can_be_charted():
    assert set(MEASURES) == set(Symptom)


def test_the_cause_leads_a_verdict_however_many_graver_alarms_there_are(capsys):
    graver = ("deep-discharge", "low-lifespan", "load-shed", "no-charge", "stale-data", "nameplate")
    show_verdict(verdict_of(*(alarm_of(plain(code)) for code in graver), alarm_of(LOST)))
    shown = " ".join(capsys.readouterr().out.split())
    assert "A lost <b>[red]string, 87% likely. Open alarms: lost-string, deep-discharge" in shown
    parts = ("Since 2025-06-13", "Nights are 0.18 V", "A bad joint, 6%", WHY.check, WHY.remedy)
    assert all(0 < shown.index(part) < shown.index("Mend deep") for part in parts)


def test_a_bank_is_not_called_worn_out_while_a_lost_string_would_explain_it():
    ending = alarm_of(plain("end-of-life"))
    verdict = verdict_of(ending, alarm_of(LOST), worn_out=True)
    assert "Worn out" not in verdict.headline
    assert verdict.changes[0].advice.startswith("If this stays")
    assert "Worn out" not in verdict_of(alarm_of(LOST), worn_out=True).headline
    mended = verdict_of(ending, alarm_of(LOST, cleared=LOST.since + 1), worn_out=True)
    assert mended.headline.startswith("Worn out")
    assert mended.changes[0].advice == "Mend end-of-life."


def test_a_clue_is_drawn_in_the_banks_volts_against_its_usual_band():
    bank, network = load_farm(EXAMPLE_FARM).banks["north-bank"], load_diagnosis_file()
    diary = [Day(SINCE_S + n * DAY_S, {"sag_step_v": 0.02 * (n > 0)}, {}) for n in (-99, -1, 0, 1)]
    (section,) = evidence_sections(verdict_of(alarm_of(LOST)), bank, diary, network)
    drawing, edges = section.charts[0].drawing, network.symptoms["sag_step_v"].edges
    assert drawing["lines"][0]["y"] == [0, 0, 0.12, 0.18]
    assert drawing["usual"] == pytest.approx([6 * edges[0], 6 * edges[1]])
    assert drawing["marks"] == [{"text": "alarm", "x": LOST.since}]


@pytest.mark.slow
def test_a_simulated_short_is_explained_and_charted_in_the_report(tmp_path):
    from sunwarden import simulate

    simulate(days=12, step=300, faults="shorted-cell@5", remedies=False, out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert all(part in page.text for part in ("A shorted cell, ", "To check", "next 24 hours"))
    chances = page.charts["Probability of a shorted cell, %"]["lines"][0]["y"]
    assert chances[0] < 1 < 80 < chances[-1]
