"""A running node's parts, and the events that pass between them."""

import logging
from collections import Counter
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from typing import TypeVar

import trio

from ..caching.policy import POLICIES
from ..overlay.address import Address
from ..overlay.channel import Channel
from ..overlay.dht.protocol import Role
from ..overlay.identity import Identity
from ..overlay.overlay import Overlay, open_overlay
from ..overlay.reachability import serve_call_backs
from .descriptions.implication import Implied, Imply, imply
from .errors import StorageError
from .evaluation.engine import Engine
from .evaluation.keeper import Keeper
from .evaluation.messages import PeerLost
from .home.home import Home
from .home.settings import Settings
from .index.index import Index
from .network.admission import Admission
from .network.driver import EngineDriver
from .network.source_requests import SourceRequests
from .source.edit import Edit
from .source.loader import Loader
from .source.source import Source
from .source.store import Store
from .storage.index_database import IndexDatabase

log = logging.getLogger("taxonet.node")

T = TypeVar("T")

_POLL_SECONDS = 1.0  # for an edit whose command died before it could tell us


class Runtime:
    overlay: Overlay
    index: Index
    driver: EngineDriver
    requests: SourceRequests

    def __init__(
        self, identity: Identity, settings: Settings, store: Store, loader: Loader, source: Source
    ) -> None:
        self.identity, self.settings, self.store = identity, settings, store
        self.counters = Counter(
            query_messages_sent=0, invalidations_sent=0, queries=0, connections_lost=0
        )
        self.keeper = Keeper(source, POLICIES[settings.cache], settings.lease, settings.cache_bytes)
        self.engine = Engine(identity.id, self.keeper)
        self.admission = Admission(identity.id, self.keeper, is_private=settings.private)
        self.failures: dict[str, str] = {}  # why each known peer was last lost
        self.started = trio.current_time()
        self._loader = loader
        self._loading = trio.Lock()

    def assemble(self, overlay: Overlay, database: IndexDatabase, tasks: trio.Nursery) -> None:
        self.overlay = overlay
        self.index = Index(
            database,
            self.store,
            overlay,
            self.keeper,
            self.admission,
            self._reprovided,
            self.counters,
            publishes_objects=self.settings.publish,
        )
        self.driver = EngineDriver(
            self.engine, overlay, self.index.reader.providers, self.counters, tasks
        )
        self.requests = SourceRequests(overlay, self.keeper, allows_browsing=self.settings.browse)
        serve_call_backs(overlay)
        overlay.serve("imply", Imply, self.imply)
        tasks.start_soon(self._follow_store)

    async def join(self) -> None:
        await self.overlay.dht.join(self.settings.bootstrap_addresses)

    @property
    def source(self) -> Source:
        return self.keeper.source

    @property
    def names(self) -> Mapping[str, str]:
        """What we and the connected peers call ourselves. A live view."""
        return _Names(self.identity, self.overlay.pool.channels)

    async def imply(self, _: str, request: Imply) -> Implied:
        reply = imply(self.source, self.identity.name, self.keeper.registrations, request)
        onward = tuple(tail for tail in reply.onward if self.admission.is_welcome(tail[0]))
        return Implied(reply.name, reply.terms, onward)

    # Edits

    async def edit(self, change: Callable[[Edit], T]) -> T:
        def commit() -> T:
            # A connection of its own, since it may have to wait for a long import to end.
            with Store(self.store.path) as store, store.edit() as edit:
                return change(edit)

        result = await trio.to_thread.run_sync(commit)
        await self.refresh()
        return result

    async def refresh(self) -> None:
        """Takes in whatever has been written to the store."""
        async with self._loading:
            source = await trio.to_thread.run_sync(_prepared, self._loader)
            if source is not self.source:
                self._adopt(source)

    def _adopt(self, source: Source) -> None:
        self.engine.edit(source)
        self.overlay.pool.enforce()
        self.index.edited()
        self.driver.pump()

    async def _follow_store(self) -> None:
        while True:
            await trio.sleep(_POLL_SECONDS)
            try:
                await (self._forget_foreign_ids if self.driver.is_overfull else self.refresh)()
            except StorageError as error:
                log.error("%s", error)
                await trio.sleep(30 * _POLL_SECONDS)

    async def _forget_foreign_ids(self) -> None:
        """Numbers are never reused, so freeing them means dropping all that holds one."""
        log.warning("too many object ids were learnt from peers; forgetting them")
        async with self._loading:
            loader = Loader(self.store, self.identity.id)
            source = await trio.to_thread.run_sync(_prepared, loader)
            for query in list(self.engine.evaluations):
                self.engine.cancel(query, "the node ran out of room", trio.current_time())
            for channel in list(self.overlay.pool.channels.values()):
                self.overlay.pool.close(channel, "the node ran out of room")
            self.keeper.cache.clear()
            self._loader, self.driver.foreign_ids, self.driver.foreign_bytes = loader, 0, 0
            self._adopt(source)

    def _reprovided(self, terms: Iterable[str]) -> None:
        self.engine.reprovide(terms)
        self.driver.pump()

    # What the overlay asks of its owner

    def reason_to_refuse(self, peer: str) -> str:
        return self.admission.reason_to_refuse(peer)

    def address_of(self, peer: str) -> Address | None:
        return self.admission.address_of(peer)

    def is_known(self, peer: str) -> bool:
        return self.admission.is_known(peer)

    def awaited(self) -> Collection[str]:
        return self.engine.awaited()

    def watched(self) -> Collection[str]:
        return {party.peer for party in self.keeper.relied_on.parties}

    def connected(self, peer: str) -> None:
        self.failures.pop(peer, None)
        self.index.returned(peer)

    def lost(self, peer: str, reason: str, reached: bool) -> None:
        self.counters["connections_lost"] += reached
        if self.is_known(peer):
            self.failures[peer] = reason
        self.engine.lose(PeerLost(peer, reason, reached))
        self.driver.pump()


class _Names(Mapping[str, str]):
    def __init__(self, identity: Identity, channels: Mapping[str, Channel]) -> None:
        self._identity, self._channels = identity, channels

    def __getitem__(self, peer: str) -> str:
        return self._identity.name if peer == self._identity.id else self._channels[peer].name

    def __iter__(self) -> Iterator[str]:
        return iter([self._identity.id, *self._channels])

    def __len__(self) -> int:
        return 1 + len(self._channels)


def _prepared(loader: Loader) -> Source:
    """Builds the snapshot's lazy indexes too, here and not on the event loop."""
    source = loader.load()
    _ = source.taxonomy.uses, source.taxonomy.articulations, source.taxonomy.global_terms
    return source


@asynccontextmanager
async def open_runtime(home: Home, settings: Settings) -> AsyncIterator[Runtime]:
    """Yields once the node serves. The caller goes on with `join`."""
    identity = home.identity()
    role = Role.PRIVATE if settings.private else Role.HOLDER
    with (
        home.locked(),
        home.store(verify=True) as store,
        IndexDatabase(home.index_file) as database,
    ):
        loader = Loader(store, identity.id)
        source = await trio.to_thread.run_sync(_prepared, loader)
        runtime = Runtime(identity, settings, store, loader, source)
        listen = Address.parse(settings.listen)
        with ungrouped():
            async with (
                open_overlay(identity, listen, runtime, home.contacts_file, role) as overlay,
                trio.open_nursery() as tasks,
            ):
                runtime.assemble(overlay, database, tasks)
                await runtime.index.start(tasks)
                overlay.start()
                yield runtime
                tasks.cancel_scope.cancel()


@contextmanager
def ungrouped() -> Iterator[None]:
    """Lets a lone exception out as itself, since callers cannot know of our nurseries."""
    try:
        yield
    except BaseExceptionGroup as group:
        error: BaseException = group
        while isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
            error = error.exceptions[0]
        raise error from error.__cause__
