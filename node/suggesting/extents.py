"""The objects beneath each term of the two sides, in one numbering."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from pyroaring import BitMap

from .closure import Closure
from .ragged import Ints, Ragged, Rows, ints, is_first
from .side import Side


class Extents:
    """One side's. The objects that both sides have are numbered from 0 to below `shared`."""

    def __init__(self, side: Side, numbers: Ints, shared: int) -> None:
        self.side = side
        self.shared = shared
        self._count = int(numbers.max(initial=-1)) + 1
        terms, positions = side.tags
        tags = Ragged.of_pairs(terms, numbers[positions], len(side.ids))
        del terms, positions
        self._tags = Rows(tags)
        sizes = tags.lengths
        shared_sizes = tags.totals(tags.values < shared)
        del tags
        self._heads = side.hierarchy.heads
        self.objects = Closure(self._seed, side.hierarchy.rules(among_heads=True))
        for term in self._heads:
            self.objects.keep(term)
            sizes[term] = len(self.objects[term])
            shared_sizes[term] = self.objects[term].range_cardinality(0, shared)
        self.sizes: list[int] = sizes.tolist()
        self.shared_sizes: list[int] = shared_sizes.tolist()
        samples, self._sample_places = np.unique(numbers[side.samples], return_index=True)
        self.sampled = BitMap(samples.tolist())

    def _seed(self, term: int) -> BitMap:
        """With the tags of the leaves directly beneath it, which spares a bitmap for each."""
        tagged = self._tags[term]
        if term in self._heads:
            for child in self.side.hierarchy.children[term]:
                if child not in self._heads:
                    tagged += self._tags[child]
        return BitMap(tagged, optimize=False)

    def count_in_common(self, term: int, others: "Extents", other: int) -> int:
        if term in self._heads or other in others._heads:
            return self.objects[term].intersection_cardinality(others.objects[other])
        return len(set(self._tags[term]).intersection(others._tags[other]))

    def first_objects(self, term: int, count: int) -> Iterable[int]:
        return (
            islice(self.objects[term], count) if term in self._heads else self._tags[term][:count]
        )

    def terms_by_object(self, only: BitMap) -> Rows:
        """The terms that these objects are tagged with, or fall under by a conjunction."""
        tags = self._tags.ragged()
        terms = np.repeat(np.arange(len(self.sizes), dtype=np.int32), tags.lengths)
        objects = tags.values
        if conjunctions := self.side.hierarchy.conjunctions:
            heads = [head for head, tails in conjunctions.items() for _ in tails]
            common = Ragged.of_rows(
                self.objects.common(t) for ts in conjunctions.values() for t in ts
            )
            terms = np.concatenate((terms, ints(heads)[common.rows]))
            objects = np.concatenate((objects, common.values))
        is_wanted = np.zeros(self._count, np.bool_)
        is_wanted[ints(only.to_array())] = True
        if not (kept := is_wanted[objects]).all():
            terms, objects = terms[kept], objects[kept]
        return Rows(Ragged.of_pairs(objects, terms, self._count))

    def samples(self, term: int, count: int) -> list[tuple[int, str, str]]:
        """The number, id and title of some objects beneath the term."""
        numbers = list(islice(self.objects[term] & self.sampled, count))
        places = self._sample_places[[self.sampled.rank(n) - 1 for n in numbers]].tolist()
        ids, titles = self.side.sample_ids, self.side.sample_titles
        return [(n, ids[at], titles[at]) for n, at in zip(numbers, places, strict=True)]


def extents_of(theirs: Side, ours: Side) -> tuple[Extents, Extents]:
    """In the order of their digests, the first few objects of any set are a fair sample of it."""
    their_digests = theirs.digests
    digests = np.concatenate((their_digests, ours.digests))
    order = np.argsort(digests)
    places = np.empty(len(order), np.int32)
    places[order] = np.cumsum(is_first(digests[order]), dtype=np.int32) - 1
    their_places, our_places = np.split(places, [len(their_digests)])
    is_shared = np.bincount(their_places, minlength=len(places)) > 0
    is_shared &= np.bincount(our_places, minlength=len(places)) > 0
    shared = int(is_shared.sum())
    numbers = np.where(is_shared, np.cumsum(is_shared), shared + np.cumsum(~is_shared)) - 1
    numbers = numbers.astype(np.int32)
    del digests, order
    return Extents(theirs, numbers[their_places], shared), Extents(
        ours, numbers[our_places], shared
    )
