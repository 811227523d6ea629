"""The index's parts, put together for one node."""

from collections import Counter
from collections.abc import Callable, Iterable

import trio

from ...overlay.dht.protocol import Role
from ...overlay.overlay import Overlay
from ..evaluation.keeper import Keeper
from ..network.admission import Admission
from ..network.registrar import Registrar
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
        keeper: Keeper,
        admission: Admission,
        reprovided: Callable[[Iterable[str]], None],
        counters: Counter[str],
        *,
        publishes_objects: bool,
    ) -> None:
        identity = overlay.pool.identity
        self._dht, self._keeper, self._admission = overlay.dht, keeper, admission
        self.holder = Holder(database, overlay, admission, reprovided, counters)
        self.reader = Reader(
            self.holder, identity.id, self._for_reading, reads_all=admission.is_private
        )
        self.staging = Staging(database, store, keeper.source, publishes_objects=publishes_objects)
        self.publisher = Publisher(
            identity, self.holder, self.staging, self._for_writing, self._company
        )
        self.registrar = Registrar(database, overlay, keeper)

    @property
    def unpublished(self) -> int:
        return self.publisher.unpublished + self.registrar.untried

    async def start(self, tasks: trio.Nursery) -> None:
        await tasks.start(self.publisher.run)
        await tasks.start(self.registrar.run)
        tasks.start_soon(self.holder.keep_tidy)
        if not self._admission.is_private:
            tasks.start_soon(hand_over_forever, self.holder, self._dht)

    def edited(self) -> None:
        self.publisher.edited(self._keeper.source)
        self.registrar.edited()

    def returned(self, peer: str) -> None:
        self.publisher.returned(peer)
        self.registrar.returned(peer)

    def _for_reading(self) -> Holders:
        return Holders(self._dht, self._admission.circle, self._admission.is_welcome, patient=False)

    def _for_writing(self, is_fit: Callable[[str], bool]) -> Holders:
        def is_usable(peer: str) -> bool:
            return is_fit(peer) and self._admission.is_welcome(peer)

        return Holders(self._dht, self._admission.circle, is_usable, patient=True)

    def _company(self) -> object:
        if self._admission.circle is not None:
            return self._admission.circle
        # Contacts that are plain nodes may know of holders, so they count as company too.
        contacts = self._dht.table.contacts()
        holders = {c.id for c in contacts if self._dht.role_of(c) is Role.HOLDER}
        return (holders, self._keeper.source.peers.blocked) if contacts else None
