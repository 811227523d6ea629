"""The objects beneath each term of the two sides, in one numbering."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from pyroaring import BitMap

from .closure import Closure
from .ragged import Ints, Ragged, Rows, ints
from .side import Side


class Extents:
    """One side's. The objects that both sides have are numbered from 0 to below `shared`."""

    def __init__(self, side: Side, numbers: Ints, shared: int) -> None:
        self.side = side
        self.shared = shared
        self._count = int(numbers.max(initial=-1)) + 1
        terms, positions = side.tags
        tags = Ragged.of_pairs(terms, numbers[positions], len(side.ids))
        self._tags = Rows(tags, "I")
        sizes = tags.lengths
        shared_sizes = ints(tags.sums(tags.values < shared))
        del tags, terms, positions
        self._heads = side.hierarchy.heads
        self.objects = Closure(self._tagged_with, side.hierarchy.rules())
        for term in self.objects.grown:
            sizes[term] = len(self.objects[term])
            shared_sizes[term] = self.objects[term].range_cardinality(0, shared)
        self.sizes: list[int] = sizes.tolist()
        self.shared_sizes: list[int] = shared_sizes.tolist()
        samples, self._sample_places = np.unique(numbers[side.samples], return_index=True)
        self.sampled = BitMap(samples.tolist())

    def _tagged_with(self, term: int) -> BitMap:
        return BitMap(self._tags[term], optimize=False)

    def has_any(self, term: int, objects: BitMap, as_set: set[int] | None) -> bool:
        """A set of the same objects, if they are few, spares making most terms' bitmaps."""
        if as_set is None or term in self._heads:
            return objects.intersect(self.objects[term])
        return not as_set.isdisjoint(self._tags[term])

    def first_objects(self, term: int, count: int) -> Iterable[int]:
        return islice(self.objects[term] if term in self._heads else self._tags[term], count)

    def terms_by_object(self, only: BitMap) -> Ragged:
        """The terms that these objects are tagged with, or fall under by a conjunction."""
        tags = self._tags.ragged()
        terms, objects = [tags.rows], [tags.values]
        for head, tails in self.side.hierarchy.conjunctions.items():
            for tail in tails:
                objects.append(ints(self.objects.common(tail).to_array()))
                terms.append(np.full(len(objects[-1]), head))
        is_wanted = np.zeros(self._count, np.bool_)
        is_wanted[ints(only.to_array())] = True
        for place, some in enumerate(objects):
            if not (kept := is_wanted[some]).all():
                objects[place], terms[place] = some[kept], terms[place][kept]
        if len(objects) > 1:
            objects, terms = [np.concatenate(objects)], [np.concatenate(terms)]
        return Ragged.of_pairs(objects[0], terms[0], self._count)

    def samples(self, term: int, count: int) -> list[tuple[int, str, str]]:
        """The number, id and title of some objects beneath the term."""
        numbers = list(islice(self.objects[term] & self.sampled, count))
        places = self._sample_places[[self.sampled.rank(n) - 1 for n in numbers]].tolist()
        ids, titles = self.side.sample_ids, self.side.sample_titles
        return [(n, ids[at], titles[at]) for n, at in zip(numbers, places, strict=True)]


def extents_of(theirs: Side, ours: Side) -> tuple[Extents, Extents]:
    """In the order of their digests, the first few objects of any set are a fair sample of it."""
    their_digests = theirs.digests
    _, places = np.unique(np.concatenate((their_digests, ours.digests)), return_inverse=True)
    their_places, our_places = np.split(places, [len(their_digests)])
    is_shared = np.bincount(their_places, minlength=len(places)) > 0
    is_shared &= np.bincount(our_places, minlength=len(places)) > 0
    shared = int(is_shared.sum())
    numbers = np.where(is_shared, np.cumsum(is_shared), shared + np.cumsum(~is_shared)) - 1
    return Extents(theirs, numbers[their_places], shared), Extents(
        ours, numbers[our_places], shared
    )
