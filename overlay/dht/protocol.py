"""The `kademlia` protocol on Trio, in its standard wire format.

The stock class answers the requests. Its datagram handling is replaced: that runs on asyncio,
takes a reply from any address, and trusts the shape of what it unpacks.
"""

import enum
import ipaddress
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import msgpack
import trio
from kademlia.node import Node
from kademlia.protocol import KademliaProtocol
from kademlia.utils import digest

from .. import limits
from ..address import Address
from ..delays import Delays
from ..ids import ID_BYTES, id_to_bytes
from .routing import Contact, K, RoutingTable
from .sockets import Transport

TRIES = 3
RETRY_SECONDS = 0.3

_REQUEST, _REPLY = b"\x00", b"\x01"
_ARITIES = {"stun": 0, "ping": 1, "find_node": 2, "find_value": 2, "store": 3}
_ROLE_KEY = digest("taxonet/role")
_RELAY = b"relay"
_SUSPICION_SECONDS = 600.0


class Role(enum.Enum):
    """Read with `find_value`, which a plain node answers at once too, with contacts."""

    PLAIN = b""
    HOLDER = b"holder"
    PRIVATE = b"private"

    @classmethod
    def of(cls, value: object) -> "Role":
        return next((role for role in cls if role.value == value), cls.PLAIN)


def search_key(node_id: int) -> int:
    """What to look up to find a node. A plain one leaves the very id sought out of its reply."""
    return node_id ^ 1


@dataclass
class _Request:
    address: Address
    answered: trio.Event = field(default_factory=trio.Event)
    value: Any = None


class NoReply(Exception):
    pass


class TrioProtocol(KademliaProtocol):
    def __init__(
        self, own: Node, role: Role, transport: Transport, heard_from: Callable[[Contact], None]
    ) -> None:
        super().__init__(own, {_ROLE_KEY: role.value}, K)  # type: ignore[no-untyped-call]
        self.router: RoutingTable = RoutingTable(own)
        self.role = role
        self.delays = Delays()
        self._udp = transport
        self._heard_from = heard_from
        self._requests: dict[bytes, _Request] = {}
        self._suspects: dict[Address, float] = {}
        transport.start(self._receive)

    # Answering

    def announce_relaying(self, peer: str, is_relaying: bool) -> None:
        key = search_key(int.from_bytes(id_to_bytes(peer))).to_bytes(ID_BYTES)
        if is_relaying:
            self.storage[key] = _RELAY
        else:
            self.storage.pop(key, None)

    def is_relay_at(self, key: int) -> bool:
        return bool(self.storage.get(key.to_bytes(ID_BYTES)) == _RELAY)

    def welcome_if_new(self, node: Node) -> None:
        """The stock method believes any claimed id, and hands stored values over."""
        self._heard_from(Contact.of_node(node))

    def rpc_store(self, sender: Address, nodeid: bytes, key: bytes, value: object) -> bool:
        """Unsigned values are not kept; index entries travel over TLS."""
        self.welcome_if_new(Node(nodeid, *sender))
        return False

    def _receive(self, datagram: bytes, sender: Address, is_listening: bool) -> None:
        if not 22 <= len(datagram) <= limits.DATAGRAM_BYTES or not sender.port:
            return
        try:
            body = msgpack.unpackb(datagram[21:], max_array_len=256, max_map_len=8)
        except (ValueError, TypeError):
            return
        kind, token = datagram[:1], datagram[1:21]
        self._suspects.pop(sender, None)
        if kind == _REPLY:
            request = self._requests.get(token)
            if request and request.address == sender:
                request.value = body
                request.answered.set()
        elif kind == _REQUEST and is_listening and _is_request(body):
            reply = getattr(self, f"rpc_{body[0]}")(tuple(sender), *body[1])
            self._udp.send(_REPLY + token + msgpack.packb(reply), sender)

    # Asking

    def is_suspect(self, address: Address) -> bool:
        """Whether it lately failed to reply, and has said nothing since."""
        return self._suspects.get(address, 0.0) > trio.current_time()

    async def _call(
        self,
        address: Address,
        method: str,
        *arguments: bytes,
        tries: int = TRIES,
        aside: bool = False,
        is_patient: bool = False,
    ) -> Any:
        token = os.urandom(20)
        datagram = _REQUEST + token + msgpack.packb([method, arguments])
        request = self._requests[token] = _Request(address)
        delay = self.delays.expected(address)
        if is_patient and not self.delays.has_measured(address):
            delay = max(delay, limits.DIAL_SECONDS)
        began = trio.current_time()
        try:
            for attempt in range(1, tries + 1):
                self._udp.send(datagram, address, aside=aside)
                # A reply to any attempt counts, so only the last wait need cover the distance.
                with trio.move_on_after(RETRY_SECONDS + (1.5 * delay if attempt == tries else 0)):
                    await request.answered.wait()
                if request.answered.is_set():
                    self.delays.note(address, trio.current_time() - began)
                    return request.value
        finally:
            del self._requests[token]
        if len(self._suspects) >= limits.REMEMBERED_CONTACTS:
            del self._suspects[next(iter(self._suspects))]
        self._suspects[address] = trio.current_time() + _SUSPICION_SECONDS
        raise NoReply

    async def ask_id(self, address: Address, tries: int = TRIES) -> int:
        reply = await self._call(address, "ping", self.source_node.id, tries=tries)
        if not _is_id(reply):
            raise NoReply
        return int.from_bytes(reply)

    async def ask_neighbours(self, address: Address, target: int) -> list[Contact]:
        reply = await self._call(
            address, "find_node", self.source_node.id, target.to_bytes(ID_BYTES)
        )
        return _neighbours(reply, address)

    async def ask_relay_or_neighbours(self, address: Address, key: int) -> list[Contact] | None:
        """None if it relays for the node that is sought under this key."""
        reply = await self._call(address, "find_value", self.source_node.id, key.to_bytes(ID_BYTES))
        return None if reply == {"value": _RELAY} else _neighbours(reply, address)

    async def ask_role(self, address: Address) -> Role:
        reply = await self._call(address, "find_value", self.source_node.id, _ROLE_KEY)
        return Role.of(reply.get("value") if isinstance(reply, dict) else None)

    async def knock(self, address: Address, *, is_patient: bool = False) -> None:
        """Calls from a port that the node never wrote to. A firewall that only lets replies in
        drops this. `stun` carries no id, so a plain node does not file us under that port."""
        await self._call(address, "stun", aside=True, is_patient=is_patient)


def _is_id(value: object) -> bool:
    return isinstance(value, bytes) and len(value) == ID_BYTES


def _is_request(body: Any) -> bool:
    match body:
        case [str(method), list(arguments)]:
            return _ARITIES.get(method) == len(arguments) and all(map(_is_id, arguments[:2]))
    return False


def _neighbours(reply: object, sender: Address) -> list[Contact]:
    if not isinstance(reply, list):
        raise NoReply
    is_local = sender.is_loopback
    return [contact for triple in reply[:K] if (contact := read_contact(triple, is_local))]


def read_contact(triple: Any, is_from_loopback: bool) -> Contact | None:
    if type(triple) is not list or list(map(type, triple)) != [bytes, str, int]:
        return None
    node_id, host, port = triple
    is_sound = len(node_id) == ID_BYTES and len(host) < 64
    return _contact(node_id, host, port, is_from_loopback) if is_sound else None


@lru_cache(maxsize=4096)
def _contact(node_id: bytes, host: str, port: int, is_from_loopback: bool) -> Contact | None:
    try:
        address = ipaddress.ip_address(host.removeprefix("::ffff:") if "." in host else host)
    except ValueError:
        return None
    if address.is_multicast or address.is_unspecified or "%" in host or not 0 < port < 65536:
        return None
    if address.is_loopback and not is_from_loopback:  # that is its own machine, not ours
        return None
    return Contact(int.from_bytes(node_id), Address.of_socket((str(address), port)))
