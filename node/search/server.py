"""Answers searchers, our own among them, and keeps the word index in step with the store."""

import logging
import sqlite3
from collections.abc import Awaitable, Callable, Collection
from contextlib import ExitStack, closing
from functools import partial
from typing import Literal, TypeVar

import trio
from msgspec.structs import replace

from ...overlay.background import Wakeup
from ...overlay.errors import Refusal, TaxonetError
from ...overlay.identity import Identity
from ...overlay.overlay import Overlay
from ...overlay.schema import Record
from .. import limits
from ..evaluation.directory import spellings
from ..evaluation.messages import LOOKUP_FAILED
from ..home.home import Home
from ..home.settings import Settings
from ..index.providers import ProviderDirectory
from ..memo import Memo
from ..network.roster.roster import Roster
from ..queries import browsing
from ..source.current import CurrentSource
from ..source.source import Source
from ..source.store import Store
from ..storage.database import storage_errors
from .catalogue import Catalogue, Scope, digest_of
from .definitions import CLOSED, Unfolded, define, partners
from .labels import label_index
from .messages import (
    Definition,
    Find,
    Followed,
    FollowUp,
    Found,
    ListContested,
    MoreRows,
    Probe,
    ReadRecords,
    Records,
    TermSet,
)
from .word_index import WordIndex

log = logging.getLogger("taxonet.node")

T = TypeVar("T")

KINDS: dict[type[Record], str] = {
    Find: "search",
    MoreRows: "search-rows",
    ListContested: "search-ids",
    Probe: "search-probe",
    ReadRecords: "records",
}

_INDEXED_AHEAD = 1000  # objects; fewer are indexed in no time when the first search comes
_IDS_UNASKED = 2000  # contested ids that are sent at once, to spare a round trip
_REMEMBERED_LOOKUPS = 200_000
_LONGEST_WAIT_SECONDS = 50.0


class CatalogueServer:
    """Searches take turns, and wait while the index catches up. Peers have one place in the
    queue between them, so they cannot crowd out our own users."""

    def __init__(
        self,
        identity: Identity,
        home: Home,
        settings: Settings,
        current: CurrentSource,
        roster: Roster,
        directory: ProviderDirectory,
    ) -> None:
        self.id = identity.id
        self.name = identity.name
        self._home = home
        self._settings = settings
        self._current = current
        self._roster = roster
        self._directory = directory
        self._files = ExitStack()
        self._catalogue: Catalogue | None = None
        self._turn = trio.Lock()
        self._peers_turn = trio.Lock()
        self._is_wanted = False
        self._wakeup = Wakeup()
        self._caught_up = trio.Event()
        self._fault: str | None = None  # why the last attempt to catch up failed
        self._looked_up = Memo[str, float](_REMEMBERED_LOOKUPS)  # global terms, with the time
        current.on_change(lambda _: self._wakeup.set())

    def serve(self, overlay: Overlay) -> None:
        for shape, kind in KINDS.items():
            overlay.serve(kind, shape, self.answer)

    async def answer(self, asker: str, request: Record) -> Record:
        """Raises `Refusal`."""
        try:
            if isinstance(request, Find):
                return await self._find(asker, request)
            if isinstance(request, FollowUp):
                return await self._follow_up(asker, request)
            assert isinstance(request, ReadRecords)
            return await self._read_records(asker, request)
        except TaxonetError as error:
            raise Refusal(str(error).partition("\n")[0][:200]) from None

    def _scope(self, asker: str, *, for_portal: bool) -> Scope:
        if asker == self.id:
            return Scope(objects=True, words=True)
        settings = self._settings
        allows = not settings.private if settings.allow_portals is None else settings.allow_portals
        return Scope(objects=allows or not for_portal, words=settings.word_search)

    # Requests

    async def _find(self, asker: str, request: Find) -> Found:
        question = request.question
        scope = self._scope(asker, for_portal=question.for_portal)
        job = partial(self._found, request, scope)
        source, unfolded, found = await self._run(asker, job, request.seconds)
        if asker == self.id:  # our searcher has the definitions already
            return found
        failed = await self.look_up(source, unfolded.values(), fresh=request.fresh)
        definitions = {
            place: definition
            for place, each in enumerate(unfolded.values())
            if (definition := self.define(source, each, failed)) != CLOSED
        }
        return replace(found, partners=self.partners(source), definitions=definitions)

    def _found(
        self, request: Find, scope: Scope, catalogue: Catalogue, source: Source
    ) -> tuple[Source, dict[TermSet, Unfolded], Found]:
        question = request.question
        unfolded = catalogue.unfold(source, question)
        snapshot = catalogue.snapshot(source)
        selection = catalogue.select(source, question, scope, fresh=request.fresh)
        ranges = snapshot.ranges if scope.objects else ()
        digest = snapshot.ranges_digest if scope.objects else digest_of(())
        held = catalogue.within(source, request.contested) & selection.held
        candidates = held & selection.candidates if held else held
        with_fields = request.rows <= limits.SEARCH_RECORDS_UNASKED
        declines: Literal["", "words", "portals"] = ""
        if not scope.objects:
            declines = "portals"
        elif not scope.words:
            declines = "words"
        found = Found(
            self.name,
            snapshot.version,
            (),
            {},
            None if digest == request.known_ranges else ranges,
            selection.tally(selection.matches),
            catalogue.rows(selection, None, request.rows, with_fields=with_fields),
            len(candidates),
            len(held),
            _if_short(catalogue.ids(list(candidates))) if len(candidates) <= _IDS_UNASKED else [],
            declines,
        )
        return source, unfolded, found

    async def _follow_up(self, asker: str, request: FollowUp) -> Followed:
        scope = self._scope(asker, for_portal=request.question.for_portal)
        return await self._run(asker, lambda c, source: c.follow_up(source, request, scope))

    async def _read_records(self, asker: str, request: ReadRecords) -> Records:
        if not self._scope(asker, for_portal=request.for_portal).objects:
            return Records([None] * len(request.ids))
        return Records(await self._run(asker, lambda c, source: c.records(source, request)))

    # Definitions

    def partners(self, source: Source) -> tuple[str, ...]:
        return partners(source, self._roster)

    def define(self, source: Source, unfolded: Unfolded, failed: Collection[str]) -> Definition:
        """`failed` are the global terms that could not be looked up."""
        definition = define(source, self.id, self._directory, unfolded)
        if failed and any(not terms.isdisjoint(failed) for terms in unfolded.shared.values()):
            return replace(definition, missing=definition.missing | {LOOKUP_FAILED})
        return definition

    async def look_up(
        self, source: Source, unfolded: Collection[Unfolded], *, fresh: bool
    ) -> set[str]:
        """Makes sure of the providers, once in each lease. Returns the terms that failed."""
        now = trio.current_time()
        terms = {term for each in unfolded for terms in each.shared.values() for term in terms}
        if not fresh:
            terms = {term for term in terms if (self._looked_up.get(term) or now) <= now}
        if not terms:
            return set()
        lookup = await self._directory.look_up(spellings(source, terms))
        for term in terms - lookup.failed:
            self._looked_up.put(term, now + self._settings.lease, 1 + len(term) // 100)
        return lookup.failed

    # Taking turns

    async def _run(
        self,
        asker: str,
        job: Callable[[Catalogue, Source], T],
        seconds: float = _LONGEST_WAIT_SECONDS,
    ) -> T:
        # A little short of the searcher's patience, so that it learns the reason.
        deadline = trio.current_time() + min(0.9 * seconds, _LONGEST_WAIT_SECONDS)
        while True:
            await self._wait_for_index(deadline)
            attempt = partial(self._attempt, job)
            done = await (attempt() if asker == self.id else self._as_peer(attempt))
            if done:
                return done[0]

    async def _as_peer(self, attempt: Callable[[], Awaitable[T]]) -> T:
        async with self._peers_turn:
            return await attempt()

    async def _attempt(self, job: Callable[[Catalogue, Source], T]) -> tuple[T] | None:
        """None if the index has fallen behind again, or has turned out to be damaged."""
        async with self._turn:
            if self._catalogue is None or self._is_behind:
                return None
            try:
                return (
                    await trio.to_thread.run_sync(job, self._catalogue, self._current.snapshot),
                )
            except sqlite3.DatabaseError as error:
                await self._mend(error)
                return None

    @property
    def _is_behind(self) -> bool:
        revision = self._catalogue.index.revision if self._catalogue else -1
        return revision < self._current.snapshot.titles_revision

    @property
    def is_indexing(self) -> bool:
        return self._is_behind and self._should_index

    @property
    def _should_index(self) -> bool:
        source = self._current.snapshot
        return self._is_wanted or (source.titles_revision > 0 and len(source.ids) > _INDEXED_AHEAD)

    async def _wait_for_index(self, deadline: float) -> None:
        self._is_wanted = True
        with trio.move_on_at(deadline):
            while self._is_behind:
                self._wakeup.set()
                await self._caught_up.wait()
                if self._fault:
                    raise TaxonetError(self._fault)
            return
        raise TaxonetError("it is still indexing its records; try again soon")

    # Following the store

    async def keep_indexed(self) -> None:
        try:
            while True:
                if self.is_indexing:
                    await self._catch_up()
                    self._caught_up.set()
                    self._caught_up = trio.Event()
                await self._wakeup.wait()
        finally:
            with trio.CancelScope(shield=True):
                async with self._turn:
                    self._catalogue = None
                    self._files.close()

    async def _catch_up(self) -> None:
        self._fault = None
        try:
            async with self._turn:
                if self._catalogue is None:
                    self._catalogue = await trio.to_thread.run_sync(self._open)
            try:
                await self._follow(self._catalogue)
            except sqlite3.DatabaseError as error:
                await self._mend(error)
                await self._follow(self._catalogue)
        except (TaxonetError, OSError, sqlite3.Error) as error:
            log.error("the words of the records cannot be indexed: %s", error)
            self._fault = "it cannot index its records; its log says why"

    def _open(self) -> Catalogue:
        store = self._files.enter_context(Store(self._home.source_file))
        index = self._files.enter_context(closing(WordIndex(self._home.words_file)))
        return Catalogue(self.id, store, index)

    async def _follow(self, catalogue: Catalogue) -> None:
        async with self._turn:  # lets a search that is under way end
            catalogue.index.revision = -1
        with closing(catalogue.index.follow(catalogue.store)) as steps:
            while await trio.to_thread.run_sync(next, steps, True) is None:
                pass
        for prepare in (label_index, browsing.topmost):  # ahead of the first search
            await trio.to_thread.run_sync(prepare, self._current.snapshot.taxonomy)

    async def _mend(self, error: sqlite3.DatabaseError) -> None:
        """Starts a damaged index afresh. Any other failure is raised, as advice."""
        # Text or sets that cannot be decoded come without a code.
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        is_damage = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        if self._catalogue is None or not is_damage or isinstance(error, sqlite3.ProgrammingError):
            with storage_errors(self._home.words_file):
                raise error
        log.warning("%s is damaged, and will be rebuilt", self._home.words_file)
        await trio.to_thread.run_sync(self._catalogue.index.discard)


def _if_short(ids: list[str]) -> list[str]:
    return ids if sum(map(len, ids)) < 100 * _IDS_UNASKED else []
