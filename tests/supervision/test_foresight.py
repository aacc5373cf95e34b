import numpy as np
import pandas as pd
import pytest

import sunwarden
from sunwarden.base.compiled import uncompiled
from sunwarden.base.records import new_record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.records import GOOD, SNAPSHOT
from sunwarden.ontology.signals import CURRENT, VOLTAGE, Relay
from sunwarden.supervision.checkpoint import checkpoint, restore
from sunwarden.supervision.foresight import note_relays
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.supervisor import Supervisor

BANK = Bank.of("agm", 12, 200)
HOURS = np.arange(1, 24 * 5)
SUNNY = (HOURS % 24 > 9) & (HOURS % 24 < 17)
VOLTS, AMPS = np.where(SUNNY, 13.3, 12.6), np.where(SUNNY, 5.2, -2.0)

FARM = """
version = 1
site = { start = 2025-06-01 }
[[zones]]
name = "hut"
batteries = [{ id = "bank", chemistry = "agm", volts = 12, capacity_ah = 150 }]
arrays = [{ peak_w = 300 }]
loads = [{ profile = "constant", daily_wh = 500 }]
[[zones.devices]]
id = "regulator"
measures = ["voltage_v", "current_a", "temperature_c"]
controls = ["charger"]
"""


def fed(supervisor, rows):
    snapshot = new_record(SNAPSHOT)
    snapshot.reading.values[:], snapshot.quality[[VOLTAGE, CURRENT]] = np.nan, GOOD
    with uncompiled():
        for hour, volts, amps in zip(HOURS[rows], VOLTS[rows], AMPS[rows], strict=True):
            snapshot.reading.time_s = 86400 * 20_000 + 3600 * hour
            snapshot.reading.values[[VOLTAGE, CURRENT]] = volts, amps
            supervisor.judge(snapshot)
    return supervisor


def new_supervisor():
    return Supervisor(BANK, load_knowledge(BANK.profile))


def test_a_restart_changes_no_outlook():
    restarted = new_supervisor()
    restore(restarted, checkpoint(fed(new_supervisor(), slice(100))))
    outlook = fed(restarted, slice(100, None)).assessment().outlook
    assert outlook.lowest_soc
    assert outlook == fed(new_supervisor(), slice(None)).assessment().outlook


def test_the_load_is_known_to_be_off_by_its_relay():
    supervisor = fed(new_supervisor(), slice(100))
    note_relays(supervisor.record.foresight, {Relay.LOAD: True, Relay.CHARGER: False})
    assert fed(supervisor, slice(100, 101)).record.foresight.lookout.kept.cutoff.dark


def test_a_log_has_it_in_its_series_and_its_json():
    times = pd.to_datetime(86400 * 20_000 + 3600 * HOURS, unit="s", utc=True)
    log = pd.DataFrame({"time": times, "voltage_v": VOLTS, "current_a": AMPS})
    short, long = (
        sunwarden.assess(log[:rows], chemistry="agm", volts=12, capacity_ah=200)
        for rows in (20, 116)
    )
    unknown = short.to_dict()["battery"]["outlook"]
    assert (unknown["p_cutoff"], *unknown["lowest_soc"].values()) == (None,) * 4
    lowest, last = long.to_dict()["battery"]["outlook"]["lowest_soc"], long.series.iloc[-1]
    assert lowest == pytest.approx({p: last[f"lowest_soc_{p}"] for p in lowest}, abs=0.001)
    assert lowest["p10"] < lowest["p50"] < last["soc"] - 0.08


@pytest.mark.slow
@pytest.mark.parametrize(
    ("routine", "warning", "most_hours"),
    [("[]", "load-shed", 14), ('["charger"]', "deep-discharge", 24)],  # from 32 % of charge
)
def test_a_lost_charger_is_noticed_that_day_and_the_blackout_hours_before(
    tmp_path, routine, warning, most_hours
):
    (tmp_path / "farm.toml").write_text(f"{FARM}routine = {routine}")
    result = sunwarden.simulate(tmp_path, days=14, faults="charger-lost@10")
    alarms = {alarm["code"]: alarm for alarm in result.to_dict()["alarms"]}
    series = result.series
    lost = series["time"].iloc[0] + pd.Timedelta(days=10)
    dark = series["time"][~series["load_on"]].iloc[0]
    assert lost < pd.Timestamp(alarms["no-charge"]["raised"]) < lost + pd.Timedelta(hours=15)
    notice = dark - pd.Timestamp(alarms[warning]["raised"])
    assert pd.Timedelta(hours=6) < notice < pd.Timedelta(hours=most_hours)
