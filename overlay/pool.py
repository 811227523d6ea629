"""The pool of channels: admitting callers, dialling, and telling of losses.

Theory of operation. There is at most one channel to a peer. It exists from the first message that
is queued for it, while it is still being dialled, until `close`. Every way in which it can end goes
through `close`, once, and the owner is told. So the layer above may assume that all it sent has
arrived, in order, unless it hears of a loss.

Both ends must agree on when a channel has ended. Each gives its channel a random token, and sends
it in the handshake. A caller with a new token has lost the old channel, so we close ours too. A
caller with the same token merely dialled while we did, and its connection joins the channel.
"""

import logging
from collections.abc import Awaitable, Callable, Iterable
from contextlib import ExitStack, closing
from math import inf
from typing import Protocol

import trio

from . import handshake, limits
from .address import Address
from .channel import Channel, Envelope, Link, Outgoing, Preamble, Traffic
from .descriptors import allowance
from .dht.dht import Dht
from .dialling import Circuits, Dialler
from .errors import (
    CONNECTION_LOST,
    Failure,
    FailureKind,
    PeerUnavailable,
    ProtocolError,
    Refusal,
    dropped,
    unreachable,
)
from .handshake import Greeting
from .identity import Identity
from .ids import is_peer_id
from .machine import STREAM_ERRORS, Connection, Machine, Port
from .watchdog import Interests, Watchdog

log = logging.getLogger("taxonet.overlay")


class Owner(Interests, Protocol):
    """What the layer above decides, and what it is told."""

    def reason_to_refuse(self, peer: str) -> str:
        """Why we will not talk to this peer; empty if we will."""

    def address_of(self, peer: str) -> Address | None: ...

    def is_known(self, peer: str) -> bool: ...

    def connected(self, peer: str) -> None: ...

    def lost(self, peer: str, failure: Failure, reached: bool) -> None: ...


class Pool:
    circuits: Circuits

    def __init__(
        self,
        identity: Identity,
        machine: Machine,
        dht: Dht,
        owner: Owner,
        deliver: Callable[[Channel, Envelope, float], None],
        tasks: trio.Nursery,
    ) -> None:
        self.identity = identity
        self.channels: dict[str, Channel] = {}
        self.traffic = Traffic()
        self._dht, self._owner, self._deliver, self._tasks = dht, owner, deliver, tasks
        self.preamble: Preamble = lambda _: None
        self._machine = machine
        self._secure = machine.securer(identity)
        self.watchdog = Watchdog(self.channels, owner, self.close)
        # By a caller's first byte. Each returns whether it has kept the connection.
        self.other_protocols: dict[bytes, Callable[[Connection], Awaitable[bool]]] = {}
        self._close_listeners: list[Callable[[Channel], None]] = []
        self._handshakes: dict[trio.CancelScope, None] = {}

    def channel(self, peer: str) -> Channel:
        """The open channel, or a new one that queues messages while it is dialled."""
        if peer not in self.channels:
            self.channels[peer] = self._new_channel(peer)
            self._tasks.start_soon(self._dial, self.channels[peer], name=f"dial {peer}")
        return self.channels[peer]

    def _new_channel(self, peer: str) -> Channel:
        return Channel(peer, self.traffic, self._dht.delays.queueing, self._report_queueing)

    def _report_queueing(self) -> None:
        """Our pongs will be late, which only we can know."""
        for channel in self.channels.values():
            if channel.links:
                channel.report_queueing()

    def on_close(self, listener: Callable[[Channel], None]) -> None:
        self._close_listeners.append(listener)

    def send(
        self, channel: Channel, lane: bytes, messages: Iterable[Outgoing], *, flush: bool = True
    ) -> None:
        channel.send(lane, messages, flush=flush)
        self.watchdog.note_activity()
        if channel.queued == limits.QUEUED_MESSAGES:
            self._tasks.start_soon(
                self._close_soon, channel, Failure(FailureKind.DROPPED, "it does not keep up")
            )

    async def _close_soon(self, channel: Channel, failure: Failure) -> None:
        self.close(channel, failure)

    def close(self, channel: Channel, failure: Failure) -> None:
        if channel.failure is not None:
            return
        channel.failure = failure
        del self.channels[channel.peer]
        for scope in channel.scopes:
            scope.cancel()
        for reply in channel.open_requests.values():
            reply.close()
        log.debug("no channel to %s: %s", channel.peer, failure.reason)
        self._dht.check(channel.peer)
        for listener in self._close_listeners:
            listener(channel)
        self._owner.lost(channel.peer, failure, bool(channel.links))
        if failure.kind is FailureKind.SILENT:
            for other in list(self.channels.values()):
                if any(link.relay == channel.peer for link in other.links):
                    self.close(other, CONNECTION_LOST)

    def close_all(self, failure: Failure) -> None:
        for channel in list(self.channels.values()):
            self.close(channel, failure)

    def silence(self, peer: str) -> float:
        return self.channels[peer].silence if peer in self.channels else 0.0

    # Dialling

    async def _dial(self, channel: Channel) -> None:
        def note_progress() -> None:
            channel.silence = 0.0

        dialler = Dialler(channel.peer, self._dht, self._machine, self.circuits, note_progress)
        failure = None
        with trio.CancelScope() as scope:
            channel.scopes.add(scope)
            if channel.failure:
                return
            try:
                with dialler.deadline:
                    await self._call(channel, dialler)
            except PeerUnavailable as error:
                failure = error.failure
            except (*STREAM_ERRORS, ProtocolError):
                failure = unreachable("the handshake failed")
            except Exception:  # it costs only this channel
                log.exception("dialling %s failed", channel.peer)
        if not channel.links:
            self.close(channel, failure or dialler.failure)

    async def _call(self, channel: Channel, dialler: Dialler) -> None:
        peer, began = channel.peer, trio.current_time()
        if not is_peer_id(peer):
            raise PeerUnavailable(Failure(FailureKind.NOT_ASKED, "no peer has this alias any more"))
        if reason := self._owner.reason_to_refuse(peer):
            raise PeerUnavailable(self._not_asked(reason))
        if not self._make_room():
            raise PeerUnavailable(Failure(FailureKind.NOT_ASKED, "too many connections"))
        connection, key = await dialler.reach(self._owner.address_of(peer))
        with closing(connection):
            if channel.links and connection.relay:  # it has called us meanwhile
                return
            secured = trio.current_time()
            dialler.allow(2 * (secured - began))
            greeting = await handshake.introduce(
                connection.stream, key, self.identity, channel.token
            )
            dialler.deadline.deadline = inf
            if channel.their_token not in (None, greeting.channel):
                self.close(channel, CONNECTION_LOST)
            channel.their_token, channel.name = greeting.channel, greeting.name
            link = Link(connection, self.identity, greeting, began, secured)
            if not link.relay:
                self._dht.delays.note(link.address, link.round_trip)
                self._dht.meet(peer, link.address)
            await self._carry(channel, link)

    # Answering

    async def listen(self, port: Port) -> None:
        while True:
            self.answer(await port.accept())

    def answer(self, plain: Connection) -> None:
        self._tasks.start_soon(self._answer, plain)

    async def _answer(self, plain: Connection) -> None:
        admitted: list[Channel] = []

        def admit(greeting: Greeting) -> bytes:
            admitted.append(self._admit(greeting))
            return admitted[0].token

        with ExitStack() as ownership, trio.move_on_after(limits.HANDSHAKE_SECONDS) as scope:
            ownership.callback(plain.close)
            self._handshakes[scope] = None
            if len(self._handshakes) > allowance().handshakes:
                oldest = next(iter(self._handshakes))
                del self._handshakes[oldest]
                oldest.cancel()
            try:
                began = trio.current_time()
                if handler := self.other_protocols.get(await self._machine.peek(plain)):
                    if await handler(plain):
                        ownership.pop_all()
                    return
                connection = await self._secure(plain)
                secured = trio.current_time()
                greeting = await handshake.receive_caller(connection.stream, self.identity, admit)
                link = Link(connection, self.identity, greeting, began, secured)
                scope.deadline = inf
                self._handshakes.pop(scope, None)
                admitted[0].scopes.add(scope)
                await self._carry(admitted[0], link)
            except (*STREAM_ERRORS, ProtocolError, Refusal) as error:
                log.debug("a caller was not admitted: %r", error)
            except Exception:  # it costs only this connection
                log.exception("answering a caller failed")
            finally:
                self._handshakes.pop(scope, None)
        for channel in admitted:
            self.close(channel, CONNECTION_LOST)

    def _admit(self, greeting: Greeting) -> Channel:
        peer = greeting.peer
        if reason := self._owner.reason_to_refuse(peer):
            log.info("refused %s: %s", peer, reason)
            raise Refusal(reason)
        if peer == self.identity.id:
            raise Refusal("that is this node's own id")
        channel = self.channels.get(peer)
        if channel and channel.their_token not in (None, greeting.channel):
            self.close(channel, CONNECTION_LOST)  # it restarted, or gave up on the old connection
            channel = None
        if channel and len(channel.links) >= limits.CONNECTIONS_PER_PEER:
            raise Refusal("too many connections from one peer")
        if not self._make_room():
            raise Refusal("too many connections")
        channel = self.channels.setdefault(peer, self._new_channel(peer))
        channel.their_token, channel.name = greeting.channel, greeting.name
        return channel

    def _make_room(self) -> bool:
        """Closes the longest-idle stranger's channel if the pool is full."""
        links = sum(len(channel.links) for channel in self.channels.values())
        if links < allowance().connections:
            return True
        awaited = self._owner.awaited()
        spare = [
            channel
            for peer, channel in self.channels.items()
            if channel.links and not (self._owner.is_known(peer) or peer in awaited)
        ]
        if spare:
            self.close(min(spare, key=lambda channel: channel.used_at), CONNECTION_LOST)
        return bool(spare)

    def _not_asked(self, reason: str) -> Failure:
        return Failure(FailureKind.NOT_ASKED, f"not asked: {reason} on {self.identity.name}")

    # Carrying

    async def _carry(self, channel: Channel, link: Link) -> None:
        if channel.failure is not None:
            return
        channel.links.append(link)
        channel.is_linked.set()
        channel.round_trip.note(link.round_trip)
        self._dht.delays.note(channel.peer, link.round_trip)
        failure = CONNECTION_LOST
        try:
            async with trio.open_nursery() as both_ways:
                if link is channel.links[0]:
                    both_ways.start_soon(channel.write, link, self.preamble)
                    channel.flush()
                    self._owner.connected(channel.peer)
                await channel.read(link, self._receive)
                both_ways.cancel_scope.cancel()
        except* STREAM_ERRORS:
            pass
        except* (ProtocolError, PeerUnavailable) as group:
            error = group.exceptions[0]
            failure = error.failure if isinstance(error, PeerUnavailable) else dropped(error)
            log.warning("%s was %s", channel.peer, failure.reason)
        except* Exception:  # whatever a peer's message provokes, it costs only this channel
            failure = dropped("its message could not be handled")
            log.exception("%s was %s", channel.peer, failure.reason)
        self.close(channel, failure)

    def _receive(self, channel: Channel, envelope: Envelope, sent_at: float) -> None:
        self.watchdog.note_activity()
        self._deliver(channel, envelope, sent_at)

    def enforce(self) -> None:
        """Drops the peers that are no longer welcome."""
        for peer, channel in list(self.channels.items()):
            if reason := self._owner.reason_to_refuse(peer):
                self.close(channel, self._not_asked(reason))
