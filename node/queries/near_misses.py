"""Asks partners about terms that a person wrote and they lack, and what was perhaps meant."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Annotated

import trio
from msgspec import Meta

from ...overlay.schema import Record, Text
from .. import limits
from ..network.source_requests import SourceRequest, SourceRequests, Unanswered
from ..source.source import Source
from ..source.terms import Term, quote
from .browsing import CHECK_TERMS, CheckTerms

_MATCHES = 5
_HINTED = 5  # terms of one rule or query, since finding close matches is slow
_PATIENCE_SECONDS = 2.0  # a hint is not worth a long wait


Hinter = Callable[[Iterable[Term]], Awaitable[dict[Term, str]]]


class FindSimilar(Record, frozen=True):
    name: Text


class Similar(Record, frozen=True):
    names: Annotated[tuple[Text, ...], Meta(max_length=_MATCHES)]
    is_ambiguous: bool  # the name is a label of each of these


def find_similar(source: Source, request: FindSimilar) -> Similar:
    vocabulary = source.taxonomy.vocabulary
    if namesakes := vocabulary.candidates(request.name):
        return Similar(tuple(namesakes[:_MATCHES]), len(namesakes) > 1)
    return Similar(tuple(vocabulary.close_matches(request.name, _MATCHES)), False)


SIMILAR = SourceRequest("similar", FindSimilar, Similar, find_similar)


def not_known(alias: str, name: str) -> str:
    return f"{alias} does not know the term {quote(name)}"


async def hints(requests: SourceRequests, terms: Iterable[Term]) -> dict[Term, str]:
    """What to add to `not_known`. There is none from a peer that does not allow browsing."""
    found: dict[Term, str] = {}

    async def ask(term: Term) -> None:
        with suppress(Unanswered):
            similar = await requests.ask(term.peer, SIMILAR, FindSimilar(term.name))
            listed = ", ".join(map(quote, similar.names))
            if similar.is_ambiguous:
                found[term] = f" as one term: it is the label of {listed}; use an id"
            elif listed:
                found[term] = f"; did you mean {listed}?"

    with trio.move_on_after(_PATIENCE_SECONDS):
        async with trio.open_nursery() as tasks:
            for term in sorted(set(terms))[:_HINTED]:
                tasks.start_soon(ask, term)
    return found


async def check_partners(requests: SourceRequests, terms: Iterable[Term]) -> list[str]:
    """A warning for each term that its peer lacks, and for each peer that could not be asked."""
    names = defaultdict(list)
    for term in sorted(set(terms)):
        if term.peer:
            names[term.peer].append(term.name)
    unchecked = dict.fromkeys(names, "no answer in time")
    unknown: list[Term] = []
    warnings: list[str] = []

    async def ask(alias: str) -> None:
        try:
            for start in range(0, len(names[alias]), limits.INDEX_KEYS):
                some = tuple(names[alias][start : start + limits.INDEX_KEYS])
                checked = await requests.ask(alias, CHECK_TERMS, CheckTerms(some))
                unknown.extend(Term(name, alias) for name in set(some) & set(checked.unknown))
                obsolete = set(some) & set(checked.obsolete)
                warnings.extend(f"{Term(name, alias)} is obsolete there" for name in obsolete)
            del unchecked[alias]
        except Unanswered as error:
            unchecked[alias] = error.reason

    with trio.move_on_after(_PATIENCE_SECONDS):
        async with trio.open_nursery() as tasks:
            for alias in names:
                tasks.start_soon(ask, alias)
    hinted = await hints(requests, unknown)
    warnings += [not_known(term.peer, term.name) + hinted.get(term, "") for term in unknown]
    warnings += [f"{alias}'s terms were not checked ({why})" for alias, why in unchecked.items()]
    return sorted(warnings)
