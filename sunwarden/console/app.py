"""The console: a Textual application that follows a farm through a FarmClient."""

import asyncio
import gc
import logging
import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from rich.text import Text
from textual.app import App
from textual.binding import Binding, BindingType
from textual.theme import Theme

from sunwarden.agents.client import FarmClient
from sunwarden.base.errors import SunwardenError
from sunwarden.console.scene import DemoControls, Scene
from sunwarden.console.screen import MainScreen
from sunwarden.console.text import GOOD, MUTED, SUN

__all__ = ["ConsoleApp", "DemoControls", "run_console"]

GC_THRESHOLDS = (2000, 10, 500)
MOST_HELD_RECORDS = 100
THEME = Theme("sunwarden", primary=SUN, foreground="#d8dee9", background="#12161d", panel="#1e2530")
WELCOME = "Press f to inject a fault, and see what the agents make of it."


class ConsoleApp(App[None]):
    """It logs the client in. `failure` is why it gave up, if it did."""

    TITLE = "Sunwarden"
    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(self, client: FarmClient, demo: DemoControls | None = None) -> None:
        # With its own palette, Textual would answer NO_COLOR with shades of grey.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.scene = Scene(client, demo)
        self.failure: SunwardenError | None = None
        self._lost = False
        self.register_theme(THEME)
        self.theme = THEME.name

    def get_default_screen(self) -> MainScreen:
        self.main = MainScreen(self.scene)
        return self.main

    def on_ready(self) -> None:
        self.run_worker(self._follow())
        if self.scene.demo:
            self.main.say(Text(WELCOME, SUN))

    async def _follow(self) -> None:
        try:
            await self.scene.client.endpoint.open(wait=True)
        except SunwardenError as error:
            self.failure = error
            self.exit()
        else:
            await self.scene.client.follow(self._on_news)

    def _on_news(self, changed: set[str]) -> None:
        client, first = self.scene.client, not self.scene.ranked
        self.scene.take_news()
        if self._lost and not client.trouble:
            self.main.say(Text("The connection is back.", GOOD))
        self._lost = bool(client.trouble and client.update)
        if first and changed:
            self.main.refetch()
        self.main.redraw()


class _HeldLog(logging.Handler):
    """Shows each record as a notice, and keeps the last ones for when the screen is gone."""

    def __init__(self, app: ConsoleApp) -> None:
        super().__init__(logging.WARNING)
        self.records: deque[logging.LogRecord] = deque(maxlen=MOST_HELD_RECORDS)
        self._app = app
        self._loop = asyncio.get_running_loop()

    def emit(self, record: logging.LogRecord) -> None:
        self.records.append(record)
        self._loop.call_soon_threadsafe(self._show, record.getMessage())

    def _show(self, words: str) -> None:
        if self._app.is_running:
            self._app.call_later(lambda: self._app.main.say(Text(words, MUTED)))


@contextmanager
def _logging_into(app: ConsoleApp) -> Iterator[None]:
    root, held = logging.getLogger(), _HeldLog(app)
    handlers, root.handlers = root.handlers, [held]
    try:
        yield
    finally:
        root.handlers = handlers
        for record in held.records:
            root.handle(record)


async def run_console(client: FarmClient, demo: DemoControls | None = None) -> None:
    """Show the console until the person quits. Raises RefusedError for a refused login."""
    app = ConsoleApp(client, demo)
    # A full collection holds up a key: spare it what the imports made, and make it rare.
    gc.freeze()
    gc.set_threshold(*GC_THRESHOLDS)
    with _logging_into(app):
        showing = asyncio.create_task(app.run_async())
        try:
            # Cancelled outright, Textual may leave the terminal raw. So it is asked to exit.
            await asyncio.shield(showing)
        finally:
            if not showing.done():
                app.exit()
                await asyncio.wait([showing])
            await client.endpoint.close()
    if app.failure:
        raise app.failure
    if app.return_code:
        raise SunwardenError("the console failed; the cause is printed above")
