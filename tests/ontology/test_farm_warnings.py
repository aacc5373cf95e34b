import pytest

from sunwarden.ontology.farm_warnings import farm_warnings, sensor_limits
from sunwarden.report.documents import view_json
from sunwarden.supervision.teleoperator import Teleoperator
from tests.farms import START_S, farm, zone


def real_zone(thermometer="mqtt", allow_writes=True):
    north = zone()
    north["devices"][0]["driver"] = thermometer
    north["devices"][1] |= {"driver": "mqtt", "allow_writes": allow_writes}
    return north


@pytest.mark.parametrize(("role", "count"), [("viewer", 1), ("operator", 0)])
def test_approval_needs_somebody_who_may_approve(role, count):
    policy, people = {"actions": {"reconnect": "approval"}}, [{"name": "one", "role": role}]
    warnings = list(farm_warnings(farm(teleoperator=policy, people=people).file))
    assert ["nobody may approve reconnect" in warning for warning in warnings] == [True] * count


@pytest.mark.parametrize(
    ("seconds", "allow_writes", "count"), [(60, True, 0), (61, True, 1), (3600, False, 0)]
)
def test_slow_samples_matter_only_where_a_device_may_write(seconds, allow_writes, count):
    file = farm(real_zone(allow_writes=allow_writes), sample_seconds=seconds).file
    assert [warning[:14] for warning in farm_warnings(file)] == ["sample_seconds"] * count


def test_a_battery_says_what_it_cannot_do_without_a_sensor():
    north = zone()
    assert not sensor_limits(farm(north).file.zones[0], "bank")
    del north["devices"][0]
    assert sensor_limits(farm(north).file.zones[0], "bank") == (
        "With no thermometer, it cannot measure heat or frost. "
        "Its charger gets no set points, and keeps its own program."
    )


@pytest.mark.parametrize(
    ("thermometer", "asked", "writes", "alarms"),
    [
        ("mqtt", True, True, []),
        ("simulated", True, False, ["writes-barred"]),
        ("simulated", False, False, []),
    ],
)
def test_invented_readings_steer_no_real_device(thermometer, asked, writes, alarms):
    mixed = farm(real_zone(thermometer, asked))
    (north,) = mixed.file.zones
    assert north.may_write(north.devices[1]) is writes
    assert bool(list(farm_warnings(mixed.file))) is not writes
    for live in (False, True):
        teleoperator = Teleoperator(mixed, 10, START_S, live=live)
        teleoperator.tick(START_S)
        view = teleoperator.wards["bank"].view
        assert [alarm.code for alarm in view.alarms] == alarms * live
    assert ("charger" in view.read_only) is not writes
    assert view_json(view)["simulated_devices"] == ["bank-thermometer"] * (not writes)
    assert view.nameplate.endswith("partly simulated") is not writes
