"""Finds the terms of ours that hold the shared objects of one of theirs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from pyroaring import BitMap

from .closure import closure
from .side import Side

_Z = 1.96  # 95% confidence
_MOSTLY = 0.7  # cataloguers miss tags, so not all of their objects need be under our term
_AS_GOOD = 0.95  # a narrower head wins if it keeps this share of a broader one's objects
_CHANCE = 0.05
_SAMPLE = 12
_COMPARED = 60
_KEPT = 3


class Overlap(NamedTuple):
    """Counts of the objects that both peers have tagged."""

    both: int
    theirs: int
    ours: int
    shared: int

    @property
    def bounds(self) -> tuple[float, float]:
        """Wilson's interval for the share of their term's objects that fall under ours."""
        n, k = self.theirs, self.both
        middle, spread = k + _Z**2 / 2, _Z * math.sqrt(k * (n - k) / n + _Z**2 / 4)
        return (middle - spread) / (n + _Z**2), (middle + spread) / (n + _Z**2)

    @property
    def score(self) -> float:
        """How far the lower bound lies from the share of any objects towards all of them."""
        usual = self.ours / self.shared
        return max(0.0, (self.bounds[0] - usual) / (1 - usual)) if usual < 1 else 0.0

    @property
    def chance(self) -> float:
        """Of so many in common between unrelated terms: Fisher's exact test, one-sided."""
        k, n, m, total = self
        step = math.exp(_ways(m, k) + _ways(total - m, n - k) - _ways(total, n))
        chance = 0.0
        while step > chance * 1e-6:
            chance += step
            step *= (m - k) * (n - k) / ((k + 1) * (total - m - n + k + 1))
            k += 1
        return chance

    def sentence(self) -> str:
        return (
            f"Our term has {self.both:,} of the {self.theirs:,} shared "
            f"object{'s' * (self.theirs != 1)} under theirs, "
            f"and {self.ours / self.shared:.0%} of all {self.shared:,}."
        )


def _ways(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


class Extents:
    """The objects beneath each term of the two sides, in one numbering."""

    def __init__(self, theirs: Side, ours: Side) -> None:
        self._their_side, self._our_side = theirs, ours
        # In the order of their digests, the first few of any set are a fair sample of it.
        numbers = {d: n for n, d in enumerate(sorted(set(theirs.digests) & set(ours.digests)))}
        self.shared = len(numbers)
        self.theirs, self.ours = _extents(theirs, numbers), _extents(ours, numbers)
        self._their_shared, self._our_shared = self._cut(self.theirs), self._cut(self.ours)

    def _cut(self, extents: list[BitMap]) -> dict[int, BitMap]:
        shared = BitMap(range(self.shared))
        return {
            term: objects if objects.max() < self.shared else objects & shared
            for term, objects in enumerate(extents)
            if objects and objects.min() < self.shared
        }

    def overlap(self, term: int, head: int) -> Overlap | None:
        if term not in self._their_shared:
            return None
        theirs, ours = self._their_shared[term], self._our_shared.get(head, BitMap())
        return Overlap(theirs.intersection_cardinality(ours), len(theirs), len(ours), self.shared)

    def inclusions(self) -> Iterator[tuple[int, list[int]]]:
        """Their terms, each with the narrowest of ours that hold most of its shared objects."""
        samples = {
            term: list(islice(objects, _SAMPLE))
            for term, objects in self._their_shared.items()
            if len(objects) > 1 and not self._their_side.is_obsolete(term)
        }
        sampled = BitMap(chain.from_iterable(samples.values()))
        holders = defaultdict(list)
        sizes = {head: len(objects) for head, objects in self._our_shared.items()}
        for head, objects in self._our_shared.items():
            if not self._our_side.is_obsolete(head):
                for number in objects & sampled:
                    holders[number].append(head)
        # Among all the pairs that could be tried, at most one is expected to pass by luck.
        unlikely = min(_CHANCE, 1 / max(1, len(samples) * len(sizes)))
        for term, sample in samples.items():
            votes = Counter(chain.from_iterable(holders[number] for number in sample))
            needed = len(sample) * (_MOSTLY if len(sample) < _SAMPLE else 0.5)
            likely = [(-count, sizes[h], h) for h, count in votes.items() if count >= needed]
            passed = {
                head: overlap
                for *_, head in sorted(likely)[:_COMPARED]
                if (overlap := self.overlap(term, head))
                and overlap.both >= _MOSTLY * overlap.theirs
                and overlap.score > 0
                and overlap.chance <= unlikely
            }
            if passed:
                yield term, self._narrowest(passed)

    def _narrowest(self, passed: dict[int, Overlap]) -> list[int]:
        above, heads = self._our_side.above, BitMap(passed)
        outdone = {
            broader
            for head, overlap in passed.items()
            for broader in above[head] & heads
            if head not in above[broader] and overlap.both >= _AS_GOOD * passed[broader].both
        }
        return sorted(passed.keys() - outdone, key=lambda h: (-passed[h].score, h))[:_KEPT]


def _extents(side: Side, numbers: dict[int, int]) -> list[BitMap]:
    renumbered = [numbers.setdefault(digest, len(numbers)) for digest in side.digests]
    seeds = [BitMap()] * len(side.ids)
    for term, objects in side.tags.items():
        seeds[term] = BitMap(map(renumbered.__getitem__, objects))
    return closure(seeds, side.rules)
