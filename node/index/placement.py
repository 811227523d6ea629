"""Which nodes hold a key: the closest that keep entries, or in private mode, the listed peers."""

from collections.abc import Callable, Collection, Iterable

from ...overlay.dht.dht import Dht
from ...overlay.dht.protocol import Role
from ...overlay.dht.routing import Contact
from ...overlay.dht.sweep import Placement, RegionSweep, closest
from ...overlay.ids import ID_BYTES, id_from_bytes, id_to_bytes
from .entries import LIFETIME_SECONDS

Groups = list[tuple[tuple[str, ...], list[bytes]]]
"""Holders, and the keys that they hold."""


class Holders:
    """One view of the network, for one read or one round of publishing."""

    def __init__(
        self,
        dht: Dht,
        circle: Collection[str] | None,
        is_usable: Callable[[str], bool],
        *,
        patient: bool,
    ) -> None:
        """`circle` is the listed peers of a private node. A `patient` view keeps nodes that
        missed a lookup but are not yet known to be gone, so that a hiccup moves no entries."""
        self._dht, self._circle, self._is_usable, self._patient = dht, circle, is_usable, patient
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
        numbers = sorted(map(int.from_bytes, keys))
        if self._circle is None:
            return _groups(await self._sweep.place(numbers, count))
        members = [self._dht.id, *map(node_number, filter(self._is_usable, self._circle))]
        return _groups(closest(members, numbers, count))

    def gone(self) -> set[int]:
        """Nodes that may have held entries and did not answer."""
        if self._circle is not None:
            return set()
        dht, sweep = self._dht, self._sweep
        known = dht.contact_store.entries
        absent = {*sweep.silent, *dht.absent(within=LIFETIME_SECONDS)}
        holders = {
            contact.id for contact in absent if contact not in known or known[contact].holder
        }
        return holders - {contact.id for contact in sweep.answered}

    def as_they_were(self, keys: Iterable[bytes], count: int) -> Groups:
        """The holders if nobody had gone."""
        listed = map(node_number, self._circle or ())
        nodes = {self._dht.id, *listed, *self._sweep.members, *self.gone()}
        return _groups(closest(sorted(nodes), list(map(int.from_bytes, keys)), count))

    @property
    def expects_company(self) -> bool:
        if self._circle is not None:
            return bool(self._circle)
        has_not_joined = bool(self._dht.bootstrap) and not self._sweep.answered
        return has_not_joined or bool(self.gone()) or self._sweep.members != {self._dht.id}


def node_number(peer: str) -> int:
    return int.from_bytes(id_to_bytes(peer))


def peer_of(number: int) -> str:
    return id_from_bytes(number.to_bytes(ID_BYTES))


def _groups(placements: list[Placement]) -> Groups:
    return [
        (tuple(map(peer_of, nodes)), [key.to_bytes(ID_BYTES) for key in keys])
        for nodes, keys in placements
    ]
