"""The overlay as the node sees it: messages and requests, addressed by peer id."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, TypeVar

import trio
from msgspec import Raw

from . import limits
from .address import Address
from .background import keep_running
from .channel import Channel, Envelope, Outgoing
from .dht.contact_store import ContactStore
from .dht.dht import Dht
from .dht.protocol import Role
from .dht.upkeep import Upkeep
from .errors import (
    CONNECTION_LOST,
    Failure,
    FailureKind,
    PeerUnavailable,
    ProtocolError,
    Refusal,
    TaxonetError,
    dropped,
    refused,
)
from .identity import Identity
from .machine import Machine, Port
from .pool import Owner, Pool
from .schema import Record, Text, decode, encode

log = logging.getLogger("taxonet.overlay")

Q = TypeVar("Q", bound=Record)
R = TypeVar("R", bound=Record)

_REQUEST_SECONDS = 60.0  # for a peer that answers pings but never the request
_MOST_EXTENSIONS = 20


class Overlay:
    def __init__(
        self,
        identity: Identity,
        address: Address,
        machine: Machine,
        port: Port,
        dht: Dht,
        owner: Owner,
        tasks: trio.Nursery,
    ) -> None:
        self.address = address
        self.dht = dht
        self.pool = Pool(identity, machine, dht, owner, self._deliver, tasks)
        self.machine = machine
        self.upkeep = Upkeep(dht, machine.resolve, tasks)
        self._port = port
        self._tasks = tasks
        self._listeners: dict[str, Callable[[Channel, Raw, float], None]] = {}
        self._servers: dict[str, tuple[type[Any], Callable[[str, Any], Awaitable[Record]]]] = {}
        self.listen("queueing", lambda channel, body, _: channel.take_queueing(body))

    def start(self) -> None:
        """Begins to take calls. Call it once all listeners and servers are in place."""
        self._tasks.start_soon(keep_running, lambda: self.pool.listen(self._port), "taking calls")
        self._tasks.start_soon(keep_running, self.pool.watchdog.run, "watching connections")

    def listen(self, kind: str, listener: Callable[[Channel, Raw, float], None]) -> None:
        """`listener` gets the channel, the body, and the earliest time it can have been made."""
        self._listeners[kind] = listener

    def serve(
        self, kind: str, shape: type[Q], server: Callable[[str, Q], Awaitable[Record]]
    ) -> None:
        """`server` gets the asker's id and the request. It may raise `Refusal`."""
        self._servers[kind] = shape, server

    async def request(self, peer: str, kind: str, request: Record, shape: type[R]) -> R:
        """Raises `PeerUnavailable`. Requests must be safe to repeat."""
        had_link = peer in self.pool.channels
        try:
            return await self._request(peer, kind, request, shape)
        except PeerUnavailable as error:
            if not (had_link and error.failure.kind is FailureKind.LOST):
                raise
        return await self._request(peer, kind, request, shape)  # the pooled connection was stale

    async def _request(self, peer: str, kind: str, request: Record, shape: type[R]) -> R:
        channel = self.pool.channel(peer)
        async with channel.request_slots:
            channel.last_request = number = channel.last_request + 1
            channel.open_requests[number], replies = trio.open_memory_channel[Envelope](1)
            try:
                if channel.failure is not None:
                    raise trio.EndOfChannel
                self.pool.send(channel, b"requests", [(kind, number, encode(request))])
                reply = await _reply(channel, replies)
                if reply.kind == "refusal":
                    raise PeerUnavailable(refused(decode(reply.body, Refused).reason[:200]))
                return decode(reply.body, shape)
            except trio.EndOfChannel:
                raise PeerUnavailable(channel.failure or CONNECTION_LOST) from None
            except trio.TooSlowError:
                raise PeerUnavailable(Failure(FailureKind.SILENT, "no answer in time")) from None
            except ProtocolError as error:
                raise PeerUnavailable(dropped(error)) from None
            finally:
                channel.open_requests.pop(number, None)

    def _deliver(self, channel: Channel, envelope: Envelope, sent_at: float) -> None:
        if not envelope.number:
            if listener := self._listeners.get(envelope.kind):
                listener(channel, envelope.body, sent_at)
        elif envelope.kind in ("reply", "refusal"):
            if waiting := channel.open_requests.pop(envelope.number, None):
                waiting.send_nowait(envelope)
        elif envelope.kind not in self._servers:
            self._refuse(channel, envelope, "it does not know this request")
        elif channel.serving >= limits.REQUESTS_PER_PEER or self._serving() >= limits.REQUESTS:
            self._refuse(channel, envelope, "too many requests at once")
        else:
            shape, server = self._servers[envelope.kind]
            request = decode(envelope.body, shape)
            channel.serving += 1
            self._tasks.start_soon(self._serve, channel, envelope.number, server, request)

    def _serving(self) -> int:
        return sum(channel.serving for channel in self.pool.channels.values())

    def _refuse(self, channel: Channel, request: Envelope, reason: str) -> None:
        self.pool.send(channel, b"replies", [("refusal", request.number, encode(Refused(reason)))])

    async def _serve(
        self,
        channel: Channel,
        number: int,
        server: Callable[[str, Q], Awaitable[Record]],
        request: Q,
    ) -> None:
        try:
            kind, body = "reply", encode(await server(channel.peer, request))
            if len(body) > limits.MESSAGE_BYTES - limits.KIB:
                raise Refusal("the reply would be too long")
        except Refusal as refusal:
            kind, body = "refusal", encode(Refused(str(refusal)))
        except Exception as error:  # no request may stop the node
            is_expected = isinstance(error, TaxonetError)
            log.error("a request from %s failed: %s", channel.peer, error, exc_info=not is_expected)
            kind, body = "refusal", encode(Refused("the request failed there"))

        def reply() -> Iterator[Outgoing]:
            channel.serving -= 1  # only now, so that a peer that does not read cannot pile them up
            yield kind, number, body

        self.pool.send(channel, b"replies", reply())


async def _reply(channel: Channel, replies: trio.MemoryReceiveChannel[Envelope]) -> Envelope:
    """On a slow link, the wait goes on while much data flows."""
    for _ in range(_MOST_EXTENSIONS):
        moved = channel.bytes_moved
        with trio.move_on_after(_REQUEST_SECONDS):
            return await replies.receive()
        if channel.bytes_moved - moved < limits.FRAME_BYTES:
            break
    raise trio.TooSlowError


class Refused(Record, frozen=True):
    reason: Text


@asynccontextmanager
async def open_overlay(
    identity: Identity,
    listen: Address,
    owner: Owner,
    contacts_file: Path,
    role: Role,
    machine: Machine,
) -> AsyncIterator[Overlay]:
    """Binds the port. The caller goes on with `start` and `upkeep.join`."""
    async with machine.open_port(listen) as port, trio.open_nursery() as tasks:
        contacts = ContactStore(contacts_file, machine.time_of_day)
        dht = Dht(identity.id, port.datagrams, tasks, role, contacts)
        address = Address(listen.host, port.number)
        try:
            yield Overlay(identity, address, machine, port, dht, owner, tasks)
        finally:
            contacts.save()
            tasks.cancel_scope.cancel()
