"""What surrounds a term: the words of its broader and narrower terms, and of its objects' records.

Two terms of one name are told apart by which of them is surrounded as the other side's term is.
The words are weighted by tf-idf and compared by the cosine.
"""

import heapq
import math
from collections import Counter
from functools import cached_property, lru_cache
from itertools import chain

from .. import limits
from .extents import Extents
from .languages import LANGUAGES
from .ragged import Rows
from .side import Side
from .words import split_qualifier, stem, words_of

_QUALIFIER, _BROADER, _NARROWER = 2.0, 1.0, 0.5  # against 1 for a word in every record
_REMEMBERED = 1000  # terms' surroundings
_NEIGHBOURS = 12  # broader terms, narrower terms, and other tags of an object
_THEME, _MAIN_THEME = 0.01, 0.05  # of all terms
_COUNTED = 10_000  # names and titles of each side, to learn which words are common
_SMALL_WORDS = frozenset(
    word
    for language in LANGUAGES.values()
    for word in language.articles | language.prepositions | language.conjunctions
).union(words_of("an as at by from is not on with"))


class Contexts:
    def __init__(self, theirs: Extents, ours: Extents) -> None:
        rarity = _Rarity(theirs.side, ours.side)
        self.theirs, self.ours = Surroundings(theirs, rarity), Surroundings(ours, rarity)

    def cosine(self, term: int, head: int) -> float:
        return math.fsum(self._products(term, head).values())

    def common_words(self, term: int, head: int, count: int) -> list[str]:
        """Those that count for most, as we write them."""
        products = self._products(term, head)
        texts = chain.from_iterable(group for _, group in self.ours.texts(head))
        written = {stem(word): word for text in texts for word in words_of(text)}
        return [written[s] for s in heapq.nlargest(count, sorted(products), products.__getitem__)]

    def _products(self, term: int, head: int) -> dict[str, float]:
        theirs, ours = self.theirs.vector(term), self.ours.vector(head)
        return {found: theirs[found] * ours[found] for found in theirs.keys() & ours.keys()}


class _Rarity:
    """Each stem's inverse document frequency, among some names and titles."""

    def __init__(self, *sides: Side) -> None:
        self._sides = sides

    @cached_property
    def weights(self) -> tuple[dict[str, float], float]:
        """And that of a stem which was not met."""
        lists = [texts for side in self._sides for texts in (side.names, side.sample_titles)]
        texts = [text for texts in lists for text in texts[:: len(texts) // _COUNTED + 1] if text]
        counts = Counter(chain.from_iterable(map(_stems, texts)))
        weights = {found: math.log(1 + len(texts) / count) for found, count in counts.items()}
        return weights, math.log(2 + len(texts))


class Surroundings:
    def __init__(self, extents: Extents, rarity: _Rarity) -> None:
        self._extents = extents
        self._side = extents.side
        self._rarity = rarity
        self._vectors: dict[int, dict[str, float]] = {}

    def fits(self, qualifier: str, term: int) -> bool:
        """Whether it has a word that surrounds the term."""
        return not self.vector(term).keys().isdisjoint(_stems(qualifier))

    def takes_for_granted(self, qualifier: str, term: int) -> bool:
        """As a list of musical genres does *(music)*. Less will do for an isolated term."""
        least = _MAIN_THEME if self.vector(term) else _THEME
        return any(self._themes.get(found, 0) >= least for found in _stems(qualifier))

    def vector(self, term: int) -> dict[str, float]:
        """Weights by stem, of length 1. The term's own name is left out."""
        vector = self._vectors.get(term)
        if vector is None:
            if len(self._vectors) > _REMEMBERED:
                self._vectors = {}
            vector = self._vectors[term] = self._vector(term)
        return vector

    def _vector(self, term: int) -> dict[str, float]:
        counts: dict[str, float] = {}
        for weight, group in self.texts(term):
            for found in set(chain.from_iterable(map(_stems, group))):
                counts[found] = counts.get(found, 0) + weight
        for found in _stems(split_qualifier(self._side.names[term])[0]):
            counts.pop(found, None)
        rarity, rarest = self._rarity.weights
        weights = [count * rarity.get(found, rarest) for found, count in counts.items()]
        length = math.hypot(*sorted(weights))  # the same whatever order a set has
        return {found: weight / length for found, weight in zip(counts, weights, strict=True)}

    def texts(self, term: int) -> list[tuple[float, list[str]]]:
        """In groups, each with the weight of its words."""
        side, names = self._side, self._side.names
        groups = [
            (_QUALIFIER, [split_qualifier(names[term])[1]]),
            (_BROADER, [names[other] for other in side.hierarchy.above[term][1 : _NEIGHBOURS + 1]]),
            (_NARROWER, [names[other] for other in side.hierarchy.children[term][:_NEIGHBOURS]]),
        ]
        samples = self._extents.samples(term, limits.SAMPLES_PER_TERM)
        for number, _, title in samples:
            others = [names[tag] for tag in self._tags[number][:_NEIGHBOURS] if tag != term]
            groups.append((1 / len(samples), [title, *others]))
        return groups

    @cached_property
    def _tags(self) -> Rows:
        return self._extents.terms_by_object(self._extents.sampled)

    @cached_property
    def _themes(self) -> dict[str, float]:
        """The stems that recur in the taxonomy's names, each with its share of the terms."""
        side = self._side
        terms = range(0, len(side.ids), len(side.ids) // _COUNTED + 1)
        counts = Counter(
            found
            for term in terms
            for found in {found for label in side.labels(term) for found in _stems(label.text)}
        )
        return {found: count / len(terms) for found, count in counts.items() if count >= 3}


@lru_cache(maxsize=1 << 13)
def _stems(text: str) -> tuple[str, ...]:
    words = words_of(text)
    return tuple(
        {stem(w) for w in words if len(w) > 1 and w not in _SMALL_WORDS and not w.isdigit()}
    )
