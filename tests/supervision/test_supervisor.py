import functools
import math

import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.records import fill_reading, new_reading
from sunwarden.ontology.signals import Quantity, Stage
from sunwarden.supervision.knowledge import Library, load_knowledge
from sunwarden.supervision.screening import new_screen, screen_reading
from sunwarden.supervision.supervisor import Supervisor, pool
from tests import farms

knowledge_of = functools.cache(load_knowledge)


class Site:
    """A screened and supervised bank, read each minute. Readings are per cell and in C-rates."""

    def __init__(self, chemistry="flooded", volts=12, capacity_ah=150, sample_s=60.0):
        self.bank = Bank.of(chemistry, volts, capacity_ah)
        self.supervisor = Supervisor(self.bank, knowledge_of(self.bank.profile), sample_s)
        fitted = [Quantity.VOLTAGE, Quantity.CURRENT, Quantity.TEMPERATURE, Quantity.AMBIENT]
        self._screen = new_screen(self.bank, fitted, expected=False)
        self._reading, self._minute = new_reading(), 0

    def hold(self, minutes, cell_v=2.08, c_rate=-0.01, temperature_c=25, ambient_c=20):
        for _ in range(minutes):
            self._minute += 1
            ripple = 1 + 0.0005 * (-1) ** self._minute
            values = {
                "voltage_v": cell_v * self.bank.cells * ripple,
                "current_a": c_rate * self.bank.capacity_ah * ripple,
                "temperature_c": temperature_c,
                "ambient_c": ambient_c,
            }
            fill_reading(self._reading, 1.75e9 + 60 * self._minute, values)
            screen_reading(self._screen, self._reading)
            self.supervisor.judge(self._screen.snapshot)
        return self.supervisor.assessment()


def rules(assessment):
    return {finding.rule for finding in assessment.findings}


@pytest.mark.parametrize(("volts", "capacity_ah"), [(12, 150), (48, 1000)])
def test_set_points_scale_with_the_bank(volts, capacity_ah):
    charging = Site(volts=volts, capacity_ah=capacity_ah).hold(1, cell_v=2.12).charging
    assert (charging.stage, charging.load_on) == (Stage.BULK, True)
    assert charging.voltage_v == pytest.approx(14.4 * volts / 12, rel=0.025)
    assert charging.current_a == 0.25 * capacity_ah


def test_set_points_expire_after_a_few_missed_samples():
    site = Site()
    time_s = site.hold(1).time
    assert site.supervisor.record["set_points"]["expires_s"] == time_s + 210


def test_a_supervisor_of_a_log_chooses_no_set_points():
    assert Site(sample_s=None).hold(2).charging is None


@pytest.mark.parametrize("chemistry", ["flooded", "agm", "gel", "lifepo4"])
def test_a_full_charge_at_the_profiles_voltages_is_no_fault(chemistry):
    site = Site(chemistry, sample_s=None)
    charging, full_v = site.bank.profile.charging, site.bank.profile.behaviour.rest_voltage[-1][1]
    spells = [(full_v - 0.03, 0), (charging.ceiling_v, 0.01), (charging.float_v, 0.002)]
    assert [rules(site.hold(240, *spell)) for spell in spells] == [set()] * 3


def test_a_bank_without_a_thermometer_is_left_to_its_charger():
    assert Site().hold(10, temperature_c=math.nan).charging is None


def test_a_lost_thermometer_hands_back_to_the_regulator_and_is_named_after_five_minutes():
    site = Site()
    site.hold(2)
    brief = site.hold(5, temperature_c=math.nan)
    assert (brief.charging, brief.measured.temperature_c, brief.findings) == (None, None, ())
    (finding,) = site.hold(1, temperature_c=math.nan).findings
    assert (finding.code, finding.evidence) == ("stale-data", {"stale_sensors": 1})
    assert "(battery temperature)" in finding.message
    assert site.hold(1).charging is not None


def test_a_flapping_link_is_one_finding():
    site, onsets = Site(), set()
    site.hold(1)
    for _ in range(10):
        site.hold(6, cell_v=math.nan)
        (finding,) = site.hold(30).findings
        onsets.add(finding.since)
    assert len(onsets) == 1


def test_an_impossible_voltage_is_a_sensor_fault_and_no_overcharge():
    assert rules(Site().hold(30, cell_v=9)) == {"implausible-sensor"}


def test_a_scorching_enclosure_is_evidence_for_the_network_in_the_same_cycle():
    site = Site()
    usual = site.hold(2).p_good
    assert site.hold(1, ambient_c=91).p_good < 0.2
    assert site.hold(1).p_good == pytest.approx(usual, abs=0.01)
    assert usual > 0.7


def test_a_hot_battery_gets_no_current_and_its_findings_ask_for_relays():
    hot = Site().hold(3, temperature_c=56)
    assert hot.charging.current_a == 0
    actions = {finding.action for finding in hot.findings}
    assert actions == {"disconnect-charger", "disconnect-battery", "redirect"}
    assert all(finding.evidence == {"temperature_c": 56} for finding in hot.findings)


def test_a_gap_in_the_readings_counts_for_an_hour_at_most():
    site = Site()
    site.hold(1, cell_v=2.55, c_rate=0.02)
    site._minute += 7 * 1440
    assert "long-gassing" not in rules(site.hold(140, cell_v=2.55, c_rate=0.02))
    assert "long-gassing" in rules(site.hold(1, cell_v=2.55, c_rate=0.02))


def test_pooled_supervisors_keep_their_state_and_work_in_the_pool():
    warm, cool = Site(), Site()
    warm.hold(30, temperature_c=41)
    records = pool([warm.supervisor, cool.supervisor])
    assert rules(warm.hold(1, temperature_c=41)) == {"warm"}
    assert [warm.hold(1).time, cool.hold(1).time] == records["last_s"].tolist()


NETWORK = """
version = 1
chemistry = "{chemistry}"
held_out_rmse = 0.03
bias = -1
ranges = {{ cell_v = [1.9, 2.2], rate = [-0.2, 0.2] }}
units = [{{ cell_v = 0, rate = 0, temperature_c = 0, bias = 0, output = 0 }}]
"""


def knowledge_with_network(folder, chemistry):
    (folder / "soc.toml").write_text(NETWORK.format(chemistry=chemistry))
    zone = farms.zone()
    zone["batteries"][0]["soc_network"] = "soc.toml"
    farm = farms.farm(zone, folder=folder)
    north = farm.zone("north")
    return Library(farm).knowledge(north, north.coordinators[0], "bank")


def test_a_batterys_network_gives_the_charge_where_it_is_familiar_and_the_rules_follow(tmp_path):
    site = Site()
    site.supervisor = Supervisor(site.bank, knowledge_with_network(tmp_path, "flooded"), 60.0)
    familiar = site.hold(20, cell_v=2.1)
    assert familiar.estimate.soc == pytest.approx(1 / (1 + math.e))
    assert "low-charge" in rules(familiar)
    assert site.hold(1, cell_v=2.25, c_rate=0.05).estimate.soc > 0.6


def test_a_network_from_another_chemistry_is_refused(tmp_path):
    with pytest.raises(InputError, match="learned on gel, but bank is flooded"):
        knowledge_with_network(tmp_path, "gel")


def test_a_bank_of_half_the_named_voltage_gets_no_set_points_and_is_not_called_flat():
    assessment = Site(volts=24).hold(60, cell_v=1.05)
    assert (assessment.charging, rules(assessment)) == (None, set())


@pytest.mark.parametrize(("night_v", "most_v"), [(None, 14.4), (2.08, 15.0), (2.2, None)])
def test_no_voltage_is_raised_until_a_discharge_has_shown_lead_acid(night_v, most_v):
    site = Site()
    site.hold(5, 2.3, 0.02)
    if night_v:
        site.hold(70, night_v, -0.1)
    site.supervisor.record.controller.state.since_equalised_s = 1e9
    asked = [site.hold(1, 2.4, 0.01).charging for _ in range(300)]
    assert max(each.voltage_v if each else 0 for each in asked) == pytest.approx(most_v or 0)


@pytest.mark.parametrize(
    ("spell", "disobeys"),
    [
        ((40, 2.47, 0.05), True),
        ((40, 2.3, 0.35), True),
        ((100, 2.25, 0.003), True),  # it floats, though it is asked to absorb
        ((100, 2.25, 0.1), False),  # the sun gives no more
        ((15, 2.47, 0.05), False),
    ],
)
@pytest.mark.parametrize("heeded", [True, False])
def test_a_charger_that_goes_its_own_way_is_an_alarm_if_it_is_written_to(spell, disobeys, heeded):
    site = Site()
    site.supervisor.record["heeded"] = heeded
    assert ("charger-disobeys" in rules(site.hold(*spell))) == (disobeys and heeded)


@pytest.mark.parametrize(("c_rate", "said"), [(0.0, "load-shed"), (-0.03, "load-not-shed")])
def test_the_load_is_said_to_be_off_only_once_the_discharge_has_stopped(c_rate, said):
    site = Site()
    site.hold(1, 1.97, -0.03)
    assert not site.hold(3, 1.83, -0.03).charging.load_on
    told = [rules(site.hold(30, 1.93, c_rate)), rules(site.hold(30, 2.0, 0.02))]
    assert [each & {"load-shed", "load-not-shed"} for each in told] == [{said}, {said}]


@pytest.mark.parametrize("temperature_c", [25, math.nan])
def test_a_bank_with_a_shorted_cell_is_charged_as_five_until_it_shows_six(temperature_c):
    site = Site()
    site.hold(5, 2.1, temperature_c=temperature_c)
    shorted = site.hold(60, 1.74, 0.0, temperature_c)
    assert {"shorted-cell", "one-cell-fewer"} <= rules(shorted)
    assert 5 * 2.3 < shorted.charging.voltage_v <= 5 * 2.4
    whole = site.hold(70, 1.97, -0.01, temperature_c)
    assert "one-cell-fewer" not in rules(whole)
    assert whole.charging is None or whole.charging.voltage_v > 14


@pytest.mark.parametrize(("temperature_c", "held_back"), [(math.nan, 1), (33, 1), (20, 0)])
def test_a_full_bank_that_goes_on_taking_charge_is_held_back_unless_cool(temperature_c, held_back):
    site = Site()
    site.hold(240, 2.4, 0.01, temperature_c)
    charging = site.hold(70, 2.3, 0.2, temperature_c).charging
    assert charging.current_a == (1.5 if held_back else 37.5)
