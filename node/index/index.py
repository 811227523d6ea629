"""The index's parts, put together for one node."""

from collections import Counter
from collections.abc import Callable, Iterable

import trio

from ...overlay.background import keep_running
from ...overlay.dht.protocol import Role
from ...overlay.ids import id_to_bytes
from ...overlay.overlay import Overlay
from ...overlay.relays.relay import Relay
from ..network.admission import Admission
from ..network.roster.membership import Membership
from ..source.current import CurrentSource
from ..source.store import Store
from ..storage.index_database import IndexDatabase
from . import holdings
from .handover import Handover
from .holder import Holder
from .placement import Holders
from .providers import ProviderDirectory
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
        membership: Membership,
        relay: Relay,
        reprovided: Callable[[Iterable[str]], None],
        counters: Counter[str],
        tasks: trio.Nursery,
        *,
        publishes_objects: bool,
        budget: int,
    ) -> None:
        own_id = overlay.pool.identity.id
        roster = membership.roster
        exchange = membership.exchange
        self._own = id_to_bytes(own_id)
        database.run_now(holdings.drop_entries_of, self._own)  # left by the first release
        database.shrink()
        self._dht = overlay.dht
        self._relay = relay
        self._current = current
        self._admission = admission
        self._tasks = tasks
        self.holder = Holder(
            database, overlay, admission, roster, reprovided, counters, budget, tasks
        )
        self.reader = Reader(self.holder, roster, self._for_reading)
        self.providers = ProviderDirectory(
            roster, exchange, membership.availability, self.reader, overlay
        )
        staging = Staging(
            self._own,
            database,
            store,
            current.snapshot,
            overlay.machine.time_of_day,
            publishes_objects=publishes_objects,
        )
        self.is_first_run = staging.is_first_run
        self.publisher = Publisher(
            own_id, self.holder, staging, exchange, self._for_writing, self._neighbours, relay
        )
        self._handover = Handover(self.holder, overlay.dht, exchange)
        current.on_change(lambda _: self.publisher.edited(current.snapshot))
        overlay.dht.on_change(self.publisher.neighbours_changed)
        relay.on_change = self.publisher.neighbours_changed
        exchange.on_new_run(self.publisher.started)

    def start(self) -> None:
        self._tasks.start_soon(keep_running, self.publisher.run, "publishing")
        self._tasks.start_soon(keep_running, self.holder.keep_tidy, "tidying the index")
        if not self._admission.is_private:
            self._tasks.start_soon(keep_running, self._handover.run, "handing entries over")

    async def held(self) -> tuple[int, int]:
        """The entries that are here, our own too, and the bytes that those of others take."""
        database = self.holder.database
        entries = sum((await database.run(holdings.usage)).values())
        return entries, await database.run(holdings.bytes_held, self._own)

    def _for_reading(self) -> Holders:
        admission = self._admission
        return Holders(self._dht, admission.listed_only, admission.is_welcome, patient=False)

    def _for_writing(self, is_fit: Callable[[str], bool]) -> Holders:
        def is_usable(peer: str) -> bool:
            return is_fit(peer) and self._admission.is_welcome(peer)

        return Holders(self._dht, self._admission.listed_only, is_usable, patient=True)

    def _neighbours(self) -> object:
        if self._admission.listed_only is not None:
            return self._admission.listed_only
        # Contacts that are plain nodes may know of holders, so they count too.
        contacts = self._dht.table.contacts()
        holders = {c.id for c in contacts if self._dht.role_of(c) is Role.HOLDER}
        has_company = contacts or self._relay.clients
        return (holders, self._current.snapshot.peers.blocked) if has_company else None
