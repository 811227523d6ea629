"""Reasoning forward from one object's tags, on one peer.

It mirrors how a query gathers a global term. What a peer's own tags and mappings give is its
*contribution*, which counts for whoever takes from it. Its plain rules between the terms of one
shared namespace are *links*, which each of those applies to the objects that it accepts itself.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Annotated, NamedTuple

from msgspec import Meta

from ...overlay.schema import Record, Text
from .. import limits
from ..evaluation.directory import Respelling
from ..evaluation.messages import Names
from ..evaluation.registrations import Registrations
from ..source.source import Source
from ..source.taxonomy import Taxonomy
from ..source.terms import Term


class Link(NamedTuple):
    narrower: Text
    broader: Text
    peer: Text = ""  # whose rules lead from the one to the other; empty for the sender


class Binding(NamedTuple):
    curie_stem: Text
    stem: Text
    peer: Text = ""


_Terms = Annotated[tuple[Term, ...], Meta(max_length=limits.ASK_TERMS)]
_Links = Annotated[tuple[Link, ...], Meta(max_length=limits.ASK_TERMS)]
_Bindings = Annotated[tuple[Binding, ...], Meta(max_length=limits.ASK_TERMS)]


class Imply(Record, frozen=True):
    """What follows for the object, given that it falls under these other peers' terms?"""

    object: Text
    mapped: _Terms = ()  # as the recipient's articulations write them
    shared: _Terms = ()  # global terms, each with the peer that contributes the object to it
    links: _Links | None = None  # None from an asker of the first release
    bindings: _Bindings = ()  # the prefixes by which those peers also know their IRIs


class Consequence(Record, frozen=True):
    term: Text
    label: Text
    is_asserted: bool
    is_contributed: bool
    is_former_id: bool = False


class Implied(Record, frozen=True):
    name: Text
    terms: Annotated[tuple[Consequence, ...], Meta(max_length=limits.QUERY_TERMS)]
    onward: Annotated[tuple[tuple[Text, Names], ...], Meta(max_length=limits.QUERY_TERMS)]
    links: _Links = ()  # upward from the terms that it was told of
    bindings: _Bindings = ()


def imply(source: Source, name: str, registrations: Registrations, request: Imply) -> Implied:
    """`onward` lists the registered tails that now hold, each with the peer that registered it."""
    taxonomy = source.taxonomy
    vocabulary = taxonomy.vocabulary
    asserted = set(source.terms_of(request.object))
    spelled = _Spelling(source, request.bindings)
    given = {spelled(*term) for term in request.shared if spelled.is_taken(*term)}
    lifts = defaultdict(list)
    for narrower, broader, peer in request.links or ():
        if spelled.is_taken(broader, peer):
            lifts[spelled(narrower, peer)].append(spelled(broader, peer))
    mapped = [term for term in request.mapped if term.peer]
    holding, gated = _closure(taxonomy, [*map(Term, asserted | given), *mapped], lifts)

    ours = holding & (taxonomy.terms | taxonomy.global_terms)
    if request.links is None:  # that asker relies on us to apply our rules for it
        contributed = asserted | _above(taxonomy, ours) | gated
    else:
        crossings = (
            broader
            for term in ours & taxonomy.global_terms
            for broader in _next_global(taxonomy, term)
            if taxonomy.namespace(broader) != taxonomy.namespace(term)
        )
        contributed = asserted | gated | set(crossings)
        contributed |= _above(taxonomy, contributed)
    terms = tuple(
        Consequence(
            term,
            vocabulary.label(term) or "",
            term in asserted,
            term in contributed and term in taxonomy.global_terms,
            term not in taxonomy.terms,
        )
        for term in sorted(ours)
    )
    tails = registrations.naming(ours, vocabulary)
    told = {spelled(*term) for term in request.shared}
    told.update(spelled(link.broader, link.peer) for link in request.links or ())
    return Implied(
        name,
        terms,
        tuple((tail.peer, tail.written) for tail in tails if ours.issuperset(tail.terms)),
        tuple(_links(taxonomy, told & taxonomy.global_terms)),
        tuple(Binding(curie_stem, stem) for stem, curie_stem in taxonomy.prefixed.items()),
    )


class _Spelling:
    """Other peers' global terms, as this peer writes them."""

    def __init__(self, source: Source, bindings: Iterable[Binding]) -> None:
        self._source = source
        self._from_curies = [Respelling(c, stem) for stem, c in source.taxonomy.prefixed.items()]
        self._to_curies = defaultdict(list)
        for curie_stem, stem, peer in bindings:
            if curie_stem in source.taxonomy.stems:
                self._to_curies[peer].append(Respelling(stem, curie_stem))

    def __call__(self, name: str, peer: str) -> str:
        if self._source.taxonomy.namespace(name):
            return name
        respellings = *self._from_curies, *self._to_curies[peer]
        return next((respell(name) for respell in respellings if respell(name) != name), name)

    def is_taken(self, name: str, peer: str) -> bool:
        own = self(name, peer)
        return bool(self._source.taxonomy.namespace(own)) and self._source.takes_from(peer, own)


def _closure(
    taxonomy: Taxonomy, facts: Iterable[Term], lifts: dict[str, list[str]]
) -> tuple[set[str], set[str]]:
    """All our names that hold, and those of them that a mapping or a conjunction gives."""
    true = set(facts)
    gated = set()
    pending = list(true)
    while pending:
        term = pending.pop()
        heads = [] if term.peer else list(lifts.get(term.name, ()))
        for tail, head in taxonomy.uses.get(term, ()):
            if true.issuperset(tail):
                heads.append(head)
                if len(tail) > 1 or term.peer:
                    gated.add(head)
        pending += {Term(head) for head in heads} - true
        true.update(map(Term, heads))
    return {term.name for term in true if not term.peer}, gated


def _directly_above(taxonomy: Taxonomy, term: str) -> Iterator[str]:
    return (head for tail, head in taxonomy.uses.get(Term(term), ()) if len(tail) == 1)


def _above(taxonomy: Taxonomy, terms: Iterable[str]) -> set[str]:
    """What plain rules lead to, in one step or more."""
    reached: set[str] = set()
    pending = list(terms)
    while pending:
        new = set(_directly_above(taxonomy, pending.pop())) - reached
        reached |= new
        pending += new
    return reached


def _next_global(taxonomy: Taxonomy, term: str, stem: str | None = None) -> set[str]:
    """The first global terms above this one, or the first of one namespace."""
    found = set()
    seen = {term}
    pending = [term]
    while pending:
        for head in set(_directly_above(taxonomy, pending.pop())) - seen:
            seen.add(head)
            if head in taxonomy.global_terms and stem in (None, taxonomy.namespace(head)):
                found.add(head)
            else:
                pending.append(head)
    return found


def _links(taxonomy: Taxonomy, terms: set[str]) -> Iterator[Link]:
    pending = sorted(terms)
    seen = set(terms)
    for term in pending:
        for broader in sorted(_next_global(taxonomy, term, taxonomy.namespace(term))):
            yield Link(term, broader)
            if broader not in seen:
                seen.add(broader)
                pending.append(broader)
