"""Pairs the names that are alike as wholes, and says how alike.

Each name is reduced to a few 64-bit hashes: of its text, of its words in order, of the set of its
words, and so on. Names meet where a hash is equal, and which hashes are equal gives the kind.
"""

import enum
import re
from collections.abc import Iterable
from random import Random
from typing import NamedTuple

import numpy as np

from .lexicon import LONGEST, Lexicon, Names
from .ragged import Flags, Floats, Ints, Ragged, distinct, flags, is_first

_INVERTED = re.compile(r"[,:;(/]|--| - ")
_SAME, _INFLECTED, _JOINED, _REORDERED, _RELATED_AT_MOST = 0.95, 0.9, 0.88, 0.7, 0.85
_OTHER_LANGUAGE = 0.93  # mostly a borrowed word, but French "pain" is not English "pain"
_JOINED_WORDS = 3
_BEARERS = 16  # names of ours with one hash; keeps the work linear


class Kind(enum.IntEnum):
    """Of likeness. Up to `JOINED`, the two are one name."""

    SAME = 0
    INFLECTED = 1  # or differently punctuated, or inverted as in "Music, sacred"
    JOINED = 2  # "hip hop" and "hiphop"
    REORDERED = 3  # "horse race" and "race horse"
    RELATED = 4  # "Virginia" and "virgin"
    CONTAINS = 5  # theirs has all the words of ours
    OVERLAPS = 6


class Pairs(NamedTuple):
    """Of names, as columns."""

    scores: Floats
    kinds: Ints
    theirs: Ints
    ours: Ints

    def compact(self, places: Ints | slice = slice(None)) -> "Pairs":
        """These of them, in half the memory."""
        kinds = self.kinds[places].astype(np.int8)
        theirs, ours = self.theirs[places].astype(np.int32), self.ours[places].astype(np.int32)
        return Pairs(self.scores[places], kinds, theirs, ours)


class _Hashes:
    """Where there are two, one is by spellings and the other by lemmas."""

    def __init__(self, lexicon: Lexicon, names: Names) -> None:
        size = len(lexicon.spellings) + LONGEST
        random = np.frombuffer(Random(0).randbytes(4 * 8 * size), np.int64).reshape(4, size)
        spellings, lemmas = random[0][lexicon.spelling_numbers], random[1][lexicon.lemma_numbers]
        content = names.content
        places = (random[3] | 1)[np.arange(len(content.values)) - content.starts[content.rows]]
        self.text = _hashed(map(str.casefold, names.texts))
        self.sequences = [content.totals(of[content.values] * places) for of in (spellings, lemmas)]
        self.sets = [
            names.word_sets.totals(of[names.word_sets.values]) for of in (spellings, lemmas)
        ]
        self.stems = names.word_sets.totals(random[2][lexicon.stem_numbers][names.word_sets.values])
        self.joined = [
            _joined(lexicon, names, last) for last in (lexicon.spellings, lexicon.lemmas)
        ]
        self.prepositions = names.having(lexicon.is_preposition)

    @property
    def keys(self) -> list[Ints]:
        return [*self.sequences, self.sets[0], self.stems, *self.joined]


def whole_pairs(lexicon: Lexicon) -> Pairs:
    """Sorted by their name, and then by ours."""
    theirs, ours = _Hashes(lexicon, lexicon.theirs), _Hashes(lexicon, lexicon.ours)
    found = [_meet(*keys) for keys in zip(theirs.keys, ours.keys, strict=True)]
    pairs = distinct(np.concatenate(found))
    t, o = pairs >> 32, pairs & 0xFFFFFFFF

    def equal(their_hashes: list[Ints], our_hashes: list[Ints]) -> Flags:
        both = zip(their_hashes, our_hashes, strict=True)
        return flags(np.any([(a[t] == b[o]) & (a[t] != 0) for a, b in both], axis=0))

    languages = lexicon.theirs.languages[t], lexicon.ours.languages[o]
    is_english = flags(code == "en" for code in lexicon.languages)
    in_order, same_set = equal(theirs.sequences, ours.sequences), equal(theirs.sets, ours.sets)
    # "School of art" is "art school" and not "school art". Elsewhere the noun leads either way.
    has_link = theirs.prepositions[t] > 0, ours.prepositions[o] > 0
    keeps_sense = (has_link[0] == has_link[1]) | ~(
        is_english[languages[0]] & is_english[languages[1]]
    )
    is_marked = theirs.prepositions[t] != ours.prepositions[o]
    for place in np.flatnonzero(same_set & ~in_order).tolist():
        written = lexicon.theirs.texts[t[place]] + lexicon.ours.texts[o[place]]
        is_marked[place] |= bool(_INVERTED.search(written))
    kinds = np.select(
        [
            theirs.text[t] == ours.text[o],
            np.where(in_order, keeps_sense, same_set & is_marked),
            in_order | same_set,
            equal(theirs.joined, ours.joined),
        ],
        [Kind.SAME, Kind.INFLECTED, Kind.REORDERED, Kind.JOINED],
        Kind.RELATED,
    )
    scores = np.array([_SAME, _INFLECTED, _JOINED, _REORDERED, 0])[kinds]
    is_related = kinds == Kind.RELATED
    scores[is_related] = _related_scores(lexicon, t[is_related], o[is_related])
    scores *= lexicon.theirs.trust[t] * lexicon.ours.trust[o]
    are_tagged = lexicon.theirs.is_tagged[t] & lexicon.ours.is_tagged[o]
    scores[are_tagged & (languages[0] != languages[1])] *= _OTHER_LANGUAGE
    return Pairs(scores, kinds, t, o).compact()


def same_words(lexicon: Lexicon, theirs: Ints, ours: Ints) -> Flags:
    """Only inflection may differ."""
    lemmas, spellings = lexicon.lemma_numbers, lexicon.spelling_numbers
    return flags((lemmas[theirs] == lemmas[ours]) | (spellings[theirs] == spellings[ours]))


def _related_scores(lexicon: Lexicon, their_names: Ints, our_names: Ints) -> Floats:
    """Half if only stems are shared. Each word that is the same makes chance less likely."""
    theirs, ours = lexicon.theirs.word_sets, lexicon.ours.word_sets
    lengths = np.minimum(theirs.lengths[their_names], ours.lengths[our_names])
    owners, their_places = theirs.places(their_names, lengths)
    _, our_places = ours.places(our_names, lengths)
    is_same = same_words(lexicon, theirs.values[their_places], ours.values[our_places])
    related = np.maximum(1, np.bincount(owners, ~is_same, len(lengths))) / lengths
    return np.asarray(np.minimum(_INFLECTED * (1 - related**1.5 / 2), _RELATED_AT_MOST))


def _joined(lexicon: Lexicon, names: Names, last_words: list[str]) -> Ints:
    """Of each short name written as one word; 0 for the others."""
    words, hashes = names.words, np.zeros(len(names.texts), np.int64)
    spellings, lasts = np.array(lexicon.spellings, object), np.array(last_words, object)
    has_digit = names.having(~flags(map(str.isalpha, lexicon.spellings))) > 0  # "1 10", "11 0"
    for length in range(1, _JOINED_WORDS + 1):
        chosen = np.flatnonzero((words.lengths == length) & ~has_digit)
        joined = lasts[words.values[words.starts[chosen] + length - 1]]
        for place in reversed(range(length - 1)):
            joined = spellings[words.values[words.starts[chosen] + place]] + joined
        hashes[chosen] = _hashed(joined)
    return hashes


def _hashed(texts: Iterable[str]) -> Ints:
    return np.fromiter(map(hash, texts), np.int64)


def _meet(theirs: Ints, ours: Ints) -> Ints:
    """Their name in the upper half of a number and ours in the lower, where hashes are equal."""
    order = np.flatnonzero(ours)
    order = order[np.argsort(ours[order], kind="stable")]
    firsts = np.flatnonzero(is_first(ours[order]))
    if not len(firsts):
        return firsts
    hashes, bearers = ours[order[firsts]], Ragged(np.append(firsts, len(order)), order)
    names = np.argsort(theirs)  # a search is several times as fast in order
    rows = np.minimum(np.searchsorted(hashes, theirs[names]), len(hashes) - 1)
    owners, places = bearers.places(rows, (hashes[rows] == theirs[names]) * _BEARERS)
    return names[owners] << 32 | order[places]
