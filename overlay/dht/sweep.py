"""The nodes closest to each of many keys, at the cost of one lookup per region of the key space.

A lookup finds every node in some subtree around its target. All keys in that subtree can then be
placed without another. Only where it holds too few nodes is the subtree next to it explored.
"""

from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

import trio

from .dht import Dht
from .lookup import Neighbourhood
from .routing import ID_BITS, Contact

_LOOKUPS_AT_ONCE = 8


class Placement(NamedTuple):
    nodes: tuple[int, ...]
    keys: Sequence[int]


class _Region(NamedTuple):
    found: Neighbourhood
    members: list[int]


class RegionSweep:
    def __init__(
        self, dht: Dht, counts: Callable[[Contact, bool], Awaitable[bool]], own: bool
    ) -> None:
        """`counts` says whether a contact, which did or did not answer, may be chosen.
        `own` says so of this node."""
        self.answered: set[Contact] = set()
        self.silent: set[Contact] = set()
        self._dht, self._counts = dht, counts
        self._own = [dht.id] * own
        self._regions: list[_Region] = []
        self._lookups = trio.Semaphore(_LOOKUPS_AT_ONCE)

    @property
    def members(self) -> set[int]:
        return {member for region in self._regions for member in region.members}

    async def place(self, keys: Sequence[int], count: int) -> list[Placement]:
        """Groups the keys by their `count` closest nodes."""
        return await self._place(keys, count, 0, 0) if keys else []

    async def _place(
        self, keys: Sequence[int], count: int, prefix: int, depth: int
    ) -> list[Placement]:
        """The same, among the nodes whose first `depth` bits are `prefix`."""
        members = await self._members(prefix, depth, keys[0])
        if members is not None:
            return closest(members, keys, count)
        placements: list[Placement] = []

        async def place_half(bit: int, half: Sequence[int]) -> None:
            for near, group in await self._place(half, count, 2 * prefix + bit, depth + 1):
                if len(near) == count:
                    placements.append(Placement(near, group))
                    continue
                rest = await self._place(group, count - len(near), 2 * prefix + 1 - bit, depth + 1)
                placements.extend(Placement(near + far, subgroup) for far, subgroup in rest)

        async with trio.open_nursery() as halves:
            for bit, half in enumerate(_split(keys, ID_BITS - 1 - depth)):
                if half:
                    halves.start_soon(place_half, bit, half)
        return placements

    async def _members(self, prefix: int, depth: int, key: int) -> list[int] | None:
        """All nodes of the subtree, or None if one lookup cannot list them."""
        shift = ID_BITS - depth

        def widest_region() -> _Region | None:
            touching = [
                region
                for region in self._regions
                if not (region.found.target ^ prefix << shift)
                >> max(shift, ID_BITS - region.found.depth)
            ]
            return min(touching, key=lambda region: region.found.depth, default=None)

        region = widest_region()
        if region is None:
            async with self._lookups:
                region = widest_region() or await self._explore(
                    prefix << shift | key % (1 << shift)
                )
        if region.found.depth > depth:
            return None
        return [member for member in region.members if member >> shift == prefix]

    async def _explore(self, target: int) -> _Region:
        found = await self._dht.lookup(target)
        self.answered.update(found.answered)
        self.silent.update(found.silent)
        members = set(self._own)

        async def consider(contact: Contact, has_answered: bool) -> None:
            if await self._counts(contact, has_answered):
                members.add(contact.id)

        async with trio.open_nursery() as tasks:
            for contact in (*found.answered, *found.silent):
                tasks.start_soon(consider, contact, contact not in found.silent)
        self._regions.append(_Region(found, sorted(members)))
        return self._regions[-1]


def closest(nodes: Sequence[int], keys: Sequence[int], count: int) -> list[Placement]:
    """Groups the keys by the `count` of `nodes` that are closest to them by XOR."""
    if len(nodes) <= count or not count:
        return [Placement(tuple(nodes) if count else (), keys)]
    bit = (min(nodes) ^ max(nodes)).bit_length() - 1  # the first at which the nodes differ
    sides = _split(nodes, bit)
    placements = []
    for side, half in enumerate(_split(keys, bit)):
        near, far = sides[side], sides[1 - side]
        if half and len(near) >= count:
            placements += closest(near, half, count)
        elif half:
            rest = closest(far, half, count - len(near))
            placements += [Placement((*near, *others), group) for others, group in rest]
    return placements


def _split(numbers: Sequence[int], bit: int) -> tuple[list[int], list[int]]:
    mask = 1 << bit
    return [n for n in numbers if not n & mask], [n for n in numbers if n & mask]
