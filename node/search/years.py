"""Objects by their years. An object dated 1855-65 belongs to the 1850s and to the 1860s."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from pyroaring import BitMap

from ..source.objects import unite

_PERIOD_LENGTHS = (10, 20, 50, 100, 500, 1000, 10_000, 10**6, 10**9)
_EARLY_SHARE = 0.02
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


def periods(
    starts: Mapping[int, int], ends: Mapping[int, int], since: int | None, until: int | None
) -> list[Period]:
    """About a dozen periods between the two years, from the two counts of `by_decade`.

    The objects of a period are those that start by its end, less those that ended before it.
    """
    starts = {decade: count for decade, count in sorted(starts.items()) if count > 0}
    if not starts:
        return []
    earliest = min(starts) if since is None else max(min(starts), since)
    latest = max([*starts, *(decade for decade, count in ends.items() if count)]) + 9
    latest = latest if until is None else min(latest, until)
    # A few antiquities get one long period, so that the others can have short ones.
    few = sum(starts.values()) * _EARLY_SHARE
    usual = next(d for d, n in zip(starts, accumulate(starts.values()), strict=True) if n > few)
    for length in _PERIOD_LENGTHS:
        firsts = range(max(usual, earliest) // length * length, latest + 1, length)
        if len(firsts) <= _MOST_PERIODS:
            break
    spans = [(first, first + length - 1) for first in firsts[:_MOST_PERIODS]]
    if earliest < firsts.start:
        spans.insert(0, (earliest // 10 * 10, firsts.start - 1))
    found = []
    for first, last in spans:
        begun = sum(count for decade, count in starts.items() if decade <= last)
        over = sum(count for decade, count in ends.items() if decade < first)
        if begun > over:
            found.append(Period(first, last, begun - over))
    return found
