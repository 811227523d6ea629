"""Finds the terms of ours that hold the shared objects of one of theirs."""

import math
from array import array
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from pyroaring import BitMap

from .extents import Extents
from .ragged import Floats, Ints, Ragged, Rows, batches, ints, is_first, rank_within

_Z = 1.96  # 95% confidence
_MOSTLY = 0.7  # cataloguers miss tags, so not all of their objects need be under our term
_AS_GOOD = 0.85  # a narrower head wins if it keeps this share of a broader one's objects
_CHANCE = 0.05
_SAMPLE = 16
_COMPARED = 60
_KEPT = 3
_HEAD_BITS = 22  # enough for `limits.OUTLINE_TERMS`
_SLOTS, _SPREAD = 1 << 16, 0x2545F4914F6CDD1D  # of a hash table, and any large odd number
_HEAD = (1 << _HEAD_BITS) - 1


class Overlap(NamedTuple):
    """Counts of the objects that both peers have tagged."""

    both: int
    theirs: int
    ours: int
    shared: int

    @property
    def bounds(self) -> tuple[float, float]:
        """Wilson's interval for the share of their term's objects that fall under ours."""
        return _wilson(self.both, self.theirs)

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

    def is_rarer_than(self, chance: float) -> bool:
        # A bound that is quick to work out settles most cases.
        k, n, m, total = self
        return _ways(n, k) + k * math.log(m / total) <= math.log(chance) or self.chance <= chance

    def sentence(self) -> str:
        return (
            f"Our term has {self.both:,} of the {self.theirs:,} shared "
            f"object{'s' * (self.theirs != 1)} under theirs, "
            f"and {self.ours / self.shared:.0%} of all {self.shared:,}."
        )


@lru_cache(maxsize=4096)
def _wilson(k: int, n: int) -> tuple[float, float]:
    middle = k + _Z**2 / 2
    spread = _Z * math.sqrt(k * (n - k) / n + _Z**2 / 4)
    return (middle - spread) / (n + _Z**2), (middle + spread) / (n + _Z**2)


@lru_cache(maxsize=4096)
def _ways(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


class Inclusions:
    """For each of their terms, the narrowest of ours that hold most of its shared objects."""

    def __init__(self, theirs: Extents, ours: Extents) -> None:
        terms = [t for t, size in enumerate(theirs.shared_sizes) if size > 1]
        terms = [term for term in terms if term not in theirs.side.obsolete]
        # Among all the pairs that could be tried, at most one is expected to pass by luck.
        unlikely = min(_CHANCE, 1 / max(1, len(terms) * sum(map(bool, ours.shared_sizes))))
        lengths = np.zeros(len(theirs.sizes), np.int64)
        heads, counts = array("i"), array("i")
        for term, votes in groupby(_votes(terms, theirs, ours) if terms else (), itemgetter(0)):
            passed = _narrowest(term, votes, theirs, ours, unlikely)
            lengths[term] = len(passed)
            heads.extend(passed)
            counts.extend([overlap.both for overlap in passed.values()])
        self._heads = Rows(Ragged.of_lengths(lengths, heads))
        self._counts = Rows(Ragged.of_lengths(lengths, counts))

    def of(self, term: int) -> dict[int, int]:
        """Each head, with how many of the term's objects it holds."""
        heads = self._heads[term]
        return dict(zip(heads, self._counts[term], strict=True)) if heads else {}

    def terms(self, head: int | None = None) -> Ints:
        """Those that have this head, or any."""
        heads = self._heads.ragged()
        return heads.rows if head is None else heads.rows[heads.values == head]


def _votes(terms: list[int], theirs: Extents, ours: Extents) -> Iterator[tuple[int, int, int]]:
    """Each term with each head that holds enough of a sample of its objects, and how many it
    holds. A term's smaller heads come first."""
    tags = ours.terms_by_object(BitMap(range(ours.shared))).ragged()
    samples = Ragged.of_rows(
        theirs.first_objects(term, min(_SAMPLE, theirs.shared_sizes[term])) for term in terms
    )
    is_whole = ints(theirs.shared_sizes)[terms] <= _SAMPLE
    needed = np.where(is_whole, _MOSTLY, 0.5) * samples.lengths.astype(np.float64)
    above, parents = ours.side.hierarchy.above.ragged(), ours.side.hierarchy.parents.ragged()
    depths, sizes, numbers = above.lengths, ints(ours.shared_sizes), ints(terms)
    is_telling = sizes < ours.shared  # a head that holds every object says nothing
    is_telling[list(ours.side.obsolete)] = False
    is_kept = is_telling[above.values]
    above = Ragged.of_lengths(above.totals(is_kept), above.values[is_kept])
    heads_per_object = tags.totals(depths.astype(np.int32)[tags.values])
    for batch in batches(samples.totals(heads_per_object.astype(np.int32)[samples.values])):
        pairs, votes = _count_heads(batch, samples, tags, above, needed)
        kept = votes >= needed[pairs >> _HEAD_BITS]
        pairs, votes = pairs[kept], votes[kept]
        # Where the votes are all the objects, a head with no more than its child has cannot win.
        owners, places = parents.places(pairs & _HEAD)
        sought = pairs[owners] & ~_HEAD | parents.values[places]
        found = np.minimum(np.searchsorted(pairs, sought), len(pairs) - 1)
        is_outdone = (pairs[found] == sought) & (votes[found] == votes[owners])
        is_outdone &= sizes[sought & _HEAD] > sizes[pairs[owners] & _HEAD]
        outdone = found[is_outdone & is_whole[sought >> _HEAD_BITS]]
        pairs, votes = np.delete(pairs, outdone), np.delete(votes, outdone)

        rows, heads = pairs >> _HEAD_BITS, pairs & _HEAD
        order = np.lexsort((sizes[heads], -votes, rows))
        order = order[rank_within(rows[order]) < _COMPARED]
        # Among heads of one size, the deeper may be the narrower.
        order = order[np.lexsort((-depths[heads[order]], sizes[heads[order]], rows[order]))]
        columns = numbers[rows[order]], heads[order], votes[order]
        yield from zip(*(column.tolist() for column in columns), strict=True)


def _count_heads(
    rows: Ints, samples: Ragged, tags: Ragged, above: Ragged, needed: Floats
) -> tuple[Ints, Ints]:
    """Each of these rows of `samples` with a head, as one number, and how many of the row's objects
    are beneath the head. Some that have fewer than are `needed` are left out.

    Meanwhile the number's lowest bits say which objects those are, so that one sort joins them.
    """

    def joined(keys: Ints) -> tuple[Ints, Ints]:
        keys.sort()
        pairs = keys >> _SAMPLE
        firsts = np.flatnonzero(is_first(pairs))
        return pairs[firsts], np.bitwise_or.reduceat(keys, firsts) & (1 << _SAMPLE) - 1

    owners, places = samples.places(rows)
    keys = rows[owners] << _HEAD_BITS + _SAMPLE | 1 << rank_within(owners)
    owners, places = tags.places(samples.values[places])
    pairs, objects = joined(keys[owners] | ints(tags.values[places]) << _SAMPLE)
    keys = (pairs & ~_HEAD) << _SAMPLE | objects
    owners, places = above.places(pairs & _HEAD)
    keys = keys[owners] | ints(above.values[places]) << _SAMPLE
    # Most heads come up once for a row and so cannot do. Counting by a hash finds them unsorted.
    slots = (keys >> _SAMPLE) * _SPREAD >> 32 & _SLOTS - 1
    counts = np.bincount(slots, np.bitwise_count(objects)[owners])
    pairs, objects = joined(keys[counts[slots] >= needed[pairs >> _HEAD_BITS][owners]])
    return pairs, ints(np.bitwise_count(objects))


@lru_cache(maxsize=1 << 13)
def _if_telling(both: int, theirs: int, ours: int, shared: int, unlikely: float) -> Overlap | None:
    overlap = Overlap(both, theirs, ours, shared)
    return overlap if overlap.score > 0 and overlap.is_rarer_than(unlikely) else None


def _narrowest(
    term: int,
    votes: Iterator[tuple[int, int, int]],
    theirs: Extents,
    ours: Extents,
    unlikely: float,
) -> dict[int, Overlap]:
    size, above = theirs.shared_sizes[term], ours.side.hierarchy.above
    objects = theirs.objects[term] if size > _SAMPLE else None
    passed: dict[int, Overlap] = {}
    # Each of those outdoes the heads above it, unless they hold more objects than this.
    covered: list[tuple[int, Sequence[int], float]] = []
    for _, head, both in votes:
        outdone = 0.0
        for other, broader, most in covered:
            if most > outdone and head in broader:
                # Heads of one size may be in a cycle, where neither is the narrower.
                is_larger = ours.shared_sizes[head] > ours.shared_sizes[other]
                outdone = most if is_larger or other not in above[head] else outdone
        if outdone >= size:
            continue
        if objects is not None:
            both = objects.intersection_cardinality(ours.objects[head])
        if both < _MOSTLY * size or both <= outdone:
            continue
        if overlap := _if_telling(both, size, ours.shared_sizes[head], ours.shared, unlikely):
            passed[head] = overlap
            covered.append((head, above[head], both / _AS_GOOD))
    if len(passed) > _KEPT:
        return dict(sorted(passed.items(), key=lambda item: -item[1].score)[:_KEPT])
    return passed
