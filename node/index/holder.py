"""This node's part as a holder: it serves Keep, Store and Fetch."""

from collections import Counter
from collections.abc import Callable, Iterable

import trio

from ...overlay.background import contained
from ...overlay.errors import Failure, FailureKind, PeerUnavailable, ProtocolError, Refusal
from ...overlay.ids import id_of_key, id_to_bytes
from ...overlay.overlay import Overlay
from .. import limits
from ..errors import StorageError
from ..network.admission import Admission
from ..network.roster.roster import Member, Roster
from ..network.roster.statement import Statement
from ..storage.index_database import IndexDatabase
from . import custody, fetching, holdings, page_store
from .entries import LIFETIME_SECONDS, OBJECT_COPIES, Bundle, Seal, genuine, seal_root
from .pages import Manifest
from .requests import Fetch, Fetched, Keep, Kept, Stored, StoreEntries

_EXPIRY_SWEEP_SECONDS = 6 * 3600.0


class Holder:
    def __init__(
        self,
        database: IndexDatabase,
        overlay: Overlay,
        admission: Admission,
        roster: Roster,
        reprovided: Callable[[Iterable[str]], None],
        counters: Counter[str],
        budget: int,
        tasks: trio.Nursery,
    ) -> None:
        self.database = database
        self.admission = admission
        self.clock = overlay.machine.time_of_day
        self._overlay = overlay
        self._roster = roster
        self._reprovided = reprovided
        self._counters = counters
        self._budget = budget
        self._tasks = tasks
        self._identity = overlay.pool.identity
        self._own = id_to_bytes(self._identity.id)
        overlay.serve("keep", Keep, self._keep)
        overlay.serve("store", StoreEntries, self._store)
        overlay.serve("fetch", Fetch, self._fetch)
        roster.on_change(self._drop_if_withdrawn)

    def seal_own(self, manifest: Manifest, root: bytes) -> Seal:
        expires = int(self.clock()) + LIFETIME_SECONDS
        return seal_root(self._identity, root, expires, manifest.copies, self.admission.is_private)

    # Asking

    async def keep_at(self, peer: str, request: Keep) -> Kept:
        return await self._overlay.request(peer, "keep", request, Kept)

    async def store_at(self, peer: str, bundles: list[Bundle]) -> Stored:
        return await self._overlay.request(peer, "store", StoreEntries(bundles), Stored)

    async def fetch_from(self, peer: str, request: Fetch) -> Fetched:
        if peer != self._identity.id:
            self._counters["query_messages_sent"] += request.for_query
            return await self._overlay.request(peer, "fetch", request, Fetched)
        try:
            return await self._read(request, sees_private=True, skipped={self._own})
        except StorageError as error:
            raise PeerUnavailable(Failure(FailureKind.OTHER, str(error))) from None

    # Serving

    async def _fetch(self, peer: str, request: Fetch) -> Fetched:
        self._counters["query_messages_sent"] += request.for_query
        return await self._read(request, sees_private=self.admission.is_known(peer), skipped=set())

    async def _read(self, request: Fetch, *, sees_private: bool, skipped: set[bytes]) -> Fetched:
        if request.skips_members:  # their statements go ahead of the reply
            skipped |= {self._own} | {
                id_to_bytes(member.peer)
                for member in self._roster.members.values()
                if member.statement and not member.statement.is_private
            }
        audience = fetching.Audience(sees_private, frozenset(skipped), self.seal_own)
        return await self.database.run(fetching.fetch, request, self.clock(), audience)

    async def _keep(self, peer: str, request: Keep) -> Kept:
        custodian = custody.Custodian(
            self._own, self._budget, self.clock(), self.admission.is_welcome
        )
        try:
            return await self.database.run(custody.keep, request, id_to_bytes(peer), custodian)
        except ProtocolError as error:
            raise Refusal(str(error)) from None

    async def _store(self, peer: str, request: StoreEntries) -> Stored:
        offered = sum(len(bundle.entries) for bundle in request.bundles)
        if offered > limits.INDEX_KEYS:
            raise Refusal(f"over {limits.INDEX_KEYS} entries at once")
        now = self.clock()
        welcome = [
            b for b in request.bundles if self.admission.is_welcome(id_of_key(b.seal.publisher))
        ]
        dated = [
            (bundle, now + seconds)
            for bundle in await self.verify(welcome)
            if (seconds := _life_of(bundle, peer, now)) > 0
        ]
        receipt = await self.database.run(holdings.store, dated, self._own, self._budget)
        if receipt.reprovided:
            self._reprovided(receipt.reprovided)
        if dropped := offered - sum(len(bundle.entries) for bundle, _ in dated):
            self._counters["index_entries_dropped"] += dropped
            raise Refusal(f"{dropped} entries are forged, out of date or not welcome")
        return Stored(receipt.outdated_by)

    async def verify(self, bundles: list[Bundle]) -> list[Bundle]:
        verified = []
        for position, bundle in enumerate(bundles, 1):
            if entries := genuine(bundle):
                verified.append(Bundle(bundle.seal, entries, bundle.seconds_left))
            if position % 8 == 0:
                await trio.lowlevel.checkpoint()
        return verified

    # Tidying

    def _drop_if_withdrawn(self, member: Member, older: Statement | None) -> None:
        """A publisher that has lost its ledger knows neither its entries nor their holders."""

        async def drop() -> None:
            condition = "publisher = ? AND copies = ?"
            await self.database.run(
                page_store.drop, condition, id_to_bytes(member.peer), OBJECT_COPIES
            )

        has_stopped = older and older.publishes_objects and not member.publishes_objects
        if has_stopped and member is not self._roster.own:
            self._tasks.start_soon(contained, drop, "dropping withdrawn entries")

    async def keep_tidy(self) -> None:
        while True:
            await trio.sleep(_EXPIRY_SWEEP_SECONDS)
            await self.database.run(holdings.expire, self.clock())
            await self.database.run(page_store.drop, "expires <= ?", self.clock())
            await trio.to_thread.run_sync(self.database.shrink)


def _life_of(bundle: Bundle, sender: str, now: float) -> float:
    """In seconds. Only what the first release relays has to be judged by its publisher's date."""
    if id_of_key(bundle.seal.publisher) == sender:
        return LIFETIME_SECONDS
    if bundle.seconds_left is not None:
        return min(bundle.seconds_left, LIFETIME_SECONDS)
    left = bundle.seal.expires - now
    return left if left <= LIFETIME_SECONDS + limits.CLOCK_SKEW_SECONDS else 0
