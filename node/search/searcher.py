"""From a search as it was typed to its page."""

import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar, get_args

import trio

from ...overlay.errors import FailureKind
from .. import limits
from ..errors import TaxonetError
from ..evaluation.messages import Foreign, Key, PeerFailure, Want
from ..index.reader import Reader
from ..network.driver import EngineDriver
from ..queries import querying
from ..queries.answer import Missing
from ..source.objects import unite
from . import records
from .id_ranges import covers
from .inquiry import Inquiry, Interrupted
from .messages import Fields, Question, Sort
from .ordering import page_of
from .overlap import Placed, Queried, examine
from .partners import Partners
from .planning import Plan, plan
from .presenting import Presenter, Totals
from .results import Hit, SearchPage, SearchRequest, SearchStats
from .selection import TooCostly

T = TypeVar("T")

_HITS_AT_ONCE = 5000
_REFUSALS = (FailureKind.REFUSED, FailureKind.NOT_ASKED)


class Holdings(NamedTuple):
    """The records of some objects, from whoever holds them."""

    records: records.ByHolder
    presenter: Presenter
    missing: list[Missing]


class Searcher:
    """One for the node. Any number of searches may be under way."""

    def __init__(self, partners: Partners, driver: EngineDriver, reader: Reader) -> None:
        self.driver = driver
        self._partners = partners
        self._reader = reader

    async def search(self, request: SearchRequest) -> SearchPage:
        began = time.perf_counter()
        _check(request)
        try:
            inquiry = await self._inquiry(request)
            return await _settled(inquiry, lambda: self._page(inquiry, began))
        except TooCostly:
            if not request.term_facets:
                raise
        page = await self.search(replace(request, term_facets=False))
        return replace(page, warnings=[*page.warnings, "there are too many terms to count"])

    async def _inquiry(self, request: SearchRequest) -> Inquiry:
        source = self.driver.state.current.snapshot
        planned = await trio.to_thread.run_sync(plan, request, source, self._partners.own_id)
        rows = request.offset + request.limit if request.limit else 0
        return Inquiry(self._partners, source, planned, request, rows)

    async def _page(self, inquiry: Inquiry, began: float) -> SearchPage:
        request = inquiry.request
        presenter = Presenter(inquiry)
        holder = presenter.holder_meant(request.holder) if request.holder else None
        queried, failures = await self._queried(inquiry)
        overlap = await examine(inquiry, holder, queried)
        end = min(request.offset + request.limit, limits.FOREIGN_OBJECTS)
        placed = await page_of(inquiry, overlap, holder, request.offset, end)
        hits: list[Hit] = []
        for start in range(0, len(placed), _HITS_AT_ONCE):
            hits += await self._hits(inquiry, presenter, placed[start : start + _HITS_AT_ONCE])
        totals = Totals(inquiry, overlap, holder)
        return SearchPage(
            totals.matches,
            hits,
            presenter.facets(totals),
            presenter.named(totals),
            totals.by_terms_alone,
            presenter.missing(failures),
            presenter.warnings(),
            SearchStats(inquiry.messages, round(1000 * (time.perf_counter() - began), 2)),
        )

    async def _hits(
        self, inquiry: Inquiry, presenter: Presenter, placed: list[Placed]
    ) -> list[Hit]:
        wanted = defaultdict(list)
        for each in placed:
            for peer, fields in zip(each.holders, each.records, strict=True):
                if fields is None:
                    wanted[peer].append(each.id)
        fetched = await records.from_holders(inquiry, wanted)
        unheld = [each.id for each in placed if not each.holders]
        published = await records.from_index(inquiry, self._reader, unheld)

        def hit(each: Placed) -> Hit:
            said = {
                peer: fields or fetched[each.id].get(peer, Fields())
                for peer, fields in zip(each.holders, each.records, strict=True)
            }
            return presenter.hit(each.id, said or published.get(each.id, {}))

        return list(map(hit, placed))

    async def _queried(self, inquiry: Inquiry) -> tuple[Queried | None, Sequence[PeerFailure]]:
        """The engine's answers, if the search's terms draw on a peer that only refuses us: one of
        the first release, or the private partner of a partner. A portal shows none of theirs."""
        planned = inquiry.plan
        refusing = {peer for peer, failure in inquiry.failures.items() if failure.kind in _REFUSALS}
        if inquiry.request.for_portal or not refusing:
            return None, ()
        if refusing.isdisjoint(inquiry.equations.peers_behind(planned.deciding)):
            return None, ()
        keys: list[list[Key]] = [
            list(wanted.terms)
            if peer == inquiry.own_id
            else [Foreign(peer, Want("all", wanted.terms))]
            for peer, wanted in planned.roots
        ]
        options = querying.options(inquiry.patience, fresh=inquiry.request.fresh)
        distinct = list(dict.fromkeys(key for each in keys for key in each))
        outcome = await self.driver.evaluate(distinct, options, "tabled")
        if inquiry.source.ids is not self.driver.state.current.snapshot.ids:
            raise TaxonetError("the answer has more objects than this node can hold")
        inquiry.messages += outcome.messages
        answers = [unite([outcome.answers[key].objects for key in each]) for each in keys]
        deciding = unite([answers[index] for index in planned.deciding])
        ids = inquiry.source.ids.ids
        is_short = [any(outcome.answers[key].missing for key in each) for each in keys]
        queried = Queried(
            {index: ids(objects & deciding) for index, objects in enumerate(answers)},
            set(ids(deciding)),
            tuple(index for index in planned.deciding if is_short[index]),
        )
        return queried, list(outcome.missing)

    async def titles(self, ids: Sequence[str]) -> tuple[dict[str, str], list[str]]:
        """Those that the objects have, and the names of the peers that could not be asked."""
        held = await self.holdings(ids, SearchRequest(), with_terms=False)
        titles = {
            object_id: title
            for object_id, said in held.records.items()
            if (title := records.combined([said[peer] for peer in sorted(said)]).title)
        }
        return titles, [missing.name for missing in held.missing]

    async def holdings(
        self, ids: Sequence[str], request: SearchRequest, *, with_terms: bool
    ) -> Holdings:
        """Asks each peer in reach for those of the objects that lie in its ranges."""
        source = self.driver.state.current.snapshot
        nothing = Plan(Question(for_portal=request.for_portal))
        inquiry = Inquiry(self._partners, source, nothing, request, 0)

        def wanted() -> dict[str, list[str]]:
            ranges = {peer: inquiry.ranges(peer) for peer in inquiry.found}
            return {
                peer: [each for each in ids if covers(own, each)] for peer, own in ranges.items()
            }

        async def fetch() -> Holdings:
            asked = await trio.to_thread.run_sync(wanted)
            found = await records.from_holders(inquiry, asked, with_terms=with_terms)
            if with_terms:
                for each, said in (await records.from_index(inquiry, self._reader, ids)).items():
                    found[each] |= said
            presenter = Presenter(inquiry)
            return Holdings(found, presenter, presenter.missing())

        return await _settled(inquiry, fetch)


async def _settled(inquiry: Inquiry, finish: Callable[[], Awaitable[T]]) -> T:
    """Each interruption costs a holder its place or one of a few chances, so this ends."""
    while True:
        await inquiry.run()
        try:
            return await finish()
        except Interrupted:
            continue


def _check(request: SearchRequest) -> None:
    querying.options(request.timeout, fresh=False)
    if request.sort not in get_args(Sort):
        raise TaxonetError(
            f"there is no order {request.sort!r}; choose {', '.join(get_args(Sort))}"
        )
    if min(request.offset, request.limit) < 0:
        raise TaxonetError("the offset and the limit cannot be negative")
    years = [year for year in (request.first_year, request.last_year) if year is not None]
    if any(abs(year) > limits.SEARCH_YEAR for year in years):
        raise TaxonetError(f"a year must lie within {limits.SEARCH_YEAR:,} of 0")
    if years != sorted(years):
        raise TaxonetError(f"the first year, {years[0]}, is after the last, {years[1]}")
