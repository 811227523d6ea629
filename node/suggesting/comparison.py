"""Weighs the evidence for each pair of terms.

Our own mappings and rejections play no part, so adding one keeps the comparison.
"""

from array import array
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..memory import release_freed_pages
from .extents import extents_of
from .names import LikeNames, Likeness
from .overlap import Inclusions, Overlap
from .ragged import distinct
from .senses import Choice, Finding, Sense, Senses
from .side import Side

NO_HEAD = -1

_KINSHIP = 0.25  # the share of the remaining doubt that like-named broader terms remove
_REVERSE, _ONE_OF_SEVERAL = 0.7, 0.35  # for a term of ours that they map under theirs
_RUNNER_UP, _WEAK_RUNNER_UP = 0.7, 0.5  # weak: only some words speak for it
_TIED = 0.85
_WORTH_A_LOOK = 0.5  # at the records, which takes a while
_ENOUGH_OBJECTS = 5
_FLOOR = 0.2


class Candidate(NamedTuple):
    score: float
    term: int  # theirs
    head: int  # ours
    likeness: Likeness | None
    by_objects: bool  # the objects alone would suggest it
    by_partner: bool  # they map our term under theirs
    kin: tuple[int, int] | None  # broader terms, theirs and ours, that have the same name
    findings: tuple[Finding, ...] = ()

    @property
    def is_supported(self) -> bool:
        """By more than its name."""
        return self.by_objects or self.by_partner or self.kin is not None

    def given(self, finding: Finding | None) -> "Candidate":
        if finding is None:
            return self
        score = min(self.score * finding.sense.factor, max(self.score, 0.95))
        return self._replace(score=score, findings=(*self.findings, finding))


class Comparison:
    def __init__(self, theirs: Side, ours: Side) -> None:
        self.theirs, self.ours = theirs, ours
        release_freed_pages()
        self.names = LikeNames(theirs, ours)
        # Each step leaves large freed arrays, whose pages the next could only partly reuse.
        release_freed_pages()
        self.their_extents, self.our_extents = extents_of(theirs, ours)
        release_freed_pages()
        self.senses = Senses(self.names, self.their_extents, self.our_extents)
        self._inclusions = Inclusions(self.their_extents, self.our_extents)
        release_freed_pages()
        self._choices: dict[int, tuple[list[int], Choice]] = {}
        # For each of their terms. Its evidence is worked out again when it is shown.
        self.best_heads = array("i", [NO_HEAD]) * len(theirs.ids)
        self.best_scores = array("d", [0]) * len(theirs.ids)
        for term in self.terms_for(None):
            if rivals := self.contest(term, best_only=True):
                self.best_heads[term] = rivals[0].head
                self.best_scores[term] = rivals[0].score

    def terms_for(self, head: int | None) -> list[int]:
        """Those that have this head among their candidates, or any."""
        found = np.concatenate((self.names.terms(head), self._inclusions.terms(head)))
        terms: list[int] = distinct(found).tolist()
        return terms

    def overlap(self, term: int, head: int) -> Overlap | None:
        theirs, ours = self.their_extents, self.our_extents
        if not theirs.shared_sizes[term]:
            return None
        both = self._in_common(term, head)
        return Overlap(both, theirs.shared_sizes[term], ours.shared_sizes[head], ours.shared)

    def _in_common(self, term: int, head: int) -> int:
        return self.their_extents.count_in_common(term, self.our_extents, head)

    def contest(
        self, term: int, reverses: Sequence[int] = (), *, best_only: bool = False
    ) -> list[Candidate]:
        """The heads for one term, best first. A term seldom belongs under several, so each casts
        doubt on the others. `reverses` are the terms of ours that they map under it.

        `best_only` is much quicker.
        """
        included = self._inclusions.of(term)
        by_partner = self._reverse_scores(reverses) if reverses else {}
        rows = self.names.rows(term)
        alike = {row[0]: row for row in rows}
        # Enough shared objects say more of what a name means than its surroundings can.
        size = self.their_extents.shared_sizes[term]
        objects_decide = size >= _ENOUGH_OBJECTS
        disagreement = _effect(0, size, 0, size)[0] if size else 1.0
        rivals = []
        to_beat = 0.0
        for head in {**included, **by_partner, **alike}:
            row = alike.get(head)
            if row and to_beat and head not in included:
                ceiling = _with_kin(row[1])
                if ceiling < to_beat or (
                    ceiling * disagreement < to_beat and not self._in_common(term, head)
                ):
                    continue
            likeness = Likeness(*row) if row else None
            rivals.append(self._weigh(term, head, likeness, included, by_partner.get(head)))
            if best_only and objects_decide and included:
                to_beat = max(to_beat, rivals[-1].score)
        if rows and not objects_decide:
            if (closest := Likeness(*rows[0])).is_same_name:
                rivals = self._with_senses(rivals, closest)
            elif self.senses.has_titles:
                rivals = list(map(self._with_records, rivals))
        if len(rivals) > 1:
            rivals.sort(key=_by_score)
            best = rivals[0]
            if best.score == rivals[1].score and not best.findings:
                rivals[0] = best._replace(score=best.score * _TIED)
            rivals[1:] = [] if best_only else sorted(map(_runner_up, rivals[1:]), key=_by_score)
        return [rival for rival in rivals if rival.score >= _FLOOR]

    def _reverse_scores(self, heads: Sequence[int]) -> dict[int, float]:
        """If they map several of our terms under theirs, theirs is likely broader than each."""
        topmost = self.ours.hierarchy.topmost(heads)
        return dict.fromkeys(topmost, _REVERSE if len(topmost) == 1 else _ONE_OF_SEVERAL)

    def _weigh(
        self,
        term: int,
        head: int,
        likeness: Likeness | None,
        included: Mapping[int, int],
        by_partner: float | None,
    ) -> Candidate:
        score = likeness.score if likeness else 0.0
        kin = self._kin(term, head) if likeness else None
        if kin:
            score = _with_kin(score)
        if by_partner:
            score += (1 - score) * by_partner
        if size := self.their_extents.shared_sizes[term]:
            ours = self.our_extents
            both = included.get(head) or self._in_common(term, head)
            agreement, lift = _effect(both, size, ours.shared_sizes[head], ours.shared)
            score *= agreement
            if head in included or not included:  # they lift no rival of the heads they point to
                score += (1 - score) * lift
        return Candidate(score, term, head, likeness, head in included, bool(by_partner), kin)

    def _kin(self, term: int, head: int) -> tuple[int, int] | None:
        for parent in self.theirs.hierarchy.parents[term]:
            for broader in self.names.same[parent]:
                if broader != head and broader in self.ours.hierarchy.above[head]:
                    return parent, broader
        return None

    # Namesakes

    def _with_senses(self, rivals: list[Candidate], closest: Likeness) -> list[Candidate]:
        """Doubts what has only the same name to speak for it."""
        namesakes = [
            rival
            for rival in rivals
            if rival.likeness and self.names.is_as_close(rival.likeness, closest)
        ]
        ours = self._among_ours(namesakes) if len(namesakes) > 1 else {}
        judged = []
        for rival in rivals:
            likeness, finding = rival.likeness, ours.get(rival.head)
            if likeness and likeness.is_same_name and not rival.is_supported:
                rival = rival.given(self.senses.of_name(rival.term, likeness))
                rival = rival.given(finding or self.senses.of_use(rival.term, likeness))
                rival = rival.given(self._among_theirs(rival.term, rival.head))
            elif finding:
                rival = rival.given(finding)
            judged.append(rival)
        return judged

    def _with_records(self, rival: Candidate) -> Candidate:
        if rival.likeness is None or rival.is_supported or rival.score < _WORTH_A_LOOK:
            return rival
        return rival.given(self.senses.of_single_word(rival.term, rival.likeness))

    def _among_ours(self, namesakes: list[Candidate]) -> dict[int, Finding]:
        supported = [rival.head for rival in namesakes if rival.is_supported]
        if len(supported) > 1:
            return {}  # their scores decide
        # Where one lies beneath another, the broader is right whichever is meant.
        heads = supported or self.ours.hierarchy.topmost([rival.head for rival in namesakes])
        choice = Choice(0, True)
        if len(heads) > 1:
            choice = self.senses.choose_ours(namesakes[0].term, heads)
        senses = dict.fromkeys([rival.head for rival in namesakes], Sense.OTHER_NAMESAKE)
        if not choice.is_clear:
            senses |= dict.fromkeys(heads, Sense.LESS_LIKELY_NAMESAKE)
        senses[heads[choice.best]] = (
            Sense.BEST_NAMESAKE if choice.is_clear else Sense.UNDECIDED_NAMESAKE
        )
        return {head: Finding(sense, True, len(namesakes)) for head, sense in senses.items()}

    def _among_theirs(self, term: int, head: int) -> Finding | None:
        if len(self.names.bearers[head]) < 2:
            return None
        if head not in self._choices:
            self._choices[head] = self._choose_theirs(head)
        terms, choice = self._choices[head]
        above = self.theirs.hierarchy.above[term]
        if len(terms) < 2 or set(terms).isdisjoint(above):
            return None
        sense = Sense.UNDECIDED_NAMESAKE
        if choice.is_clear:
            is_best = terms[choice.best] in above
            sense = Sense.BEST_NAMESAKE if is_best else Sense.OTHER_NAMESAKE
        return Finding(sense, False, len(terms))

    def _choose_theirs(self, head: int) -> tuple[list[int], Choice]:
        alike = {
            term: likeness
            for term in self.names.bearers[head]
            for likeness in self.names.of(term)
            if likeness.head == head
        }
        closest = max(alike.values(), key=lambda likeness: likeness.score)
        terms = [term for term in alike if self.names.is_as_close(alike[term], closest)]
        terms = self.theirs.hierarchy.topmost(terms)
        supported = [t for t in terms if self._kin(t, head) or head in self._inclusions.of(t)]
        if supported or len(terms) < 2:
            return terms, Choice(terms.index(supported[0]) if supported else 0, True)
        return terms, self.senses.choose_theirs(terms, head)


def _with_kin(score: float) -> float:
    return score + (1 - score) * score * _KINSHIP


@lru_cache(maxsize=1 << 13)
def _effect(*counts: int) -> tuple[float, float]:
    """What an `Overlap` leaves of a score, and the share of the remaining doubt that it removes.
    A missing tag is no denial, so objects that disagree at most halve a score."""
    overlap = Overlap(*counts)
    return min(1.0, 0.5 + overlap.bounds[1]), overlap.score


def _by_score(rival: Candidate) -> tuple[float, int]:
    return -rival.score, rival.head


def _runner_up(rival: Candidate) -> Candidate:
    is_strong = rival.by_objects or rival.by_partner
    is_strong = is_strong or bool(rival.likeness and rival.likeness.is_same_name)
    return rival._replace(score=rival.score * (_RUNNER_UP if is_strong else _WEAK_RUNNER_UP))
