"""A person's end of the conversation with the teleoperator: a mirror of the farm, and requests."""

import asyncio
import secrets
import time
from collections.abc import Callable
from typing import NoReturn, TypeVar

from sunwarden.agents.server import Server
from sunwarden.agents.transport import Endpoint
from sunwarden.base.errors import SunwardenError
from sunwarden.ontology.accounts import TELEOPERATOR
from sunwarden.ontology.messages import Message
from sunwarden.ontology.requests import Denied, Done, Order, Reply, Request, Update, Watch
from sunwarden.ontology.views import BatteryView, RelayView

POLL_S = 0.4
ANSWER_TIMEOUT_S = 4.0
ORDER_LIFE_S = 30.0

ReplyT = TypeVar("ReplyT", bound=Reply)


class RequestError(SunwardenError):
    """The teleoperator said no, or nothing. The text is fit to show to the person."""


class FarmClient:
    """`trouble` says why the mirror may be out of date, and is None while it is in step."""

    def __init__(self, person: str, server: Server) -> None:
        self.person = person
        self.endpoint = Endpoint(person, server, self._on_message)
        self.batteries: dict[str, BatteryView] = {}
        self.update: Update | None = None
        self.trouble: str | None = f"Connecting to {server}."
        self._updated_at = 0.0
        self._waiting: dict[str, asyncio.Future[Reply]] = {}
        self._seen: set[str] = set()

    def now_s(self) -> float:
        """The teleoperator's time. It runs on while there is no news, so that data ages."""
        if self.update is None:
            return time.time()
        lost_s = time.monotonic() - self._updated_at if self.trouble else 0.0
        return self.update.time + lost_s * self.update.speed

    def age_s(self, view: BatteryView) -> float | None:
        return None if view.heard is None else max(0.0, self.now_s() - view.heard)

    def is_stale(self, view: BatteryView) -> bool:
        age_s = self.age_s(view)
        return age_s is None or self.update is None or age_s > self.update.stale_after_s

    async def ask(self, request: Request, expected: type[ReplyT]) -> ReplyT:
        """Send a request and await its reply. Nothing is queued while the link is down."""
        if not self.endpoint.connected:
            raise RequestError(f"There is no connection to {self.endpoint.server}.")
        token = secrets.token_hex(8)
        answer = self._waiting[token] = asyncio.get_running_loop().create_future()
        try:
            self.endpoint.post(TELEOPERATOR, request.model_copy(update={"request": token}))
            async with asyncio.timeout(ANSWER_TIMEOUT_S):
                reply = await answer
        except TimeoutError:
            raise RequestError("The teleoperator does not answer.") from None
        finally:
            del self._waiting[token]
        if not isinstance(reply, expected):
            raise RequestError(reply.text if isinstance(reply, Denied) else "An unexpected reply.")
        return reply

    async def order(
        self, battery: str, seen: RelayView, active: bool, target: str | None = None
    ) -> Done:
        """Switch a relay by hand, unless it has been dealt with since it was `seen`."""
        speed = self.update.speed if self.update else 1.0
        order = Order(
            battery=battery,
            relay=seen.relay,
            active=active,
            target=target,
            turn=seen.turn,
            expires=self.now_s() + ORDER_LIFE_S * max(speed, 1.0),
        )
        return await self.ask(order, Done)

    async def refresh(self) -> set[str]:
        """Bring the mirror up to date. Returns the batteries that changed."""
        changed: set[str] = set()
        while True:
            last = self.update
            watch = Watch(epoch=last.epoch, revision=last.revision) if last else Watch()
            update = await self.ask(watch, Update)
            fresh = {view.battery: view for view in update.batteries}
            self._seen = set(fresh) | (self._seen if last and last.epoch == update.epoch else set())
            self.batteries |= fresh
            self.update, self._updated_at = update, time.monotonic()
            changed |= fresh.keys()
            # A large farm changes while it is being read, so once round it is enough.
            if not update.more or len(changed) >= update.battery_count:
                break
        if len(self._seen) == update.battery_count < len(self.batteries):
            self.batteries = {battery: self.batteries[battery] for battery in self._seen}
        self.trouble = None
        return changed

    async def follow(self, on_news: Callable[[set[str]], None]) -> NoReturn:
        """Keep the mirror in step through any outage, calling `on_news` after each try."""
        while True:
            changed: set[str] = set()
            try:
                changed = await self.refresh()
            except RequestError as error:
                self.trouble, changed = str(error), set(self.batteries)
            on_news(changed)
            await asyncio.sleep(POLL_S)

    def _on_message(self, sender: str, message: Message) -> None:
        # Other consoles of the same person get each other's replies, and ignore them.
        if sender == TELEOPERATOR and isinstance(message, Reply):
            answer = self._waiting.get(message.request)
            if answer is not None and not answer.done():
                answer.set_result(message)
