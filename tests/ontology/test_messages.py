import json
import random

import pytest

from sunwarden.ontology.alarms import Finding
from sunwarden.ontology.assessment import Assessment, SetPoints, Snapshot
from sunwarden.ontology.commands import Command, Failure, Receipt, Refusal
from sunwarden.ontology.messages import MAX_BODY_BYTES, MessageError, Reading, decode, encode

NOW = 1_750_000_000.25
ABOUT = {"battery": "north-bank", "time": NOW}
MEASURED = {"voltage_v": 12.6, "quality": {"voltage_v": "good", "current_a": "stale"}}
FINDING = Finding(rule="r", code="c", severity="critical", since=NOW, message="50 °C <b>\x07")
CHARGING = {"voltage_v": 14.4, "current_a": 30, "load_on": True}
READING = Reading(**ABOUT, values={"voltage_v": 12.6, "current_a": None})
MESSAGES = [
    READING,
    Snapshot(**ABOUT, measured=MEASURED, relays={"load-cutoff": True}),
    Assessment(
        **ABOUT,
        measured=MEASURED,
        estimate={"soc": 0.8},
        p_good=0.9,
        charging={"stage": "float", "limit": "voltage", **CHARGING},
        findings=[FINDING],
    ),
    SetPoints(battery="b", expires=NOW, **CHARGING),
    Command(id="1", battery="b", relay="redirect", active=True, issued=NOW, expires=NOW + 60),
    *(kind(command="1", active=None, **ABOUT) for kind in (Receipt, Refusal, Failure)),
]


def altered(**keys):
    return json.dumps(json.loads(encode(READING)) | keys)


def tables_in(value):
    if isinstance(value, dict) and value:
        yield value
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from tables_in(inner)


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: message.type)
def test_a_message_comes_back_the_same_from_printable_ascii(message):
    body = encode(message)
    assert decode(body) == message
    assert body.isascii()
    assert body.isprintable()


def test_a_body_names_its_ontology_version_and_type():
    assert json.loads(encode(READING)) == {
        "ontology": "sunwarden",
        "version": 1,
        "type": "reading",
        "battery": "north-bank",
        "time": "2025-06-15T15:06:40.250000Z",
        "values": {"voltage_v": 12.6, "current_a": None},
        "relays": {},
        "details": None,
    }


def test_each_message_has_its_fipa_performative():
    assert [message.performative for message in MESSAGES] == [
        *("inform", "inform", "inform", "request", "request", "confirm", "refuse", "failure")
    ]


def test_a_newer_sender_may_add_keys():
    assert decode(altered(humidity=0.5)) == READING


def test_a_body_may_reach_the_size_limit_but_not_pass_it():
    assert decode(encode(READING).ljust(MAX_BODY_BYTES)) == READING
    for body in (encode(READING).ljust(MAX_BODY_BYTES + 1), "é" * (MAX_BODY_BYTES // 2 + 1)):
        with pytest.raises(MessageError, match="larger than the limit"):
            decode(body)
    with pytest.raises(MessageError, match="over the size limit"):
        encode(READING.model_copy(update={"battery": "b" * MAX_BODY_BYTES}))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "not JSON"),
        ("[" * 60_000, "not JSON"),
        ("[]", "not of the ontology"),
        (altered(ontology="other"), "not of the ontology"),
        (altered(version=2), "version 2, where we speak 1"),
        (altered(type=["gossip"]), "unknown type"),
        (altered(time="2025-06-15T15:06:40"), "needs its offset from UTC"),
        (altered(values={"voltage_v": float("nan")}), "values.voltage_v"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_malformed_body_is_refused_with_its_cause(body, cause):
    with pytest.raises(MessageError, match=cause):
        decode(body)


def test_a_damaged_body_is_refused_or_can_be_sent_on():
    values = [None, True, -1, 1e308, 10**400, float("inf"), "", "\ud800", [], {}, [[]], {"a": 1}]
    values += ["0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59"]
    chance, refused = random.Random(1), 0
    for _ in range(4000):
        data = json.loads(encode(chance.choice(MESSAGES)))
        table = chance.choice(list(tables_in(data)))
        key = chance.choice(list(table))
        table[key] = chance.choice(values)
        if chance.random() < 0.1:
            table[chance.choice(["", "\ud800"])] = table.pop(key)
        try:
            message = decode(json.dumps(data))
        except MessageError:
            refused += 1
        else:
            assert decode(encode(message)) == message
    assert 2000 < refused < 4000
