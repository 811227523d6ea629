"""The I/O around the engine: it carries messages, keeps the time and runs lookups."""

import logging
import os
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import trio
from msgspec import Raw

from ...overlay.background import Alarm, keep_running
from ...overlay.channel import Channel
from ...overlay.errors import Failure, FailureKind, ProtocolError
from ...overlay.limits import TEXT_LENGTH
from ...overlay.overlay import Overlay
from ...overlay.schema import decode, encode
from .. import limits
from ..evaluation.directory import LookedUp
from ..evaluation.engine import Engine
from ..evaluation.messages import (
    Ask,
    End,
    FindProviders,
    Invalidate,
    Key,
    PathAsk,
    PeerLost,
    Push,
    QueryOptions,
    Send,
)
from ..evaluation.outcome import Outcome
from .kept_wants import Room, is_long
from .wire import Receiver, Sender

log = logging.getLogger("taxonet.node")

_TICK_SECONDS = 0.1
_TURN_SECONDS = 0.002
_STEPS_BETWEEN_TURNS = 12
_STEPS_TO_REPLY = 3
_CANCELLED = Failure(FailureKind.OTHER, "cancelled")
_OUT_OF_ROOM = Failure(FailureKind.OTHER, "the node ran out of room")


@dataclass
class _Codec:
    sender: Sender
    receiver: Receiver
    was_asked: bool = False


class EngineDriver:
    """The only caller of the engine. Queries, messages, edits and losses come in here, and each
    is followed by whatever the engine then wants done."""

    def __init__(
        self,
        engine: Engine,
        overlay: Overlay,
        find_providers: Callable[[frozenset[str]], Awaitable[LookedUp]],
        counters: Counter[str],
        tasks: trio.Nursery,
    ) -> None:
        self.own_id = engine.own_id
        self.state = engine.state
        self._engine = engine
        self._foreign_ids = 0
        self._foreign_bytes = 0
        self._overlay, self._find_providers = overlay, find_providers
        self._counters, self._tasks = counters, tasks
        self._codecs: dict[Channel, _Codec] = {}
        overlay.pool.on_close(self._forget_codec)
        self._waiting: dict[bytes, trio.MemorySendChannel[Outcome]] = {}
        self._lookups: dict[trio.CancelScope, bytes] = {}
        self._unflushed: list[Channel] = []
        self._has_work = trio.Event()
        self._next_tick = Alarm()
        overlay.listen("engine", self._on_message)
        overlay.listen("ask", self._on_numbered_ask)
        overlay.listen("room", self._on_room)
        overlay.listen("ids", lambda channel, body, _: self._answerer(channel).take_ids(body))
        overlay.listen("pieces", lambda channel, body, _: self._answerer(channel).take_pieces(body))
        self.state.current.on_change(lambda _: self._pump())  # the engine may have notices
        tasks.start_soon(keep_running, self._work, "evaluating queries")
        tasks.start_soon(keep_running, self._tick, "timing queries")

    async def evaluate(self, keys: Sequence[Key], options: QueryOptions, engine: str) -> Outcome:
        """If this is cancelled, the query's state is freed on every peer."""
        query = os.urandom(16)
        self._waiting[query], outcomes = trio.open_memory_channel[Outcome](1)
        try:
            self._engine.pose(query, keys, options, engine, trio.current_time())
            self._pump()
            if query not in self._waiting:
                return outcomes.receive_nowait()
            return await outcomes.receive()
        finally:
            if self._waiting.pop(query, None):
                self._engine.cancel(query, _CANCELLED, trio.current_time())
                self._pump()

    @property
    def open_queries(self) -> int:
        return len(self._engine.evaluations)

    def awaited(self) -> Collection[str]:
        return self._engine.awaited()

    def watched(self) -> Collection[str]:
        return {source.peer for source in self.state.cache.dependencies.relied_on.parties}

    def lose(self, lost: PeerLost) -> None:
        self._engine.lose(lost)
        self._pump()

    def reprovide(self, terms: Iterable[str]) -> None:
        self._engine.reprovide(terms)
        self._pump()

    def reprovide_namespaces(self, stems: tuple[str, ...]) -> None:
        self._engine.reprovide_namespaces(stems)
        self._pump()

    def forget_foreign_ids(self) -> None:
        """Numbers are never reused, so freeing them means dropping all that holds one."""
        for query in list(self._engine.evaluations):
            self._engine.cancel(query, _OUT_OF_ROOM, trio.current_time())
        self._overlay.pool.close_all(_OUT_OF_ROOM)
        self.state.cache.answers.clear()
        self._foreign_ids = 0
        self._foreign_bytes = 0
        self._pump()

    def _pump(self) -> None:
        now = trio.current_time()
        self._advance()
        while self._engine.is_busy and trio.current_time() < now + _TURN_SECONDS:
            self._advance()
        if self._engine.is_busy:
            self._has_work.set()
        idle_for = 0.0 if self._engine.evaluations else self._engine.next_sweep - now
        self._next_tick.set_within(max(idle_for, _TICK_SECONDS))

    def _advance(self) -> None:
        try:
            self._engine.advance(trio.current_time())
        except Exception:  # that query will time out; the others must go on
            log.exception("a query failed")
        for effect in self._engine.take_effects():
            if isinstance(effect, Send):
                self._send(effect)
            elif isinstance(effect, FindProviders):
                self._tasks.start_soon(self._look_up, effect)
            elif waiting := self._waiting.pop(effect.query, None):
                waiting.send_nowait(effect)

    async def _work(self) -> None:
        while True:
            await self._has_work.wait()
            # A message takes dozens of short task steps to pass, each of which would otherwise
            # wait for a whole turn of long work.
            for _ in range(_STEPS_BETWEEN_TURNS):
                await trio.lowlevel.checkpoint()
            self._has_work = trio.Event()
            self._pump()

    async def _tick(self) -> None:
        while True:
            self._pump()
            await self._next_tick.wait()
            self._engine.tick(trio.current_time(), self._overlay.pool.silence)
            for scope, query in self._lookups.items():
                if query not in self._engine.evaluations:
                    scope.cancel()

    async def _look_up(self, lookup: FindProviders) -> None:
        result = LookedUp(lookup.terms, set(lookup.terms), 0)
        with trio.CancelScope() as scope:
            self._lookups[scope] = lookup.query
            try:
                result = await self._find_providers(lookup.terms)
            except Exception:  # the query goes on, and says what it lacks
                log.exception("a lookup failed")
            self._engine.provide(lookup.query, result)
            self._pump()
        del self._lookups[scope]

    def _send(self, send: Send) -> None:
        peer, message = send
        pool = self._overlay.pool
        is_notice = isinstance(message, Invalidate)
        self._counters["invalidations_sent" if is_notice else "query_messages_sent"] += 1
        # Anything else continues an exchange, and is void once that exchange's channel has gone.
        may_dial = isinstance(message, Ask | PathAsk | Push)
        if channel := pool.channel(peer) if may_dial else pool.channels.get(peer):
            codec = self._codec(channel)
            codec.was_asked |= isinstance(message, Ask | PathAsk)
            # The user's answer goes out before the peers are told that the query is over.
            can_wait = isinstance(message, End) and message.query in self._waiting
            lane = getattr(message, "query", b"cache")
            pool.send(channel, lane, codec.sender.messages(message), flush=not can_wait)
            if can_wait:
                self._flush_soon(channel)

    def _flush_soon(self, channel: Channel) -> None:
        async def flush() -> None:
            for _ in range(_STEPS_TO_REPLY):
                await trio.lowlevel.checkpoint()
            while self._unflushed:
                self._unflushed.pop().flush()

        if not self._unflushed:
            self._tasks.start_soon(flush)
        self._unflushed.append(channel)

    def _on_message(self, channel: Channel, body: Raw, sent_at: float) -> None:
        message = self._codec(channel).receiver.take_message(body)
        self._engine.receive(channel.peer, message, sent_at, trio.current_time())
        self._pump()
        if isinstance(message, Ask) and any(map(is_long, message.wants)):
            self._offer_room(channel)

    def _on_numbered_ask(self, channel: Channel, body: Raw, sent_at: float) -> None:
        ask = self._codec(channel).receiver.take_ask(body)
        self._engine.receive(channel.peer, ask, sent_at, trio.current_time())
        self._pump()

    def _offer_room(self, channel: Channel) -> None:
        kept = self._codec(channel).receiver.wants
        offered = sum(1 for codec in self._codecs.values() if codec.receiver.wants.room)
        if not kept.room and offered < limits.KEPT_WANTS_PEERS:
            kept.room = limits.KEPT_TERMS_PER_PEER
            self._overlay.pool.send(channel, b"room", [("room", 0, encode(Room(kept.room)))])

    def _on_room(self, channel: Channel, body: Raw, _: float) -> None:
        room = min(decode(body, Room).terms, limits.KEPT_TERMS_PER_PEER)
        self._codec(channel).sender.wants.room = room

    def _codec(self, channel: Channel) -> _Codec:
        codec = self._codecs.get(channel)
        if codec is None:
            codec = _Codec(Sender(self.state.current.snapshot.ids), Receiver(self._intern))
            if channel.failure is None:
                self._codecs[channel] = codec
        return codec

    def _forget_codec(self, channel: Channel) -> None:
        self._codecs.pop(channel, None)

    def _answerer(self, channel: Channel) -> Receiver:
        """Ids cost memory, so only a peer that we asked or map from may send any."""
        codec, source = self._codec(channel), self.state.current.snapshot
        if not (codec.was_asked or channel.peer in source.taxonomy.articulations):
            raise ProtocolError("objects were sent that nobody asked for")
        return codec.receiver

    def _intern(self, object_ids: Sequence[str]) -> Sequence[int]:
        if self.is_overfull:
            raise ProtocolError("this node cannot hold any more object ids")
        ids = self.state.current.snapshot.ids
        before = len(ids)
        numbers = ids.intern(object_ids)
        if new := len(ids) - before:
            self._foreign_ids += new
            self._foreign_bytes += min(len("".join(object_ids)), new * TEXT_LENGTH)
        return numbers

    @property
    def is_overfull(self) -> bool:
        return (
            self._foreign_ids > limits.FOREIGN_OBJECTS or self._foreign_bytes > limits.FOREIGN_BYTES
        )
