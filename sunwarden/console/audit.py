"""The audit trail, newest first, a page at a time."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from sunwarden.agents.client import RequestError
from sunwarden.console.scene import Scene
from sunwarden.console.text import (
    COOL,
    CRITICAL,
    DECISION,
    GOOD,
    MUTED,
    SEVERITY_STYLES,
    WARNING,
    Lines,
    field,
    fit,
    spread,
)
from sunwarden.console.widgets import Page, Rows, Sheet
from sunwarden.console.wording import describe_alarm, describe_recommendation
from sunwarden.ontology.events import Event, Kind
from sunwarden.ontology.requests import Audit, AuditQuery
from sunwarden.ontology.views import AuditEntry

LONGEST_NAME = 20
SHOWN = tuple(kind for kind in Kind if kind is not Kind.REPEATED)  # they would bury the rest
STYLES = {
    Kind.RECOMMENDED: DECISION,
    Kind.SWITCHED: GOOD,
    Kind.FAILED: CRITICAL,
    Kind.WITHHELD: COOL,
    Kind.HELD: WARNING,
    Kind.RELEASED: GOOD,
}


class AuditPage(Page):
    """The newest page is live. `_befores` holds the way back from an older one."""

    TITLE = "Audit"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("right", "older"), Binding("left", "newer")]

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.rows: Rows[AuditEntry] = Rows(self._row, "Asking the teleoperator…")
        self._befores: list[int] = []
        self._older: int | None = None
        self._fetched: object = None
        self._trouble = ""
        self._name_width = 0

    def compose(self) -> ComposeResult:
        yield Sheet(self._heading, "heading")
        yield self.rows
        yield Sheet(self._details, "panel details", "Details")

    def hints(self) -> list[tuple[str, str]]:
        newer = [("←", "Newer")] if self._befores else []
        return [("↑↓", "Choose"), *newer, *([("→", "Older")] if self._older else [])]

    def enter(self) -> None:
        super().enter()
        self._befores, self._fetched = [], None

    def action_older(self) -> None:
        if self._older:
            self._befores.append(self._older)
            self._older = None
            self.post_message(Rows.Moved())

    def action_newer(self) -> None:
        if self._befores:
            self._befores.pop()
            self._older = None
            self.post_message(Rows.Moved())

    async def fetch(self) -> None:
        update = self.scene.client.update
        before = self._befores[-1] if self._befores else None
        wanted = before or (update and (update.epoch, update.last_event))
        if wanted == self._fetched and not self._trouble:
            return
        try:
            audit = await self.scene.client.ask(AuditQuery(before=before, kinds=SHOWN), Audit)
        except RequestError as error:
            self._trouble = str(error)
            return
        if self.rows.place == 0 or self._fetched is None:
            self.rows.cursor = None  # at the top, it keeps to the newest
        self._fetched, self._trouble = wanted, ""
        self._older = audit.entries[-1].number if audit.more else None
        longest = max((len(entry.event.battery) for entry in audit.entries), default=0)
        self._name_width = min(longest, LONGEST_NAME)
        self.rows.empty = "Nothing has happened yet."
        self.rows.show({entry.number: entry for entry in audit.entries})

    def _heading(self, width: int) -> Lines:
        numbers = list(self.rows.items)
        shown = f"entries {numbers[0]} to {numbers[-1]}" if numbers else ""
        title = Text(f"Audit trail, page {len(self._befores) + 1}", "bold")
        yield spread(title, Text(self._trouble or shown, MUTED), width)

    def _row(self, entry: AuditEntry, width: int) -> Lines:
        event = entry.event
        line = Text.assemble(
            (f"{self.scene.clock(event.time)}  ", MUTED),
            fit(Text(event.battery), self._name_width),
            "  ",
            (event.text, _style(event)),
        )
        yield spread(line, Text(f"by {event.by} " if event.by else "", MUTED), width)

    def _details(self, width: int) -> Lines:
        if self.rows.chosen is None:
            return
        event = self.rows.chosen.event
        if event.recommendation:
            yield from describe_recommendation(event.recommendation, self.scene, width)
        elif event.alarm:
            yield from describe_alarm(event.alarm, self.scene, width)
        when = self.scene.clock(event.time, "%Y-%m-%d %H:%M:%S")
        yield from field("Entry", f"{self.rows.chosen.number}, {when}: {event.text}", width)


def _style(event: Event) -> str:
    if event.alarm and event.kind in (Kind.RAISED, Kind.ESCALATED, Kind.JOINED, Kind.CHANGED):
        return SEVERITY_STYLES[event.alarm.severity]
    if event.hold and event.hold.withheld:
        return STYLES[Kind.WITHHELD]
    return STYLES.get(event.kind, "")
