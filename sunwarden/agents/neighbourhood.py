"""The agents of one process, which hand each other their messages while XMPP cannot carry them."""

import asyncio
import time
from collections.abc import Callable

from sunwarden.agents.ailments import Ailments
from sunwarden.agents.server import Server
from sunwarden.agents.shell import Agent
from sunwarden.ontology.messages import Message
from sunwarden.supervision.duty import Duty

Overhear = Callable[[str, Message], bool]
"""Sees a message and the account at its other end. True if that is the end of the message."""


class Neighbourhood:
    """Until it `is_open`, its agents keep to themselves although they are logged in."""

    def __init__(self, server: Server, ailments: Ailments) -> None:
        self.server, self.ailments = server, ailments
        self.agents: dict[str, Neighbour] = {}
        self.is_open = False
        self.on_arrival: Overhear = lambda sender, message: False
        self.on_departure: Overhear = lambda receiver, message: False

    def add(self, duty: Duty) -> "Neighbour":
        agent = self.agents[duty.account] = Neighbour(duty, self)
        return agent


class Neighbour(Agent):
    """Nothing waits here for the server: a reading would go stale, and news has its outbox.

    What its duty raises is an alarm, and stops nobody else.
    """

    def __init__(self, duty: Duty, home: Neighbourhood) -> None:
        super().__init__(duty, home.server, time.time)
        self.insistent = True  # a wrong password must not end the protection
        self._home = home

    def tick(self) -> bool:
        with self._home.ailments.contained(self.account):
            return super().tick()
        return False

    def take(self, sender: str, message: Message) -> None:
        """Act on a message, whichever way it came."""
        with self._home.ailments.contained(self.account):
            super()._on_message(sender, message)

    def post(self, to_account: str, message: Message) -> None:
        home = self._home
        if home.on_departure(to_account, message):
            return
        neighbour = home.agents.get(to_account)
        if home.is_open and self.connected and (neighbour is None or neighbour.connected):
            with home.ailments.contained(self.account):
                super().post(to_account, message)
        elif neighbour is not None:
            asyncio.get_running_loop().call_soon(neighbour.take, self.account, message)

    def _on_message(self, sender: str, message: Message) -> None:
        if not self._home.on_arrival(sender, message) and self._home.is_open:
            self.take(sender, message)
