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
from .routing import ID_BITS, Contact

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

    def known_around(self, near: Neighbourhood) -> Neighbourhood:
        """Our own contacts in that region, which a gateway that has just started may not know."""
        assert self.transport is not None
        around = [c for c in self.contacts if not (c.id ^ near.target) >> ID_BITS - near.depth]
        connected = list(filter(self.transport.is_connected, around))
        return Neighbourhood(near.target, connected, sorted(set(around) - set(connected)), 0, 0)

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


def merged(ours: Neighbourhood, gateways: Neighbourhood) -> Neighbourhood:
    answered = sorted({*ours.answered, *gateways.answered}, key=lambda c: c.id ^ gateways.target)
    living = {contact.id for contact in answered}
    silent = [c for c in dict.fromkeys(ours.silent + gateways.silent) if c.id not in living]
    depth = max(ours.depth, gateways.depth)
    return Neighbourhood(gateways.target, answered, silent, depth, ours.hops or gateways.hops)
