"""Reaching a peer by its id: at known addresses, through its relays, and by the DHT meanwhile."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import trio

from . import limits
from .address import Address
from .dht.dht import Dht
from .dht.routing import Contact
from .errors import PeerUnavailable, ProtocolError, unreachable
from .handshake import AnotherPeer, prove
from .machine import STREAM_ERRORS, Connection, Machine

_HEAD_START_SECONDS = 0.25  # known addresses usually answer before a lookup is worth its traffic
_MOST_ROUTES = 12


class Circuits(Protocol):
    def known_relays(self, peer: str) -> list[Contact]: ...

    async def open(
        self, relay: Contact, peer: str, allow: Callable[[float], None]
    ) -> Connection | None:
        """None if it is no relay of that peer. `allow` gets the seconds that a step may add."""


class Reached(NamedTuple):
    connection: Connection
    key: bytes


class Dialler:
    """For one attempt. A near peer that is dead costs `DIAL_SECONDS`; each sign of life from
    further away moves the deadline on."""

    def __init__(
        self,
        peer: str,
        dht: Dht,
        machine: Machine,
        circuits: Circuits,
        on_progress: Callable[[], None],
    ) -> None:
        self.failure = unreachable("no address is known for it")
        self.deadline = trio.move_on_at(trio.current_time() + limits.DIAL_SECONDS)
        self._peer = peer
        self._dht = dht
        self._machine = machine
        self._circuits = circuits
        self._on_progress = on_progress
        self._given: Address | None = None
        self._tried: set[Address | Contact] = set()
        self._under_way = 0
        self._all_failed = trio.Event()
        self._found: Reached | None = None

    def allow(self, seconds: float) -> None:
        """The next step may take so much longer than it would with a near peer."""
        wait = (
            limits.DIAL_SECONDS
            - _HEAD_START_SECONDS
            + seconds
            + 2 * self._dht.delays.queueing.seconds
        )
        self.deadline.deadline = max(self.deadline.deadline, trio.current_time() + wait)
        self._on_progress()

    async def reach(self, given: Address | None) -> Reached:
        """The first TLS stream that proves the id. `given` may be the address of its relay."""
        self._given = given
        self.allow(3 * self._dht.delays.expected(self._peer))
        try:
            async with trio.open_nursery() as self._attempts:
                for address in ([given] if given else []) + self._dht.addresses_of(self._peer):
                    self._try(address)
                for relay in self._circuits.known_relays(self._peer):
                    self._try(relay)
                if self._tried:
                    with trio.move_on_after(_HEAD_START_SECONDS):
                        await self._all_failed.wait()
                await self._dht.locate(self._peer, self._try)
        except BaseException:
            if self._found:
                self._found.connection.close()
            raise
        if self._found is None:
            raise PeerUnavailable(self.failure)
        return self._found

    def _try(self, route: Address | Contact) -> None:
        """The peer's own address, or a relay of it."""
        if route in self._tried or len(self._tried) == _MOST_ROUTES:
            return
        self._tried.add(route)
        self._under_way += 1
        if isinstance(route, Address):
            self.failure = unreachable(f"no answer at {route}")
        self._attempts.start_soon(self._attempt, route)

    async def _attempt(self, route: Address | Contact) -> None:
        try:
            plain = await (self._direct(route) if isinstance(route, Address) else self._via(route))
            found = Reached(*await prove(self._machine, plain, self._peer)) if plain else None
        except PeerUnavailable as error:
            self.failure = error.failure
            if isinstance(error, AnotherPeer) and route == self._given and self._given:
                self._try(Contact.of_peer(error.peer, self._given))
        except (*STREAM_ERRORS, ProtocolError):
            place = f"at {route}" if isinstance(route, Address) else f"behind {route.address}"
            self.failure = unreachable(f"no node is running {place}")
        else:
            if found and self._found:
                found.connection.close()
            elif found:
                self._found = found
                self._attempts.cancel_scope.cancel()
        self._under_way -= 1
        if not self._under_way:
            self._all_failed.set()

    async def _direct(self, address: Address) -> Connection:
        self.allow(2 * self._dht.delays.measured(address))
        began = trio.current_time()
        plain = await self._machine.connect(address)
        self.allow(2 * (trio.current_time() - began))
        return plain

    async def _via(self, relay: Contact) -> Connection | None:
        return await self._circuits.open(relay, self._peer, self.allow)
