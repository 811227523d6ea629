"""Looking through a taxonomy: our own, or that of a peer which allows it."""

import heapq
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Annotated, cast
from weakref import WeakKeyDictionary

from msgspec import Meta
from msgspec.structs import asdict

from ...overlay.schema import Count, Record, Text
from .. import limits
from ..evaluation.messages import Names
from ..network.source_requests import SourceRequest
from ..source.source import Source
from ..source.taxonomy import Taxonomy
from ..source.terms import Term, quote
from .results import TermJson, TermsResult

Languages = Annotated[tuple[Text, ...], Meta(max_length=16)]
PageSize = Annotated[int, Meta(ge=0, le=limits.BROWSED_TERMS)]


class Browse(Record, frozen=True):
    """The terms that match `text`, else those directly beneath `term`, else the topmost ones."""

    text: Text = ""
    term: Text = ""
    languages: Languages = ()
    offset: Count = 0
    limit: PageSize = 100


class Listed(Record, frozen=True):
    id: Text
    label: Text
    narrower: Count  # terms directly beneath it
    tagged: Count  # objects that carry this very term
    obsolete: bool


_Page = Annotated[tuple[Listed, ...], Meta(max_length=limits.BROWSED_TERMS)]


class Listing(Record, frozen=True):
    terms: _Page
    total: Count
    term: Listed | None = None  # the one that was asked for
    ancestors: _Page = ()  # one way up from it, topmost first
    broader: _Page = ()  # all terms directly above it

    def as_json(self) -> TermsResult:
        def shown(listed: Listed) -> TermJson:
            return cast(TermJson, asdict(listed) | {"written": quote(listed.id)})

        return {
            "terms": list(map(shown, self.terms)),
            "total": self.total,
            "term": shown(self.term) if self.term else None,
            "ancestors": list(map(shown, self.ancestors)),
            "broader": list(map(shown, self.broader)),
        }


class CheckTerms(Record, frozen=True):
    """Which of these names would an Ask not find, and which are obsolete?"""

    names: Names


class CheckedTerms(Record, frozen=True):
    unknown: Names
    obsolete: Names


def browse(source: Source, request: Browse) -> Listing:
    taxonomy, vocabulary = source.taxonomy, source.taxonomy.vocabulary

    def listed(terms: Iterable[str]) -> tuple[Listed, ...]:
        return tuple(
            Listed(
                term,
                vocabulary.label(term, request.languages) or "",
                len(narrower(taxonomy, term)),
                len(source.tags.get(term, ())),
                term in vocabulary.obsolete,
            )
            for term in terms
        )

    end = request.offset + request.limit
    if request.text:
        ranks = _directory(taxonomy).matches(request.text)
        best = heapq.nsmallest(end, ranks, key=ranks.__getitem__)
        return Listing(listed(best[request.offset :]), len(ranks))
    if not request.term:
        roots = _directory(taxonomy).beneath(taxonomy, None, request.languages)
        return Listing(listed(roots[request.offset : end]), len(roots))
    term = vocabulary.require(request.term)
    beneath = _directory(taxonomy).beneath(taxonomy, term, request.languages)
    return Listing(
        listed(beneath[request.offset : end]),
        len(beneath),
        listed([term])[0],
        listed(ancestors(taxonomy, term)),
        listed(broader(taxonomy, term)[: limits.BROWSED_TERMS]),
    )


def check_terms(source: Source, request: CheckTerms) -> CheckedTerms:
    vocabulary = source.taxonomy.vocabulary
    meanings = {name: vocabulary.candidates(name) for name in request.names}
    return CheckedTerms(
        tuple(name for name, terms in meanings.items() if len(terms) != 1),
        tuple(n for n, terms in meanings.items() if terms and vocabulary.obsolete >= set(terms)),
    )


BROWSE = SourceRequest("browse", Browse, Listing, browse)
CHECK_TERMS = SourceRequest("vet", CheckTerms, CheckedTerms, check_terms)


def folded(text: str) -> str:
    """Without case or accents, as people type when they search."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


class _TermDirectory:
    """What is worth working out once per taxonomy."""

    def __init__(self, taxonomy: Taxonomy) -> None:
        vocabulary = taxonomy.vocabulary
        current = [term for term in taxonomy.terms if vocabulary.canonical(term) == term]
        self._obsolete = vocabulary.obsolete
        self._names = [(folded(term), term, False) for term in current] + [
            (folded(label.text), term, not label.preferred)
            for term in current
            for label in vocabulary.labels.get(term, ())
        ]
        self.roots = _roots(taxonomy, current)
        self._latest: tuple[object, list[str]] = None, []

    def beneath(self, taxonomy: Taxonomy, term: str | None, languages: Sequence[str]) -> list[str]:
        """By name. The latest long list is kept, since its next page is likely to be wanted."""

        def by_name(term: str) -> tuple[bool, str, str]:
            name = taxonomy.vocabulary.label(term, languages) or term
            return term in self._obsolete, name.casefold(), term

        key, terms = self._latest
        if key != (term, languages):
            terms = sorted(self.roots if term is None else narrower(taxonomy, term), key=by_name)
            if len(terms) > limits.BROWSED_TERMS:
                self._latest = (term, languages), terms
        return terms

    def matches(self, text: str) -> dict[str, tuple[bool, int, bool, int, str]]:
        """The terms with a name that holds every word of `text`. Lower ranks are better."""
        words = sorted(folded(text).split(), key=len, reverse=True)
        phrase, names = " ".join(folded(text).split()), self._names
        for word in words:
            names = [entry for entry in names if word in entry[0]]
        ranks: dict[str, tuple[bool, int, bool, int, str]] = {}
        for name, term, is_synonym in names:
            fit = 0 if name == phrase else 1 if name.startswith(phrase) else 2
            rank = term in self._obsolete, fit, is_synonym, len(name), term
            if term not in ranks or rank < ranks[term]:
                ranks[term] = rank
        return ranks


_DIRECTORIES = WeakKeyDictionary[Taxonomy, _TermDirectory]()


def _directory(taxonomy: Taxonomy) -> _TermDirectory:
    if taxonomy not in _DIRECTORIES:
        _DIRECTORIES[taxonomy] = _TermDirectory(taxonomy)
    return _DIRECTORIES[taxonomy]


def topmost(taxonomy: Taxonomy) -> list[str]:
    return _directory(taxonomy).roots


def _roots(taxonomy: Taxonomy, terms: Sequence[str]) -> list[str]:
    """The terms with nothing above them, and one of each cycle that they do not lead to."""
    roots = [term for term in terms if not broader(taxonomy, term)]
    reached = taxonomy.walk(roots, ()).terms
    for term in sorted(set(terms) - reached):
        if term not in reached:
            roots.append(top := next(iter(ancestors(taxonomy, term)), term))
            reached |= taxonomy.walk([top], reached).terms
    return roots


def narrower(taxonomy: Taxonomy, term: str) -> set[str]:
    replaced = taxonomy.vocabulary.redirects
    return {t for t in taxonomy.narrower.get(term, ()) if t != term and t not in replaced}


def broader(taxonomy: Taxonomy, term: str) -> list[str]:
    heads = {head for tail, head in taxonomy.uses.get(Term(term), ()) if len(tail) == 1}
    return sorted(h for h in heads if h != term and h not in taxonomy.vocabulary.redirects)


def ancestors(taxonomy: Taxonomy, term: str) -> list[str]:
    path = {term: None}
    while len(path) <= limits.BROWSED_TERMS:
        above = [head for head in broader(taxonomy, next(reversed(path))) if head not in path]
        if not above:
            break
        path[above[0]] = None
    return list(path)[:0:-1]
