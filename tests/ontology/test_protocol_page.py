import re
from pathlib import Path

from sunwarden.ontology import assessment, commands, deputy, reports, requests  # noqa: F401
from sunwarden.ontology.messages import Message, decode
from sunwarden.ontology.signals import Quality, Quantity, Relay

PAGE = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text("utf-8")


def test_the_page_names_every_message_and_key():
    ours = {t: m for t, m in Message.types.items() if m.__module__.startswith("sunwarden.")}
    names = {*ours, *(key for message in ours.values() for key in message.model_fields)}
    names |= {*Relay, *assessment.FIRST_SIGNALS, *(quality.name.lower() for quality in Quality)}
    names |= assessment.Measurements.model_fields.keys() - set(Quantity)
    assert names - set(re.findall(r"`([\w-]+)`", PAGE)) == set()


def test_the_pages_example_is_a_reading():
    body = re.search(r"<body>(.*)</body>", PAGE, re.DOTALL)[1]
    assert decode(body).values == {"temperature_c": 21.5, "ambient_c": None}
