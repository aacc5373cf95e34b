"""Remaining life: one battery's forecast, and the farm's replacement calendar."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from sunwarden.base.spelling import percent
from sunwarden.console.scene import Scene
from sunwarden.console.text import COOL, MUTED, STALE, Lines, bar, field, fit, paragraph
from sunwarden.console.widgets import GUTTER, Page, Rows, Sheet
from sunwarden.devices.published import (
    Due,
    cause_words,
    caveat,
    chance_words,
    chances_words,
    interval_words,
    life_words,
    remedy_words,
    replacement_calendar,
)
from sunwarden.ontology.views import BatteryView

COLUMNS = {"Early (10%)": 11, "Likely (50%)": 12, "Late (90%)": 11, "In a year": 9, "Basis": 9}
LONGEST_NAME = 30


def remaining_life(view: BatteryView, scene: Scene, width: int) -> Lines:
    forecast = view.latest and view.latest.forecast
    if not forecast:
        yield Text("No forecast has been made yet.", MUTED)
        return
    left = Text.assemble((life_words(forecast.p50), "bold"), f"; {interval_words(forecast)}")
    yield from field("Life left", left, width)
    yield from field("Wears out", chances_words(forecast), width)
    for row, cause in enumerate(forecast.causes):
        share = f" {percent(cause.share):>4} {cause_words(cause)}"
        yield from field("" if row else "Causes", bar(cause.share, 8, COOL) + share, width)
    for row, remedy in enumerate(forecast.remedies):
        yield from field("" if row else "Remedies", remedy_words(remedy), width)
    if forecast.narrowed_by:
        yield from field("Surer with", "; ".join(forecast.narrowed_by), width)
    yield from paragraph(Text(caveat(forecast), MUTED), width)


class CalendarPage(Page):
    TITLE = "Calendar"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "screen.open('battery')")]

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.rows: Rows[Due] = Rows(self._row, "Waiting for the farm…", self.choose_battery)
        self._name_width = 0

    def compose(self) -> ComposeResult:
        yield Sheet(self._heading, "columns")
        yield self.rows
        yield Sheet(self._details, "panel details", "Remaining life")

    def hints(self) -> list[tuple[str, str]]:
        return [("↑↓", "Choose"), ("enter", "Open")]

    def redraw(self) -> None:
        latest = {view.battery: view.latest for view in self.scene.ranked}
        self._name_width = min(max(map(len, ["Replace", *latest])), LONGEST_NAME)
        self.rows.cursor = self.scene.battery
        self.rows.show({due.battery: due for due in replacement_calendar(latest)})
        super().redraw()

    def _heading(self, width: int) -> Lines:
        cells = self._cells("Replace", list(COLUMNS), width - GUTTER)
        yield Text(" " * GUTTER + cells.plain, MUTED)

    def _row(self, due: Due, width: int) -> Lines:
        cells = [self.scene.clock(end_s, "%d %b %Y") for end_s in due.ends_s] or ["no forecast"]
        if due.forecast:
            cells += [chance_words(due.forecast.within_1_year), due.forecast.basis]
        line = self._cells(due.battery, cells, width)
        view = self.scene.client.batteries.get(due.battery)
        yield line if view and not self.scene.is_stale(view) else Text(f"{line.plain} ~", STALE)

    def _cells(self, name: str, cells: list[str], width: int) -> Text:
        room = max(width - sum(each + 2 for each in COLUMNS.values()) - 2, 1)
        sized = zip(cells, COLUMNS.values(), strict=False)
        figures = [fit(Text(cell), each, "right") for cell, each in sized]
        return Text("  ").join([fit(Text(name, "bold"), min(self._name_width, room)), *figures])

    def _details(self, width: int) -> Lines:
        return remaining_life(self.scene.view, self.scene, width) if self.scene.view else []
