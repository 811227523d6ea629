"""A page of a ranking as people read it: each term in its place, and the evidence in sentences."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from ..source.terms import Rule, Term, clean_label
from .comparison import Candidate
from .extents import Extents
from .names import Likeness
from .ranking import Ranked, Ranking
from .results import PlacedTerm, Suggestion, SuggestResult
from .senses import Finding, Sense
from .side import Side
from .wording import Kind

_PATH = 6  # broader terms shown
_SAMPLES = 3
_WORDINGS = {
    Kind.SAME: "Both are called {ours}.",
    Kind.INFLECTED: "Their {theirs} and our {ours} differ only in spelling, word form or order.",
    Kind.JOINED: "Their {theirs} and our {ours} differ only in spacing.",
    Kind.REORDERED: "Their {theirs} and our {ours} have the same words, put together differently.",
    Kind.RELATED: "Their {theirs} and our {ours} only look alike, which is weak evidence.",
    Kind.CONTAINS: "Their {theirs} has all the words of our {ours}.",
    Kind.OVERLAPS: "Their {theirs} shares words or stems with our {ours}.",
}
_SENSES = {
    Sense.QUALIFIER_FITS: "{Whose} qualifier fits what surrounds the other term.",
    Sense.QUALIFIER_UNMET: "Nothing shows that {whose} qualifier fits the other term.",
    Sense.PROPER_NAME: "{Whose} term seems to be a proper name, and the other not.",
    Sense.MINOR_USE: "In {whose} taxonomy this name is mostly used for something else.",
    Sense.UNLIKE_RECORDS: "Their objects and ours have hardly a word in common.",
    Sense.BEST_NAMESAKE: "{count} of {whose} terms have this name, and this one fits best.",
    Sense.UNDECIDED_NAMESAKE: "{count} of {whose} terms have this name: check that it is this one.",
    Sense.LESS_LIKELY_NAMESAKE: "{count} of {whose} terms have this name; another may fit better.",
    Sense.OTHER_NAMESAKE: "{count} of {whose} terms have this name, and another fits better.",
}


def page(
    ranking: Ranking,
    head: str | None = None,
    min_score: float = 0.0,
    offset: int = 0,
    limit: int | None = None,
    languages: Sequence[str] = (),
) -> SuggestResult:
    """`head` keeps only the suggestions for that term of ours."""
    chosen = ranking.ranked(head)
    total = bisect_right(chosen, -min_score, key=lambda ranked: -ranked.score)
    writer = _Writer(ranking, languages)
    return {
        "suggestions": list(map(writer.suggestion, chosen[offset:total][:limit])),
        "total": total,
        "peer": {"id": ranking.peer, "name": ranking.source.peers.alias_of(ranking.peer)},
        "shared_objects": ranking.comparison.our_extents.shared,
        "rejections": len(ranking.decisions.rejected),
    }


class _Writer:
    def __init__(self, ranking: Ranking, languages: Sequence[str]) -> None:
        self._ranking, self._comparison = ranking, ranking.comparison
        self._languages = languages

    def suggestion(self, ranked: Ranked) -> Suggestion:
        comparison, candidate = self._comparison, self._ranking.candidate(ranked)
        evidence = list(self._evidence(candidate))
        if ranked.follows_from:
            evidence.append(f"Not needed if you accept {self._rule(*ranked.follows_from)}.")
        signals = {
            "labels": candidate.likeness is not None,
            "objects": candidate.by_objects,
            "partner": candidate.by_partner,
        }
        return {
            "rule": self._rule(candidate.term, candidate.head),
            "their": self._placed(comparison.their_extents, candidate.term),
            "our": self._placed(comparison.our_extents, candidate.head),
            "score": ranked.score,
            "evidence": evidence,
            "signals": [signal for signal, is_present in signals.items() if is_present],
            "adds": self._ranking.adds(candidate),
        }

    def _placed(self, extents: Extents, term: int) -> PlacedTerm:
        side = extents.side
        samples = extents.samples(term, _SAMPLES)
        return {
            "id": side.ids[term],
            "label": side.label(term, self._languages),
            "path": [self._name(side, broader) for broader in side.hierarchy.path(term, _PATH)],
            "objects": extents.sizes[term],
            "samples": [{"id": id_, "title": clean_label(title)} for _, id_, title in samples],
        }

    def _evidence(self, candidate: Candidate) -> Iterator[str]:
        comparison, term, head = self._comparison, candidate.term, candidate.head
        theirs, ours = comparison.theirs, comparison.ours
        if candidate.likeness:
            yield from self._of_names(candidate.likeness)
        yield from map(_of_sense, candidate.findings)
        senses = {finding.sense for finding in candidate.findings}
        fits = senses & {Sense.BEST_NAMESAKE, Sense.QUALIFIER_FITS} and not candidate.is_supported
        if fits and (words := comparison.senses.contexts.common_words(term, head, 3)):
            yield f"The terms and records around both speak of: {', '.join(words)}."
        if overlap := comparison.overlap(term, head):
            yield overlap.sentence()
        if kin := candidate.kin:
            names = self._name(theirs, kin[0]), self._name(ours, kin[1])
            yield f"The broader terms match too: “{names[0]}” and “{names[1]}”."
        if candidate.by_partner:
            others = len(self._ranking.reverses(term)) - 1
            also = f", with {others:,} more of ours" if others else ""
            yield f"They map our “{self._name(ours, head)}” under this term{also}."

    def _of_names(self, likeness: Likeness) -> Iterator[str]:
        names = self._comparison.names
        theirs, ours = names.texts(likeness)
        wording = _WORDINGS[Kind(likeness.kind)]
        if likeness.is_same_name and names.is_bare(likeness):
            wording = "Their {theirs} and our {ours} are the same but for a qualifier."
        yield wording.format(theirs=f"“{theirs}”", ours=f"“{ours}”")
        languages = names.languages(likeness)
        if likeness.is_same_name and all(languages) and languages[0] != languages[1]:
            yield f"The names are in different languages ({languages[0]}, {languages[1]})."

    def _name(self, side: Side, term: int) -> str:
        return side.label(term, self._languages) or side.ids[term]

    def _rule(self, term: int, head: int) -> str:
        alias = self._ranking.source.peers.alias_of(self._ranking.peer)
        tail = Term(self._comparison.theirs.ids[term], alias)
        return str(Rule((tail,), self._comparison.ours.ids[head]))


def _of_sense(finding: Finding) -> str:
    whose = "our" if finding.is_ours else "their"
    return _SENSES[finding.sense].format(whose=whose, Whose=whose.title(), count=finding.namesakes)
