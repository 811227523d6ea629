"""A running node's parts, and the events that pass between them."""

import logging
from collections import Counter
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TypeVar

import trio
from msgspec.structs import replace
from pyroaring import BitMap

from ..caching.policy import POLICIES
from ..overlay.address import Address
from ..overlay.background import contained, keep_running
from ..overlay.channel import Channel
from ..overlay.dht.protocol import Role
from ..overlay.errors import Failure
from ..overlay.gateways import Gateways
from ..overlay.identity import Identity
from ..overlay.machine import Machine
from ..overlay.overlay import Overlay, open_overlay
from ..overlay.reachability import serve_call_backs
from ..overlay.relays.circuits import CircuitOpener
from ..overlay.relays.relay import Relay
from ..overlay.relays.reservations import Reservations
from .descriptions.collecting import DescribeObject, ObjectDescribed
from .descriptions.implication import Implied, Imply, imply
from .errors import StorageError, ungrouped
from .evaluation.engine import Engine
from .evaluation.messages import PeerLost
from .evaluation.peer_state import PeerState
from .formats.harvesting.schedule import HarvestSchedule
from .home.home import Home
from .home.settings import Settings
from .index.entries import WITHDRAWN, object_key
from .index.index import Index
from .index.staging import describe
from .network.admission import Admission
from .network.driver import EngineDriver
from .network.registrar import Registrar, move_registrations
from .network.roster.membership import Membership
from .network.roster.roster import Member
from .network.roster.statement import Statement
from .network.source_requests import SourceRequests
from .queries.browsing import BROWSE, CHECK_TERMS
from .queries.near_misses import SIMILAR
from .search.partners import Partners
from .search.searcher import Searcher
from .search.server import CatalogueServer
from .source.current import CurrentSource
from .source.edit import Edit
from .source.loader import Loader
from .source.source import Source
from .source.store import Store
from .storage.index_database import IndexDatabase
from .storage.peers_database import PeersDatabase
from .suggesting.serving import serve_suggesting

log = logging.getLogger("taxonet.node")

T = TypeVar("T")

POLL_SECONDS = 2.0


class Runtime:
    """Made by `open_runtime`. The overlay drives it with connections and losses, and the store
    with edits."""

    overlay: Overlay
    index: Index
    driver: EngineDriver
    requests: SourceRequests
    registrar: Registrar
    membership: Membership
    relay: Relay
    reservations: Reservations
    catalogue_server: CatalogueServer
    searcher: Searcher

    def __init__(
        self, identity: Identity, settings: Settings, store: Store, loader: Loader, source: Source
    ) -> None:
        self.identity, self.settings, self.store = identity, settings, store
        self.counters = Counter(
            query_messages_sent=0, invalidations_sent=0, queries=0, connections_lost=0
        )
        self.current = CurrentSource(source)
        self.state = PeerState(
            self.current, POLICIES[settings.cache], settings.lease, settings.cache_bytes
        )
        self.admission = Admission(identity.id, self.current, is_private=settings.private)
        self.failures: dict[str, Failure] = {}  # why each known peer was last lost
        self.started = trio.current_time()
        self._loader = loader
        self._loading = trio.Lock()
        self._harvests = HarvestSchedule(store, self.refresh)

    def assemble(
        self, overlay: Overlay, index: IndexDatabase, peers: PeersDatabase, tasks: trio.Nursery
    ) -> None:
        settings = self.settings
        self.overlay = overlay
        self.relay = Relay(overlay, self, tasks, is_willing=settings.relay)
        self.reservations = Reservations(overlay, self, tasks)
        CircuitOpener(overlay)
        Gateways(overlay)
        self.driver = EngineDriver(
            Engine(self.identity.id, self.state),
            overlay,
            lambda terms: self.index.providers.look_up(terms),
            self.counters,
            tasks,
        )
        self.membership = Membership(
            peers,
            overlay,
            self.current,
            self.admission,
            self.counters,
            tasks,
            publishes_objects=settings.publish,
        )
        self.index = Index(
            index,
            self.store,
            overlay,
            self.current,
            self.admission,
            self.membership,
            self.relay,
            self.driver.reprovide,
            self.counters,
            tasks,
            publishes_objects=settings.publish,
            budget=settings.index_bytes,
        )
        self.state.directory = self.index.providers
        self.membership.roster.on_change(self._reprovided)
        move_registrations(index, peers)
        self.registrar = Registrar(peers, overlay, self.state, self._fix_meanings)
        self.requests = SourceRequests(overlay, self.current, allows_browsing=settings.browse)
        self.requests.serve(BROWSE)
        self.requests.serve(SIMILAR)
        shows_titles = settings.publish or settings.word_search
        serve_suggesting(self.requests, self.store.titles if shows_titles else None)
        self.requests.serve(CHECK_TERMS, is_browsing=False)  # an Ask would reveal as much
        self.current.on_change(lambda _: overlay.pool.enforce())
        self.current.on_change(lambda _: self.relay.enforce())
        self.current.on_change(lambda _: self.reservations.review())
        serve_call_backs(overlay)
        overlay.serve("imply", Imply, self.imply)
        overlay.serve("describe", DescribeObject, self._describe)

        overlay.start()
        self.membership.start()
        self.index.start()
        tasks.start_soon(keep_running, self.reservations.run, "keeping relays")
        tasks.start_soon(keep_running, self.registrar.run, "registering mappings")
        tasks.start_soon(keep_running, self._follow_store, "following edits")
        tasks.start_soon(keep_running, self._harvests.run, "harvesting")
        tasks.start_soon(contained, self._index_names, "indexing labels")

    async def _index_names(self) -> None:
        index_names = self.source.taxonomy.vocabulary.index_names
        await trio.to_thread.run_sync(index_names, abandon_on_cancel=True)

    def start_search(self, home: Home, tasks: trio.Nursery) -> None:
        roster, providers = self.membership.roster, self.index.providers
        self.catalogue_server = CatalogueServer(
            self.identity, home, self.settings, self.current, roster, providers
        )
        self.catalogue_server.serve(self.overlay)
        partners = Partners(self.catalogue_server, self.overlay, self.membership, self.admission)
        self.searcher = Searcher(partners, self.driver, self.index.reader)
        tasks.start_soon(keep_running, self.catalogue_server.keep_indexed, "indexing words")

    async def join(self) -> None:
        await self.overlay.upkeep.join(self.settings.bootstrap_addresses)

    @property
    def source(self) -> Source:
        return self.current.snapshot

    @property
    def unpublished(self) -> int:
        return (
            max(self.index.publisher.unpublished, self.membership.announcer.untried)
            + self.registrar.untried
            + self.reservations.untried
        )

    @property
    def names(self) -> Mapping[str, str]:
        """What we and the connected peers call ourselves. A live view."""
        return _Names(self.identity, self.overlay.pool.channels)

    async def imply(self, _: str, request: Imply) -> Implied:
        reply = imply(self.source, self.identity.name, self.state.registrations, request)
        onward = tuple(tail for tail in reply.onward if self.admission.is_welcome(tail[0]))
        return replace(reply, onward=onward)

    async def _describe(self, _: str, request: DescribeObject) -> ObjectDescribed:
        source = self.source
        number = source.ids.number(request.object)
        if number is None or not self.settings.publish:
            return ObjectDescribed(self.identity.name, WITHDRAWN)
        payloads = await trio.to_thread.run_sync(describe, source, self.store, BitMap([number]))
        return ObjectDescribed(self.identity.name, payloads[object_key(request.object)])

    def _reprovided(self, member: Member, older: Statement | None) -> None:
        """Cached answers did not count on the member as it is now."""
        newer = member.statement
        if member is self.membership.roster.own:
            return
        if older and newer and _terms_of(older) == _terms_of(newer):
            return
        if stems := (*(older.stems if older else ()), *(newer.stems if newer else ())):
            self.driver.reprovide_namespaces(stems)
        self.driver.reprovide(member.seen_terms)

    # Edits

    async def edit(self, change: Callable[[Edit], T]) -> T:
        source = self.source

        def commit() -> T:
            # A connection of its own, since it may have to wait for a long import to end.
            with Store(self.store.path, own=self.store.own) as store, store.edit() as edit:
                edit.reuse_vocabulary(source.taxonomy.vocabulary, source.revision)
                return change(edit)

        result = await trio.to_thread.run_sync(commit)
        await self.refresh()
        return result

    async def refresh(self) -> None:
        """Takes in whatever has been written to the store."""
        self._harvests.wake()
        async with self._loading:
            source = await trio.to_thread.run_sync(_prepared, self._loader)
            if source is not self.source:
                self.current.replace(source)

    async def _fix_meanings(self, peer: str, meanings: Iterable[tuple[str, str]]) -> None:
        def fix(edit: Edit) -> None:
            for label, term in meanings:
                edit.fix_meaning(peer, label, term)

        await self.edit(fix)

    async def _follow_store(self) -> None:
        """For an edit whose command died before it could tell us."""
        log_file = self.store.path.with_name(f"{self.store.path.name}-wal")
        written = None
        while True:
            await trio.sleep(POLL_SECONDS)
            if self.driver.is_overfull:
                await self._forget_foreign_ids()
            # Looking at the file's date spares an idle node a thread and a transaction.
            if written != (latest := [_last_written(self.store.path), _last_written(log_file)]):
                await self.refresh()
                written = latest

    async def _forget_foreign_ids(self) -> None:
        log.warning("too many object ids were learnt from peers; forgetting them")
        async with self._loading:
            loader = Loader(self.store, self.identity.id)
            source = await trio.to_thread.run_sync(_prepared, loader)
            self.driver.forget_foreign_ids()
            self._loader = loader
            self.current.replace(source)

    # What the overlay asks of its owner

    def reason_to_refuse(self, peer: str) -> str:
        return self.admission.reason_to_refuse(peer)

    def address_of(self, peer: str) -> Address | None:
        return self.admission.address_of(peer)

    def is_known(self, peer: str) -> bool:
        return self.admission.is_known(peer)

    def awaited(self) -> Collection[str]:
        return self.driver.awaited()

    def watched(self) -> Collection[str]:
        return self.driver.watched()

    def is_partner(self, peer: str) -> bool:
        return peer in self.source.taxonomy.articulations or peer in self.state.registrations.tails

    def connected(self, peer: str) -> None:
        self.failures.pop(peer, None)
        self.membership.connected(peer)
        self.index.publisher.returned(peer)
        self.registrar.returned(peer)

    def lost(self, peer: str, failure: Failure, reached: bool) -> None:
        self.counters["connections_lost"] += reached
        if self.is_known(peer):
            self.failures[peer] = failure
        self.membership.lost(peer, failure)
        self.registrar.lost(peer, reached)
        self.driver.lose(PeerLost(peer, failure, reached))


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
    _ = source.taxonomy.uses, source.taxonomy.articulations, source.taxonomy.published_terms
    return source


def _terms_of(statement: Statement) -> object:
    return statement.namespaces, statement.summary_digest


def _last_written(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


@asynccontextmanager
async def open_runtime(
    home: Home, settings: Settings, machine: Machine | None = None
) -> AsyncIterator[Runtime]:
    """Yields once the node serves. The caller goes on with `join`."""
    identity = home.identity()
    role = Role.PRIVATE if settings.private else Role.HOLDER
    with (
        home.locked(),
        home.store(verify=True) as store,
        IndexDatabase(home.index_file) as index,
        PeersDatabase(home.peers_file) as peers,
    ):
        loader = Loader(store, identity.id)
        source = await trio.to_thread.run_sync(_prepared, loader)
        runtime = Runtime(identity, settings, store, loader, source)
        listen = Address.parse(settings.listen)
        machine = machine or Machine(settings.parsed_proxy)
        with ungrouped():
            async with (
                open_overlay(
                    identity, listen, runtime, home.contacts_file, role, machine
                ) as overlay,
                trio.open_nursery() as tasks,
            ):
                runtime.assemble(overlay, index, peers, tasks)
                runtime.start_search(home, tasks)
                try:
                    yield runtime
                finally:
                    with suppress(StorageError):
                        runtime.membership.file.save_all()
                tasks.cancel_scope.cancel()
