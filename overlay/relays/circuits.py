"""The caller's part: asking a relay for a circuit to a peer."""

from collections.abc import Callable

from .. import limits
from ..dht.routing import Contact
from ..errors import FailureKind, PeerUnavailable, unreachable
from ..machine import Connection
from ..overlay import Overlay
from .messages import CircuitOpened, OpenCircuit, show_ticket

_DIAL_ROUND_TRIPS = 5  # to the relay, if there is no channel yet, and then the request
_JOIN_ROUND_TRIPS = 8  # of the whole path: the peer may first try to call us itself


class CircuitOpener:
    def __init__(self, overlay: Overlay) -> None:
        self._overlay = overlay
        self._last_used: dict[str, Contact] = {}
        overlay.pool.circuits = self

    def known_relays(self, peer: str) -> list[Contact]:
        return [self._last_used[peer]] if peer in self._last_used else []

    async def open(
        self, relay: Contact, peer: str, allow: Callable[[float], None]
    ) -> Connection | None:
        overlay = self._overlay
        if relay.id == overlay.dht.id or relay.peer == peer:
            return None
        overlay.dht.note_address(relay)
        near_leg = overlay.dht.delays.expected(relay.address)
        allow(_DIAL_ROUND_TRIPS * near_leg)
        try:
            reply = await overlay.request(relay.peer, "circuit", OpenCircuit(peer), CircuitOpened)
        except PeerUnavailable as error:
            if error.failure.kind is FailureKind.NOT_ASKED:
                return None
            why = f"there is no way through {relay.address} ({error.failure.reason})"
            raise PeerUnavailable(unreachable(why)) from None
        self._last_used.pop(peer, None)
        if reply.ticket is None:
            return None
        self._last_used[peer] = relay
        if len(self._last_used) > limits.REMEMBERED_CONTACTS:
            del self._last_used[next(iter(self._last_used))]
        far_leg = min(reply.round_trip_ms / 1000, limits.ROUND_TRIP_SECONDS)
        allow(_JOIN_ROUND_TRIPS * (overlay.dht.delays.expected(relay.peer) + far_leg))
        return await show_ticket(overlay.machine, relay.peer, relay.address, reply.ticket)
