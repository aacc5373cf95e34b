"""The farm's state as Prometheus metrics. What is unknown or stale has no sample, rather than 0."""

import asyncio
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sunwarden.base.errors import Problem
from sunwarden.devices.interface import DeviceError
from sunwarden.devices.presence import Presence
from sunwarden.devices.published import QUANTILES, Batteries, figures
from sunwarden.devices.registry import missing_libraries
from sunwarden.devices.web import serving
from sunwarden.ontology.drivers import Prometheus
from sunwarden.ontology.signals import Quantity, Unit

if TYPE_CHECKING:
    from prometheus_client import Metric

DAY_S = 86_400
SUFFIXES = {  # ours, and the one that Prometheus has for the unit
    Unit.VOLT: ("_v", "_volts"),
    Unit.AMPERE: ("_a", "_amperes"),
    Unit.CELSIUS: ("_c", "_celsius"),
    Unit.FRACTION: ("", "_ratio"),
}


def _gauge(quantity: Quantity) -> tuple[str, str]:
    ours, theirs = SUFFIXES.get(quantity.signal.unit, ("", ""))
    return quantity.removesuffix(ours) + theirs, quantity.signal.title.capitalize()


GAUGES = {
    "soc": ("soc_ratio", "State of charge"),
    "soh": ("soh_ratio", "Capacity as a share of the rated one"),
    "p_good": ("p_good_ratio", "Probability that present conditions allow a good lifespan"),
    **{quantity.value: _gauge(quantity) for quantity in Quantity},
}


def check_prometheus() -> list[Problem]:
    return missing_libraries("", ["prometheus_client"])


async def serve_metrics(settings: Prometheus, batteries: Batteries) -> None:
    """Serve /metrics until cancelled. A port that is taken is tried again."""
    from aiohttp import web
    from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

    async def metrics(request: web.Request) -> web.Response:
        body = generate_latest(_Collector(batteries))
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    presence = Presence("the Prometheus port", grace_s=0)
    while True:
        try:
            async with serving(settings.host, settings.port, [web.get("/metrics", metrics)]):
                presence.heard(time.monotonic())
                await asyncio.Event().wait()
        except DeviceError as error:
            presence.missed(time.monotonic(), str(error))
        await asyncio.sleep(presence.back_off_s())


class _Collector:
    def __init__(self, batteries: Batteries) -> None:
        self._batteries = batteries

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client.core import GaugeMetricFamily

        def family(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(
                f"sunwarden_battery_{name}", meaning, labels=["zone", "battery", *labels]
            )

        gauges = {figure: family(*words) for figure, words in GAUGES.items()}
        life = family("remaining_life_seconds", "Forecast of the remaining life", "estimate")
        stales = family("stale", "1 if the battery's zone has not been heard lately")
        simulated = family("simulated", "1 if any of the battery's devices is simulated")
        alarms = family("alarm", "1 for each open alarm", "code", "severity")
        for view, stale in self._batteries():
            labels, known = [view.zone, view.battery], figures(view, stale)
            stales.add_metric(labels, float(not known))
            simulated.add_metric(labels, float(bool(view.simulation)))
            for figure, gauge in gauges.items():
                if (value := known.get(figure)) is not None:
                    gauge.add_metric(labels, value)
            for quantile in QUANTILES:
                if (days := known.get(f"life_{quantile}_days")) is not None:
                    life.add_metric([*labels, quantile], days * DAY_S)
            for code, severity in {(alarm.code, alarm.severity) for alarm in view.alarms}:
                alarms.add_metric([*labels, code, severity], 1)
        yield from (gauge for gauge in gauges.values() if gauge.samples)
        yield from (life, stales, simulated, alarms)
