"""Judges whether two terms of one name mean one thing.

A name is not enough where another term bears it too, where it is mostly used for something else,
where a qualifier was left out to match it, or where it is a proper name on one side only.
"""

import enum
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from .context import Contexts
from .extents import Extents
from .names import LikeNames, Likeness
from .wording import Kind
from .words import segments, split_qualifier, stem, words_of

_NO_AFFINITY, _SOME_AFFINITY, _STRONG_AFFINITY = 0.01, 0.02, 0.1  # cosines
_FEW_TITLES, _ENOUGH_TITLES = 2, 8  # on either side, and on both, for their words to tell
_CLEAR_LEAD, _CRUSHING_LEAD = 2, 4
_MOSTLY_ELSE = 3  # times as many objects under other uses of a name as under the term
_BORROWING = 0.4  # of a branch's terms, if their names are those of larger terms elsewhere
_TELLS_CASE = 0.1  # names in lower case, in a vocabulary that keeps capitals for proper names
_COMPARED = 12


class Sense(enum.Enum):
    """What was found of a name, with the factor for its score."""

    QUALIFIER_FITS = enum.auto(), 1.2
    BEST_NAMESAKE = enum.auto(), 1.0
    UNDECIDED_NAMESAKE = enum.auto(), 0.8
    LESS_LIKELY_NAMESAKE = enum.auto(), 0.7
    MINOR_USE = enum.auto(), 0.75
    UNLIKE_RECORDS = enum.auto(), 0.75
    QUALIFIER_UNMET = enum.auto(), 0.8
    PROPER_NAME = enum.auto(), 0.5
    OTHER_NAMESAKE = enum.auto(), 0.5

    @property
    def factor(self) -> float:
        return self.value[1]


class Finding(NamedTuple):
    sense: Sense
    is_ours: bool  # the side that it is about
    namesakes: int = 0


class Choice(NamedTuple):
    """Among namesakes, by their places."""

    best: int
    is_clear: bool


class Senses:
    def __init__(self, names: LikeNames, theirs: Extents, ours: Extents) -> None:
        self._names = names
        self._theirs, self._ours = _Usage(theirs), _Usage(ours)
        self.has_titles = any(theirs.side.sample_titles) and any(ours.side.sample_titles)
        self.contexts = Contexts(theirs, ours)

    def of_name(self, term: int, likeness: Likeness) -> Finding | None:
        """What the way in which the two are written says."""
        texts = self._names.texts(likeness)
        if self._names.is_bare(likeness):
            return self._of_qualifiers(term, likeness.head, texts)
        proper = (
            self._theirs.is_proper(term, texts[0]),
            self._ours.is_proper(likeness.head, texts[1]),
        )
        if proper.count(True) == 1:
            is_inflected = likeness.kind == Kind.INFLECTED and len(words_of(texts[0])) == 1
            if False in proper or (is_inflected and words_of(texts[0]) != words_of(texts[1])):
                return Finding(Sense.PROPER_NAME, bool(proper[1]))
        return None

    def _of_qualifiers(self, term: int, head: int, texts: tuple[str, str]) -> Finding:
        contexts = self.contexts
        for text, other, around in (
            (texts[0], head, contexts.ours),
            (texts[1], term, contexts.theirs),
        ):
            qualifier = split_qualifier(text)[1]
            if not qualifier or around.takes_for_granted(qualifier, other):
                continue
            if not around.fits(qualifier, other) or contexts.cosine(term, head) < _STRONG_AFFINITY:
                return Finding(Sense.QUALIFIER_UNMET, around is contexts.theirs)
        return Finding(Sense.QUALIFIER_FITS, not split_qualifier(texts[0])[1])

    def of_use(self, term: int, likeness: Likeness) -> Finding | None:
        """What the use that each side makes of the name says."""
        head = likeness.head
        for usage, number in ((self._ours, head), (self._theirs, term)):
            if usage.is_minor(number) and self.contexts.cosine(term, head) < _STRONG_AFFINITY:
                return Finding(Sense.MINOR_USE, usage is self._ours)
        return self.of_single_word(term, likeness)

    def of_single_word(self, term: int, likeness: Likeness) -> Finding | None:
        """One common word has many meanings, so records that share nothing count against it."""
        if not self.has_titles:
            return None
        head = likeness.head
        their_name, our_name = self._names.texts(likeness)
        if len(words_of(our_name)) > 1:
            return None
        titles = self._theirs.titles(term), self._ours.titles(head)
        if likeness.is_same_name:
            is_proper = self._theirs.is_proper(term, their_name) or self._ours.is_proper(
                head, our_name
            )
            if is_proper or min(titles) < _FEW_TITLES or sum(titles) < _ENOUGH_TITLES:
                return None
        least = _NO_AFFINITY if likeness.is_same_name else _SOME_AFFINITY
        if min(titles) and self.contexts.cosine(term, head) < least:
            return Finding(Sense.UNLIKE_RECORDS, True)
        return None

    def choose_ours(self, term: int, heads: Sequence[int]) -> Choice:
        cosines = [self.contexts.cosine(term, head) for head in heads[:_COMPARED]]
        return _choose(cosines, list(map(self._ours.commonness, heads[:_COMPARED])))

    def choose_theirs(self, terms: Sequence[int], head: int) -> Choice:
        cosines = [self.contexts.cosine(term, head) for term in terms[:_COMPARED]]
        return _choose(cosines, list(map(self._theirs.commonness, terms[:_COMPARED])))


def _choose(cosines: list[float], sizes: list[int]) -> Choice:
    """A name's commonest meaning needs only a little support, and a rarer one much."""
    closest = cosines.index(max(cosines))
    rest = max(cosine for place, cosine in enumerate(cosines) if place != closest)
    if cosines[closest] >= max(_STRONG_AFFINITY, _CRUSHING_LEAD * rest):
        return Choice(closest, True)
    weights = [
        (cosine + _SOME_AFFINITY) * math.sqrt(size)
        for cosine, size in zip(cosines, sizes, strict=True)
    ]
    best = weights.index(max(weights))
    is_clear = (
        best == closest
        and cosines[best] >= _SOME_AFFINITY
        and weights[best] >= _CLEAR_LEAD * sorted(weights)[-2]
        and sizes[best] * _CLEAR_LEAD >= max(sizes)
    )
    return Choice(best, is_clear)


class _Usage:
    """How one side uses its names."""

    def __init__(self, extents: Extents) -> None:
        self.sizes = extents.sizes
        self._extents = extents
        self._side = extents.side
        self._hierarchy = extents.side.hierarchy
        self._borrowing: dict[int, bool] = {}

    def titles(self, term: int) -> int:
        return sum(bool(title) for *_, title in self._extents.samples(term, _ENOUGH_TITLES))

    def commonness(self, term: int) -> int:
        return 1 if self.is_minor(term) else 1 + self.sizes[term]

    def is_proper(self, term: int, text: str) -> bool | None:
        """None where capitals say nothing."""
        if not self._tells_case:
            return None
        if text.islower():
            return False
        # Topmost terms often have capitals as headings do.
        return (
            True if (text.istitle() or text.isupper()) and self._hierarchy.parents[term] else None
        )

    @cached_property
    def _tells_case(self) -> bool:
        names = list(filter(None, self._side.names))
        lower = sum(name[0].islower() for name in names)
        return _TELLS_CASE * len(names) <= lower <= (1 - _TELLS_CASE) * len(names)

    def is_minor(self, term: int) -> bool:
        """Whether its name is mostly used for something else here."""
        parents = self._hierarchy.parents[term]
        if not parents:
            return False
        return all(map(self._borrows_names, parents)) or self._is_outweighed(term, set(parents))

    def _borrows_names(self, branch: int) -> bool:
        """As *national dress* does, with a *France* and a *Japan* of its own beneath it."""
        if branch not in self._borrowing:
            children = self._hierarchy.children[branch]
            borrowed = sum(map(self._has_larger_namesake, children))
            self._borrowing[branch] = borrowed >= max(3, _BORROWING * len(children))
        return self._borrowing[branch]

    def _has_larger_namesake(self, term: int) -> bool:
        return self._largest.get(self._side.names[term], 0) > self.sizes[term]

    @cached_property
    def _largest(self) -> dict[str, int]:
        """For each name that several terms bear, the most objects that one of them has."""
        shared = {name for name, count in Counter(self._side.names).items() if name and count > 1}
        sized = zip(self._side.names, self.sizes, strict=True)
        return dict(sorted((name, size) for name, size in sized if name in shared))

    def _is_outweighed(self, term: int, parents: set[int]) -> bool:
        """As where *bird* is a toy, beside a much larger *animals: birds*."""
        if not self._headings:
            return False
        side = self._side
        elsewhere = sum(
            self.sizes[other]
            for other in self._headings.get(_key(side.names[term]), ())
            if term not in self._hierarchy.above[other]
            and other not in self._hierarchy.above[term]
            and parents.isdisjoint(self._hierarchy.parents[other])
        )
        return elsewhere > _MOSTLY_ELSE * max(1, self.sizes[term])

    @cached_property
    def _headings(self) -> dict[tuple[str, ...], list[int]]:
        """The terms with objects whose names have several parts, by each part."""
        headings = defaultdict(list)
        for term, parts in enumerate(map(segments, self._side.names)):
            if parts and self.sizes[term]:
                for key in set(map(_key, parts)):
                    headings[key].append(term)
        return headings


def _key(name: str) -> tuple[str, ...]:
    return tuple(map(stem, words_of(name)))
