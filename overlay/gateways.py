"""Lookups over TCP, for a node whose datagrams do not pass: a contact makes them on its behalf."""

from contextlib import closing, suppress
from typing import Annotated, NamedTuple

import trio
from msgspec import Meta

from . import limits
from .address import Address
from .dht.lookup import Neighbourhood
from .dht.protocol import NoReply, Role, read_contact
from .dht.routing import ID_BITS, Contact, K
from .dht.tcp import Findings
from .errors import PeerUnavailable, ProtocolError, unreachable
from .ids import ID_BYTES, id_of_key
from .machine import STREAM_ERRORS
from .overlay import Overlay
from .schema import Count, Record, Text

_NodeId = Annotated[bytes, Meta(min_length=ID_BYTES, max_length=ID_BYTES)]
_Role = Annotated[bytes, Meta(max_length=16)]
_MOST_CONTACTS = 2 * K


class Found(NamedTuple):
    id: _NodeId
    host: Text
    port: Count
    role: _Role | None  # None if it did not answer
    is_relay: bool


class LookUp(Record, frozen=True):
    target: _NodeId
    seeks_relays: bool


class LookedUp(Record, frozen=True):
    found: Annotated[list[Found], Meta(max_length=_MOST_CONTACTS)]
    depth: Annotated[int, Meta(ge=0, le=ID_BITS)]
    own_role: _Role
    is_relay: bool


class Gateways:
    """Serves such lookups, and asks for them when the DHT wants one."""

    def __init__(self, overlay: Overlay) -> None:
        self._overlay = overlay
        self._dht = overlay.dht
        overlay.serve("look-up", LookUp, self._serve)
        overlay.dht.tcp.transport = self

    def is_connected(self, contact: Contact) -> bool:
        channel = self._overlay.pool.channels.get(contact.peer)
        return bool(channel and channel.links)

    async def identify(self, address: Address) -> Contact:
        machine = self._overlay.machine
        began = trio.current_time()
        with (
            trio.move_on_after(limits.DIAL_SECONDS) as deadline,
            suppress(*STREAM_ERRORS, ProtocolError),
            closing(await machine.connect(address)) as plain,
        ):
            round_trip = trio.current_time() - began
            deadline.deadline += 3 * round_trip
            _, key = await machine.secure_as_caller(plain)
            self._dht.delays.note(plain.address, round_trip)
            return Contact.of_peer(id_of_key(key), plain.address)
        raise PeerUnavailable(unreachable("no answer"))

    async def look_up(self, gateway: Contact, target: int, *, seeks_relays: bool) -> Findings:
        self._dht.note_address(gateway)
        request = LookUp(target.to_bytes(ID_BYTES), seeks_relays)
        try:
            reply = await self._overlay.request(gateway.peer, "look-up", request, LookedUp)
        except PeerUnavailable:
            raise NoReply from None
        roles = {gateway: Role.of(reply.own_role)}
        relays = [gateway] if reply.is_relay else []
        silent = []
        for found in reply.found:
            contact = read_contact(list(found[:3]), gateway.address.is_loopback)
            if contact is None or contact.id in (self._dht.id, gateway.id):
                continue
            if found.role is None:
                silent.append(contact)
            else:
                roles[contact] = Role.of(found.role)
                relays += [contact] * found.is_relay
        answered = sorted(roles, key=lambda contact: contact.id ^ target)
        return Findings(Neighbourhood(target, answered, silent, reply.depth, 1), roles, relays)

    async def _serve(self, _: str, request: LookUp) -> LookedUp:
        dht = self._dht
        target = int.from_bytes(request.target)
        relays: list[Contact] = []
        near = await dht.lookup_by_udp(
            target, None, relays.append if request.seeks_relays else None
        )
        contacts = sorted([*near.answered, *near.silent], key=lambda contact: contact.id ^ target)
        contacts = list(dict.fromkeys([*relays, *contacts]))[:_MOST_CONTACTS]
        async with trio.open_nursery() as checks:
            for contact in set(contacts) - set(near.silent):
                checks.start_soon(dht.vet, contact)
        found = []
        for contact in contacts:
            role = None if contact in near.silent else dht.role_of(contact)
            value = role.value if role else None
            found.append(Found(contact.id_bytes, *contact.address, value, contact in relays))
        return LookedUp(
            found, near.depth, dht.protocol.role.value, dht.protocol.is_relay_at(target)
        )
