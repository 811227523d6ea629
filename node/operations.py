"""All that can be asked of a running node. The HTTP API and the public `Node` both call this."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import trio

from .descriptions import describing
from .descriptions.collecting import Collector
from .descriptions.describing import Description
from .descriptions.implication import Implied, Imply
from .descriptions.propagation import ImpliedTermSearch
from .diagnostics import checking, doctor, status
from .diagnostics.namespaces import list_providers
from .diagnostics.results import CacheResult, ProvidersResult, StatusResult
from .errors import TaxonetError
from .formats.imports import Import, list_imports
from .home.forgetting import peer_to_forget
from .home.home import Home
from .home.settings import Settings
from .home.uploads import Uploads
from .queries import explaining, near_misses, querying, reply
from .queries.answer import Answer
from .queries.browsing import BROWSE, Browse
from .queries.mappings import list_mappings
from .queries.results import MappingsResult, QuerySummary, TermsResult
from .runtime import Runtime, open_runtime
from .search.objects import object_page
from .search.results import ObjectPage, SearchPage, SearchRequest
from .source.edit import Edit
from .source.syntax import parse_rule
from .source.terms import clean_id
from .suggesting.results import SuggestResult

if TYPE_CHECKING:
    from .suggesting.suggester import Suggester

T = TypeVar("T")

_DETAILS_FROM_INDEX = 20_000  # more objects than this get only the titles that are here
_DETAILS_SECONDS = 2.0  # titles are a courtesy, not worth a long wait


class Operations:
    def __init__(self, runtime: Runtime) -> None:
        self.id = runtime.identity.id
        self.name = runtime.identity.name
        self.address = runtime.overlay.address
        self.settings = runtime.settings
        self.portal_url: str | None = None  # set by whoever serves one
        self.uploads = Uploads(runtime.store.path)
        self._runtime = runtime
        self.stop_requested = trio.Event()  # for whoever runs the node to heed
        self._suggester: Suggester | None = None
        self._hinter = partial(near_misses.hints, runtime.requests)

    async def join(self) -> None:
        await self._runtime.join()

    # Asking

    async def query(
        self, text: str, *, fresh: bool, local: bool, timeout: float, engine: str, trace: bool
    ) -> Answer:
        runtime = self._runtime
        runtime.counters["queries"] += 1
        if local:
            ask = querying.answer_locally
            return await trio.to_thread.run_sync(ask, text, runtime.source, self.id)
        return await querying.answer(
            runtime.driver,
            text,
            runtime.names,
            fresh=fresh,
            timeout=timeout,
            engine=engine,
            trace=trace,
            hinter=self._hinter,
        )

    async def add_details(
        self,
        summary: QuerySummary,
        text: str,
        listed: Sequence[str],
        languages: Sequence[str],
        *,
        local: bool,
    ) -> None:
        runtime = self._runtime
        await trio.to_thread.run_sync(
            reply.add_details, summary, text, listed, runtime.source, runtime.store, languages
        )
        if not local and 0 < len(listed) <= _DETAILS_FROM_INDEX:
            with trio.move_on_after(_DETAILS_SECONDS + len(listed) / 1000):
                await describing.add_published(
                    summary["details"], runtime.membership.roster, runtime.index.reader
                )

    async def add_held_titles(self, summary: QuerySummary) -> None:
        """For a whole answer: asks the holders for the titles that the index did not give."""
        details = summary["details"]
        if untitled := [object_id for object_id, about in details.items() if not about["title"]]:
            titles, absent = await self._runtime.searcher.titles(untitled)
            for object_id, title in titles.items():
                details[object_id]["title"] = title
            if absent and (lacking := len(untitled) - len(titles)):
                summary["warnings"] = [
                    *summary["warnings"],
                    f"{lacking:,} of the objects have no title here; {', '.join(absent[:10])} "
                    "could not be asked for theirs",
                ]

    async def search(self, request: SearchRequest) -> SearchPage:
        return await self._runtime.searcher.search(request)

    async def object_page(self, object_id: str, request: SearchRequest) -> ObjectPage:
        return await object_page(self._runtime.searcher, object_id, request, self._runtime.names)

    async def describe(
        self, object_id: str, *, local: bool, implied: bool, languages: Sequence[str]
    ) -> Description:
        runtime = self._runtime
        source = runtime.source
        object_id = clean_id(object_id, "object id")
        titles = await trio.to_thread.run_sync(runtime.store.titles, [object_id])
        title = titles.get(object_id, "")
        found = describing.describe_locally(
            source, runtime.identity, object_id, title, implied=implied, languages=languages
        )
        if local:
            return found
        collector = Collector(object_id, runtime.overlay, runtime.membership, runtime.index.reader)
        found = describing.with_others(found, await collector.collect(), source)
        if not implied:
            return found

        async def ask(peer: str, request: Imply) -> Implied:
            if peer == self.id:
                return await runtime.imply(peer, request)
            await runtime.membership.availability.require(peer)
            return await runtime.overlay.request(peer, "imply", request, Implied)

        search = ImpliedTermSearch(found, self.id, source, runtime.index.providers, ask)
        return await search.run(querying.DEFAULT_TIMEOUT)

    async def explain(
        self, object_id: str, text: str, *, timeout: float, languages: Sequence[str]
    ) -> explaining.Explanation:
        runtime = self._runtime
        object_id = clean_id(object_id, "object id")
        deadline = trio.current_time() + timeout
        found = await explaining.explain(
            runtime.driver, object_id, text, runtime.names, languages, timeout, self._hinter
        )
        if any(step.term and step.holds for step in found.proof):
            return found
        if await trio.to_thread.run_sync(runtime.store.records, [object_id]):
            return found
        with trio.move_on_at(min(deadline, trio.current_time() + _DETAILS_SECONDS)):
            for local in (True, False):
                described = await self.describe(object_id, local=local, implied=False, languages=())
                if described.terms:
                    return found
            return explaining.of_unknown_object(found, is_sure=described.complete)
        return found

    # Browsing and mapping

    async def browse(self, peer: str, request: Browse) -> TermsResult:
        """`peer` is an alias or id; empty for this node."""
        return (await self._runtime.requests.ask(peer, BROWSE, request)).as_json()

    async def mappings(
        self, peer: str, head: str, shown: slice, languages: Sequence[str], rejected: bool = False
    ) -> MappingsResult:
        runtime = self._runtime
        return await trio.to_thread.run_sync(
            list_mappings, runtime.source, runtime.store, peer, head, shown, languages, rejected
        )

    async def suggest(
        self,
        peer: str,
        head: str,
        min_score: float,
        offset: int,
        limit: int,
        languages: Sequence[str],
    ) -> SuggestResult:
        source = self._runtime.source
        peer_id = source.peers.id_of(peer)
        if peer_id == self.id:
            raise TaxonetError(f"{peer} is this node; name another peer")
        term = None
        if head:
            term = await trio.to_thread.run_sync(source.taxonomy.vocabulary.require, head)
        # Imported late, so that a node which never suggests is spared numpy's memory.
        from .suggesting.listing import page
        from .suggesting.suggester import Suggester

        store = self._runtime.store
        self._suggester = self._suggester or Suggester(store.titles)
        notes = await trio.to_thread.run_sync(store.notes)
        ranking = await self._suggester.ranking(self._runtime.requests, source, peer_id, notes)
        return await trio.to_thread.run_sync(
            page, ranking, term, min_score, offset, limit, languages
        )

    async def check_rule(self, text: str) -> list[str]:
        """Warnings about the partners' terms that it names."""
        peers = self._runtime.source.peers
        rules = await trio.to_thread.run_sync(parse_rule, text, peers.is_own_name)
        terms = [t for rule in rules for t in rule.tail if not peers.is_own_name(t.peer)]
        return await near_misses.check_partners(self._runtime.requests, terms)

    # Editing

    async def edit(self, change: Callable[[Edit], T]) -> T:
        return await self._runtime.edit(change)

    async def forget_peer(self, written: str) -> str:
        """Returns its id."""
        membership = self._runtime.membership
        names = {peer: member.name for peer, member in membership.roster.members.items()}
        peer = peer_to_forget(written, self.id, self._runtime.source.peers, names)
        membership.roster.forget(peer)
        await membership.file.save()
        return peer

    async def refresh(self) -> int:
        """Takes in what a command has written to the store, and returns its revision."""
        await self._runtime.refresh()
        return self._runtime.source.revision

    # Keeping it running

    async def status(self) -> StatusResult:
        return await status.status(self._runtime, self.portal_url)

    async def check(self) -> list[checking.Problem]:
        runtime = self._runtime
        return await checking.check(runtime.source, runtime.requests, runtime.membership.roster)

    def providers(self, namespace: str) -> ProvidersResult:
        return list_providers(self._runtime.source, self._runtime.membership, namespace)

    async def diagnose(self) -> doctor.Diagnosis:
        return await doctor.diagnose(self._runtime)

    async def imports(self) -> list[Import]:
        def read() -> list[Import]:
            with self._runtime.store.reading() as connection:
                return list_imports(connection)

        return await trio.to_thread.run_sync(read)

    def cache(self) -> CacheResult:
        return status.cache(self._runtime)

    def clear_cache(self) -> int:
        """Returns how many entries there were."""
        return self._runtime.state.cache.answers.clear()

    @property
    def has_contacts(self) -> bool:
        return bool(self._runtime.overlay.dht.table.contacts())

    def first_publication(self) -> tuple[int, int] | None:
        """How many global terms and objects there are, if the node has not published before."""
        source = self._runtime.source
        is_first = self._runtime.index.is_first_run
        return (len(source.taxonomy.global_terms), len(source.objects)) if is_first else None

    def garbage_mark(self) -> object:
        """Changes when a connection is lost or the taxonomy replaced, which leave much garbage."""
        return self._runtime.counters["connections_lost"], id(self._runtime.source.taxonomy)


@asynccontextmanager
async def open_operations(home: Home, settings: Settings) -> AsyncIterator[Operations]:
    """Yields once the node serves. The caller goes on with `join`."""
    async with open_runtime(home, settings) as runtime:
        yield Operations(runtime)
