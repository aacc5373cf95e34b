"""Batteries and alarms as tables for a terminal."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from rich import box
from rich.table import Table
from rich.text import Text

from sunwarden.base.spelling import duration, number, percent
from sunwarden.cli.output import printable
from sunwarden.devices.explained import cause_line, gist, in_order, outlook_lines
from sunwarden.devices.published import CALENDAR_KEY, SIMULATED, Due, chance_words, life_cell
from sunwarden.ontology.alarms import Alarm, Severity
from sunwarden.ontology.events import Status
from sunwarden.ontology.views import BatteryView

COLOURS = {Severity.INFO: "", Severity.WARNING: "yellow", Severity.CRITICAL: "bold red"}
LIFE_KEY = "Life is the median days or years left; * rests on the datasheet alone."


def battery_table(
    views: Iterable[BatteryView], now_s: float, stale_after_s: float = math.inf, title: str = ""
) -> Table:
    """Worst first. Alarms go under the name, so that both fit in 80 columns."""
    table = Table(title=Text(printable(title)), box=box.SIMPLE_HEAD, padding=0)
    table.caption, table.caption_justify = Text(f"{LIFE_KEY} {SIMULATED}", "dim"), "left"
    table.add_column("Battery, alarms", overflow="fold")
    for heading in ("SOC", "V", "A", "°C", "Stage", "Health", "Life", "P(good)", "Age"):
        table.add_column(heading, justify="right", no_wrap=True)
    for view in sorted(views, key=lambda view: view.urgency, reverse=True):
        alarms = (
            Text(f" {alarm.code}", COLOURS[alarm.severity]) for alarm in in_order(view.alarms)
        )
        name = Text("\n").join([_marked(view.battery, [view]), *alarms])
        if view.latest is None or view.heard is None:
            table.add_row(name, *["-"] * 8, "never", style="dim")
            continue
        latest, age_s = view.latest, max(0.0, now_s - view.heard)
        measured, stale = latest.measured, age_s > stale_after_s
        table.add_row(
            name,
            percent(latest.estimate.soc),
            number(measured.voltage_v, 2),
            number(measured.current_a, 1),
            number(measured.temperature_c, 1),
            latest.charging.stage.name.lower() if latest.charging else "-",
            percent(latest.estimate.soh),
            life_cell(latest.forecast) if latest.forecast else "-",
            percent(latest.p_good),
            f"{duration(age_s)}{' stale' * stale}",
            style="dim" if stale else "",
        )
    return table


def news_table(views: Iterable[BatteryView], now_s: float, stale_after_s: float) -> Table:
    """In words: each battery's diagnoses, what awaits an answer, and its next 24 hours."""
    table = Table.grid(padding=(0, 1), pad_edge=True)
    table.add_column(style="bold", overflow="fold", max_width=24)
    table.add_column()
    for view in sorted(views, key=lambda view: view.urgency, reverse=True):
        lines = [
            Text(printable(f"{cause_line(why)}. {alarm.advice}"), COLOURS[alarm.severity])
            for alarm in view.alarms
            if (why := alarm.explanation)
        ]
        lines += [
            Text(printable(f"To approve or reject in the console: {asked.summary}."), "magenta")
            for relay in view.relays
            if (asked := relay.current) and asked.status is Status.PENDING
        ]
        if view.latest and view.heard is not None and now_s - view.heard <= stale_after_s:
            ahead = outlook_lines(view.latest.outlook, view.latest.time, _local)
            lines += [Text(" ".join(["Next 24 hours:", *(t for _, t in ahead)]))] * bool(ahead)
        if lines:
            table.add_row(Text(printable(view.battery)), Text("\n").join(lines))
    return table


def calendar_table(calendar: Iterable[Due], views: Sequence[BatteryView] = ()) -> Table:
    table = Table("Battery", title="Replacement calendar", box=box.SIMPLE_HEAD, padding=0)
    table.caption, table.caption_justify = Text(f"{CALENDAR_KEY} {SIMULATED}", "dim"), "left"
    for heading in ("Early", "Likely", "Late", "8 weeks", "6 months", "1 year", "Basis"):
        table.add_column(heading, justify="right", no_wrap=True)
    for battery, forecast, ends_s in calendar:
        if forecast is None:
            table.add_row(_marked(battery, views), *["-"] * 7, style="dim")
            continue
        dates = (_local(end_s, "%Y-%m-%d") for end_s in ends_s)
        chances = forecast.within_8_weeks, forecast.within_6_months, forecast.within_1_year
        table.add_row(_marked(battery, views), *dates, *map(chance_words, chances), forecast.basis)
    return table


def alarm_table(alarms: Iterable[Alarm], views: Sequence[BatteryView] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    for heading in ("Raised", "Battery", "Alarm", "What"):
        table.add_column(heading, overflow="fold")
    for alarm in in_order(alarms):
        notes = [alarm.message, alarm.advice if alarm.cleared is None else ""]
        notes += [f"Also: {gist(message, alarm.explanation)}" for message in alarm.also]
        if alarm.acknowledged_by:
            notes.append(f"Acknowledged by {alarm.acknowledged_by}.")
        if alarm.cleared is not None:
            notes.append(f"Cleared {_local(alarm.cleared)}.")
        elif alarm.shelved_until is not None:
            notes.append(f"Shelved until {_local(alarm.shelved_until)}.")
        table.add_row(
            _local(alarm.raised),
            _marked(alarm.battery, views),
            Text(printable(f"{alarm.code}\n{alarm.severity}"), COLOURS[alarm.severity]),
            Text(printable(" ".join(filter(None, notes)))),
        )
    return table


def _marked(battery: str, views: Iterable[BatteryView]) -> Text:
    mark = next((view.simulation for view in views if view.battery == battery), "")
    return Text.assemble(printable(battery), (f"\n {printable(mark)}" if mark else "", "cyan"))


def _local(time_s: float, layout: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromtimestamp(time_s, UTC).astimezone().strftime(layout)
