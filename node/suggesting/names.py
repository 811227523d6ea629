"""Finds, for each of their terms, those of ours with a like name or synonym."""

import struct
from array import array
from typing import NamedTuple

import numpy as np

from .lexicon import BARE, Lexicon
from .parts import KEPT, Parts
from .ragged import Ints, Ragged, Rows, ints, is_first, rank_within
from .side import Side
from .wording import Kind, Pairs, whole_pairs

_ROW = struct.Struct("=idbii")  # a `Likeness`
_AS_CLOSE = 0.94  # between what an inflection and what a synonym leaves of a score
_KEPT_NAMESAKES = 12
_LAST_OF_ONE_NAME = int(Kind.JOINED)


class Likeness(NamedTuple):
    head: int
    score: float
    kind: int  # a `Kind`
    their_name: int
    our_name: int

    @property
    def is_same_name(self) -> bool:
        return self.kind <= _LAST_OF_ONE_NAME


class LikeNames:
    def __init__(self, theirs: Side, ours: Side) -> None:
        lexicon = Lexicon(theirs, ours)
        both = lexicon.theirs, lexicon.ours
        self._texts = [names.texts for names in both]
        self._is_bare = [names.is_bare.tobytes() for names in both]
        self._codes = [*lexicon.languages, ""]
        self._languages = [np.where(n.is_tagged, n.languages, -1).astype(np.int32) for n in both]
        their_terms, our_terms = (names.terms.astype(np.int32) for names in both)
        found = [whole_pairs(lexicon)]
        found += Parts(lexicon).pairs(found[0])
        del lexicon, both  # this is where memory peaks
        pairs = Pairs(*map(np.concatenate, zip(*found, strict=True)))
        del found
        terms, heads = their_terms[pairs.theirs], our_terms[pairs.ours]
        best = _best(pairs, terms, heads)
        terms, heads = terms[best], heads[best]
        columns = [heads, *(column[best] for column in pairs)]
        self._rows = np.rec.fromarrays(columns, formats="i4,f8,i1,i4,i4").view(np.ndarray).data
        self._starts = array("i", np.searchsorted(terms, np.arange(len(theirs.ids) + 1)).tolist())
        is_same = pairs.kinds[best] <= Kind.JOINED
        self.same = Rows(Ragged.of_pairs(terms[is_same], heads[is_same], len(theirs.ids)))
        """For each of their terms, those of ours with the same name."""
        self.bearers = Rows(Ragged.of_pairs(heads[is_same], terms[is_same], len(ours.ids)))
        """The other way round."""

    def of(self, term: int) -> list[Likeness]:
        """The best first."""
        return list(map(Likeness._make, self.rows(term)))

    def rows(self, term: int) -> list[tuple[int, float, int, int, int]]:
        """The same as plain tuples, which are quicker to make."""
        return list(_ROW.iter_unpack(self._rows[self._starts[term] : self._starts[term + 1]]))

    def terms(self, head: int | None = None) -> Ints:
        """Those that are like this term of ours, or like any."""
        heads = Ragged(ints(self._starts), ints(np.asarray(self._rows)["f0"]))
        return heads.rows if head is None else heads.rows[heads.values == head]

    def texts(self, likeness: Likeness) -> tuple[str, str]:
        return self._texts[0][likeness.their_name], self._texts[1][likeness.our_name]

    def languages(self, likeness: Likeness) -> tuple[str, str]:
        """Empty for a name with no language tag."""
        theirs, ours = self._languages
        return self._codes[theirs[likeness.their_name]], self._codes[ours[likeness.our_name]]

    def is_bare(self, likeness: Likeness) -> bool:
        """Whether a qualifier had to be left out."""
        return bool(self._is_bare[0][likeness.their_name] or self._is_bare[1][likeness.our_name])

    def is_as_close(self, likeness: Likeness, best: Likeness) -> bool:
        """Whether only a qualifier or a word form makes it the worse, and no synonym."""
        if not likeness.is_same_name:
            return False
        scores = [each.score / (BARE if self.is_bare(each) else 1) for each in (likeness, best)]
        return scores[0] >= _AS_CLOSE * scores[1]


def _best(pairs: Pairs, terms: Ints, heads: Ints) -> Ints:
    """The places of each term's best heads, in order, each by its best pair of names."""
    order = np.argsort(terms - pairs.scores, kind="stable")  # a score is below 1
    keys = ints(terms[order]) << 32 | heads[order]
    by_head = np.argsort(keys, kind="stable")
    order = order[np.sort(by_head[is_first(keys[by_head])])]
    kept = np.where(pairs.kinds[order] <= Kind.JOINED, _KEPT_NAMESAKES, KEPT)
    return order[rank_within(terms[order]) < kept]
