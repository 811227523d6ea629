"""This node's part as a holder: it serves StoreEntries and Fetch, for others and for itself."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable

import trio

from ...overlay.errors import Failure, FailureKind, PeerUnavailable, Refusal, refused
from ...overlay.ids import id_of_key, id_to_bytes
from ...overlay.overlay import Overlay
from .. import limits
from ..errors import StorageError
from ..network.admission import Admission
from ..storage.index_database import IndexDatabase
from . import holdings
from .entries import Bundle, genuine
from .requests import Fetch, Fetched, Stored, StoreEntries

log = logging.getLogger("taxonet.index")

_EXPIRY_SWEEP_SECONDS = 3600.0


class Holder:
    def __init__(
        self,
        database: IndexDatabase,
        overlay: Overlay,
        admission: Admission,
        reprovided: Callable[[Iterable[str]], None],
        counters: Counter[str],
    ) -> None:
        self.database = database
        self.admission = admission
        self._overlay, self._reprovided, self._counters = overlay, reprovided, counters
        self._own_id = overlay.pool.identity.id
        overlay.serve("store", StoreEntries, self._store)
        overlay.serve("fetch", Fetch, self._fetch)

    async def store_at(self, peer: str, bundles: list[Bundle]) -> Stored:
        if peer != self._own_id:
            return await self._overlay.request(peer, "store", StoreEntries(bundles), Stored)
        try:
            return await self._keep(bundles)
        except Refusal as refusal:
            raise PeerUnavailable(refused(refusal)) from None

    async def fetch_from(self, peer: str, request: Fetch) -> Fetched:
        if peer == self._own_id:
            try:
                return await self.database.run(holdings.fetch, request, time.time())
            except StorageError as error:
                raise PeerUnavailable(Failure(FailureKind.OTHER, str(error))) from None
        self._counters["query_messages_sent"] += request.for_query
        return await self._overlay.request(peer, "fetch", request, Fetched)

    async def _fetch(self, peer: str, request: Fetch) -> Fetched:
        self._counters["query_messages_sent"] += request.for_query
        page = await self.database.run(holdings.fetch, request, time.time())
        if self.admission.is_known(peer):
            return page
        return Fetched([b for b in page.bundles if not b.seal.is_private], page.more_after)

    async def _store(self, _: str, request: StoreEntries) -> Stored:
        offered = sum(len(bundle.entries) for bundle in request.bundles)
        if offered > limits.INDEX_KEYS:
            raise Refusal(f"over {limits.INDEX_KEYS} entries at once")
        welcome = [
            b for b in request.bundles if self.admission.is_welcome(id_of_key(b.seal.publisher))
        ]
        verified = await self.verify(welcome)
        stored = await self._keep(verified)
        if dropped := offered - sum(len(bundle.entries) for bundle in verified):
            self._counters["index_entries_dropped"] += dropped
            raise Refusal(f"{dropped} entries are forged, out of date or not welcome")
        return stored

    async def verify(self, bundles: list[Bundle]) -> list[Bundle]:
        verified = []
        for position, bundle in enumerate(bundles, 1):
            if entries := genuine(bundle, time.time()):
                verified.append(Bundle(bundle.seal, entries))
            if position % 8 == 0:
                await trio.lowlevel.checkpoint()
        return verified

    async def _keep(self, bundles: list[Bundle]) -> Stored:
        receipt = await self.database.run(holdings.store, bundles, id_to_bytes(self._own_id))
        if receipt.reprovided:
            self._reprovided(receipt.reprovided)
        return Stored(receipt.outdated_by)

    async def keep_tidy(self) -> None:
        while True:
            await trio.sleep(_EXPIRY_SWEEP_SECONDS)
            try:
                await self.database.run(holdings.expire, time.time())
            except StorageError as error:
                log.error("%s", error)
