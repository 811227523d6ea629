"""Fetches a peer's outline and keeps the ranking, redoing only what an edit has outdated."""

from dataclasses import dataclass

import trio

from ...overlay.schema import encode
from .. import limits
from ..errors import TaxonetError
from ..network.source_requests import SourceRequests, Unanswered
from ..source.source import Source
from .comparison import Comparison
from .outline import SURVEY, Survey, outline
from .ranking import Ranking
from .side import Side

_ATTEMPTS = 3


@dataclass
class _Work:
    edition: bytes
    theirs: Side
    ranking: Ranking | None = None


class Suggester:
    def __init__(self) -> None:
        self._work: dict[str, _Work] = {}  # by peer id, the latest last
        self._turn = trio.Lock()  # one comparison in memory at a time

    async def ranking(self, requests: SourceRequests, source: Source, peer: str) -> Ranking:
        """`peer` is an id. It is always asked whether it has changed. Raises `Unanswered`."""
        work = await _fetch(requests, source.peers.alias_of(peer), self._work.get(peer))
        async with self._turn:
            held = self._work.pop(peer, work)
            work = self._work[peer] = held if held.edition == work.edition else work
            for stale in list(self._work)[: -limits.COMPARED_PEERS]:
                del self._work[stale]
            return await trio.to_thread.run_sync(_rank, work, source, peer)


def _rank(work: _Work, source: Source, peer: str) -> Ranking:
    if work.ranking is None or work.ranking.source is not source:
        ours = Side().take(outline(source))
        if work.ranking and work.ranking.comparison.ours == ours:
            comparison = work.ranking.comparison
        else:
            work.ranking = None
            comparison = Comparison(work.theirs, ours)
        work.ranking = Ranking(comparison, source, peer)
    return work.ranking


async def _fetch(requests: SourceRequests, alias: str, held: _Work | None) -> _Work:
    for _ in range(_ATTEMPTS):
        page = await requests.ask(alias, SURVEY, Survey(0, held.edition if held else None))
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
            page = await requests.ask(alias, SURVEY, Survey(number))
    raise Unanswered(alias, "it keeps changing while it is being read; try again later")
