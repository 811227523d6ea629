"""Membership: lookups, admitting only contacts that check out, and dropping dead ones."""

import heapq
import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from typing import TypeVar

import trio
from kademlia.node import Node

from .. import limits
from ..address import Address
from ..background import Wakeup
from ..ids import id_to_bytes, is_peer_id
from .contact_store import ContactStore
from .lookup import Lookup, Neighbourhood, OnContact
from .protocol import NoReply, Role, TrioProtocol, search_key
from .routing import Contact, K
from .sockets import Transport
from .tcp import Findings, TcpContacts, merged

_K = TypeVar("_K")
_V = TypeVar("_V")

_SOON_SECONDS = 2.0
_CHECKED_AT_ONCE = 8
_RECALLED_AT_ONCE = 4
_RECALL_SECONDS = 2 * 86_400.0
_CHECK_AFTER_SECONDS = 30.0
_TRIES_BEFORE_EVICTION = 10  # a busy node may miss a lookup's short deadline
_SHUN_SECONDS = 10.0  # a newcomer that failed its checks is left alone for this long


class Dht:
    def __init__(
        self,
        own_id: str,
        transport: Transport,
        tasks: trio.Nursery,
        role: Role,
        contact_store: ContactStore,
    ) -> None:
        self.id = int.from_bytes(id_to_bytes(own_id))
        self.protocol = TrioProtocol(Node(id_to_bytes(own_id)), role, transport, self._heard_from)
        self.table = self.protocol.router
        self.contact_store = contact_store
        self.bootstrap: Sequence[Address] = ()
        self.entrances: set[Contact] = set()  # the bootstrap peers that have answered
        self.delays = self.protocol.delays
        self.tcp = TcpContacts(self.last_heard)
        self.needs_upkeep = Wakeup()
        self._listeners: list[Callable[[], None]] = [self.needs_upkeep.set]
        self.next_refresh = 0.0
        self._tasks = tasks
        self._roles: dict[Contact, Role] = {}
        self._heard_at: dict[Contact, float] = {}
        self._vetting: dict[Contact, trio.Event] = {}
        self._shunned: dict[Contact, float] = {}
        self._checking: set[Contact] = set()
        self._claims = contact_store.claims
        self._claimed_at: dict[int, float] = {}
        self._recalled_at = -inf
        self._tried_as_gateway: dict[Contact, float] = {}
        for contact, stored in contact_store.entries.items():
            if stored.round_trip:
                self.delays.note(contact.address, stored.round_trip)

    def on_change(self, listener: Callable[[], None]) -> None:
        """It is called when a contact arrives, leaves or changes its role."""
        self._listeners.append(listener)

    def _note_change(self) -> None:
        for listener in self._listeners:
            listener()

    # Upkeep

    def check_least_heard(self) -> None:
        long_ago = trio.current_time() - _CHECK_AFTER_SECONDS
        unheard = [contact for contact, heard_at in self._heard_at.items() if heard_at < long_ago]
        for contact in heapq.nsmallest(_CHECKED_AT_ONCE, unheard, key=self.last_heard):
            self._check(contact)

    def recall_absent(self) -> None:
        """Tries some contacts that have left, which is how a partition heals."""
        if trio.current_time() - self._recalled_at >= _SOON_SECONDS:
            self._recalled_at = trio.current_time()
            absent = self.absent(within=_RECALL_SECONDS)
            for contact in random.sample(absent, min(len(absent), _RECALLED_AT_ONCE)):
                self._consider(contact)

    # Finding

    def absent(self, within: float = inf) -> list[Contact]:
        """Remembered contacts that have left the routing table."""
        since, present = self.contact_store.clock() - within, set(self.table.contacts())
        return [
            c
            for c, known in self.contact_store.entries.items()
            if known.seen > since and c not in present
        ]

    def with_claimed_addresses(self, contacts: list[Contact]) -> list[Contact]:
        """A node that has just moved keeps its old address until that has failed its checks."""
        return contacts + [
            Contact(known.id, claimed)
            for known in contacts
            if (claimed := self._claims.get(known.id, known.address)) != known.address
        ]

    def addresses_of(self, peer: str) -> list[Address]:
        """Unproven: only a handshake shows who answers there."""
        node_id = int.from_bytes(id_to_bytes(peer))
        known = [contact.address for contact in self.contact_store.entries if contact.id == node_id]
        return [self._claims[node_id], *known] if node_id in self._claims else known

    async def lookup(self, target: int) -> Neighbourhood:
        return await self._lookup(target, None, None)

    async def _lookup(
        self, target: int, discovered: OnContact | None, on_relay: OnContact | None
    ) -> Neighbourhood:
        # A dial that is under way must not start another, which would look its own peer up.
        gateways = self.tcp.gateways(may_dial=discovered is None)
        if not gateways:
            return await self.lookup_by_udp(target, discovered, on_relay)
        found: list[Neighbourhood] = []

        async def by_udp() -> None:
            found.append(await self.lookup_by_udp(target, discovered, on_relay))

        async with trio.open_nursery() as both:
            if len(self._heard_at) > len(self.tcp.contacts):
                both.start_soon(by_udp)
            findings = await self.tcp.look_up(gateways, target, seeks_relays=on_relay is not None)
            if findings and discovered and on_relay:
                for contact in (*findings.near.answered, *findings.near.silent):
                    discovered(contact)
                for contact in findings.relays:
                    on_relay(contact)
        if findings is None:
            return found[0] if found else Neighbourhood(target, [], gateways, 0, 0)
        self._take(findings)
        for contact in findings.near.silent:
            self._check(contact)
        near = merged(self.tcp.known_around(findings.near), findings.near)
        return merged(found[0], near) if found else near

    async def lookup_by_udp(
        self, target: int, discovered: OnContact | None, on_relay: OnContact | None
    ) -> Neighbourhood:
        self.recall_absent()
        seeds = [contact for contact in self.table.contacts() if contact not in self.tcp.contacts]
        if not self._heard_at:
            self.needs_upkeep.set()  # someone needs the network, so we try to join it now
            seeds = self.absent()[-K:]
        seeds = self.with_claimed_addresses(seeds)
        seeds.sort(key=lambda contact: contact.id ^ target)
        found = await Lookup(self.protocol, target, discovered, on_relay).run(seeds[: 2 * K])
        for contact in found.answered:
            self.tcp.contacts.discard(contact)
            self._heard_from(contact)
        for contact in found.silent:
            self._check(contact)
        return found

    async def locate(self, peer: str, found: Callable[[Address | Contact], None]) -> None:
        """`found` gets the peer's addresses and its relays, as they turn up."""
        node_id = int.from_bytes(id_to_bytes(peer))

        def discovered(contact: Contact) -> None:
            if contact.id == node_id:
                found(contact.address)

        await self._lookup(search_key(node_id), discovered, found)

    # Admission

    def meet(self, peer: str, address: Address) -> None:
        """A peer that was reached at a given address is a way into the network too."""
        contact = Contact.of_peer(peer, address)
        if contact.id not in self._claims:  # it may be of a network that we have not met
            self.next_refresh = min(self.next_refresh, trio.current_time() + _SOON_SECONDS)
        self._heard_from(contact)
        if contact not in self._roles and self._tried_as_gateway.get(contact, -inf) < (
            now := trio.current_time()
        ):
            _remember(self._tried_as_gateway, contact, now + _SOON_SECONDS)
            self._tasks.start_soon(self._vet_or_try_gateway, contact)

    async def _vet_or_try_gateway(self, contact: Contact) -> None:
        if not await self.vet(contact):
            await self.try_gateway(contact)

    async def try_gateway(self, contact: Contact) -> bool:
        """For a node that answers by TCP but has not by UDP. Returns whether it serves as one."""
        if findings := await self.tcp.look_up([contact], self.id):
            self._take(findings)
        return findings is not None

    def _take(self, findings: Findings) -> None:
        for contact, role in findings.roles.items():
            if contact not in self._heard_at and self.table.has_room_for(contact.as_node()):
                self.tcp.contacts.add(contact)
                self._admit(contact, role)
            # What a contact told us itself counts for more than a gateway's word.
            if contact not in self._roles or contact in self.tcp.contacts:
                has_changed = self._roles.get(contact, role) is not role
                _remember(self._roles, contact, role)
                if has_changed:
                    self._note_change()
            self._heard_from(contact)

    def note_address(self, contact: Contact) -> None:
        """Where to try first when it is dialled."""
        _remember(self._claims, contact.id, contact.address)

    def restarted(self, peer: str) -> None:
        """It may have come back in another role."""

        async def ask(contact: Contact) -> None:
            with suppress(NoReply):
                role = await self.protocol.ask_role(contact.address)
                if self._roles.get(contact, role) is not role:
                    self._roles[contact] = role
                    self.contact_store.note(contact, role, self.delays.measured(contact.address))
                    self._note_change()

        contact = self.contact_of(peer)
        if contact and contact not in self.tcp.contacts:
            self._tasks.start_soon(ask, contact)

    def has_heard(self, peer: str, since: float) -> bool:
        """Whether a datagram has come under this id. It proves nothing."""
        return self.last_claimed(int.from_bytes(id_to_bytes(peer))) > since

    def last_claimed(self, node_id: int) -> float:
        return self._claimed_at.get(node_id, -inf)

    def role_of(self, contact: Contact) -> Role | None:
        return self._roles.get(contact)

    def last_heard(self, contact: Contact) -> float:
        return self._heard_at.get(contact, -inf)

    def _heard_from(self, contact: Contact) -> None:
        self.note_address(contact)
        _remember(self._claimed_at, contact.id, trio.current_time())
        if contact in self._heard_at:
            self._heard_at[contact] = trio.current_time()
        elif self.table.has_room_for(contact.as_node()):
            self._consider(contact)

    def _consider(self, contact: Contact) -> None:
        is_shunned = self._shunned.get(contact, 0.0) > trio.current_time()
        if not (is_shunned or contact in self._vetting) and len(self._vetting) < limits.PROBES:
            self._start_vetting(contact, is_patient=True)

    def _start_vetting(self, contact: Contact, *, is_patient: bool = False) -> None:
        """Where nobody is waiting, a stranger gets time to be far away."""
        self._vetting[contact] = trio.Event()
        self._tasks.start_soon(self._vet, contact, is_patient)

    async def vet(self, contact: Contact) -> Role | None:
        """The contact's role, if anyone can call it at that address and it owns to that id."""
        if contact not in self._roles:
            if contact not in self._vetting:
                self._start_vetting(contact)
            await self._vetting[contact].wait()
        return self._roles.get(contact)

    async def _vet(self, contact: Contact, is_patient: bool) -> None:
        try:
            await self.protocol.knock(contact.address, is_patient=is_patient)
            if contact.id == self.id or await self.protocol.ask_id(contact.address) != contact.id:
                raise NoReply
            role = await self.protocol.ask_role(contact.address)
        except NoReply:
            if contact not in self.contact_store.entries:
                _remember(self._shunned, contact, trio.current_time() + _SHUN_SECONDS)
            return
        else:
            _remember(self._roles, contact, role)
        finally:
            self._vetting.pop(contact).set()
        # An id is only a claim, so it moves only once its old address has stopped answering.
        former = self.table.get(contact.id)
        # A TCP contact answers on any channel to that id, which says nothing of its address.
        is_free = former in (None, contact) or former in self.tcp.contacts
        if is_free or not await self._still_answers(former, tries=3):
            self._admit(contact, role)
        else:
            _remember(self._shunned, contact, trio.current_time() + _CHECK_AFTER_SECONDS)

    def _admit(self, contact: Contact, role: Role) -> None:
        for old in self.table.contacts():
            if old != contact and (old.id == contact.id or old.address == contact.address):
                self._evict(old)
        self.table.add_contact(contact.as_node())
        if self.table.get(contact.id) == contact:
            is_new = contact not in self._heard_at
            self._heard_at[contact] = trio.current_time()
            self.contact_store.note(contact, role, self.delays.measured(contact.address))
            if is_new:
                self._note_change()

    # Eviction

    def contact_of(self, peer: str) -> Contact | None:
        return self.table.get(int.from_bytes(id_to_bytes(peer))) if is_peer_id(peer) else None

    def check(self, peer: str) -> None:
        """Looks into whether a peer has left."""
        if contact := self.contact_of(peer):
            self._check(contact)

    def _check(self, contact: Contact) -> None:
        async def check() -> None:
            if not await self._still_answers(contact, _TRIES_BEFORE_EVICTION):
                self._evict(contact)
            elif contact in self.contact_store.entries:
                self.contact_store.entries[contact].seen = self.contact_store.clock()
            self._checking.remove(contact)

        if contact in self._heard_at and contact not in self._checking:
            self._checking.add(contact)
            self._tasks.start_soon(check)

    async def _still_answers(self, contact: Contact | None, tries: int) -> bool:
        if contact is None:
            return False
        is_by_tcp = contact in self.tcp.contacts
        with suppress(NoReply):
            if await self.protocol.ask_id(contact.address, 1 if is_by_tcp else tries) == contact.id:
                self.tcp.contacts.discard(contact)
                self._heard_from(contact)
                return True
        gateways = [
            contact,
            *(other for other in self.tcp.gateways(may_dial=False) if other != contact),
        ]
        findings = await self.tcp.look_up(gateways, search_key(contact.id)) if is_by_tcp else None
        if findings:
            self._take(findings)
        return findings is not None and contact in findings.roles

    def _evict(self, contact: Contact) -> None:
        self._roles.pop(contact, None)
        self.tcp.contacts.discard(contact)
        if self._heard_at.pop(contact, None) is not None:
            self.table.remove_contact(contact.as_node())
            self._note_change()


def _remember(memory: dict[_K, _V], key: _K, value: _V) -> None:
    memory[key] = value
    if len(memory) > 4 * limits.REMEMBERED_CONTACTS:
        del memory[next(iter(memory))]
