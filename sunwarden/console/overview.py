"""The overview: every battery, worst first, above the chosen one's recent history."""

from collections.abc import Callable, Iterator
from typing import ClassVar, Literal, NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from sunwarden.base.spelling import UNKNOWN, duration, percent
from sunwarden.console.panels import plots, reading, soc_bar
from sunwarden.console.scene import Scene, pending_of
from sunwarden.console.text import (
    COOL,
    DECISION,
    GOOD,
    MUTED,
    STALE,
    WARNING,
    Lines,
    fit,
    printable,
)
from sunwarden.console.widgets import GUTTER, Page, Rows, Sheet
from sunwarden.console.wording import (
    alarm_mark,
    alarm_style,
    brief,
    cutoff_ahead,
    ranked,
    relay_words,
    worst_alarm,
)
from sunwarden.devices.published import life_cell
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.signals import Quantity, Stage
from sunwarden.ontology.views import BatteryView

MARK_WIDTH = 3
AGE_WIDTH = 7
ROOMY_WIDTH = 120 - GUTTER
PLOT_FRAME_ROWS = 2  # a plot's title and its time axis
LEAST_PLOT_ROWS = 3
STAGES = {
    Stage.BULK: "bulk",
    Stage.ABSORPTION: "absorb",
    Stage.FLOAT: "float",
    Stage.EQUALISE: "equal.",
}


class Column(NamedTuple):
    """A `spare` one shows only in a roomy terminal."""

    heading: str
    width: int
    cell: Callable[[Assessment], Text | str]
    spare: bool = False
    align: Literal["left", "right"] = "right"


COLUMNS = (
    Column("", 12, lambda a: "" if a.estimate.soc is None else soc_bar(a.estimate.soc, 12), True),
    Column("SOC", 4, lambda a: percent(a.estimate.soc)),
    Column("V", 5, lambda a: reading(a.measured, Quantity.VOLTAGE, 2)),
    Column("A", 6, lambda a: reading(a.measured, Quantity.CURRENT, 1)),
    Column("°C", 5, lambda a: reading(a.measured, Quantity.TEMPERATURE, 1)),
    Column("Stage", 6, lambda a: STAGES[a.charging.stage] if a.charging else UNKNOWN, align="left"),
    Column("Health", 6, lambda a: percent(a.estimate.soh)),
    Column("Wear", 4, lambda a: percent(a.estimate.wear), True),
    Column("Life", 6, lambda a: life_cell(a.forecast) if a.forecast else UNKNOWN),
    Column("P(good)", 7, lambda a: percent(a.p_good)),
)


class OverviewPage(Page):
    TITLE = "Overview"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "screen.open('battery')")]

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.rows: Rows[BatteryView] = Rows(self._row, "Waiting for the farm…", self.choose_battery)
        self._preview = Sheet(self._plots, "panel")
        self._longest_name = self._longest_zone = 0

    def compose(self) -> ComposeResult:
        yield Sheet(self._heading, "columns")
        yield self.rows
        yield self._preview

    def hints(self) -> list[tuple[str, str]]:
        return [("↑↓", "Choose"), ("enter", "Open"), ("t", "Span")]

    async def fetch(self) -> None:
        if self._preview.display:
            await self.scene.fetch_detail()

    def on_resize(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        views = self.scene.ranked
        self._longest_name = max([len("Battery"), *(len(view.battery) for view in views)])
        self._longest_zone = max([len("Zone"), *(len(view.zone) for view in views)])
        self.rows.cursor = self.scene.battery
        self.rows.show({view.battery: view for view in views})
        self._share_height()
        title = printable(Text(f"{self.scene.battery}, last {self.scene.span}"))
        if self._preview.border_title != title.plain:
            self._preview.border_title = title
        super().redraw()

    def _share_height(self) -> None:
        """The list comes first: the plots get the room that it leaves, if that is enough."""
        views, room = self.scene.ranked, self.size.height - 1
        needed = sum(1 + len(list(_troubles(v, self.scene))) for v in views[:room])
        # A small farm keeps a line in hand for each battery, so that an alarm moves no plot.
        wanted = max(needed, sum(2 + bool(self.scene.simulation(v.battery)) for v in views))
        frame = self._preview.styles.gutter.height + PLOT_FRAME_ROWS
        self._preview.display = bool(views) and room - wanted >= frame + LEAST_PLOT_ROWS
        self.rows.styles.height = wanted if self._preview.display else max(room, 1)

    def _plots(self, width: int) -> Lines:
        height = self._preview.size.height
        down = 2 if height >= 2 * (PLOT_FRAME_ROWS + LEAST_PLOT_ROWS) else 1
        return plots(self.scene, width, 2, down, max(height // down - PLOT_FRAME_ROWS, 1))

    def _heading(self, width: int) -> Lines:
        cells = self._cells("Battery", "Zone", lambda c: c.heading, "Age", width - GUTTER)
        yield Text.assemble(" " * (GUTTER + MARK_WIDTH), cells, style=MUTED)

    def _row(self, view: BatteryView, width: int) -> Lines:
        latest, age_s, stale = view.latest, self.scene.client.age_s(view), self.scene.is_stale(view)
        age = "never" if age_s is None else duration(age_s)
        cells = self._cells(
            view.battery, view.zone, lambda c: c.cell(latest) if latest else UNKNOWN, age, width
        )
        yield Text.assemble(_mark(view, stale), Text(cells.plain, STALE) if stale else cells)
        for trouble in _troubles(view, self.scene):
            yield Text.assemble(" " * MARK_WIDTH, trouble)

    def _cells(
        self, name: str, zone: str, cell: Callable[[Column], Text | str], age: str, width: int
    ) -> Text:
        roomy = width >= ROOMY_WIDTH
        gap = 2 if roomy else 1
        columns = [column for column in COLUMNS if roomy or not column.spare]
        figures = [fit(Text.assemble(cell(c)), c.width, c.align) for c in columns]
        figures.append(fit(Text(age), AGE_WIDTH, "right"))
        room = width - MARK_WIDTH - sum(figure.cell_len + gap for figure in figures)
        name_width = max(min(self._longest_name, room), len("Battery"))
        names = [fit(Text(name, "bold"), name_width)]
        if (zone_width := min(self._longest_zone, room - name_width - gap)) >= len("Zone"):
            names.append(fit(Text(zone, MUTED), zone_width))
        return Text(" " * gap).join([*names, *figures])


def _mark(view: BatteryView, stale: bool) -> Text:
    if alarm := worst_alarm(view):
        return alarm_mark(alarm)
    return Text("~  ", MUTED) if stale else Text("ok ", GOOD)


def _troubles(view: BatteryView, scene: Scene) -> Iterator[Text]:
    """Why a battery needs attention, and what has been or should be done about it."""
    if view.alarms:
        alarm, *others = ranked(view.alarms)
        also = f" Also {', '.join(other.code for other in others)}." if others else ""
        label = "Diagnosis: " if alarm.explanation else "At the alarm: "
        yield Text.assemble((label, MUTED), (brief(alarm), alarm_style(alarm)), (also, MUTED))
    notes = [Text(mark, COOL)] if (mark := scene.simulation(view.battery)) else []
    notes += [Text("stale", STALE)] if scene.is_stale(view) and view.latest else []
    notes += [
        Text(f"○ {r.relay.does.part} {relay_words(r, ' (held)')}", WARNING)
        for r in view.relays
        if r.active
    ]
    notes += [Text(f"? {each.summary}", DECISION) for each in pending_of(view)]
    if notes:
        yield Text("   ").join(notes)
    if words := cutoff_ahead(view, scene):
        yield Text(words, WARNING)
