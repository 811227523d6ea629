"""Which nodes hold a key: the closest that keep entries, or in private mode, the listed peers."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

import trio

from ...overlay.dht.dht import Dht
from ...overlay.dht.protocol import Role
from ...overlay.dht.routing import Contact, K
from ...overlay.dht.sweep import Placement, RegionSweep, closest
from ...overlay.ids import ID_BYTES, id_from_bytes, id_to_bytes
from .entries import LIFETIME_SECONDS
from .pages import MANIFEST_PAGES, first_key

_RECALL_SECONDS = 0.1

Groups = list[tuple[tuple[str, ...], list[bytes]]]
"""Holders, and the keys that they hold."""

Assignment = dict[str, dict[int, int]]
"""By holder and by manifest, a bit for each page that it is to hold."""


class Holders:
    """One view of the network, for one read or one round of publishing."""

    def __init__(
        self,
        dht: Dht,
        listed: Collection[str] | None,
        is_usable: Callable[[str], bool],
        *,
        patient: bool,
    ) -> None:
        """`listed` is given for a private node. A `patient` view keeps nodes that
        missed a lookup but are not yet known to be gone, so that a hiccup moves no entries."""
        self._dht, self._listed, self._is_usable, self._patient = dht, listed, is_usable, patient
        self._sweep = RegionSweep(dht, self._counts, own=True)

    async def _counts(self, contact: Contact, has_answered: bool) -> bool:
        if has_answered:
            role = await self._dht.vet(contact)
        elif self._patient and self._dht.table.get(contact.id) == contact:
            role = self._dht.role_of(contact)
        else:
            return False
        return role is Role.HOLDER and self._is_usable(contact.peer)

    async def of(self, keys: Iterable[bytes], count: int) -> Groups:
        return _groups(await self._closest(sorted(map(int.from_bytes, keys)), count))

    def likely(self, keys: Iterable[bytes], count: int) -> Groups:
        """Without a lookup. Nothing if the network is too large for the routing table to say."""
        contacts = self._dht.table.contacts()
        if self._listed is not None or len(contacts) >= K:
            return []
        holders = (c for c in contacts if self._dht.role_of(c) is Role.HOLDER)
        nodes = [self._dht.id, *(c.id for c in holders if self._is_usable(c.peer))]
        return _groups(closest(sorted(nodes), sorted(map(int.from_bytes, keys)), count))

    async def assign(
        self, depth: int, manifests: Iterable[int], count: int, assignment: Assignment
    ) -> None:
        """Adds the holders of these manifests' pages to `assignment`."""
        places = {
            first_key(depth, number, position): (number, 1 << position)
            for number in sorted(manifests)
            for position in range(MANIFEST_PAGES)
        }
        for nodes, keys in await self._closest(list(places), count):
            masks: dict[int, int] = defaultdict(int)
            for number, bit in map(places.__getitem__, keys):
                masks[number] |= bit
            for peer in map(peer_of, nodes):
                for number, mask in masks.items():
                    assignment[peer][number] |= mask

    async def _closest(self, keys: list[int], count: int) -> list[Placement]:
        if self._listed is None:
            return await self._sweep.place(keys, count)
        members = [self._dht.id, *map(node_number, sorted(filter(self._is_usable, self._listed)))]
        return closest(members, keys, count)

    def gone(self) -> set[str]:
        """Nodes that may have held entries and did not answer the lookups."""
        if self._listed is not None:
            return set()
        known = self._dht.contact_store.entries
        absent = {*self._sweep.silent, *self._dht.absent(within=LIFETIME_SECONDS)}
        holders = {c.peer for c in absent if c not in known or known[c].holder}
        return set(filter(self._is_usable, holders - {c.peer for c in self._sweep.answered}))

    async def has_regained_one(self) -> bool:
        """Whether a contact has turned up that the lookups did not ask, as after a partition."""
        if self._listed is not None:
            return False
        gone = self.gone()
        absent = [contact for contact in self._dht.absent() if contact.peer in gone][-K:]
        delay = max((self._dht.delays.expected(contact.address) for contact in absent), default=0)
        with trio.move_on_after(_RECALL_SECONDS + 4 * delay):
            async with trio.open_nursery() as calls:
                for contact in set(absent) - self._sweep.silent:
                    calls.start_soon(self._dht.vet, contact)
        asked = self._sweep.answered | self._sweep.silent
        return any(contact not in asked for contact in self._dht.table.contacts())

    def others(self) -> set[str]:
        """The holders that did, or those that a private node lists."""
        if self._listed is not None:
            return set(self._listed)
        return set(map(peer_of, self._sweep.members - {self._dht.id}))

    def as_they_were(self, keys: Iterable[bytes], count: int, gone: Iterable[str]) -> Groups:
        """The holders if these nodes had not gone."""
        nodes = {self._dht.id, *map(node_number, (*self.others(), *gone))}
        return _groups(closest(sorted(nodes), list(map(int.from_bytes, keys)), count))

    @property
    def has_not_joined(self) -> bool:
        """Whether it was given a bootstrap peer, and has never met any node."""
        has_met = self._sweep.answered or self._dht.contact_store.entries
        return self._listed is None and bool(self._dht.bootstrap) and not has_met


def node_number(peer: str) -> int:
    return int.from_bytes(id_to_bytes(peer))


def peer_of(number: int) -> str:
    return id_from_bytes(number.to_bytes(ID_BYTES))


def _groups(placements: list[Placement]) -> Groups:
    return [
        (tuple(map(peer_of, nodes)), [key.to_bytes(ID_BYTES) for key in keys])
        for nodes, keys in placements
    ]
