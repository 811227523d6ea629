"""The candidates that our rules do not yet imply, best first, each with what it would add."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from pyroaring import BitMap

from ..source.source import Source
from ..source.terms import Rule, Term
from .closure import Rules, closure
from .comparison import Candidate, Comparison
from .results import LabelledTerm, Suggestion, SuggestResult
from .side import Side

_REDUNDANT = 0.5
_ANCESTORS = 200  # searched for a better suggestion that covers this one


class _Ranked(NamedTuple):
    score: float
    candidate: Candidate
    follows_from: Candidate | None


class Ranking:
    def __init__(self, comparison: Comparison, source: Source, peer: str) -> None:
        self.comparison, self.source, self._peer = comparison, source, peer
        theirs, ours, extents = comparison.theirs, comparison.ours, comparison.extents
        # In these rules their terms are numbered after ours.
        rules: Rules = {head: list(tails) for head, tails in ours.rules.items()}
        beneath = [BitMap()] * len(theirs.ids)
        for tail, head in self._articulations():
            rules.setdefault(head, []).append(tail)
            if len(tail) == 1 and (term := tail[0] - len(ours.ids)) >= 0:
                beneath[term] = beneath[term] | ours.above[head]
        self._answers = closure(extents.ours + extents.theirs, rules)
        implied = closure(beneath, theirs.parents)
        self._ranked = sorted(
            self._demoted([c for c in comparison.candidates if c.head not in implied[c.term]]),
            key=lambda r: (-r.score, -len(extents.theirs[r.candidate.term]), r.candidate[1:3]),
        )

    def _articulations(self) -> Iterator[tuple[tuple[int, ...], int]]:
        """Those that name no third peer. A global term of both sides counts as one."""
        theirs, ours, taxonomy = self.comparison.theirs, self.comparison.ours, self.source.taxonomy

        def number(term: Term) -> int | None:
            if not term.peer:
                return ours.number(term.name)
            found = theirs.number(term.name) if term.peer == self._peer else None
            return None if found is None else len(ours.ids) + found

        for name in taxonomy.heads:
            head = ours.number(name)
            for tail in taxonomy.tails[name]:
                numbers = tuple(n for n in map(number, tail) if n is not None)
                if head is not None and len(numbers) == len(tail):
                    yield numbers, head
        for head in ours.global_terms:
            term = theirs.numbers.get(ours.ids[head], -1)
            if term in theirs.global_terms and self.source.takes_from(self._peer, ours.ids[head]):
                yield (len(ours.ids) + term,), head

    def _demoted(self, candidates: list[Candidate]) -> Iterator[_Ranked]:
        """One that a better one implies stays in the list, since that one may be declined."""
        theirs, ours = self.comparison.theirs, self.comparison.ours
        better: dict[int, list[Candidate]] = defaultdict(list)
        for candidate in sorted(candidates, key=lambda c: (-c.score, len(theirs.above[c.term]))):
            covering = (
                other
                for broader in islice(theirs.above[candidate.term], _ANCESTORS)
                for other in better.get(broader, ())
                if candidate.head in ours.above[other.head]
            )
            cover = next(covering, None)
            if cover is None:
                better[candidate.term].append(candidate)
            yield _Ranked(
                round(candidate.score * (_REDUNDANT if cover else 1), 3), candidate, cover
            )

    def page(
        self,
        head: str | None = None,
        min_score: float = 0.0,
        offset: int = 0,
        limit: int | None = None,
        languages: Sequence[str] = (),
    ) -> SuggestResult:
        """`head` keeps only the suggestions for that term of ours."""
        ids = self.comparison.ours.ids
        chosen = [
            ranked
            for ranked in self._ranked
            if ranked.score >= min_score and head in (None, ids[ranked.candidate.head])
        ]
        return {
            "suggestions": [self._shown(r, languages) for r in chosen[offset:][:limit]],
            "total": len(chosen),
            "peer": {"id": self._peer, "name": self.source.peers.alias_of(self._peer)},
            "shared_objects": self.comparison.extents.shared,
        }

    def _shown(self, ranked: _Ranked, languages: Sequence[str]) -> Suggestion:
        theirs, ours, candidate = self.comparison.theirs, self.comparison.ours, ranked.candidate

        def about(side: Side, term: int) -> LabelledTerm:
            name = side.ids[term]
            return {"id": name, "label": side.vocabulary.label(name, languages) or ""}

        def called(side: Side, term: int) -> str:
            return f"“{about(side, term)['label'] or side.ids[term]}”"

        evidence = [found.sentence() for found in (candidate.likeness, candidate.overlap) if found]
        if kin := candidate.kin:
            evidence.append(
                f"The broader terms match too: {called(theirs, kin[0])} and {called(ours, kin[1])}."
            )
        if ranked.follows_from:
            evidence.append(f"Not needed if you accept {self._rule(ranked.follows_from)}.")
        objects = self.comparison.extents.theirs[candidate.term]
        signals = {"labels": candidate.likeness is not None, "objects": candidate.by_objects}
        return {
            "rule": self._rule(candidate),
            "their": about(theirs, candidate.term),
            "our": about(ours, candidate.head),
            "score": ranked.score,
            "evidence": evidence,
            "signals": [signal for signal, is_present in signals.items() if is_present],
            "adds": objects.difference_cardinality(self._answers[candidate.head]),
        }

    def _rule(self, candidate: Candidate) -> str:
        alias = self.source.peers.alias_of(self._peer)
        tail = Term(self.comparison.theirs.ids[candidate.term], alias)
        return str(Rule((tail,), self.comparison.ours.ids[candidate.head]))
