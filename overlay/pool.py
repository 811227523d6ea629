"""The pool of channels: admitting callers, dialling, keep-alives, and telling of losses.

Theory of operation. There is at most one channel to a peer. It exists from the first message that
is queued for it, while it is still being dialled, until `close`. Every way in which it can end goes
through `close`, once, and the owner is told. So the layer above may assume that all it sent has
arrived, in order, unless it hears of a loss.

Both ends must agree on when a channel has ended. Each gives its channel a random token, and sends
it in the handshake. A caller with a new token has lost the old channel, so we close ours too. A
caller with the same token merely dialled while we did, and its connection joins the channel.

Silence counts against a peer only while someone waits for it or relies on its notices.
"""

import logging
from collections.abc import Callable, Collection, Iterable
from contextlib import closing
from math import inf
from typing import Protocol

import trio

from . import frames, handshake, limits
from .address import Address
from .background import Wakeup
from .channel import Channel, Envelope, Link, Outgoing, Preamble, Traffic
from .descriptors import allowance
from .dht.dht import Dht
from .dialling import Dialler
from .errors import (
    CONNECTION_LOST,
    SILENCE,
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

log = logging.getLogger("taxonet.overlay")

_TICK_SECONDS = 0.1
_WATCHING_TICK_SECONDS = 0.5
_PING_AWAITED_AFTER = 0.2
_PING_WATCHED_AFTER = 1.0


class Owner(Protocol):
    """What the layer above decides, and what it is told."""

    def reason_to_refuse(self, peer: str) -> str:
        """Why we will not talk to this peer; empty if we will."""

    def address_of(self, peer: str) -> Address | None: ...

    def is_known(self, peer: str) -> bool: ...

    def awaited(self) -> Collection[str]:
        """Peers whose reply someone is waiting for."""

    def watched(self) -> Collection[str]:
        """Peers whose loss we want to notice, though nobody is waiting."""

    def connected(self, peer: str) -> None: ...

    def lost(self, peer: str, failure: Failure, reached: bool) -> None: ...


class Pool:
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
        self._activity = Wakeup()
        self._handshakes: dict[trio.CancelScope, None] = {}

    def channel(self, peer: str) -> Channel:
        """The open channel, or a new one that queues messages while it is dialled."""
        if peer not in self.channels:
            self.channels[peer] = Channel(peer, self.traffic)
            self._tasks.start_soon(self._dial, self.channels[peer], name=f"dial {peer}")
        return self.channels[peer]

    def send(self, channel: Channel, lane: bytes, messages: Iterable[Outgoing]) -> None:
        channel.send(lane, messages)
        self._activity.set()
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
        self._owner.lost(channel.peer, failure, bool(channel.links))

    def close_all(self, failure: Failure) -> None:
        for channel in list(self.channels.values()):
            self.close(channel, failure)

    def silence(self, peer: str) -> float:
        return self.channels[peer].silence if peer in self.channels else 0.0

    # Dialling

    async def _dial(self, channel: Channel) -> None:
        dialler = Dialler(channel.peer, self._dht, self._machine)
        failure = None
        with trio.CancelScope() as scope:
            channel.scopes.add(scope)
            if channel.failure:
                return
            try:
                with trio.move_on_after(limits.DIAL_SECONDS) as deadline:
                    await self._call(channel, dialler, deadline)
            except PeerUnavailable as error:
                failure = error.failure
            except (*STREAM_ERRORS, ProtocolError):
                failure = unreachable("the handshake failed")
        if not channel.links:
            self.close(channel, failure or dialler.failure)

    async def _call(self, channel: Channel, dialler: Dialler, deadline: trio.CancelScope) -> None:
        peer, began = channel.peer, trio.current_time()
        if not is_peer_id(peer):
            raise PeerUnavailable(Failure(FailureKind.NOT_ASKED, "no peer has this alias any more"))
        if reason := self._owner.reason_to_refuse(peer):
            raise PeerUnavailable(self._not_asked(reason))
        if not self._make_room():
            raise PeerUnavailable(Failure(FailureKind.NOT_ASKED, "too many connections"))
        given = self._owner.address_of(peer)
        connection, key = await dialler.reach(
            ([given] if given else []) + self._dht.addresses_of(peer)
        )
        with closing(connection):
            secured = trio.current_time()
            greeting = await handshake.introduce(
                connection.stream, key, self.identity, channel.token
            )
            deadline.deadline = inf
            if channel.their_token not in (None, greeting.channel):
                self.close(channel, CONNECTION_LOST)
            channel.their_token, channel.name = greeting.channel, greeting.name
            link = Link(connection, self.identity, greeting, began, secured)
            self._dht.meet(peer, link.address)
            await self._carry(channel, link)

    # Answering

    async def listen(self, port: Port) -> None:
        while True:
            self._tasks.start_soon(self._answer, await port.accept())

    async def _answer(self, plain: Connection) -> None:
        admitted: list[Channel] = []

        def admit(greeting: Greeting) -> bytes:
            admitted.append(self._admit(greeting))
            return admitted[0].token

        with closing(plain), trio.move_on_after(limits.HANDSHAKE_SECONDS) as scope:
            self._handshakes[scope] = None
            if len(self._handshakes) > allowance().handshakes:
                oldest = next(iter(self._handshakes))
                del self._handshakes[oldest]
                oldest.cancel()
            try:
                began = trio.current_time()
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
        channel = self.channels.setdefault(peer, Channel(peer, self.traffic))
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
        self._activity.set()
        self._deliver(channel, envelope, sent_at)

    async def keep_alive(self) -> None:
        """Counts ticks, not seconds, so that a stall of our own is not blamed on a peer."""
        while True:
            await self._activity.wait(self._until_one_is_idle())
            tick = _TICK_SECONDS
            while tick:
                await trio.sleep(tick)
                tick = self._check_channels(tick)

    def _until_one_is_idle(self) -> float:
        used_at = min((channel.used_at for channel in self.channels.values()), default=inf)
        return used_at + limits.IDLE_SECONDS - trio.current_time()

    def _check_channels(self, tick: float) -> float:
        """Returns the next tick's length, or 0 if no peer's silence matters."""
        awaited = self._owner.awaited()
        watched = self._owner.watched()
        now = trio.current_time()
        ticks = []
        for peer, channel in list(self.channels.items()):
            is_awaited = peer in awaited or bool(channel.open_requests)
            if not (is_awaited or peer in watched):
                channel.silence = 0.0
                if now - channel.used_at >= limits.IDLE_SECONDS:
                    self.close(channel, CONNECTION_LOST)
                continue
            ticks.append(_TICK_SECONDS if is_awaited else _WATCHING_TICK_SECONDS)
            before = channel.silence
            channel.silence += min(tick, now - channel.heard_at)
            period = _PING_AWAITED_AFTER if is_awaited else _PING_WATCHED_AFTER
            if channel.links and channel.silence > limits.SILENCE_SECONDS:
                self.close(channel, SILENCE)
            elif channel.links and before // period != channel.silence // period:
                channel.signal(frames.PING)
        return min(ticks, default=0.0)

    def enforce(self) -> None:
        """Drops the peers that are no longer welcome."""
        for peer, channel in list(self.channels.items()):
            if reason := self._owner.reason_to_refuse(peer):
                self.close(channel, self._not_asked(reason))
