"""The main screen: the bars, the page in sight, and the keys that work on every page."""

import asyncio
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.timer import Timer

from sunwarden.console import bars
from sunwarden.console.acts import Acts
from sunwarden.console.alarms import AlarmsPage
from sunwarden.console.audit import AuditPage
from sunwarden.console.battery import BatteryPage
from sunwarden.console.dialogs import Reading
from sunwarden.console.life import CalendarPage
from sunwarden.console.overview import OverviewPage
from sunwarden.console.scene import Scene
from sunwarden.console.text import Lines, keys, spread
from sunwarden.console.widgets import Page, Sheet
from sunwarden.ontology.alarms import Alarm

FETCH_EVERY_S = 1.0
SETTLE_S = 0.05  # so that a key held down asks about no battery that it merely passes
NOTICE_S = 12.0
SPEEDS = (1.0, 10.0, 60.0, 300.0, 1200.0, 3600.0)
PAGES: tuple[type[Page], ...] = (OverviewPage, BatteryPage, AlarmsPage, AuditPage, CalendarPage)


class MainScreen(Screen[None]):
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-roomy")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("1,escape", "open('overview')"),
        Binding("2", "open('battery')"),
        Binding("3", "open('alarms')"),
        Binding("4", "open('audit')"),
        Binding("5", "open('calendar')"),
        Binding("tab", "next_page(1)"),
        Binding("shift+tab", "next_page(-1)"),
        Binding("t", "span"),
        Binding("a", "decide(True)"),
        Binding("r", "decide(False)"),
        Binding("k", "acknowledge"),
        Binding("s", "shelve"),
        Binding("m", "command"),
        Binding("c", "evidence"),
        Binding("f", "inject"),
        Binding("plus,equals_sign", "speed(True)"),
        Binding("minus", "speed(False)"),
        Binding("p,space", "pause"),
        Binding("question_mark,f1,h", "help"),
        Binding("q", "app.quit"),
    ]

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.scene = scene
        self.pages = [kind(scene) for kind in PAGES]
        self.page = self.pages[0]
        self._acts = Acts(self.app, scene, self.say)
        self._notice = Text()
        self._notice_timer: Timer | None = None
        self._bars: list[Sheet] = []

    def compose(self) -> ComposeResult:
        above = [
            Sheet(self._title_bar, "bar"),
            Sheet(lambda width: bars.headline(self.scene, self.page.offered(), width), "headline"),
            Sheet(lambda width: bars.warnings(self.scene, width)),
        ]
        below = [Sheet(lambda width: bars.notice(self._notice, width))]
        if self.scene.demo:
            below.append(Sheet(partial(bars.demo_bar, self.scene, self.scene.demo), "bar"))
        below.append(Sheet(self._footer, "bar"))
        self._bars = above + below
        yield from [*above, *self.pages, *below]

    def on_mount(self) -> None:
        self.action_open("overview")

    def redraw(self) -> None:
        self.page.redraw()
        for bar in self._bars:
            bar.redraw()

    def say(self, words: Text) -> None:
        """Show a line above the footer for a while."""
        if self._notice_timer:
            self._notice_timer.stop()
        self._notice_timer = self.set_timer(NOTICE_S, lambda: self.say(Text())) if words else None
        self._notice = words
        self.redraw()

    def on_rows_moved(self) -> None:
        self.redraw()
        self.refetch()

    def refetch(self) -> None:
        self.run_worker(self._keep_fetching, exclusive=True)  # type: ignore[arg-type]

    async def _keep_fetching(self) -> None:
        await asyncio.sleep(SETTLE_S)
        while True:
            await self.page.fetch()
            self.redraw()
            await asyncio.sleep(FETCH_EVERY_S)

    def action_open(self, name: str) -> None:
        for page in self.pages:
            page.display = page.id == name
            if page.display:
                self.page = page
        self.page.enter()
        self.on_rows_moved()

    def action_next_page(self, by: int) -> None:
        page = self.pages[(self.pages.index(self.page) + by) % len(self.pages)]
        self.action_open(page.TITLE.lower())

    def action_span(self) -> None:
        self.scene.next_span()
        self.on_rows_moved()

    def action_decide(self, approve: bool) -> None:
        self._acts.decide(self.page.offered(), approve)

    def action_acknowledge(self) -> None:
        self._acts.acknowledge(self._alarm())

    def action_shelve(self) -> None:
        self._acts.shelve(self._alarm())

    def action_command(self) -> None:
        self._acts.command(self.scene.view)

    def action_evidence(self) -> None:
        self._acts.evidence(self.scene.view)

    def action_inject(self) -> None:
        if self.scene.demo and self.scene.battery:
            self._acts.inject(self.scene.demo, self.scene.battery)

    def action_speed(self, faster: bool) -> None:
        if demo := self.scene.demo:
            above = [speed for speed in SPEEDS if speed > demo.speed]
            below = [speed for speed in reversed(SPEEDS) if speed < demo.speed]
            demo.speed = next(iter(above if faster else below), demo.speed)
            self.redraw()

    def action_pause(self) -> None:
        if demo := self.scene.demo:
            demo.paused = not demo.paused
            self.redraw()

    def action_help(self) -> None:
        self.app.push_screen(Reading("Help", bars.help_text, ("↑↓", "Scroll"), ("esc", "Close")))

    def _alarm(self) -> Alarm | None:
        return self.page.alarm if isinstance(self.page, AlarmsPage) else None

    def _title_bar(self, width: int) -> Lines:
        titles = [page.TITLE for page in self.pages]
        return bars.title_bar(self.scene, titles, self.page.TITLE, width)

    def _footer(self, width: int) -> Lines:
        hints = self.page.hints()
        if self.scene.may_operate:
            urgent = [("a", "Approve"), ("r", "Reject")] if self.page.offered() else []
            hints = [*urgent, *hints, ("m", "Manual"), ("c", "Capacity")]
        always = keys(("?", "Help"), ("q", "Quit "))
        while hints and keys(*hints).cell_len + always.cell_len + 3 > width:
            hints.pop()
        yield spread(Text.assemble(" ", keys(*hints)), always, width)
