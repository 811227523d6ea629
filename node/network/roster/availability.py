"""Which providers are down. Finding that out takes seconds, so only one query pays for it.

While queries need such a provider, it is probed in the background.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from math import inf

import trio

from ....overlay.background import Wakeup
from ....overlay.dht.dht import Dht
from ....overlay.errors import Failure, FailureKind, PeerUnavailable
from .exchange import Exchange

_PROBE_PAUSE_SECONDS = 3.0
_PROBING_SECONDS = 60.0  # after the last query that needed the peer
_RECENT_SECONDS = 7.0  # a pause and a failed probe
_BRIEF_SECONDS = 0.5
_REMEMBERED_OUTAGES = 10_000


@dataclass
class _Outage:
    failure: Failure
    confirmed_at: float
    needed_at: float = -inf
    is_probing: bool = False
    probe_now: Wakeup = field(default_factory=Wakeup)
    verdict: trio.Event = field(default_factory=trio.Event)


class Availability:
    def __init__(self, exchange: Exchange, dht: Dht, tasks: trio.Nursery) -> None:
        self._exchange = exchange
        self._dht = dht
        self._tasks = tasks
        self._outages: dict[str, _Outage] = {}
        self._refusers: set[str] = set()

    def failure_of(self, peer: str) -> Failure | None:
        """Why the last attempt to reach it failed, if it did."""
        return self._outages[peer].failure if peer in self._outages else None

    def is_out_of_touch(self, peer: str) -> bool:
        """Whether the last attempt to get its latest statement failed, for whatever reason."""
        return peer in self._outages or peer in self._refusers

    def lost(self, peer: str, failure: Failure) -> None:
        if failure.kind is FailureKind.REFUSED:  # it is up, and quick to say no
            self.connected(peer)
            if len(self._refusers) < _REMEMBERED_OUTAGES:
                self._refusers.add(peer)
        elif failure.kind in (FailureKind.UNREACHABLE, FailureKind.SILENT):
            outage = self._outages.setdefault(peer, _Outage(failure, 0.0))
            outage.failure = failure
            outage.confirmed_at = trio.current_time()
            outage.verdict.set()
            outage.verdict = trio.Event()
            if len(self._outages) > _REMEMBERED_OUTAGES:
                del self._outages[next(iter(self._outages))]

    def connected(self, peer: str) -> None:
        self._refusers.discard(peer)
        if outage := self._outages.pop(peer, None):
            outage.verdict.set()

    async def require(self, peer: str) -> None:
        """Raises `PeerUnavailable` for a peer that is known to be down. If that is old news, or
        there has been a sign of life, it first gets a moment to answer."""
        outage = self._outages.get(peer)
        if outage is None:
            return
        outage.needed_at = trio.current_time()
        if not outage.is_probing:
            outage.is_probing = True
            self._tasks.start_soon(self._probe, peer, outage)
        is_old = outage.needed_at - outage.confirmed_at > _RECENT_SECONDS
        if is_old or self._dht.has_heard(peer, outage.confirmed_at):
            outage.probe_now.set()
            with trio.move_on_after(_BRIEF_SECONDS + 8 * self._dht.delays.measured(peer)):
                await outage.verdict.wait()
        if failure := self.failure_of(peer):
            raise PeerUnavailable(failure)

    async def _probe(self, peer: str, outage: _Outage) -> None:
        while self._outages.get(peer) is outage:
            with suppress(PeerUnavailable):
                await self._exchange.greet(peer)
                self.connected(peer)
            await outage.probe_now.wait(_PROBE_PAUSE_SECONDS)
            if trio.current_time() - outage.needed_at > _PROBING_SECONDS:
                break
        outage.is_probing = False
