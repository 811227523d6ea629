"""One object's records, and why a search finds it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Literal

import trio

from ..queries import explaining
from ..queries.explaining import Step
from ..source.expression import map_leaves, needs_all_objects
from ..source.terms import Term, clean_id, quote
from .planning import Plan, plan, written
from .results import HeldRecord, ObjectPage, SearchRequest, Tag, WordReason
from .searcher import Holdings, Searcher
from .words import Phrase, has_phrase, readable, spaced

_Place = Literal["title", "creator", "term"]


async def object_page(
    searcher: Searcher, object_id: str, request: SearchRequest, names: Mapping[str, str]
) -> ObjectPage:
    """`request` has the words and the query of the search that led here, if any."""
    object_id = clean_id(object_id, "object id")
    driver = searcher.driver
    source = driver.state.current.snapshot
    request = replace(request, term_facets=False)
    planned = await trio.to_thread.run_sync(plan, request, source, driver.own_id)
    holdings = await searcher.holdings([object_id], request, with_terms=True)
    presenter = holdings.presenter
    said = holdings.records.get(object_id, {})
    order = sorted(
        said, key=lambda peer: (not spaced(said[peer].title), peer != driver.own_id, peer)
    )
    records = [
        HeldRecord(
            peer,
            presenter.name_of(peer),
            *(fields.title, fields.creator, fields.date, fields.link, fields.image),
            [Tag(term, label or term) for term, label in fields.terms],
        )
        for peer, fields in ((peer, said[peer]) for peer in order)
    ]
    page = ObjectPage(
        presenter.hit(object_id, {peer: said[peer] for peer in order}),
        records,
        holdings.missing,
        [
            reason
            for record in records
            for reason in _word_reasons(record, planned.question.phrases)
        ],
    )
    if request.for_portal and not records:
        return page
    for query in _queries(planned, source.peers.alias_of):
        found = await explaining.explain(
            driver, object_id, query, names, request.languages, request.timeout
        )
        if found.holds:
            proof = _for_visitors(found.proof, holdings) if request.for_portal else found.proof
            return replace(page, query=query, proof=proof) if proof else page
    return page


def _word_reasons(record: HeldRecord, phrases: tuple[Phrase, ...]) -> list[WordReason]:
    """Nothing, unless this record has all of the words."""
    places: list[tuple[_Place, str]] = [("title", record.title), ("creator", record.creator)]
    places += [("term", tag.label) for tag in record.terms]
    reasons = []
    unseen = list(phrases)
    for place, text in places:
        words = spaced(text)
        if seen := [phrase for phrase in unseen if has_phrase(words, phrase)]:
            unseen = [phrase for phrase in unseen if phrase not in seen]
            reasons.append(
                WordReason(record.peer, record.name, place, text, [*map(readable, seen)])
            )
    return [] if unseen else reasons


def _queries(planned: Plan, alias_of: Callable[[str], str]) -> Iterator[str]:
    """What the object may have matched, the fullest reason first."""
    named = " OR ".join(map(quote, planned.named))
    within = ""
    if planned.within and not needs_all_objects(planned.within):
        aliased = map_leaves(planned.within, lambda t: str(Term(t.name, alias_of(t.peer))))
        within = written(aliased)
    if named:
        yield f"({named}) AND ({within})" if within else named
    if within:
        yield within


def _for_visitors(proof: list[Step], holdings: Holdings) -> list[Step]:
    """No proof at all, if it rests on a peer that does not appear on portals."""
    presenter = holdings.presenter
    if not all(presenter.is_shown(step.peer) for step in proof if step.peer):
        return []
    return [replace(step, name=presenter.name_of(step.peer)) for step in proof]
