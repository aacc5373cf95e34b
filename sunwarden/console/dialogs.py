"""Dialogs. Each keeps to what it was opened for, whatever the farm does next."""

from collections.abc import Callable, Mapping
from typing import ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input

from sunwarden.console.text import WARNING, Lines, keys, paragraph, printable
from sunwarden.console.widgets import Rows, Scroller, Sheet

MOST_CHOICES_IN_SIGHT = 12
REDRAW_EVERY_S = 0.5
LONGEST_ANSWER = 40

ChoiceT = TypeVar("ChoiceT")


class Dialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "close")]

    def __init__(self, title: str, *hints: tuple[str, str]) -> None:
        super().__init__()
        self._heading = printable(Text(title, "bold"))
        self._hints = hints

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = self._heading
            yield from self.body()
            yield Sheet(lambda width: [keys(*self._hints)], "hints")

    def action_close(self) -> None:
        self.finish(lambda: None)

    def finish(self, then: Callable[[], None]) -> None:
        """Close, and go on. A key that is pressed twice counts once."""
        if self.is_active:
            self.dismiss()
            then()


class Reading(Dialog):
    def __init__(self, title: str, draw: Callable[[int], Lines], *hints: tuple[str, str]) -> None:
        super().__init__(title, *hints)
        self._sheet = Sheet(draw)

    def body(self) -> ComposeResult:
        yield Scroller(self._sheet)

    def on_mount(self) -> None:
        self.set_interval(REDRAW_EVERY_S, self._sheet.redraw)


class Confirm(Reading):
    """Only `y` confirms, so that a repeated Enter cannot."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("y", "confirm"), Binding("n", "close")]

    def __init__(self, verb: str, draw: Callable[[int], Lines], then: Callable[[], None]) -> None:
        super().__init__(f"{verb}?", draw, ("y", f"Yes, {verb.lower()}"), ("esc", "Cancel"))
        self._then = then

    def action_confirm(self) -> None:
        self.finish(self._then)


class Choose(Dialog, Generic[ChoiceT]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "choose")]

    def __init__(
        self, title: str, choices: Mapping[str, ChoiceT], then: Callable[[ChoiceT], None]
    ) -> None:
        super().__init__(title, ("↑↓", "Choose"), ("enter", "Go on"), ("esc", "Cancel"))
        self._choices = choices
        self._then = then
        self._rows: Rows[str] = Rows(lambda words, width: [Text(words)])
        self._rows.show({words: words for words in choices})
        self._rows.styles.height = min(len(choices), MOST_CHOICES_IN_SIGHT)

    def body(self) -> ComposeResult:
        yield self._rows

    def on_rows_moved(self) -> None:
        self._rows.redraw()

    def action_choose(self) -> None:
        if (words := self._rows.chosen) is not None:
            self.finish(lambda: self._then(self._choices[words]))


class Question(Dialog, Generic[ChoiceT]):
    """Takes a line of text. It stays open, and says why, while `read` raises ValueError."""

    def __init__(
        self,
        title: str,
        prompt: str,
        read: Callable[[str], ChoiceT],
        then: Callable[[ChoiceT], None],
    ) -> None:
        super().__init__(title, ("enter", "Go on"), ("esc", "Cancel"))
        self._prompt, self._read, self._then = prompt, read, then
        self._objection = ""
        self._objecting = Sheet(lambda width: paragraph(Text(self._objection, WARNING), width))

    def body(self) -> ComposeResult:
        yield Sheet(lambda width: paragraph(self._prompt, width))
        yield Input(max_length=LONGEST_ANSWER)
        yield self._objecting

    def on_input_submitted(self, submitted: Input.Submitted) -> None:
        try:
            answer = self._read(submitted.value)
        except ValueError as error:
            self._objection = f"Try again: {error}."
            self._objecting.redraw()
        else:
            self.finish(lambda: self._then(answer))
