"""Objects by their years. An object dated 1855-65 belongs to the 1850s and to the 1860s."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from pyroaring import BitMap

from ..source.objects import unite

_PERIOD_LENGTHS = (10, 20, 50, 100, 500, 1000, 10_000, 1_000_000)
_MOST_PERIODS = 12


class Years:
    """Fill it with `add`, or through its two tables, before reading it."""

    def __init__(self) -> None:
        self.starting: dict[int, BitMap] = defaultdict(BitMap)
        self.ending: dict[int, BitMap] = defaultdict(BitMap)

    def add(self, number: int, first: int | None, last: int | None) -> None:
        if first is not None and last is not None:
            self.starting[first].add(number)
            self.ending[last].add(number)

    def overlapping(self, first: int | None, last: int | None) -> BitMap:
        begun = [each for year, each in self.starting.items() if last is None or year <= last]
        lasting = [each for year, each in self.ending.items() if first is None or year >= first]
        return unite(begun) & unite(lasting)

    def by_decade(self, objects: BitMap) -> tuple[dict[int, int], dict[int, int]]:
        """How many of the objects start in each decade, and how many end in each."""
        starts, ends = (
            {
                decade: count
                for decade, members in decades.items()
                if (count := objects.intersection_cardinality(members))
            }
            for decades in self._decades
        )
        return starts, ends

    def in_order(self, objects: BitMap, *, newest_first: bool) -> Iterator[tuple[int, BitMap]]:
        """The dated objects, by their first year."""
        for year in sorted(self.starting, reverse=newest_first):
            if members := self.starting[year] & objects:
                yield year, members

    @cached_property
    def dated(self) -> BitMap:
        return unite(list(self.starting.values()))

    @cached_property
    def _decades(self) -> list[dict[int, BitMap]]:
        tables: list[dict[int, BitMap]] = [defaultdict(BitMap), defaultdict(BitMap)]
        for decades, years in zip(tables, (self.starting, self.ending), strict=True):
            for year, members in years.items():
                decades[year - year % 10] |= members
        return tables


class Period(NamedTuple):
    first: int
    last: int
    objects: int


def periods(starts: Mapping[int, int], ends: Mapping[int, int]) -> list[Period]:
    """A dozen periods at most, from the two counts of `by_decade`.

    The objects of a period are those that start by its end, less those that ended before it.
    """
    decades = [decade for table in (starts, ends) for decade, count in table.items() if count]
    if not decades:
        return []
    for length in _PERIOD_LENGTHS:
        firsts = range(min(decades) // length * length, max(decades) + 1, length)
        if len(firsts) <= _MOST_PERIODS:
            break
    found = []
    for first in firsts:
        begun = sum(count for decade, count in starts.items() if decade < first + length)
        over = sum(count for decade, count in ends.items() if decade < first)
        if begun > over:
            found.append(Period(first, first + length - 1, begun - over))
    return found
