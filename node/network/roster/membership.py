"""The roster's parts, put together for one node."""

from collections import Counter

import trio

from ....overlay.background import keep_running
from ....overlay.errors import Failure
from ....overlay.overlay import Overlay
from ...source.current import CurrentSource
from ...storage.peers_database import PeersDatabase
from ..admission import Admission
from .announcer import Announcer
from .availability import Availability
from .exchange import Exchange
from .roster import Roster
from .saving import RosterFile


class Membership:
    def __init__(
        self,
        database: PeersDatabase,
        overlay: Overlay,
        current: CurrentSource,
        admission: Admission,
        counters: Counter[str],
        tasks: trio.Nursery,
        *,
        publishes_objects: bool,
    ) -> None:
        self.roster = Roster(overlay.pool.identity.id, admission, overlay.machine.time_of_day)
        self.file = RosterFile(self.roster, database)
        self.exchange = Exchange(
            self.roster, overlay, lambda: counters.update(query_messages_sent=1)
        )
        self.availability = Availability(self.exchange, overlay.dht, tasks)
        self.announcer = Announcer(
            self.roster,
            self.exchange,
            overlay,
            current,
            admission,
            publishes_objects=publishes_objects,
        )
        self._overlay = overlay
        self._tasks = tasks
        self.exchange.on_new_run(lambda peer, _: overlay.dht.restarted(peer))

    def start(self) -> None:
        self._tasks.start_soon(keep_running, self.file.keep_saved, "saving the roster")
        self._tasks.start_soon(keep_running, self.announcer.run, "greeting peers")

    def connected(self, peer: str) -> None:
        self.availability.connected(peer)
        self.roster.meet(peer)

    def lost(self, peer: str, failure: Failure) -> None:
        self.availability.lost(peer, failure)
