"""Reasoning forward from one object's tags, on one peer."""

from collections.abc import Iterable
from typing import Annotated

from msgspec import Meta

from ...overlay.schema import Record, Text
from .. import limits
from ..evaluation.messages import Names
from ..evaluation.registrations import Registrations
from ..source.source import Source
from ..source.terms import Term

_Terms = Annotated[tuple[Term, ...], Meta(max_length=limits.ASK_TERMS)]


class Imply(Record, frozen=True):
    """What follows for the object, given that it falls under these other peers' terms?"""

    object: Text
    mapped: _Terms = ()  # as the recipient's articulations write them
    shared: _Terms = ()  # global terms, each with the peer that gives it to the object


class Consequence(Record, frozen=True):
    term: Text
    label: Text
    is_asserted: bool
    is_contributed: bool  # a global term that this peer's own tags or rules give


class Implied(Record, frozen=True):
    name: Text
    terms: Annotated[tuple[Consequence, ...], Meta(max_length=limits.QUERY_TERMS)]
    onward: Annotated[tuple[tuple[Text, Names], ...], Meta(max_length=limits.QUERY_TERMS)]


def imply(source: Source, name: str, registrations: Registrations, request: Imply) -> Implied:
    """`onward` lists the registered tails that now hold, each with the peer that registered it."""
    taxonomy, vocabulary = source.taxonomy, source.taxonomy.vocabulary
    asserted = set(source.terms_of(request.object))
    given = [term for term in request.mapped if term.peer]
    given += [
        Term(term.name)
        for term in request.shared
        if term.name in taxonomy.global_terms and source.takes_from(term.peer, term.name)
    ]
    derived = asserted | _heads(source, [*map(Term, asserted), *given])
    holding = derived | {term.name for term in given if not term.peer}
    terms = tuple(
        Consequence(
            t, vocabulary.label(t) or "", t in asserted, t in derived and t in taxonomy.global_terms
        )
        for t in sorted(holding)
    )
    tails = registrations.naming(holding, vocabulary)
    return Implied(
        name, terms, tuple((t.peer, t.written) for t in tails if holding.issuperset(t.terms))
    )


def _heads(source: Source, facts: Iterable[Term]) -> set[str]:
    """The heads of all rules that fire."""
    true, heads = set(facts), set()
    pending = list(true)
    while pending:
        for tail, head in source.taxonomy.uses.get(pending.pop(), ()):
            if head not in heads and true.issuperset(tail):
                heads.add(head)
                true.add(Term(head))
                pending.append(Term(head))
    return heads
