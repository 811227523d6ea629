"""Weighs the evidence for each pair of terms. Mappings play no part, so adding one keeps it."""

from collections.abc import Iterator
from typing import NamedTuple

from .names import Likeness, like_names
from .overlap import Extents, Overlap
from .side import Side

_KINSHIP = 0.25  # the share of the remaining doubt that like-named broader terms remove
_RUNNER_UP, _WEAK_RUNNER_UP = 0.7, 0.5  # weak: only some words speak for it
_TIED = 0.85
_FLOOR = 0.2


class Candidate(NamedTuple):
    score: float
    term: int  # theirs
    head: int  # ours
    likeness: Likeness | None
    overlap: Overlap | None
    by_objects: bool  # the objects alone would suggest it
    kin: tuple[int, int] | None  # broader terms, theirs and ours, that have the same name


class Comparison:
    def __init__(self, theirs: Side, ours: Side) -> None:
        self.theirs, self.ours = theirs, ours
        self.extents = Extents(theirs, ours)
        self._alike = dict(like_names(theirs, ours))
        included = dict(self.extents.inclusions())
        self.candidates = [
            candidate
            for term in sorted(self._alike.keys() | included.keys())
            for candidate in self._contest(term, included.get(term, []))
            if candidate.score >= _FLOOR
        ]

    def _contest(self, term: int, included: list[int]) -> Iterator[Candidate]:
        """A term seldom belongs under several heads, so each casts doubt on the others."""
        heads = {*self._alike.get(term, ()), *included}
        rivals = [self._weigh(term, head, head in included) for head in heads]
        rivals.sort(key=lambda rival: (-rival.score, rival.head))
        is_tied = len(rivals) > 1 and rivals[0].score == rivals[1].score
        for rival in rivals:
            doubt = _TIED if is_tied else 1
            if rival.score < rivals[0].score:
                is_strong = rival.by_objects or (rival.likeness and rival.likeness.is_whole)
                doubt = _RUNNER_UP if is_strong else _WEAK_RUNNER_UP
            yield rival._replace(score=rival.score * doubt)

    def _weigh(self, term: int, head: int, by_objects: bool) -> Candidate:
        likeness, overlap = self._alike.get(term, {}).get(head), self.extents.overlap(term, head)
        score = likeness.score if likeness else 0.0
        if kin := likeness and self._kin(term, head):
            score += (1 - score) * score * _KINSHIP
        if overlap:
            # A missing tag is no denial, so objects that disagree at most halve the score.
            score *= min(1.0, 0.5 + overlap.bounds[1])
            score += (1 - score) * overlap.score
        return Candidate(score, term, head, likeness, overlap, by_objects, kin or None)

    def _kin(self, term: int, head: int) -> tuple[int, int] | None:
        for (parent,) in self.theirs.parents.get(term, ()):
            for broader, likeness in self._alike.get(parent, {}).items():
                if likeness.is_whole and broader != head and broader in self.ours.above[head]:
                    return parent, broader
        return None
