"""Fetches a peer's outline and keeps the ranking, redoing only what an edit has outdated."""

from collections.abc import Sequence
from dataclasses import dataclass

import trio

from ...overlay.errors import FailureKind
from ...overlay.schema import encode
from .. import limits
from ..errors import TaxonetError, ungrouped
from ..network.source_requests import SourceRequests, Unanswered
from ..source.notes import Note, NoteKind
from ..source.source import Source
from .comparison import Comparison
from .counterparts import COUNTERPARTS, ListCounterparts
from .outline import Page, Survey, Titles, has_same_outline, outline
from .ranking import Decisions, Ranking
from .serving import SURVEY
from .side import Side

_ATTEMPTS = 3


@dataclass
class _Work:
    edition: bytes
    theirs: Side
    ranking: Ranking | None = None


class Suggester:
    def __init__(self, titles: Titles | None = None) -> None:
        self._titles = titles
        self._work: dict[str, _Work] = {}  # by peer id, the latest last
        self._ours: tuple[Source, Side] | None = None
        self._turn = trio.Lock()  # one comparison in memory at a time

    async def ranking(
        self, requests: SourceRequests, source: Source, peer: str, notes: Sequence[Note] = ()
    ) -> Ranking:
        """`peer` is an id. It is always asked whether it has changed. Raises `Unanswered`."""
        alias = source.peers.alias_of(peer)
        with ungrouped():
            async with trio.open_nursery() as tasks:
                # Our side is put together while the peer is busy with its own.
                tasks.start_soon(self._prepare, source)
                work = await _fetch(requests, alias, self._work.get(peer))
                decisions = _decisions(source, peer, notes, await _counterparts(requests, alias))
        async with self._turn:
            held = self._work.pop(peer, work)
            work = self._work[peer] = held if held.edition == work.edition else work
            del held
            for stale in list(self._work)[: -limits.COMPARED_PEERS]:
                del self._work[stale]
            return await trio.to_thread.run_sync(self._rank, work, source, peer, decisions)

    async def _prepare(self, source: Source) -> None:
        async with self._turn:
            await trio.to_thread.run_sync(self._our_side, source)

    def _our_side(self, source: Source) -> Side:
        if self._ours and (self._ours[0] is source or has_same_outline(self._ours[0], source)):
            side = self._ours[1]
        else:
            side = Side().take(outline(source, self._titles))
        self._ours = source, side
        return side

    def _rank(self, work: _Work, source: Source, peer: str, decisions: Decisions) -> Ranking:
        if work.ranking and work.ranking.source is source and work.ranking.decisions == decisions:
            return work.ranking
        ours = self._our_side(source)
        if work.ranking and work.ranking.comparison.ours is ours:
            comparison = work.ranking.comparison
        else:
            work.ranking = None
            comparison = Comparison(work.theirs, ours)
        work.ranking = Ranking(comparison, source, peer, decisions)
        return work.ranking


def _decisions(
    source: Source, peer: str, notes: Sequence[Note], counterparts: list[tuple[str, str]]
) -> Decisions:
    notes = [note for note in notes if source.peers.id_if_known(note.theirs.peer) == peer]
    imported = [(n.ours, n.theirs.name) for n in notes if n.kind is NoteKind.COUNTERPART]
    return Decisions(
        frozenset((n.theirs.name, n.ours) for n in notes if n.kind is NoteKind.REJECTED),
        frozenset(counterparts + imported),
    )


async def _counterparts(requests: SourceRequests, alias: str) -> list[tuple[str, str]]:
    pairs: list[tuple[str, str]] = []
    for _ in range(limits.OUTLINE_BYTES // limits.OUTLINE_PAGE_BYTES):
        try:
            page = await requests.ask(alias, COUNTERPARTS, ListCounterparts(len(pairs)))
        except Unanswered as error:
            if error.kind is FailureKind.REFUSED and not pairs:
                break  # the first release does not know this request
            raise
        pairs += page.pairs
        if page.is_last or len(pairs) >= limits.REGISTERED_TERMS_PER_PEER:
            break
    return pairs


async def _fetch(requests: SourceRequests, alias: str, held: _Work | None) -> _Work:
    async def ask(number: int, edition: bytes | None = None) -> Page:
        return await requests.ask(alias, SURVEY, Survey(number, edition, with_samples=True))

    for _ in range(_ATTEMPTS):
        page = await ask(0, held.edition if held else None)
        if held and page.edition == held.edition:
            return held
        work, number, size = _Work(page.edition, Side()), 0, 0
        while page.edition == work.edition:
            # A short page counts as a full one, so that a peer cannot go on for ever.
            size += max(len(encode(page)), limits.OUTLINE_PAGE_BYTES)
            if size > limits.OUTLINE_BYTES:
                raise Unanswered(alias, "its taxonomy and tags are too large to compare")
            try:
                await trio.to_thread.run_sync(work.theirs.take, page.items)
            except TaxonetError as error:
                raise Unanswered(alias, str(error)) from None
            if page.is_last:
                return work
            number += 1
            page = await ask(number)
    raise Unanswered(alias, "it keeps changing while it is being read; try again later")
