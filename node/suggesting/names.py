"""Finds, for each of their terms, those of ours with a like name or synonym."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import NamedTuple

from .side import Side
from .words import NEGATIONS, name_in, stems

_SAME, _RESPELLED, _PARTLY = 0.95, 0.9, 0.85  # the best score of each kind of likeness
_SYNONYM = 0.93  # for each of the two names that is not a preferred one
_MISSPELT = 0.85
# A word that only our name has makes ours narrower or other, which speaks against the rule.
# One that only theirs has counts for less.
_OUR_EXTRA, _THEIR_POWER = 0.75, 0.35
_FLOOR = 0.3
_COMPARED = 30  # names of ours for one of theirs; keeps the work linear
_KEPT = 4


class Likeness(NamedTuple):
    score: float
    their_name: str
    our_name: str
    is_whole: bool  # neither has a word that the other lacks

    def sentence(self) -> str:
        theirs, ours = f"“{self.their_name}”", f"“{self.our_name}”"
        if self.their_name.casefold() == self.our_name.casefold():
            return f"Both are called {ours}."
        if self.is_whole:
            return f"Their {theirs} and our {ours} differ only in spelling, word form or order."
        if set(stems(self.our_name)) < set(stems(self.their_name)):
            return f"Their {theirs} has all the words of our {ours}."
        return f"Their {theirs} shares words with our {ours}."


class _Name(NamedTuple):
    term: int
    text: str
    stems: tuple[str, ...]
    trust: float

    @property
    def joined(self) -> set[str]:
        """So that hip hop finds hiphop."""
        forms = {"".join(self.stems)}
        if len(self.stems) == 2:
            forms.add("".join(stems(self.text.replace("-", "").replace(" ", ""))))
        return forms


def like_names(theirs: Side, ours: Side) -> Iterator[tuple[int, dict[int, Likeness]]]:
    their_names, our_names = list(_names(theirs)), list(_names(ours))
    index = _Index(our_names, their_names)
    for term, names in groupby(their_names, key=lambda name: name.term):
        heads: dict[int, Likeness] = {}
        for head, likeness in chain.from_iterable(map(index.matches, names)):
            if head not in heads or likeness.score > heads[head].score:
                heads[head] = likeness
        best = heapq.nsmallest(_KEPT, heads, key=lambda head: (-heads[head].score, head))
        yield term, {head: heads[head] for head in best}


def _names(side: Side) -> Iterator[_Name]:
    for term, name in enumerate(side.ids):
        if side.is_obsolete(term):
            continue
        labels = side.vocabulary.labels[name]
        texts = {label.text: _SYNONYM for label in labels}
        texts |= {label.text: 1.0 for label in labels if label.preferred}
        for text, trust in (texts or {name_in(name): 1.0}).items():
            if found := stems(text):
                yield _Name(term, text, found, trust)


class _Index:
    """Our names by their stems. A stem weighs more the fewer terms use it."""

    def __init__(self, ours: list[_Name], theirs: list[_Name]) -> None:
        uses = _uses(ours) + _uses(theirs)
        terms = len({name.term for name in ours}) + len({name.term for name in theirs})
        self._weights = {stem: math.log(1 + terms / count) for stem, count in uses.items()}
        # Shortest first: of the names that hold the same words, these fit best.
        self._names = sorted(ours, key=lambda name: self._weight(set(name.stems)))
        self._sets = [frozenset(name.stems) for name in self._names]
        self._totals = list(map(self._weight, self._sets))
        self._whole: dict[object, list[int]] = defaultdict(list)
        self._holding: dict[str, list[int]] = defaultdict(list)
        for number, name in enumerate(self._names):
            for key in (self._sets[number], *name.joined):
                self._whole[key].append(number)
            for stem in self._sets[number]:
                self._holding[stem].append(number)
        self._corrections = _corrections(uses.keys() - self._holding.keys(), self._holding)

    def _weight(self, words: Iterable[str]) -> float:
        return math.fsum(map(self._weights.__getitem__, words))  # the same in any order

    def matches(self, name: _Name) -> Iterator[tuple[int, Likeness]]:
        written = tuple(self._corrections.get(stem, stem) for stem in name.stems)
        words = frozenset(written)
        trust = name.trust * (1 if written == name.stems else _MISSPELT)
        whole = [n for key in (words, *name.joined) for n in self._whole.get(key, ())[:_COMPARED]]
        for number in sorted(set(whole)):
            our = self._names[number]
            score = _SAME if our.text.casefold() == name.text.casefold() else _RESPELLED
            yield our.term, Likeness(score * trust * our.trust, name.text, our.text, True)

        total, negations = self._weight(words), words & NEGATIONS
        sets, totals, weight = self._sets, self._totals, self._weights.__getitem__
        for number in self._likely(words).difference(whole):
            common = math.fsum(map(weight, words & sets[number]))
            score = _PARTLY if sets[number] <= words else _PARTLY * _OUR_EXTRA
            score *= common / totals[number] * (common / total) ** _THEIR_POWER
            if score >= _FLOOR and sets[number] & NEGATIONS == negations:
                our = self._names[number]
                score *= trust * our.trust
                yield our.term, Likeness(score, name.text, our.text, False)

    def _likely(self, words: frozenset[str]) -> set[int]:
        """The names that hold the rarest of the words."""
        likely: set[int] = set()
        known = sorted((len(self._holding[word]), word) for word in words if word in self._holding)
        for _, word in known:
            likely.update(self._holding[word][: _COMPARED - len(likely)])
            if len(likely) >= _COMPARED:
                break
        return likely


def _uses(names: list[_Name]) -> Counter[str]:
    return Counter(stem for _, stem in {(name.term, s) for name in names for s in name.stems})


def _corrections(strange: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Long stems that we lack, to those of ours with one inner letter more or less.

    A changed letter is not forgiven: it turns micro into macro.
    """

    def shortened(stem: str) -> list[str]:
        is_long = 6 <= len(stem) <= 30 and stem.isalpha()
        return [stem[:i] + stem[i + 1 :] for i in range(2, len(stem))] if is_long else []

    known, strange = set(known), set(strange)
    corrections = {s: stem for stem in sorted(known) for s in shortened(stem) if s in strange}
    return corrections | {stem: s for stem in strange for s in shortened(stem) if s in known}
