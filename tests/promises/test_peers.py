"""Agents of different releases understand each other."""

import json
import re

import pytest

from sunwarden.ontology import requests
from sunwarden.ontology.alarms import Action
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.messages import decode, encode
from sunwarden.ontology.signals import Quantity, Relay
from sunwarden.simulator.driver import SimulatedDriver
from tests.promises.releases import as_far_as, own_copy, reported, resumed

RECORDED = [json.loads(body) for body in reported("messages")]
ACCEPTED = reported("accepted")
TYPES = {"object": dict, "array": list, "string": str, "boolean": bool, "null": type(None)}
LIMITS = {
    "enum": lambda value, members: value in members,
    "type": lambda value, name: isinstance(value, TYPES.get(name, int | float)),
    "required": lambda value, keys: value.keys() >= set(keys),
    "minimum": lambda value, least: value >= least,
    "exclusiveMinimum": lambda value, least: value > least,
    "maximum": lambda value, most: value <= most,
    "maxItems": lambda value, most: len(value) <= most,
    "maxLength": lambda value, most: len(value) <= most,
}


def fits(value, schema, parts):
    """As much of JSON Schema as 0.1's messages need."""
    if "$ref" in schema:
        return fits(value, parts[schema["$ref"].split("/")[-1]], parts)
    if "anyOf" in schema:
        return any(fits(value, option, parts) for option in schema["anyOf"])
    if not all(holds(value, schema[key]) for key, holds in LIMITS.items() if key in schema):
        return False
    if isinstance(value, dict):
        keys, other = schema.get("propertyNames", {}), schema.get("additionalProperties", {})
        return all(
            fits(key, keys, parts)
            and fits(item, schema.get("properties", {}).get(key, other), parts)
            for key, item in value.items()
        )
    items = schema.get("items", {})
    return not isinstance(value, list) or all(fits(item, items, parts) for item in value)


def accepted_by_0_1(message):
    schema = ACCEPTED[message["type"]]
    return message["version"] == 1 and fits(message, schema, schema.get("$defs"))


def recorded(kind):
    return json.loads(json.dumps(next(message for message in RECORDED if message["type"] == kind)))


def test_a_message_of_every_type_was_recorded():
    assert {message["type"] for message in RECORDED} == set(ACCEPTED)


@pytest.mark.parametrize("old", RECORDED, ids=lambda message: message["type"])
def test_a_message_of_0_1_is_read_whole_and_can_be_passed_on_to_0_1(old):
    again = json.loads(encode(decode(json.dumps(old))))
    assert as_far_as(old, again) == old
    assert accepted_by_0_1(again)


def test_the_description_of_0_1_refuses_what_0_1_refused():
    for table, name, value in [("quality", "load_a", "good"), ("quality", "voltage_v", "fair")]:
        message = recorded("assessment")
        message["measured"][table][name] = value
        assert not accepted_by_0_1(message)
    assert not accepted_by_0_1(recorded("assessment") | {"relays": {"heater": True}})


def test_0_1_accepts_all_that_leaves_a_zone_with_every_signal_or_its_teleoperator(
    tmp_path, monkeypatch
):
    path = own_copy(tmp_path) / "farm.toml"
    every = f"measures = {json.dumps(list(Quantity))}"
    path.write_text(re.sub("measures = .*", every, path.read_text(), count=1))
    bank = load_farm(path).banks["hill-bank"]
    highest = {quantity: bank.plausible(quantity)[1] for quantity in Quantity}
    measure = SimulatedDriver.measure

    def every_signal(driver, now_s):
        return highest | {q: v for q, v in measure(driver, now_s).items() if v is not None}

    monkeypatch.setattr(SimulatedDriver, "measure", every_signal)
    with resumed(tmp_path) as farm:
        farm.step()
        farm.step()
        asks = requests.Watch(), requests.AuditQuery(), requests.DetailQuery(battery="hill-bank")
        farm.post("day-shift", [("teleoperator", request) for request in asks])
    sent = [json.loads(body) for body in farm.sent]
    leaving = [message for message in sent if message["type"] not in ("reading", "snapshot")]
    assert [message for message in leaving if not accepted_by_0_1(message)] == []
    assert {"parcel", "update", "audit", "detail"} <= {message["type"] for message in leaving}
    update = next(message for message in leaving if message["type"] == "update")
    hill = next(view for view in update["batteries"] if view["battery"] == "hill-bank")
    measured = hill["latest"]["measured"]
    assert {*measured["quality"], *measured["more_quality"]} == set(Quantity)


@pytest.mark.parametrize("kind", ["reading", "assessment", "guarding", "update", "audit"])
def test_a_relay_that_0_1_lacks_is_hidden_from_it_and_reaches_us(kind):
    old = max((json.dumps(m) for m in RECORDED if m["type"] == kind), key=_load_relays)
    assert _load_relays(old)
    message = decode(old.replace(f'"{Relay.LOAD}"', f'"{Relay.OPTIONAL_LOAD}"'))
    body = encode(message)
    assert accepted_by_0_1(json.loads(body))
    assert sorted(_leaves(decode(body))) == sorted(_leaves(message))  # a list may change its order


def _leaves(message):
    return re.split(r"[][{},]", message.model_dump_json())


def _load_relays(body):
    return body.count(f'"{Relay.LOAD}"')


def test_a_later_signal_or_relay_is_ignored_and_the_rest_is_read():
    for kind in ("reading", "assessment", "guarding", "update"):
        message = recorded(kind)
        expected = decode(json.dumps(message))
        match kind:
            case "reading":
                message["values"]["wind_m_s"], message["relays"]["heater"] = 3.0, True
            case "assessment":
                message["measured"] |= {"wind_m_s": 3.0, "more_quality": {"wind_m_s": "good"}}
                message["relays"]["heater"] = True
            case "guarding":
                message["holds"].append({"relay": "heater", "active": True, "reason": ""})
            case "update":
                message["batteries"][0]["relays"].append({"relay": "heater"})
        assert decode(json.dumps(message)) == expected


def test_a_call_for_a_later_relay_is_still_an_alarm():
    message = next(each for each in RECORDED if each.get("findings"))
    message = message | {"findings": [message["findings"][0] | {"action": "heat"}]}
    assert decode(json.dumps(message)).findings[0].action is Action.ALARM


def test_an_event_about_a_later_relay_keeps_its_text():
    message = recorded("audit")
    old = decode(json.dumps(message)).entries
    new = decode(
        json.dumps(message).replace(f'"relay": "{Relay.LOAD}"', '"relay": "heater"')
    ).entries
    assert new != old
    assert [entry.event.text for entry in new] == [entry.event.text for entry in old]
