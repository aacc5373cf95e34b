"""Batteries and alarms as every command's JSON spells them."""

import json
from datetime import UTC, datetime
from itertools import zip_longest
from typing import Any

from sunwarden.devices.published import QUANTILES, Due, remaining_life_days
from sunwarden.ontology.alarms import Alarm, iso_time
from sunwarden.ontology.assessment import Assessment, Estimate
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.forecast import Forecast
from sunwarden.ontology.outlook import Outlook
from sunwarden.ontology.signals import Quantity
from sunwarden.ontology.views import BatteryView

Json = dict[str, Any]


def as_parsed(document: Json) -> Json:
    """As a reader of its JSON would get it: plain values, shared with nothing."""
    return dict(json.loads(json.dumps(document, allow_nan=False)))


def battery_json(assessment: Assessment, bank: Bank | None) -> Json:
    measured = assessment.measured
    return unheard_battery_json(assessment.battery, bank) | {
        "time": iso_time(assessment.time),
        **{quantity.value: value for quantity, value in measured.values.items()},
        "quality": {q.value: quality.name.lower() for q, quality in measured.qualities.items()},
        **assessment.estimate.model_dump(mode="json"),
        **assessment.model_dump(mode="json", include={"p_good", "charging", "relays"}),
        "diagnosis": assessment.diagnosis or None,
        "symptoms": assessment.symptoms,
        "outlook": _outlook_json(assessment.outlook),
        "remaining_life_days": remaining_life_days(assessment),
        "forecast": _forecast_json(assessment.forecast),
    }


def unheard_battery_json(battery: str, bank: Bank | None) -> Json:
    """A battery of which nothing is known but, perhaps, its nameplate."""
    return {
        "id": battery,
        "cells": bank.cells if bank else None,
        **dict.fromkeys(("time", *Estimate.model_fields, "p_good", *Quantity, "charging")),
        "outlook": _outlook_json(Outlook()),
        "remaining_life_days": remaining_life_days(None),
        "forecast": _forecast_json(None),
        "diagnosis": None,
        "symptoms": {},
        "quality": {},
        "relays": {},
    }


def _forecast_json(forecast: Forecast | None) -> Json:
    known = forecast.model_dump(mode="json") if forecast else dict.fromkeys(Forecast.model_fields)
    return {key: value for key, value in known.items() if key not in QUANTILES}


def _outlook_json(outlook: Outlook) -> Json:
    figures = outlook.model_dump(mode="json")
    return figures | {"lowest_soc": figures["lowest_soc"] or dict.fromkeys(QUANTILES)}


def due_json(due: Due) -> Json:
    """A line of the replacement calendar, with dates in UTC."""
    dates = (datetime.fromtimestamp(end_s, UTC).date().isoformat() for end_s in due.ends_s)
    return {
        "battery": due.battery,
        **dict(zip_longest(QUANTILES, dates)),
        "basis": due.forecast and due.forecast.basis,
    }


def alarm_json(alarm: Alarm) -> Json:
    return alarm.model_dump(mode="json")


def view_json(view: BatteryView, bank: Bank | None = None) -> Json:
    """A battery as the teleoperator knows it. This host's farm file may lack its `bank`."""
    latest = view.latest
    known = battery_json(latest, bank) if latest else unheard_battery_json(view.battery, bank)
    return known | {
        "zone": view.zone,
        "relays": {relay.relay: relay.active for relay in view.relays},
        "relays_not_read_back": [relay.relay for relay in view.relays if not relay.read_back],
        "simulated": bool(view.simulation),
        "simulated_devices": list(view.simulated_devices),
        "recommendations": [r.current.model_dump(mode="json") for r in view.relays if r.current],
    }
