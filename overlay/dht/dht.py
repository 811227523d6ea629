"""Membership: joining, admitting only contacts that check out, and dropping dead ones."""

import heapq
import logging
import random
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from math import inf
from typing import TypeVar

import trio
from kademlia.node import Node

from .. import limits
from ..address import Address
from ..background import Wakeup, keep_running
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
_CALMEST_UPKEEP_SECONDS = 1800.0
_CHECKED_AT_ONCE = 8
_RECALLED_AT_ONCE = 4
_RECALL_SECONDS = 2 * 86_400.0
_CHECK_AFTER_SECONDS = 30.0
_TRIES_BEFORE_EVICTION = 10  # a busy node may miss a lookup's short deadline
_REFRESH_SECONDS = 3600.0
_SHUN_SECONDS = 10.0  # a newcomer that failed its checks is left alone for this long
_RESOLVE_SECONDS = 3.0


class Dht:
    def __init__(
        self,
        own_id: str,
        transport: Transport,
        tasks: trio.Nursery,
        role: Role,
        contact_store: ContactStore,
        resolve: Callable[[Address], Awaitable[set[str]]],
    ) -> None:
        self.id = int.from_bytes(id_to_bytes(own_id))
        self.protocol = TrioProtocol(Node(id_to_bytes(own_id)), role, transport, self._heard_from)
        self.table = self.protocol.router
        self.contact_store = contact_store
        self.bootstrap: Sequence[Address] = ()
        self._resolve = resolve
        self._changed = Wakeup()
        self._listeners: list[Callable[[], None]] = [self._changed.set]
        self._next_refresh = 0.0
        self._tasks = tasks
        self._roles: dict[Contact, Role] = {}
        self._heard_at: dict[Contact, float] = {}
        self._vetting: dict[Contact, trio.Event] = {}
        self._shunned: dict[Contact, float] = {}
        self._checking: set[Contact] = set()
        self._claims: dict[int, Address] = {}  # where each node last said that it is
        self._claimed_at: dict[int, float] = {}
        self._recalled_at = -inf

    def on_change(self, listener: Callable[[], None]) -> None:
        """It is called when a contact arrives, leaves or changes its role."""
        self._listeners.append(listener)

    def _note_change(self) -> None:
        for listener in self._listeners:
            listener()

    # Joining

    async def join(self, bootstrap: Sequence[Address]) -> None:
        """Tries once, then goes on trying and keeping the table fresh in the background."""
        self.bootstrap = bootstrap
        if failures := await self.call_everyone(bootstrap):
            outcome = "" if self.table.contacts() else "; running alone, and trying again"
            log.warning("could not join through %s%s", ", ".join(failures), outcome)
        self._tasks.start_soon(keep_running, self._keep_up, "keeping up the routing table")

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
            hosts = await self._resolve(address)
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
        """Often after a change, and ever more rarely while there is none. Each round costs the
        same, whatever the size of the table."""
        # Soon at first, since nodes that join together do not yet know of each other.
        refresh_pause = _UPKEEP_SECONDS / 2
        pause = _UPKEEP_SECONDS / 2
        accompanied_at = trio.current_time()
        while True:
            has_changed = await self._changed.wait(pause)
            if has_changed:
                self.contact_store.save()
                await trio.sleep(_UPKEEP_SECONDS / 2)
            pause = _UPKEEP_SECONDS if has_changed else min(2 * pause, _CALMEST_UPKEEP_SECONDS)
            was_alone = not self.table.contacts()
            if was_alone or trio.current_time() >= self._next_refresh:
                await self.call_everyone(self.bootstrap)
                if was_alone and self.table.contacts():
                    log.info("joined the network")
                refresh_pause = 1.0 if was_alone else min(4 * refresh_pause, _REFRESH_SECONDS)
                self._next_refresh = trio.current_time() + refresh_pause
            if self.table.contacts():
                accompanied_at = trio.current_time()
            elif self.bootstrap:
                alone_for = trio.current_time() - accompanied_at
                pause = min(pause, max(_CHECK_AFTER_SECONDS / 4, alone_for / 100))
            self._check_least_heard()
            self._recall_absent()

    def _check_least_heard(self) -> None:
        long_ago = trio.current_time() - _CHECK_AFTER_SECONDS
        unheard = [contact for contact, heard_at in self._heard_at.items() if heard_at < long_ago]
        for contact in heapq.nsmallest(_CHECKED_AT_ONCE, unheard, key=self.last_heard):
            self._check(contact)

    def _recall_absent(self) -> None:
        """Tries some contacts that have left, which is how a partition heals."""
        if trio.current_time() - self._recalled_at >= _UPKEEP_SECONDS:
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

    def addresses_of(self, peer: str) -> list[Address]:
        """Unproven: only a handshake shows who answers there."""
        node_id = int.from_bytes(id_to_bytes(peer))
        known = [contact.address for contact in self.contact_store.entries if contact.id == node_id]
        return [self._claims[node_id], *known] if node_id in self._claims else known

    async def lookup(
        self, target: int, discovered: Callable[[Contact], None] | None = None
    ) -> Neighbourhood:
        self._recall_absent()
        seeds = self.table.contacts()
        if not seeds:
            self._changed.set()  # someone needs the network, so the bootstrap peers are tried now
            seeds = self.absent()[-K:]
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
        contact = Contact(int.from_bytes(id_to_bytes(peer)), address)
        if contact.id not in self._claims:  # it may be of a network that we have not met
            self._next_refresh = min(self._next_refresh, trio.current_time() + _UPKEEP_SECONDS)
        self._heard_from(contact)

    def restarted(self, peer: str) -> None:
        """It may have come back in another role."""

        async def ask(contact: Contact) -> None:
            with suppress(NoReply):
                role = await self.protocol.ask_role(contact.address)
                if self._roles.get(contact, role) is not role:
                    self._roles[contact] = role
                    self.contact_store.note(contact, role)
                    self._note_change()

        if contact := self.contact_of(peer):
            self._tasks.start_soon(ask, contact)

    def has_heard(self, peer: str, since: float) -> bool:
        """Whether a datagram has come under this id. It proves nothing."""
        return self.last_claimed(int.from_bytes(id_to_bytes(peer))) > since

    def last_claimed(self, node_id: int) -> float:
        return self._claimed_at.get(node_id, -inf)

    def role_of(self, contact: Contact) -> Role | None:
        return self._roles.get(contact)

    def last_heard(self, contact: Contact) -> float:
        return self._heard_at[contact]

    def _heard_from(self, contact: Contact) -> None:
        _remember(self._claims, contact.id, contact.address)
        _remember(self._claimed_at, contact.id, trio.current_time())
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
            is_new = contact not in self._heard_at
            self._heard_at[contact] = trio.current_time()
            self.contact_store.note(contact, role)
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
        with suppress(NoReply):
            if contact and await self.protocol.ask_id(contact.address, tries) == contact.id:
                self._heard_from(contact)
                return True
        return False

    def _evict(self, contact: Contact) -> None:
        self._roles.pop(contact, None)
        if self._heard_at.pop(contact, None) is not None:
            self.table.remove_contact(contact.as_node())
            self._note_change()


def _remember(memory: dict[_K, _V], key: _K, value: _V) -> None:
    memory[key] = value
    if len(memory) > 4 * limits.REMEMBERED_CONTACTS:
        del memory[next(iter(memory))]
