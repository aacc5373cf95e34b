import re
from pathlib import Path

from sunwarden.ontology.signals import Quantity, Relay

PAGE = (Path(__file__).parents[2] / "docs" / "signals.md").read_text("utf-8")


def test_the_page_lists_every_signal_and_relay():
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", PAGE, re.MULTILINE))
    assert set(re.findall(r"`(.*?)`", first_cells)) == {*Quantity, *Relay}
