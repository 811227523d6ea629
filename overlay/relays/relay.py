"""The relay's part: it takes reservations, hands out tickets, and copies bytes within limits."""

import os
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import trio

from .. import limits
from ..channel import Channel
from ..descriptors import allowance
from ..errors import Refusal
from ..handshake import exactly
from ..machine import STREAM_ERRORS, Connection
from ..overlay import Overlay
from ..pool import Owner
from ..schema import encode
from .bandwidth import Bandwidth
from .messages import (
    TICKET_BYTES,
    TICKET_PREFIX,
    CircuitOpened,
    Incoming,
    OpenCircuit,
    Reserve,
    Reserved,
)

_COPIED_BYTES = 64 * limits.KIB
_TICKET_SECONDS = 20.0
_IDLE_SECONDS = 10.0  # a circuit that is quiet for longer may be ended to make room


@dataclass(eq=False)
class _Circuit:
    caller: str
    callee: str
    used_at: float
    scope: trio.CancelScope = field(default_factory=trio.CancelScope)
    ends: list[Connection] = field(default_factory=list)
    is_joined: trio.Event = field(default_factory=trio.Event)


class Relay:
    def __init__(
        self, overlay: Overlay, owner: Owner, tasks: trio.Nursery, *, is_willing: bool
    ) -> None:
        self.clients: dict[str, Channel] = {}
        self.circuits: set[_Circuit] = set()
        self.bandwidth = Bandwidth()
        self.on_change: Callable[[], None] = lambda: None
        self._overlay = overlay
        self._owner = owner
        self._tasks = tasks
        self._is_willing = is_willing
        self._tickets: dict[bytes, _Circuit] = {}
        overlay.serve("reserve", Reserve, self._reserve)
        overlay.serve("circuit", OpenCircuit, self._open_circuit)
        overlay.pool.other_protocols[TICKET_PREFIX[:1]] = self._take_ticket
        overlay.pool.on_close(self._release)

    def enforce(self) -> None:
        """Ends the circuits of peers that are no longer welcome."""
        for circuit in list(self.circuits):
            if any(map(self._owner.reason_to_refuse, (circuit.caller, circuit.callee))):
                self._end(circuit)

    # Reservations

    async def _reserve(self, peer: str, request: Reserve) -> Reserved:
        channel = self._overlay.pool.channels.get(peer)
        if channel is None or not channel.links or channel.links[0].relay:
            raise Refusal("a reservation needs a direct connection")
        if not request.is_wanted:
            self._release(channel)
        elif peer not in self.clients:
            if not self._is_willing:
                raise Refusal("it relays for nobody")
            most = min(limits.RESERVATIONS, allowance().connections // 2)
            if len(self.clients) >= most and not self._owner.is_known(peer):
                raise Refusal("it relays for too many already")
            self.clients[peer] = channel
            self._overlay.dht.protocol.announce_relaying(peer, True)
            self.on_change()
        return Reserved()

    def _release(self, channel: Channel) -> None:
        if self.clients.get(channel.peer) is channel:
            del self.clients[channel.peer]
            self._overlay.dht.protocol.announce_relaying(channel.peer, False)
            self.on_change()

    # Circuits

    async def _open_circuit(self, caller: str, request: OpenCircuit) -> CircuitOpened:
        callee = self.clients.get(request.peer)
        if callee is None:
            return CircuitOpened(None)
        if not self.bandwidth.has_allowance(caller):
            raise Refusal("it has carried all that it will for this node today")
        self._make_room(caller)
        circuit = _Circuit(caller, callee.peer, trio.current_time())
        tickets = os.urandom(16), os.urandom(16)
        self._tickets |= dict.fromkeys(tickets, circuit)
        self.circuits.add(circuit)
        self._tasks.start_soon(self._carry, circuit, tickets)
        is_callable = self._overlay.dht.contact_of(caller) is not None
        notice = "incoming", 0, encode(Incoming(caller, tickets[0], is_callable))
        self._overlay.pool.send(callee, b"relay", [notice])
        return CircuitOpened(tickets[1], int(1000 * callee.round_trip.seconds))

    def _make_room(self, caller: str) -> None:
        """A caller at its own limit gives way itself. Otherwise it is the one who has most."""
        counts = Counter(circuit.caller for circuit in self.circuits)
        is_at_limit = counts[caller] >= limits.CIRCUITS_PER_PEER
        if not is_at_limit and len(self.circuits) < allowance().circuits:
            return
        yielder = caller if is_at_limit else counts.most_common(1)[0][0]
        its_own = (circuit for circuit in self.circuits if circuit.caller == yielder)
        quietest = min(its_own, key=lambda circuit: circuit.used_at)
        is_idle = trio.current_time() - quietest.used_at > _IDLE_SECONDS
        if not (is_idle or counts[yielder] > counts[caller] + 1):
            raise Refusal("it carries too many circuits")
        self._end(quietest)

    def _end(self, circuit: _Circuit) -> None:
        self.circuits.discard(circuit)
        circuit.scope.cancel()

    async def _take_ticket(self, connection: Connection) -> bool:
        """Returns whether the connection now belongs to a circuit."""
        shown = await exactly(connection.stream, TICKET_BYTES)
        circuit = self._tickets.pop(shown.removeprefix(TICKET_PREFIX), None)
        if circuit is None:
            return False
        circuit.ends.append(connection)
        if len(circuit.ends) == 2:
            circuit.is_joined.set()
        return True

    async def _carry(self, circuit: _Circuit, tickets: tuple[bytes, bytes]) -> None:
        try:
            with circuit.scope:
                with trio.move_on_after(_TICKET_SECONDS):
                    await circuit.is_joined.wait()
                if circuit.is_joined.is_set():
                    one, other = circuit.ends
                    async with trio.open_nursery() as both_ways:
                        both_ways.start_soon(self._copy, circuit, one, other)
                        both_ways.start_soon(self._copy, circuit, other, one)
        finally:
            self.circuits.discard(circuit)
            for ticket in tickets:
                self._tickets.pop(ticket, None)
            for end in circuit.ends:
                end.close()

    async def _copy(self, circuit: _Circuit, source: Connection, sink: Connection) -> None:
        with suppress(*STREAM_ERRORS):
            while self.bandwidth.has_allowance(circuit.caller):
                if not (data := await source.stream.receive_some(_COPIED_BYTES)):
                    break
                circuit.used_at = trio.current_time()
                await self.bandwidth.spend(circuit.caller, len(data))
                await sink.stream.send_all(data)
        self._end(circuit)
