"""The alarms page: recommendations that await an answer, then the open alarms."""

from collections.abc import Hashable
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from sunwarden.console.dialogs import Reading
from sunwarden.console.panels import readings
from sunwarden.console.scene import Scene
from sunwarden.console.text import DECISION, MUTED, STALE, Lines, field, fit, paragraph, spread
from sunwarden.console.widgets import Page, Rows, Sheet
from sunwarden.console.wording import (
    alarm_mark,
    alarm_state,
    alarm_style,
    brief,
    deadline,
    describe_alarm,
    describe_recommendation,
    ranked,
)
from sunwarden.ontology.alarms import Alarm
from sunwarden.ontology.events import Recommendation

LONGEST_NAME = 24
DETAILS_SHARE, LEAST_DETAILS_ROWS, FRAME_ROWS = 0.8, 9, 2

Matter = Alarm | Recommendation


class AlarmsPage(Page):
    """What closes under the cursor stays in its place, so that no other row takes the next key."""

    TITLE = "Alarms"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "read")]

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.rows: Rows[Matter] = Rows(self._row, "No alarm is open.", self.choose_battery)
        self._gone: Matter | None = None
        self._name_width = 0

    def compose(self) -> ComposeResult:
        yield self.rows
        yield Sheet(self._details, "panel details", "Details")

    def hints(self) -> list[tuple[str, str]]:
        acts = [("k", "Acknowledge"), ("s", "Shelve")]
        acts = acts if self.alarm and self.scene.may_operate else []
        return [("↑↓", "Choose"), *acts, *([("enter", "Read all")] if self.rows.chosen else [])]

    def action_read(self) -> None:
        if chosen := self.rows.chosen:
            draw = partial(self._describe, chosen)
            self.app.push_screen(Reading("Details", draw, ("↑↓", "Scroll"), ("esc", "Close")))

    @property
    def alarm(self) -> Alarm | None:
        """The open alarm under the cursor."""
        chosen = self.rows.chosen
        return chosen if isinstance(chosen, Alarm) and chosen is not self._gone else None

    def offered(self) -> Recommendation | None:
        chosen = self.rows.chosen
        if isinstance(chosen, Recommendation):
            return None if chosen is self._gone else chosen
        return super().offered()

    def enter(self) -> None:
        super().enter()
        self.rows.show({})

    def redraw(self) -> None:
        alarms = [alarm for view in self.scene.ranked for alarm in view.alarms]
        matters: list[Matter] = [*self.scene.pending, *ranked(alarms)]
        chosen = self.rows.chosen
        self._gone = chosen if chosen and all(m.id != chosen.id for m in matters) else None
        if self._gone:
            matters.insert(self.rows.place, self._gone)
        items: dict[Hashable, Matter] = {matter.id: matter for matter in matters}
        self.rows.show(items)
        self._name_width = min(max((len(m.battery) for m in matters), default=0), LONGEST_NAME)
        if self.rows.chosen:
            self.choose_battery(self.rows.chosen)
        super().redraw()

    def _row(self, matter: Matter, width: int) -> Lines:
        if isinstance(matter, Alarm):
            mark, what = alarm_mark(matter), Text(brief(matter), alarm_style(matter))
            state = alarm_state(matter)
        else:
            mark = Text("?  ", f"bold {DECISION}")
            what = Text(f"Recommended: {matter.summary}.", DECISION)
            state = deadline(matter, self.scene)
        if matter is self._gone:
            mark, what, state = Text("   "), Text(what.plain, STALE), "closed"
        name = fit(Text(matter.battery, "bold"), self._name_width)
        yield spread(Text.assemble(mark, name, "  ", what), Text(f"{state} ", MUTED), width)

    def _details(self, width: int) -> Lines:
        """What does not fit is never cut off in silence."""
        lines = list(self._describe(self.rows.chosen, width))
        room = max(int(DETAILS_SHARE * self.size.height), LEAST_DETAILS_ROWS) - FRAME_ROWS
        if len(lines) > room:
            lines[room - 1 :] = [Text("Press enter to read the rest.", MUTED)]
        return lines

    def _describe(self, chosen: Matter | None, width: int) -> Lines:
        if chosen and chosen is self._gone:
            words = "This is no longer open. The audit trail says what became of it."
            yield from paragraph(Text(words, STALE), width)
        if isinstance(chosen, Alarm):
            yield from describe_alarm(chosen, self.scene, width)
        elif chosen:
            yield from describe_recommendation(chosen, self.scene, width)
        view = self.scene.client.batteries.get(chosen.battery) if chosen else None
        if view and view.latest and not self.scene.is_stale(view):
            yield from field("Now", readings(view.latest.measured), width)
