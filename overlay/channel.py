"""All traffic with one peer, from the first message until any of it may have been lost.

A channel has one connection, or two if both peers dialled at once; each end writes to the first
that it had. When any of them fails, the channel ends on both sides, with all state attached to it.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import inf

import trio
from msgspec import Raw

from . import frames, limits
from .delays import Queueing, RoundTrip
from .errors import Failure, PeerUnavailable, dropped
from .handshake import Greeting
from .identity import Identity
from .machine import Connection
from .schema import Count, Record, Text, decode, encode
from .tcp import Stalled

_READ_BYTES = 256 * limits.KIB
_COSTLY_SECONDS = 0.05  # after a message that takes longer, other peers get as long to themselves
_SLICE_BYTES = 64 * limits.KIB
_BULK_BYTES = 8 * limits.KIB
_BULK_SECONDS = 0.5  # between pings, and between receipts, while much data flows


class Envelope(Record, frozen=True):
    kind: Text
    number: Count  # of a request, and of its reply; otherwise 0
    stamp: int  # milliseconds from the end of the TLS handshake to the making of the message
    body: Raw


class QueueingReport(Record, frozen=True):
    milliseconds: Count


Outgoing = tuple[str, int, bytes]
"""An envelope's kind, number and encoded body."""


@dataclass
class Traffic:
    bytes_sent: int = 0
    bytes_received: int = 0
    held_bytes: int = 0  # of messages that have only partly arrived


class Link:
    """One connection, after its handshake."""

    def __init__(
        self,
        connection: Connection,
        identity: Identity,
        greeting: Greeting,
        began: float,
        secured: float,
    ) -> None:
        """The TLS handshake ran between `began` and `secured`. The far end's stamps count from
        its own end of it, which cannot lie before `began`: that dates its messages safely."""
        self.stream = connection.stream
        self.began, self.secured = began, secured
        self.writer = frames.FrameWriter(identity, greeting.peer, greeting.connection)
        self.reader = frames.FrameReader(greeting.key, identity.id, greeting.connection)
        self.address = connection.address
        self.relay = connection.relay
        self.round_trip = greeting.round_trip


class Channel:
    def __init__(
        self, peer: str, traffic: Traffic, own_queueing: Queueing, on_queueing: Callable[[], None]
    ) -> None:
        """`own_queueing` is that of this node's link, which any busy channel may measure."""
        self.peer = peer
        self.round_trip = RoundTrip()
        self.is_linked = trio.Event()
        self.bytes_moved = 0
        self._own_queueing = own_queueing
        self._their_queueing = Queueing()
        self._on_queueing = on_queueing
        self._pinged_at: float | None = None
        self._is_bulk_ping = False
        self._bulk_checked = -inf, 0  # when, and `bytes_moved` then
        self.name = ""
        self.token = os.urandom(16)
        self.their_token: bytes | None = None
        self.links: list[Link] = []
        self.failure: Failure | None = None
        self.scopes: set[trio.CancelScope] = set()
        self.heard_at = -inf
        self.silence = 0.0  # for how long we have waited without hearing a byte
        self.used_at = trio.current_time()
        self.serving = 0
        self.open_requests: dict[int, trio.MemorySendChannel[Envelope]] = {}
        self.last_request = 0
        self.request_slots = trio.Semaphore(limits.REQUESTS_PER_PEER // 2)
        self.queued = 0
        self._traffic = traffic
        self._lanes: dict[bytes, deque[tuple[float, Iterator[Outgoing]]]] = {}
        self._controls: set[int] = set()
        self._has_work = trio.Event()
        self._has_room = trio.Event()

    def send(self, lane: bytes, messages: Iterable[Outgoing], *, flush: bool = True) -> None:
        """Messages in one lane keep their order. Lanes take turns, so that a long answer does
        not hold up a short one. A generator runs only as fast as the peer reads.

        Without `flush`, they wait for the next one, or for another message.
        """
        self._lanes.setdefault(lane, deque()).append((trio.current_time(), iter(messages)))
        self.queued += 1
        self.used_at = trio.current_time()
        if flush:
            self._has_work.set()

    def _signal(self, kind: int) -> None:
        self._controls.add(kind)
        self._has_work.set()

    @property
    def patience(self) -> float:
        """For how long it may be silent."""
        queueing = max(self._own_queueing.seconds, self._their_queueing.seconds)
        return limits.SILENCE_SECONDS + 2 * (self.round_trip.seconds + queueing)

    @property
    def awaits_pong(self) -> bool:
        return self._pinged_at is not None

    def ping(self, *, in_bulk: bool = False) -> None:
        if self._pinged_at is None:
            self._pinged_at = trio.current_time()
            self._is_bulk_ping = in_bulk
            self._signal(frames.PING)

    def report_queueing(self) -> None:
        """Shows that we are alive, and says how slow our link is."""
        if b"queueing" not in self._lanes:
            report = QueueingReport(int(1000 * self._own_queueing.seconds))
            self.send(b"queueing", [("queueing", 0, encode(report))])

    def take_queueing(self, body: Raw) -> None:
        self._their_queueing.note(decode(body, QueueingReport).milliseconds / 1000)

    def _take_pong(self) -> None:
        if self._pinged_at is not None:
            seconds = trio.current_time() - self._pinged_at
            self._pinged_at = None
            if not self._is_bulk_ping:
                self.round_trip.note(seconds)
            elif (queued := seconds - self.round_trip.seconds) > _BULK_SECONDS:
                self._own_queueing.note(queued)
                self._on_queueing()

    def _note_moved(self, size: int, *, is_received: bool) -> None:
        """While much data flows, pings measure the queue. The sender's own are stuck in it, so the
        receiver shows that it is alive without being asked."""
        self.bytes_moved += size
        checked_at, moved = self._bulk_checked
        now = trio.current_time()
        if now - checked_at < _BULK_SECONDS:
            return
        if self.bytes_moved - moved >= _BULK_BYTES:
            self.ping(in_bulk=True)
            if is_received:
                self.report_queueing()
        self._bulk_checked = now, self.bytes_moved

    def flush(self) -> None:
        """Has the preamble sent now, and any messages that wait."""
        self._has_work.set()

    async def write(self, link: Link, preamble: "Preamble") -> None:
        while True:
            await self._has_work.wait()
            self._has_work = trio.Event()
            await self._write_preamble(link, preamble)
            while self._controls or self._lanes:
                await self._write_signals(link)
                if message := self._next_message(link):
                    await self._write_preamble(link, preamble)
                    await self._write_message(link, message)

    async def _write_preamble(self, link: Link, preamble: "Preamble") -> None:
        while outgoing := preamble(self):
            await self._write_message(link, _enveloped(link, outgoing, trio.current_time()))

    async def _write_message(self, link: Link, message: bytes) -> None:
        for kind, payload in frames.cut(message, compress=not link.address.is_loopback):
            await self._write_signals(link)
            await self._write(link, kind, payload)

    def _next_message(self, link: Link) -> bytes | None:
        lane = next(iter(self._lanes), None)
        if lane is None:
            return None
        queue = self._lanes.pop(lane)
        made_at, messages = queue[0]
        outgoing = next(messages, None)
        if outgoing is None:
            queue.popleft()
            self.queued -= 1
            self._has_room.set()
        if queue:
            self._lanes[lane] = queue
        return None if outgoing is None else _enveloped(link, outgoing, made_at)

    async def _write_signals(self, link: Link) -> None:
        while self._controls:
            await self._write(link, self._controls.pop(), b"")

    async def _write(self, link: Link, kind: int, payload: bytes) -> None:
        frame = link.writer.frame(kind, payload)
        self._traffic.bytes_sent += len(frame)
        for start in range(0, len(frame), _SLICE_BYTES):
            piece = memoryview(frame)[start : start + _SLICE_BYTES]
            try:
                await link.stream.send_all(piece)
            except Stalled:
                raise PeerUnavailable(dropped("it stopped reading")) from None
            self._note_moved(len(piece), is_received=False)

    async def read(self, link: Link, deliver: Callable[["Channel", Envelope, float], None]) -> None:
        traffic, held = self._traffic, 0
        try:
            while data := await link.stream.receive_some(_READ_BYTES):
                self.silence = 0.0
                self.heard_at = trio.current_time()
                traffic.bytes_received += len(data)
                self._note_moved(len(data), is_received=True)
                for position, (kind, message) in enumerate(link.reader.feed(data)):
                    if position:
                        await trio.lowlevel.checkpoint()  # one peer's flood must not starve others
                    if kind == frames.PING:
                        self._signal(frames.PONG)
                    elif kind == frames.PONG:
                        self._take_pong()
                    elif kind == frames.LAST:
                        envelope = decode(message, Envelope)
                        self.used_at = now = trio.current_time()
                        deliver(self, envelope, min(now, link.began + envelope.stamp / 1000))
                        if (cost := trio.current_time() - now) > _COSTLY_SECONDS:
                            self._signal(frames.PONG)
                            await trio.sleep(min(cost, limits.SILENCE_SECONDS / 4))
                traffic.held_bytes += link.reader.held_bytes - held
                held = link.reader.held_bytes
                if traffic.held_bytes > limits.RECEIVING_BYTES and held > 2 * limits.FRAME_BYTES:
                    raise PeerUnavailable(dropped("too many long messages are arriving at once"))
                while self.queued > limits.QUEUED_MESSAGES // 4:
                    self._has_room = trio.Event()
                    await self._has_room.wait()
        finally:
            traffic.held_bytes -= held


Preamble = Callable[[Channel], Outgoing | None]
"""Asked before each message is written, until it has nothing more that must go ahead of it."""


def _enveloped(link: Link, outgoing: Outgoing, made_at: float) -> bytes:
    kind, number, body = outgoing
    return encode(Envelope(kind, number, int(1000 * (made_at - link.secured)) - 1, Raw(body)))
