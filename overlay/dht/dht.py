"""Membership: joining, admitting only contacts that check out, and dropping dead ones."""

import logging
import random
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import trio
from kademlia.node import Node

from .. import limits
from ..address import Address
from ..ids import id_to_bytes, is_peer_id
from .contact_store import ContactStore
from .lookup import Lookup, Neighbourhood
from .protocol import NoReply, Role, TrioProtocol
from .routing import ID_BITS, Contact, K
from .sockets import Transport

log = logging.getLogger("taxonet.overlay")

_K = TypeVar("_K")
_V = TypeVar("_V")

_UPKEEP_SECONDS = 2.0
_CHECK_AFTER_SECONDS = 30.0
_TRIES_BEFORE_EVICTION = 10  # a busy node may miss a lookup's short deadline
_REFRESH_SECONDS = 600.0
_SHUN_SECONDS = 10.0  # a newcomer that failed its checks is left alone for this long
_RESOLVE_SECONDS = 3.0


class Dht:
    def __init__(
        self,
        own_id: str,
        transport: Transport,
        tasks: trio.Nursery,
        role: Role,
        contacts_file: Path | None = None,
    ) -> None:
        self.id = int.from_bytes(id_to_bytes(own_id))
        self.protocol = TrioProtocol(Node(id_to_bytes(own_id)), role, transport, self._heard_from)
        self.table = self.protocol.router
        self.contact_store = ContactStore(contacts_file)
        self.bootstrap: Sequence[Address] = ()
        self.changes = 0  # counts arrivals and departures
        self._tasks = tasks
        self._roles: dict[Contact, Role] = {}
        self._heard_at: dict[Contact, float] = {}
        self._vetting: dict[Contact, trio.Event] = {}
        self._shunned: dict[Contact, float] = {}
        self._checking: set[Contact] = set()
        self._claims: dict[int, Address] = {}  # where each node last said that it is

    # Joining

    async def join(self, bootstrap: Sequence[Address]) -> None:
        """Tries once, then goes on trying and keeping the table fresh in the background."""
        self.bootstrap = bootstrap
        if failures := await self.call_everyone(bootstrap):
            outcome = "" if self.table.contacts() else "; running alone, and trying again"
            log.warning("could not join through %s%s", ", ".join(failures), outcome)
        self._tasks.start_soon(self._keep_up)

    async def call_everyone(self, bootstrap: Sequence[Address]) -> list[str]:
        """One attempt to join. Returns what could not be reached."""
        failures: list[str] = []
        async with trio.open_nursery() as calls:
            for address in bootstrap:
                calls.start_soon(self._call_bootstrap, address, failures)
            for contact in self.absent()[-K:]:
                calls.start_soon(self.vet, contact)
        if self.table.contacts():
            await self._refresh()
        elif self.absent() and not bootstrap:
            failures.append("any remembered contact")
        return failures

    async def _call_bootstrap(self, address: Address, failures: list[str]) -> None:
        hosts: set[str] = set()
        with trio.move_on_after(_RESOLVE_SECONDS), suppress(OSError, UnicodeError):
            hosts = {str(info[4][0]) for info in await trio.socket.getaddrinfo(*address)}
        answered = []

        async def call(resolved: Address) -> None:
            with suppress(NoReply):
                contact = Contact(await self.protocol.ask_id(resolved), resolved)
                if contact.id == self.id:  # one list of bootstrap peers may serve them all
                    self.bootstrap = [other for other in self.bootstrap if other != address]
                if contact.id == self.id or await self.vet(contact):
                    answered.append(contact)
                    calls.cancel_scope.cancel()

        async with trio.open_nursery() as calls:
            for host in hosts:
                calls.start_soon(call, Address.of_socket((host, address.port)))
        if not answered:
            failures.append(f"{address} ({'no answer' if hosts else 'unknown host'})")

    async def _refresh(self) -> None:
        """Meets our own neighbours, then some nodes in each part of the id space."""
        near = await self.lookup(self.id)
        async with trio.open_nursery() as tasks:
            for contact in near.answered[:K]:
                tasks.start_soon(self.vet, contact)
            for bit in range(ID_BITS - min(near.depth, 32), ID_BITS):
                tasks.start_soon(self.lookup, self.id ^ (1 << bit) ^ random.getrandbits(bit))
        self.contact_store.save()

    async def _keep_up(self) -> None:
        # Soon at first, since nodes that join together do not yet know of each other.
        pause, due, saved = _UPKEEP_SECONDS / 2, 0.0, self.changes
        while True:
            await trio.sleep(_UPKEEP_SECONDS / 2 if pause < _UPKEEP_SECONDS else _UPKEEP_SECONDS)
            now, contacts = trio.current_time(), self.table.contacts()
            if not contacts or now >= due:
                await self.call_everyone(self.bootstrap)
                if not contacts and self.table.contacts():
                    log.info("joined the network")
                pause = min(2 * pause, _REFRESH_SECONDS) if contacts else _UPKEEP_SECONDS / 2
                due = trio.current_time() + pause
            for contact in contacts:
                if now - self._heard_at.get(contact, now) > _CHECK_AFTER_SECONDS:
                    self._check(contact)
            absent = self.absent(within=3600)
            for contact in random.sample(absent, min(len(absent), 4)):
                self._consider(contact)
            if saved != self.changes:
                saved = self.changes
                self.contact_store.save()

    # Finding

    def absent(self, within: float = float("inf")) -> list[Contact]:
        """Remembered contacts that have left the routing table."""
        since, present = time.time() - within, set(self.table.contacts())
        return [
            c
            for c, known in self.contact_store.entries.items()
            if known.seen > since and c not in present
        ]

    def addresses_of(self, peer: str) -> list[Address]:
        """Unproven: only a handshake shows who answers there."""
        node_id = int.from_bytes(id_to_bytes(peer))
        known = [contact.address for contact in self.contact_store.entries if contact.id == node_id]
        return [self._claims[node_id], *known] if node_id in self._claims else known

    async def lookup(
        self, target: int, discovered: Callable[[Contact], None] | None = None
    ) -> Neighbourhood:
        seeds = self.table.contacts()
        seeds += self.absent()[-K:] if not seeds else []
        # A node that has just moved keeps its old place until that address has failed its checks.
        seeds += [
            Contact(known.id, claimed)
            for known in seeds
            if (claimed := self._claims.get(known.id, known.address)) != known.address
        ]
        seeds.sort(key=lambda contact: contact.id ^ target)
        found = await Lookup(self.protocol, target, discovered).run(seeds[: 2 * K])
        for contact in found.answered:
            self._heard_from(contact)
        for contact in found.silent:
            self._check(contact)
        return found

    async def locate(self, peer: str, found: Callable[[Address], None]) -> None:
        node_id = int.from_bytes(id_to_bytes(peer))

        def discovered(contact: Contact) -> None:
            if contact.id == node_id:
                found(contact.address)

        # A plain node leaves the very id that is sought out of its reply.
        await self.lookup(node_id ^ 1, discovered)

    # Admission

    def meet(self, peer: str, address: Address) -> None:
        """A peer that was reached at a given address is a way into the network too."""
        self._heard_from(Contact(int.from_bytes(id_to_bytes(peer)), address))

    def role_of(self, contact: Contact) -> Role | None:
        return self._roles.get(contact)

    def last_heard(self, contact: Contact) -> float:
        return self._heard_at[contact]

    def _heard_from(self, contact: Contact) -> None:
        _remember(self._claims, contact.id, contact.address)
        if contact in self._heard_at:
            self._heard_at[contact] = trio.current_time()
        elif self.table.has_room_for(contact.as_node()):
            self._consider(contact)

    def _consider(self, contact: Contact) -> None:
        is_shunned = self._shunned.get(contact, 0.0) > trio.current_time()
        if not (is_shunned or contact in self._vetting) and len(self._vetting) < limits.PROBES:
            self._start_vetting(contact)

    def _start_vetting(self, contact: Contact) -> None:
        self._vetting[contact] = trio.Event()
        self._tasks.start_soon(self._vet, contact)

    async def vet(self, contact: Contact) -> Role | None:
        """The contact's role, if anyone can call it at that address and it owns to that id."""
        if contact not in self._roles:
            if contact not in self._vetting:
                self._start_vetting(contact)
            await self._vetting[contact].wait()
        return self._roles.get(contact)

    async def _vet(self, contact: Contact) -> None:
        try:
            await self.protocol.knock(contact.address)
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
        if former in (None, contact) or not await self._still_answers(former, tries=3):
            self._admit(contact, role)
        else:
            _remember(self._shunned, contact, trio.current_time() + _CHECK_AFTER_SECONDS)

    def _admit(self, contact: Contact, role: Role) -> None:
        for old in self.table.contacts():
            if old != contact and (old.id == contact.id or old.address == contact.address):
                self._evict(old)
        self.table.add_contact(contact.as_node())
        if self.table.get(contact.id) == contact:
            self.changes += contact not in self._heard_at
            self._heard_at[contact] = trio.current_time()
            self.contact_store.note(contact, role)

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
                self.contact_store.entries[contact].seen = time.time()
            self._checking.remove(contact)

        if contact in self._heard_at and contact not in self._checking:
            self._checking.add(contact)
            self._tasks.start_soon(check)

    async def _still_answers(self, contact: Contact | None, tries: int) -> bool:
        with suppress(NoReply):
            if contact and await self.protocol.ask_id(contact.address, tries) == contact.id:
                self._heard_from(contact)
                return True
        return False

    def _evict(self, contact: Contact) -> None:
        self._roles.pop(contact, None)
        if self._heard_at.pop(contact, None) is not None:
            self.table.remove_contact(contact.as_node())
            self.changes += 1


def _remember(memory: dict[_K, _V], key: _K, value: _V) -> None:
    memory[key] = value
    if len(memory) > 4 * limits.REMEMBERED_CONTACTS:
        del memory[next(iter(memory))]
