"""A microcontroller that posts its readings, and finds its orders in the reply."""

import asyncio
import hashlib
import math
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, create_model

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import key_path
from sunwarden.devices.files import problems_of, read_secret
from sunwarden.devices.interface import DeviceError, Equipment, Sample, Setup
from sunwarden.devices.payloads import spelled_flag
from sunwarden.devices.tasks import Shared
from sunwarden.devices.web import serving
from sunwarden.devices.writes import for_node
from sunwarden.ontology.assessment import FIRST_SIGNALS, SetPoints
from sunwarden.ontology.drivers import FLAGS, SIGNALS, UPTIME_S, HttpSettings
from sunwarden.ontology.signals import Quantity, Relay

if TYPE_CHECKING:
    from aiohttp import web

PATH = "/readings"
MAX_BODY_BYTES = 4096
BODY_TIMEOUT_S = 5.0
BURST = 5
SHORTEST_TOKEN = 16

Nodes = dict[bytes, "HttpPush"]


class _Relays(BaseModel):
    """Keys that we do not know are ignored, so that a node may send more."""

    model_config = ConfigDict(allow_inf_nan=False)
    relays: dict[str, bool | None] = {}


_Flag = Annotated[float | None, BeforeValidator(spelled_flag)]
_LISTENERS: Shared[Nodes] = Shared()


def _report_model(setup: Setup) -> type[_Relays]:
    """A node may long have used a later signal's name for something else, so it is asked for."""
    unheeded = {q for q in Quantity if q not in FIRST_SIGNALS and not setup.wants(q)}
    numbers: dict[str, Any] = {
        name: (_Flag if name in FLAGS else float | None, None)
        for name in SIGNALS
        if name not in unheeded
    }
    numbers[UPTIME_S] = Any, None  # likewise, so one that is no number is passed over
    return create_model("Report", __base__=_Relays, **numbers)


class HttpPush(Equipment[HttpSettings]):
    """The devices of one process may share a port: the token tells them apart."""

    model = HttpSettings
    passive = True

    def __init__(self, settings: HttpSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._report = _report_model(setup)
        self._samples: asyncio.Queue[Sample] = asyncio.Queue()
        self._orders: dict[Relay, tuple[bool, asyncio.Event]] = {}
        self._set_points: SetPoints | None = None
        self._paid_until_s = -math.inf

    def problems(self) -> Iterator[Problem]:
        return problems_of("settings.token_file", self._token)

    def cannot(self, duty: str) -> str:
        return ""

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        key, address = _digest(self._token()), (self.settings.host, self.settings.port)
        async with _LISTENERS.use(address, partial(_listener, *address)) as nodes:
            if key in nodes:
                raise DeviceError("another device on this port has the same token")
            nodes[key] = self
            try:
                yield
            finally:
                del nodes[key]

    async def read(self) -> Sample:
        return await self._samples.get()

    async def switch(self, relay: Relay, active: bool) -> None:
        """An order that the node has not fetched in time is withdrawn, not obeyed late."""
        order = self._orders[relay] = (active, asyncio.Event())
        try:
            await order[1].wait()
        finally:
            if self._orders.get(relay) is order:
                del self._orders[relay]

    async def regulate(self, set_points: SetPoints) -> bool:
        self._set_points = set_points
        return True

    async def release(self) -> bool:
        held, self._set_points = self._set_points, None
        return held is not None

    def wait_s(self, now_s: float) -> float:
        """Count a request against the rate. Returns how long the node must wait, if it must."""
        cost_s = 60 / self.settings.per_minute
        wait_s = self._paid_until_s - now_s - (BURST - 1) * cost_s
        if wait_s <= 0:
            self._paid_until_s = max(self._paid_until_s, now_s) + cost_s
        return max(0.0, wait_s)

    def exchange(self, body: bytes) -> dict[str, Any]:
        """Take a report and give the reply. Raises ValidationError."""
        report = self._report.model_validate_json(body)
        values = report.model_dump(exclude={"relays"}, exclude_unset=True)
        relays = {relay: report.relays[relay] for relay in Relay if relay in report.relays}
        self._samples.put_nowait(Sample(values, relays))
        for _, fetched in self._orders.values():
            fetched.set()
        held, now_s = self._set_points, time.time()
        return {
            "set_points": for_node(held, now_s) if held and now_s < held.expires else None,
            "relays": {relay: active for relay, (active, _) in self._orders.items()},
        }

    def _token(self) -> str:
        token = read_secret(self.setup.folder, self.settings.token_file)
        if len(token) < SHORTEST_TOKEN or not token.isascii():
            cause = f"must hold a token of at least {SHORTEST_TOKEN} ASCII characters"
            raise InputError(self.settings.token_file, cause)
        return token


def _digest(token: str) -> bytes:
    """Tokens are looked up by digest, so that the time of a refusal tells nothing of them."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


@asynccontextmanager
async def _listener(host: str, port: int) -> AsyncIterator[Nodes]:
    from aiohttp import web

    nodes: Nodes = {}
    async with serving(host, port, [web.post(PATH, partial(_handle, nodes))]):
        yield nodes


async def _handle(nodes: Nodes, request: "web.Request") -> "web.Response":
    from aiohttp import web

    def refuse(status: int, cause: str, headers: dict[str, str] | None = None) -> web.Response:
        return web.json_response({"error": cause}, status=status, headers=headers)

    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    node = nodes.get(_digest(token.strip())) if scheme.lower() == "bearer" else None
    if node is None:
        return refuse(401, "send Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})
    if wait_s := node.wait_s(time.monotonic()):
        return refuse(429, "too many reports", {"Retry-After": str(math.ceil(wait_s))})
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            await request.content.readexactly(MAX_BODY_BYTES + 1)
    except asyncio.IncompleteReadError as whole:
        body = whole.partial
    except TimeoutError:
        return refuse(408, f"the body took over {BODY_TIMEOUT_S:g} s")
    else:
        return refuse(413, f"the body is over the limit of {MAX_BODY_BYTES} bytes")
    try:
        return web.json_response(node.exchange(body))
    except ValidationError as error:
        first = error.errors()[0]
        return refuse(400, str(Problem(key_path(first["loc"]), first["msg"])))
