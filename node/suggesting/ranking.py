"""One best head for each of their terms, less what is implied or was rejected, best first."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

from pyroaring import BitMap

from ..source.source import Source
from ..source.terms import Term
from .closure import Closure
from .comparison import NO_HEAD, Candidate, Comparison

_REDUNDANT = 0.5
_ANCESTORS = 200  # searched for a better suggestion that covers this one
_SCORES = [thousandths / 1000 for thousandths in range(1001)]


class Decisions(NamedTuple):
    """What the two curators have settled, besides our mappings. Terms are as they were written."""

    rejected: frozenset[tuple[str, str]] = frozenset()  # their term, our head
    counterparts: frozenset[tuple[str, str]] = frozenset()  # our term, their head


class Ranked(NamedTuple):
    score: float
    term: int
    head: int
    follows_from: tuple[int, int] | None = None  # the term and head of a better one


class Ranking:
    def __init__(
        self, comparison: Comparison, source: Source, peer: str, decisions: Decisions
    ) -> None:
        self.comparison, self.source = comparison, source
        self.peer, self.decisions = peer, decisions
        theirs, ours = comparison.theirs, comparison.ours
        self._their_above, self._our_above = theirs.hierarchy.above, ours.hierarchy.above
        self._rejected: dict[int, set[int | None]] = defaultdict(set)
        for name, head in decisions.rejected:
            if (term := theirs.number(name)) is not None:
                self._rejected[term].add(ours.number(head))
        self._reverses: dict[int, list[int]] = defaultdict(list)
        for our_name, their_name in sorted(decisions.counterparts):
            term, our = theirs.number(their_name), ours.number(our_name)
            if term is None or our is None or term in theirs.obsolete or our in ours.obsolete:
                continue
            if our not in self._reverses[term]:
                self._reverses[term].append(our)
        self._articulations = list(self._numbered_articulations())
        self._mapped: dict[int, list[int]] = defaultdict(list)
        for tail, our in self._articulations:
            if len(tail) == 1 and tail[0] >= len(ours.ids):
                self._mapped[tail[0] - len(ours.ids)].append(our)
        self._answers = self._our_answers()
        self._ranked = self._in_order(self._demoted(self._open_pairs()))

    def ranked(self, head: str | None = None) -> list[Ranked]:
        """With a `head`, also the terms for which another head is better."""
        if head is None:
            return self._ranked
        comparison = self.comparison
        our = comparison.ours.number(head)
        if our is None:
            return []
        listed = {r.term: r for r in self._ranked if r.head == our}
        reversing = (term for term, heads in self._reverses.items() if our in heads)
        for term in {*comparison.terms_for(our), *reversing}.difference(listed):
            for candidate in self._rivals(term):
                if candidate.head == our and not self._is_implied(term, our):
                    listed[term] = Ranked(_rounded(candidate.score), term, our)
        return self._in_order(listed.values())

    def candidate(self, ranked: Ranked) -> Candidate:
        return next(rival for rival in self._rivals(ranked.term) if rival.head == ranked.head)

    def adds(self, candidate: Candidate) -> int:
        objects = self.comparison.their_extents.objects[candidate.term]
        return objects.difference_cardinality(self._answers[candidate.head])

    def reverses(self, term: int) -> list[int]:
        """The terms of ours that they map under this one."""
        return self._reverses.get(term, [])

    def _numbered_articulations(self) -> Iterator[tuple[tuple[int, ...], int]]:
        """Those that name no third peer, with their terms numbered after ours. A global term of
        both sides counts as one."""
        theirs, ours, taxonomy = self.comparison.theirs, self.comparison.ours, self.source.taxonomy

        def number(term: Term) -> int | None:
            if not term.peer:
                return ours.number(term.name)
            found = theirs.number(term.name) if term.peer == self.peer else None
            return None if found is None else len(ours.ids) + found

        for name in taxonomy.heads:
            head = ours.number(name)
            for tail in taxonomy.tails[name]:
                numbers = tuple(n for n in map(number, tail) if n is not None)
                if head is not None and len(numbers) == len(tail):
                    yield numbers, head
        for head in ours.global_terms:
            term = theirs.number_of_id(ours.ids[head])
            if term is None or term not in theirs.global_terms:
                continue
            if self.source.takes_from(self.peer, ours.ids[head]):
                yield (len(ours.ids) + term,), head

    def _our_answers(self) -> Closure:
        theirs, ours = self.comparison.their_extents, self.comparison.our_extents
        count = len(ours.side.ids)

        def seed(term: int) -> BitMap:
            return ours.objects[term] if term < count else theirs.objects[term - count]

        rules = ours.side.hierarchy.rules() if self._articulations else {}
        for tail, head in self._articulations:
            rules.setdefault(head, []).append(tail)
        return Closure(seed, rules, unsettled=(head for _, head in self._articulations))

    def _rivals(self, term: int) -> list[Candidate]:
        rejected = self._rejected.get(term, ())
        rivals = self.comparison.contest(term, self.reverses(term))
        return [rival for rival in rivals if rival.head not in rejected]

    def _open_pairs(self) -> Iterator[Ranked]:
        comparison = self.comparison
        touched = {*self._rejected, *self._reverses, *self._mapped}
        for term, head in enumerate(comparison.best_heads):
            score = comparison.best_scores[term]
            if term in touched:
                rivals = self._rivals(term)
                if not rivals or self._was_passed_over(rivals):
                    continue
                score, head = rivals[0].score, rivals[0].head
            if head != NO_HEAD and not self._is_implied(term, head):
                yield Ranked(_rounded(score), term, head)

    def _was_passed_over(self, rivals: list[Candidate]) -> bool:
        """Whether the curator has mapped the term to another of these than the best, and not just
        to a broader one."""
        chosen = set(self._mapped.get(rivals[0].term, ()))
        chosen.difference_update(self._our_above[rivals[0].head])
        return any(rival.head in chosen for rival in rivals)

    def _is_implied(self, term: int, head: int) -> bool:
        if self._mapped:
            for broader in self._their_above[term]:
                for mapped in self._mapped.get(broader, ()):
                    if head in self._our_above[mapped]:
                        return True
        return False

    def _demoted(self, pairs: Iterable[Ranked]) -> Iterator[Ranked]:
        """One that a better one implies stays in the list, since that one may be declined."""
        theirs, ours = self._their_above, self._our_above
        ordered = sorted(pairs, key=lambda ranked: len(theirs[ranked.term]))
        ordered.sort(key=attrgetter("score"), reverse=True)
        has_narrower = self.comparison.theirs.hierarchy.heads
        better: dict[int, Ranked] = {}
        for ranked in ordered:
            score, term, head, _ = ranked
            for other in filter(None, map(better.get, theirs[term][1:_ANCESTORS])):
                if head in ours[other.head]:
                    yield Ranked(_rounded(score * _REDUNDANT), term, head, (other.term, other.head))
                    break
            else:
                if term in has_narrower:
                    better[term] = ranked
                yield ranked

    def _in_order(self, pairs: Iterable[Ranked]) -> list[Ranked]:
        """Of equal scores, the term with more objects comes first."""
        sizes = self.comparison.their_extents.sizes
        ordered = sorted(pairs, key=attrgetter("term"))
        ordered.sort(key=lambda ranked: sizes[ranked.term], reverse=True)
        ordered.sort(key=attrgetter("score"), reverse=True)
        return ordered


def _rounded(score: float) -> float:
    """To one of the shared values, which a long list holds in less memory."""
    return _SCORES[round(1000 * score)]
