"""Pairs the names that share some of their words. A stem weighs more the fewer terms use it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .lexicon import Lexicon
from .ragged import (
    Flags,
    Floats,
    Ints,
    Ragged,
    batches,
    distinct,
    flags,
    ints,
    rank_within,
    sum_before,
)
from .wording import Kind, Pairs, same_words

KEPT = 4  # heads for one term

_PARTLY = 0.85  # the best score
# A word that only our name has makes ours narrower or other, which speaks against the rule.
# One that only theirs has counts for less.
_OUR_EXTRA, _THEIR_POWER = 0.75, 0.35
_RELATED_WORD = 0.7  # what a word counts for that only shares its stem
_LISTED = 0.8  # "drawings and prints" is broader than "prints", not narrower
_FLOOR = 0.3
_COMPARED = 30  # names of ours for one of theirs; keeps the work linear


class Parts:
    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        both = theirs, ours = lexicon.theirs, lexicon.ours
        self._their_stems = lexicon.stem_numbers[theirs.word_sets.values]
        self._our_stems = lexicon.stem_numbers[ours.word_sets.values]
        stem_count = lexicon.stem_numbers.max(initial=0) + 1
        uses, terms = np.zeros(stem_count), 0
        for names, stems in zip(both, (self._their_stems, self._our_stems), strict=True):
            used = distinct(names.terms[names.word_sets.rows] << 32 | stems) & 0xFFFFFFFF
            uses += np.bincount(used, minlength=stem_count)
            terms += len(distinct(names.terms))
        self._weights = np.log1p(terms / np.maximum(uses, 1))
        self._their_totals = theirs.word_sets.sums(self._weights[self._their_stems])
        self._our_totals = ours.word_sets.sums(self._weights[self._our_stems])
        self._our_lengths = ours.word_sets.lengths
        best = np.where(self._our_lengths == 1, _PARTLY, _PARTLY * _OUR_EXTRA)
        self._least_common = self._our_totals * _FLOOR / best
        self._signatures = [_signatures(n.word_sets, lexicon.stem_numbers) for n in both]
        self._negations = [names.having(lexicon.is_negation) > 0 for names in both]
        self._lists = [names.having(lexicon.is_conjunction) > 0 for names in both]
        # Lightest first: of the names that hold the same words, these fit best.
        lightest = np.argsort(self._our_totals, kind="stable")
        ranks, places = ours.word_sets.places(lightest)
        holders = Ragged.of_pairs(self._our_stems[places], ranks, stem_count)
        self._holders = Ragged(holders.starts, lightest[holders.values])
        self._held = holders.lengths

    def pairs(self, whole: Pairs) -> Iterator[Pairs]:
        """The best for each of their names, less those among `whole`."""
        names = self._lexicon.theirs
        # What stands in brackets says which thing is meant, and is no part of its name.
        wanted = np.flatnonzero(names.is_bare | ~flags(" (" in text for text in names.texts))
        known = np.append(ints(whole.theirs) << 32 | whole.ours, 1 << 62)
        for batch in batches(np.full(len(wanted), 2 * _COMPARED)):
            pairs = self._scored(self._likely(wanted[batch]), wanted[batch])
            keys = pairs.theirs << 32 | pairs.ours
            order = np.flatnonzero(known[np.searchsorted(known, keys)] != keys)
            # A score is below 1, so this sorts by name and then by score.
            order = order[np.argsort(pairs.theirs[order] - pairs.scores[order], kind="stable")]
            order = order[rank_within(pairs.theirs[order]) < KEPT]
            yield pairs.compact(order)

    def _likely(self, names: Ints) -> Ints:
        """Pairs of these names with ours that hold the rarest of their words."""
        owners, places = self._lexicon.theirs.word_sets.places(names)
        stems = self._their_stems[places]
        order = np.lexsort((self._held[stems], owners))
        owners, stems = owners[order], stems[order]
        room = np.maximum(0, _COMPARED - sum_before(self._held[stems], owners))
        words, places = self._holders.places(stems, room)
        t, o = names[owners[words]], self._holders.values[places]
        # Most pairs share just that word, whose weight then says if they can reach the floor.
        shares_more = np.bitwise_count(self._signatures[0][t] & self._signatures[1][o]) > 1
        kept = shares_more | (self._weights[stems][words] >= self._least_common[o])
        return distinct(t[kept] << 32 | o[kept])

    def _scored(self, pairs: Ints, names: Ints) -> Pairs:
        theirs, ours = self._lexicon.theirs, self._lexicon.ours
        t, o = pairs >> 32, pairs & 0xFFFFFFFF
        owners, their_places, our_places = self._common_stems(t, o, names)
        is_same = same_words(
            self._lexicon, theirs.word_sets.values[their_places], ours.word_sets.values[our_places]
        )

        def summed(amounts: Floats | Flags | None) -> Floats:
            return np.bincount(owners, amounts, len(pairs)).astype(np.float64)

        weights = self._weights[self._our_stems[our_places]]
        common = summed(weights * np.where(is_same, 1, _RELATED_WORD))
        scores = np.where(summed(None) == self._our_lengths[o], _PARTLY, _PARTLY * _OUR_EXTRA)
        scores *= common / self._our_totals[o] * (common / self._their_totals[t]) ** _THEIR_POWER
        kinds = np.where(summed(is_same) == self._our_lengths[o], Kind.CONTAINS, Kind.OVERLAPS)
        kept = (scores >= _FLOOR) & (self._negations[0][t] == self._negations[1][o])
        scores, kinds, t, o = scores[kept], kinds[kept], t[kept], o[kept]
        scores *= np.where(self._lists[0][t] > self._lists[1][o], _LISTED, 1)
        scores *= theirs.trust[t] * ours.trust[o]
        return Pairs(scores.round(6), kinds, t, o)

    def _common_stems(self, t: Ints, o: Ints, names: Ints) -> tuple[Ints, Ints, Ints]:
        """For each stem that a pair shares: the pair's place, and the word's on either side."""
        rows, known = self._lexicon.theirs.word_sets.places(names)
        keys = names[rows] << 32 | self._their_stems[known]
        owners, places = self._lexicon.ours.word_sets.places(o)
        sought = (t << 32)[owners] | self._our_stems[places]
        found = np.minimum(np.searchsorted(keys, sought), len(keys) - 1)
        hits = np.flatnonzero(keys[found] == sought)
        return owners[hits], known[found[hits]], places[hits]


def _signatures(word_sets: Ragged, stems: Ints) -> NDArray[np.uint64]:
    """A bit for each of a name's stems, or all bits if two of them fall on one."""
    bits = np.uint64(1) << (stems % 64).astype(np.uint64)
    found = word_sets.totals(bits.view(np.int64)[word_sets.values]).view(np.uint64)
    return np.where(np.bitwise_count(found) == word_sets.lengths, found, ~np.uint64(0))
