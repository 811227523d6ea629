"""The index's parts, put together for one node."""

from collections import Counter
from collections.abc import Callable, Iterable

import trio

from ...overlay.dht.protocol import Role
from ...overlay.overlay import Overlay
from ..network.admission import Admission
from ..source.current import CurrentSource
from ..source.store import Store
from ..storage.index_database import IndexDatabase
from .handover import hand_over_forever
from .holder import Holder
from .placement import Holders
from .publisher import Publisher
from .reader import Reader
from .staging import Staging


class Index:
    def __init__(
        self,
        database: IndexDatabase,
        store: Store,
        overlay: Overlay,
        current: CurrentSource,
        admission: Admission,
        reprovided: Callable[[Iterable[str]], None],
        counters: Counter[str],
        *,
        publishes_objects: bool,
    ) -> None:
        identity = overlay.pool.identity
        self._dht, self._current, self._admission = overlay.dht, current, admission
        self.holder = Holder(database, overlay, admission, reprovided, counters)
        self.reader = Reader(
            self.holder, identity.id, self._for_reading, reads_all=admission.is_private
        )
        self.staging = Staging(
            database, store, current.snapshot, publishes_objects=publishes_objects
        )
        self.publisher = Publisher(
            identity, self.holder, self.staging, self._for_writing, self._company
        )
        current.on_change(lambda _: self.publisher.edited(current.snapshot))

    @property
    def unpublished(self) -> int:
        return self.publisher.unpublished

    @property
    def is_first_run(self) -> bool:
        return self.staging.is_first_run

    async def start(self, tasks: trio.Nursery) -> None:
        await tasks.start(self.publisher.run)
        tasks.start_soon(self.holder.keep_tidy)
        if not self._admission.is_private:
            tasks.start_soon(hand_over_forever, self.holder, self._dht)

    def returned(self, peer: str) -> None:
        self.publisher.returned(peer)

    def _for_reading(self) -> Holders:
        return Holders(
            self._dht, self._admission.listed_only, self._admission.is_welcome, patient=False
        )

    def _for_writing(self, is_fit: Callable[[str], bool]) -> Holders:
        def is_usable(peer: str) -> bool:
            return is_fit(peer) and self._admission.is_welcome(peer)

        return Holders(self._dht, self._admission.listed_only, is_usable, patient=True)

    def _company(self) -> object:
        if self._admission.listed_only is not None:
            return self._admission.listed_only
        # Contacts that are plain nodes may know of holders, so they count as company too.
        contacts = self._dht.table.contacts()
        holders = {c.id for c in contacts if self._dht.role_of(c) is Role.HOLDER}
        return (holders, self._current.snapshot.peers.blocked) if contacts else None
