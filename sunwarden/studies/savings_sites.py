"""The savings study's sites. Each is sized to its climate by the sun of its darker months."""

from pathlib import Path
from typing import Any, NamedTuple

from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.ontology.profiles import Chemistry

MEASURES = ["voltage_v", "current_a", "temperature_c"]
CONTROLS = ["charger", "charger-cutoff", "load-cutoff"]
PEAK_W_FOR_A_KWH = {"miami": 260, "greensboro": 310, "sand-point": 620}
"""Panels that carry 1 kWh a day through most of the year, and fall short in its dull weeks."""
DAILY_WH, VOLTS = 4000, 48


class Site(NamedTuple):
    """`sun` scales the panels. The bank holds four days' load, or two and a half if lithium."""

    title: str
    chemistry: Chemistry
    sun: float = 1.0
    optional: float = 0.0  # of the load
    engine: bool = False
    hot: bool = False
    neighbour: bool = False


SITES = {
    "engine": Site("With an engine", Chemistry.FLOODED, engine=True),
    "engine-agm": Site("With an engine, AGM", Chemistry.AGM, engine=True),
    "engine-lithium": Site("With an engine, LiFePO4", Chemistry.LIFEPO4, engine=True),
    "short": Site("Short of sun, half optional", Chemistry.FLOODED, 0.85, 0.5),
    "short-lithium": Site("Half optional, LiFePO4", Chemistry.LIFEPO4, 0.85, 0.5),
    "essential": Site("Short of sun, all essential", Chemistry.FLOODED),
    "essential-lithium": Site("All essential, LiFePO4", Chemistry.LIFEPO4),
    "hot": Site("Hot, with sun to spare", Chemistry.FLOODED, 2.0, hot=True),
    "hot-short": Site("Hot, and short of sun", Chemistry.AGM, 1.1, hot=True),
    "neighbours": Site("Short, beside a full bank", Chemistry.AGM, 0.8, neighbour=True),
}


def farm_of(site: Site, weather: str) -> Farm:
    """Its battery is `bank`, and a neighbour's is `giver`."""
    peak_w = PEAK_W_FOR_A_KWH[weather] * DAILY_WH / 1000
    parts = [_battery("bank", site, site.sun * peak_w, DAILY_WH)]
    if site.neighbour:
        parts.append(_battery("giver", site, 2.5 * peak_w, DAILY_WH / 3, "redirect"))
    zone = {table: [row for part in parts for row in part[table]] for table in parts[0]}
    document = {"version": 1, "site": {"weather": weather}, "zones": [{"name": "site", **zone}]}
    return farm_from(read_farm_file(document, "study"), Path("study"))


def _battery(
    name: str, site: Site, peak_w: float, daily_wh: float, *relays: str
) -> dict[str, list[dict[str, Any]]]:
    days, own = 4 if site.chemistry.is_lead_acid else 2.5, {"battery": name}
    heat = {"enclosure_gain_c": 10, "enclosure_warmth_c": 10} if site.hot else {}
    shares = {"essential": 1 - site.optional, "optional": site.optional}
    controls = [*CONTROLS, *relays, *["optional-load-cutoff"] * bool(site.optional)]
    controls += ["generation", "generator-load"] * site.engine
    reports = ["generator_running"] * site.engine
    battery = {"id": name, "chemistry": site.chemistry, "volts": VOLTS}
    battery |= {"capacity_ah": days * DAILY_WH / VOLTS, "simulated": {"enclosure": "indoor"} | heat}
    return {
        "batteries": [battery],
        "arrays": [own | {"peak_w": peak_w}],
        "loads": [own | {"daily_wh": daily_wh * s, "priority": p} for p, s in shares.items() if s],
        "generators": [own | {"power_w": 3500}] * site.engine,
        "devices": [
            own | {"id": name, "measures": MEASURES, "reports": reports, "controls": controls}
        ],
    }
