"""The contacts that answer over TCP but not over UDP, and lookups by way of them.

A *gateway* is a contact that makes a lookup for us. The nodes that it reports enter the routing
table on its word, and its later reports keep them there.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple, Protocol

import trio

from ..address import Address
from .lookup import Neighbourhood
from .protocol import NoReply, Role
from .routing import Contact

_TRIED_AT_ONCE = 3
_HEAD_START_SECONDS = 1.0  # a lookup that meets a dead node takes about as long


class Findings(NamedTuple):
    near: Neighbourhood
    roles: dict[Contact, Role]  # of those that answered
    relays: list[Contact]


class TcpTransport(Protocol):
    def is_connected(self, contact: Contact) -> bool: ...

    async def identify(self, address: Address) -> Contact:
        """Raises `PeerUnavailable`."""

    async def look_up(self, gateway: Contact, target: int, *, seeks_relays: bool) -> Findings:
        """Raises `NoReply`."""


class TcpContacts:
    def __init__(self, last_heard: Callable[[Contact], float]) -> None:
        self.transport: TcpTransport | None = None
        self.contacts: set[Contact] = set()  # those in the routing table that UDP does not reach
        self._last_heard = last_heard

    def gateways(self, *, may_dial: bool) -> list[Contact]:
        """Connected ones first."""
        transport = self.transport
        if transport is None or not self.contacts:
            return []
        known = sorted(self.contacts, key=lambda c: (self._last_heard(c), c), reverse=True)
        connected = list(filter(transport.is_connected, known))
        return list(dict.fromkeys(connected + known * may_dial))[:_TRIED_AT_ONCE]

    async def look_up(
        self, gateways: Iterable[Contact], target: int, *, seeks_relays: bool = False
    ) -> Findings | None:
        """By the first that answers. Each is asked once the one before has failed or is slow."""
        found: list[Findings] = []

        async def ask(gateway: Contact, failed: trio.Event) -> None:
            assert self.transport is not None
            with suppress(NoReply):
                found.append(
                    await self.transport.look_up(gateway, target, seeks_relays=seeks_relays)
                )
                attempts.cancel_scope.cancel()
            failed.set()

        async with trio.open_nursery() as attempts:
            for gateway in gateways:
                attempts.start_soon(ask, gateway, failed := trio.Event())
                with trio.move_on_after(_HEAD_START_SECONDS):
                    await failed.wait()
        return found[0] if found else None


def merged(by_udp: Neighbourhood, by_tcp: Neighbourhood) -> Neighbourhood:
    answered = sorted({*by_udp.answered, *by_tcp.answered}, key=lambda c: c.id ^ by_tcp.target)
    living = {contact.id for contact in answered}
    silent = [c for c in dict.fromkeys(by_udp.silent + by_tcp.silent) if c.id not in living]
    depth = max(by_udp.depth, by_tcp.depth)
    return Neighbourhood(by_tcp.target, answered, silent, depth, by_udp.hops or by_tcp.hops)
