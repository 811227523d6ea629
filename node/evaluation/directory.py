"""What the engines need to know of who provides global terms."""

from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol

from ...overlay.errors import Failure
from ..source.source import Source
from ..source.terms import Term
from .messages import Fact


class Providers(NamedTuple):
    offers: dict[str, set[str]]  # by peer: those of the terms that it may have
    presumed: set[str]  # listed peers that have not said what they have, and so may have any
    down: dict[str, Failure]  # of all those, the ones that were last found to be down
    names: dict[str, str]  # what they call themselves
    bound: dict[str, set[str]]  # the CURIE stems for which each knows an IRI


class LookedUp(NamedTuple):
    """The directory now has all that could be learnt of these terms."""

    terms: frozenset[str]
    failed: set[str]
    messages: int


class Directory(Protocol):
    """It also learns from replies, ahead of which peers send the statements that we lack."""

    @property
    def version(self) -> int: ...

    def known(self, terms: Collection[str]) -> Providers: ...


class NoProviders:
    version = 0

    def known(self, terms: Collection[str]) -> Providers:
        return Providers({}, set(), {}, {}, {})


class Respelling(NamedTuple):
    """Between two stems of one namespace, such as `zoo:` and `http://example.org/zoo/`."""

    old: str
    new: str

    def __call__(self, name: str) -> str:
        is_affected = self.old != self.new and name.startswith(self.old)
        return self.new + name.removeprefix(self.old) if is_affected else name

    def of_all(self, names: Collection[str]) -> Collection[str]:
        return names if self.old == self.new else [self(name) for name in names]

    def of_facts(self, facts: tuple[Fact, ...]) -> tuple[Fact, ...]:
        if self.old == self.new:
            return facts
        return tuple(
            Fact(f.peer, self(f.head), tuple(Term(self(n), p) for n, p in f.tail), f.kind, f.label)
            for f in facts
        )


class Offer(NamedTuple):
    peer: str
    stem: str  # as that peer spells it
    terms: set[str]  # likewise
    is_presumed: bool


def spellings(source: Source, terms: Collection[str]) -> set[str]:
    """The names under which providers of these terms are to be sought."""
    taxonomy = source.taxonomy
    return {*terms, *filter(None, map(taxonomy.as_curie, terms) if taxonomy.prefixed else ())}


def offers(
    providers: Providers, source: Source, own_id: str, stem: str, terms: set[str]
) -> Iterator[Offer]:
    """What to ask of each provider that this node takes from, for terms of one namespace."""
    curie_stem = source.taxonomy.prefixed.get(stem)
    for peer in sorted({*providers.offers, *providers.presumed} - {own_id}):
        if not source.takes_from(peer, stem):
            continue
        offered = providers.offers.get(peer, set())
        if own := offered & terms:
            yield Offer(peer, stem, own, False)
        if peer in providers.presumed:
            yield Offer(peer, stem, terms, True)
        # A peer that has an IRI for the prefix means that one, be it ours or another.
        if curie_stem and curie_stem not in providers.bound.get(peer, ()):
            curies = offered.intersection(Respelling(stem, curie_stem).of_all(terms))
            if curies:
                yield Offer(peer, curie_stem, curies, False)


def asked_stem(source: Source, written: str) -> str:
    """Our spelling of the stem that an asker wrote."""
    return next(
        (stem for stem, curie in source.taxonomy.prefixed.items() if curie == written), written
    )
