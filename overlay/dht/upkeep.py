"""Joining the network, and keeping the routing table fresh afterwards."""

import logging
import random
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

import trio

from ..address import Address
from ..background import keep_running
from ..errors import PeerUnavailable
from .dht import Dht
from .protocol import NoReply
from .routing import ID_BITS, Contact, K

log = logging.getLogger("taxonet.overlay")

_PAUSE_SECONDS = 2.0
_CALMEST_PAUSE_SECONDS = 1800.0
_ALONE_PAUSE_SECONDS = 5.0
_CHECKING_SECONDS = 15.0
_REFRESH_SECONDS = 3600.0
_RESOLVE_SECONDS = 3.0
_RECALLED_BY_TCP = 3


class Upkeep:
    def __init__(
        self, dht: Dht, resolve: Callable[[Address], Awaitable[set[str]]], tasks: trio.Nursery
    ) -> None:
        self._dht = dht
        self._resolve = resolve
        self._tasks = tasks

    async def join(self, bootstrap: Sequence[Address]) -> None:
        """Tries once, then goes on trying and keeping the table fresh in the background."""
        self._dht.bootstrap = bootstrap
        if failures := await self.call_everyone(bootstrap):
            outcome = "" if self._dht.table.contacts() else "; running alone, and trying again"
            log.warning("could not join through %s%s", ", ".join(failures), outcome)
        self._tasks.start_soon(keep_running, self._keep_up, "keeping up the routing table")

    async def call_everyone(self, bootstrap: Sequence[Address]) -> list[str]:
        """One attempt to join. Returns what could not be reached."""
        dht = self._dht
        failures: list[str] = []
        async with trio.open_nursery() as calls:
            for address in bootstrap:
                calls.start_soon(self._call_bootstrap, address, failures)
            for contact in dht.with_claimed_addresses(dht.absent()[-K:]):
                calls.start_soon(dht.vet, contact)
        if not dht.table.contacts():
            untried = [contact for contact in dht.absent() if contact.address not in bootstrap]
            async with trio.open_nursery() as calls:
                for contact in random.sample(untried, min(len(untried), _RECALLED_BY_TCP)):
                    calls.start_soon(self._call_by_tcp, contact.address)
        if dht.table.contacts():
            await self._refresh()
        elif dht.absent() and not bootstrap:
            failures.append("any remembered contact")
        return failures

    async def _call_bootstrap(self, address: Address, failures: list[str]) -> None:
        hosts: set[str] = set()
        with trio.move_on_after(_RESOLVE_SECONDS), suppress(OSError, UnicodeError):
            hosts = await self._resolve(address)
        answered = []

        async def call(resolved: Address) -> None:
            with suppress(NoReply):
                contact = Contact(await self._dht.protocol.ask_id(resolved), resolved)
                if contact.id == self._dht.id or await self._dht.vet(contact):
                    answered.append(contact)
                    calls.cancel_scope.cancel()

        async with trio.open_nursery() as calls:
            for host in hosts:
                calls.start_soon(call, Address.of_socket((host, address.port)))
        outcome = answered[0] if answered else await self._call_by_tcp(address)
        if isinstance(outcome, str):
            failures.append(f"{address} ({outcome}{'' if hosts else '; unknown host'})")
        elif outcome.id == self._dht.id:  # one list of bootstrap peers may serve them all
            self._dht.bootstrap = [other for other in self._dht.bootstrap if other != address]
        else:
            self._dht.entrances.add(outcome)

    async def _call_by_tcp(self, address: Address) -> Contact | str:
        """For a node that UDP does not reach, or not as soon as a near one. Or else, why not."""
        dht = self._dht
        if dht.tcp.transport is None:
            return "no answer"
        try:
            contact = await dht.tcp.transport.identify(address)
        except PeerUnavailable as error:
            return error.failure.reason.removeprefix("unreachable: ")
        is_met = contact.id == dht.id or await dht.vet(contact) or await dht.try_gateway(contact)
        return contact if is_met else "no answer by UDP, and it makes no lookups over TCP for us"

    async def _refresh(self) -> None:
        """Meets our own neighbours, then some nodes in each part of the id space."""
        dht = self._dht
        near = await dht.lookup(dht.id)
        async with trio.open_nursery() as tasks:
            for contact in near.answered[:K]:
                tasks.start_soon(dht.vet, contact)
            for bit in range(ID_BITS - min(near.depth, 32), ID_BITS):
                tasks.start_soon(dht.lookup, dht.id ^ (1 << bit) ^ random.getrandbits(bit))
        dht.contact_store.save()

    async def _keep_up(self) -> None:
        """Often after a change, and ever more rarely while there is none. Each round costs the
        same, whatever the size of the table."""
        dht = self._dht
        # Soon at first, since nodes that join together do not yet know of each other.
        refresh_pause = _PAUSE_SECONDS / 2
        pause = _PAUSE_SECONDS / 2
        accompanied_at = trio.current_time()
        next_check = 0.0
        while True:
            has_changed = await dht.needs_upkeep.wait(pause)
            if has_changed:
                dht.contact_store.save()
                await trio.sleep(_PAUSE_SECONDS / 2)
            pause = _PAUSE_SECONDS if has_changed else min(2 * pause, _CALMEST_PAUSE_SECONDS)
            was_alone = not dht.table.contacts()
            if was_alone or trio.current_time() >= dht.next_refresh:
                await self.call_everyone(dht.bootstrap)
                if was_alone and dht.table.contacts():
                    log.info("joined the network")
                refresh_pause = 1.0 if was_alone else min(4 * refresh_pause, _REFRESH_SECONDS)
                dht.next_refresh = trio.current_time() + refresh_pause
            if dht.table.contacts():
                accompanied_at = trio.current_time()
            elif dht.bootstrap:
                alone_for = trio.current_time() - accompanied_at
                pause = min(pause, max(_ALONE_PAUSE_SECONDS, alone_for / 50))
            if trio.current_time() >= next_check:
                next_check = trio.current_time() + _CHECKING_SECONDS
                dht.check_least_heard()
                dht.recall_absent()
