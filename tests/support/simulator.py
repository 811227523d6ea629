"""A seeded network of engines with no sockets: random delays, a virtual clock, and faults.

It keeps the promises of the real overlay and no more. Messages about one query, or about the cache,
reach a peer in order; after a failure both ends find out, each at its own time.
"""

import heapq
import itertools
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from pyroaring import BitMap

from taxonet.caching.policy import POLICIES
from taxonet.node.evaluation.directory import LookedUp, Providers
from taxonet.node.evaluation.engine import Engine
from taxonet.node.evaluation.messages import (
    FindProviders,
    Invalidate,
    Key,
    Message,
    PeerLost,
    QueryOptions,
    Send,
)
from taxonet.node.evaluation.outcome import Outcome
from taxonet.node.evaluation.peer_state import PeerState
from taxonet.node.evaluation.plan import plan, require_bounded, resolve
from taxonet.node.source.current import CurrentSource
from taxonet.node.source.expression import Expression, leaves
from taxonet.node.source.source import Source
from taxonet.overlay import limits
from taxonet.overlay.errors import CONNECTION_LOST, Failure, FailureKind


@dataclass
class Posed:
    origin: str
    query: bytes
    expression: Expression[Key]
    outcome: Outcome | None = None
    finished_at: float = 0.0

    def matches(self) -> tuple[BitMap, BitMap]:
        assert self.outcome is not None
        return self.outcome.matches(self.expression)


@dataclass(eq=False)
class _Connection:
    carried: bool = False
    is_broken: bool = False
    last_arrival: dict[tuple[str, bytes], float] = field(default_factory=dict)


class _Directory:
    """Knows a term's providers from the start, or only once it has been looked up."""

    version = 0

    def __init__(self, simulator, *, knows_ahead):
        self._simulator, self._knows_ahead, self.looked_up = simulator, knows_ahead, set()

    def known(self, terms):
        sought = set(terms) if self._knows_ahead else self.looked_up.intersection(terms)
        offers = {
            peer: sought & engine.state.current.snapshot.taxonomy.global_terms
            for peer, engine in self._simulator.engines.items()
        }
        return Providers(offers, set(), {}, {}, {})


class Simulator:
    def __init__(
        self,
        sources: Mapping[str, Source],
        seed: int,
        modes: Mapping[str, str] | None = None,
        lease_seconds: float = 60.0,
    ) -> None:
        """`sources` are by peer id, and share one `ObjectIds`. The default mode is "none"."""
        self.random = random.Random(seed)
        self.now = 0.0
        self.sent: list[tuple[str, Send]] = []
        self.drops_invalidations = False
        self.lookups_fail = False
        self.down: set[str] = set()
        self._modes, self._lease_seconds = modes or {}, lease_seconds
        self.engines = {peer: self._boot(peer, source) for peer, source in sources.items()}
        self._partitions: set[frozenset[str]] = set()
        self._ends: dict[tuple[str, str], _Connection] = {}  # as each side believes it to be
        self._posed: dict[bytes, Posed] = {}
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        for peer in sources:
            self._register(peer)

    def _boot(self, peer: str, source: Source) -> Engine:
        policy = POLICIES[self._modes.get(peer, "none")]
        state = PeerState(CurrentSource(source), policy, self._lease_seconds, 64 * limits.MIB)
        state.directory = _Directory(self, knows_ahead=self.random.random() < 0.5)
        return Engine(peer, state)

    def _register(self, peer: str) -> None:
        state = self.engines[peer].state
        for owner, tails in state.current.snapshot.taxonomy.articulations.items():
            if owner in self.engines:
                registrations = self.engines[owner].state.registrations
                registrations.replace(peer, sorted(tails), pushes=state.cache.policy.pushes)

    # Users

    def pose(
        self,
        origin: str,
        text: str,
        engine: str = "tabled",
        options: QueryOptions | None = None,
        keys: list[Key] | None = None,
    ) -> Posed:
        """`keys` replace those that the query would be planned with."""
        state = self.engines[origin].state
        terms = resolve(text, state.current.snapshot, origin, local=False)
        require_bounded(terms)
        expression = plan(terms, separately=engine == "paths" or state.cache.policy.tails)
        posed = Posed(origin, self.random.randbytes(16), expression)
        self._posed[posed.query] = posed
        keys = keys or list(dict.fromkeys(leaves(expression)))
        options = options or QueryOptions(seconds=600, patience=600)
        self.engines[origin].pose(posed.query, keys, options, engine, self.now)
        self._pump(origin)
        return posed

    def cancel(self, posed: Posed) -> None:
        self.engines[posed.origin].cancel(
            posed.query, Failure(FailureKind.OTHER, "cancelled"), self.now
        )
        self._pump(posed.origin)

    def edit(self, peer: str, source: Source) -> None:
        self.engines[peer].state.current.replace(source)
        self._register(peer)
        self._pump(peer)

    # Time

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        self._at(self.now + seconds, action)

    def _at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), action))

    def run(self, seconds: float | None = None) -> None:
        """For so long, or until nothing is under way."""
        end = None if seconds is None else self.now + seconds
        while self._agenda and (end is None or self._agenda[0][0] <= end):
            self.now, _, action = heapq.heappop(self._agenda)
            action()
        if end is not None:
            self.now = end
            for peer, engine in self.engines.items():
                engine.tick(self.now, lambda _: 0.0)
                self._pump(peer)

    def _delay(self) -> float:
        return self.random.expovariate(100) * self.random.choice((1, 1, 1, 10))

    # Faults

    def kill(self, peer: str) -> None:
        self.down.add(peer)
        for other in self.engines:
            self.disconnect(peer, other)
            self._ends.pop((peer, other), None)
        self.engines[peer] = self._boot(peer, self.engines[peer].state.current.snapshot)

    def restart(self, peer: str) -> None:
        self.down.discard(peer)
        for other in self.engines:
            self._register(other)

    def partition(self, one: str, other: str) -> None:
        self._partitions.add(frozenset((one, other)))
        self.disconnect(one, other)

    def heal(self) -> None:
        self._partitions.clear()

    def disconnect(self, one: str, other: str) -> None:
        """Messages under way are lost. Each end notices at once, or only by its silence."""
        for end in ((one, other), (other, one)):
            if connection := self._ends.get(end):
                connection.is_broken = True
                wait = self.random.choice((self._delay(), limits.SILENCE_SECONDS))
                self.after(wait, partial(self._notice, *end, connection))

    def _notice(self, peer: str, other: str, connection: _Connection) -> None:
        if self._ends.get((peer, other)) is connection:
            del self._ends[peer, other]
            self.engines[peer].lose(
                PeerLost(other, Failure(FailureKind.UNREACHABLE, "unreachable"), connection.carried)
            )
            self._pump(peer)

    # Delivery

    def _pump(self, peer: str) -> None:
        engine = self.engines[peer]
        while engine.is_busy:
            engine.advance(self.now)
        for effect in engine.take_effects():
            if isinstance(effect, Send):
                self._send(peer, effect)
            elif isinstance(effect, FindProviders):
                self.after(self._delay(), partial(self._look_up, engine, effect))
            else:
                posed = self._posed.pop(effect.query)
                posed.outcome, posed.finished_at = effect, self.now

    def _send(self, sender: str, send: Send) -> None:
        self.sent.append((sender, send))
        connection = self._ends.get((sender, send.peer)) or self._dial(sender, send.peer)
        if isinstance(send.message, Invalidate) and self.drops_invalidations:
            return
        lane = sender, getattr(send.message, "query", b"")
        arrival = max(self.now + self._delay(), connection.last_arrival.get(lane, 0.0))
        connection.last_arrival[lane] = arrival
        self._at(arrival, partial(self._deliver, connection, sender, *send, self.now))

    def _dial(self, sender: str, peer: str) -> _Connection:
        connection = self._ends[sender, peer] = _Connection()
        is_cut = frozenset((sender, peer)) in self._partitions
        if is_cut or peer in self.down or peer not in self.engines:
            self.disconnect(sender, peer)
        else:
            connection.carried = True
            if stale := self._ends.get((peer, sender)):
                self.after(0, partial(self._replace, peer, sender, stale, connection))
            else:
                self._ends[peer, sender] = connection
        return connection

    def _replace(self, peer: str, other: str, stale: _Connection, new: _Connection) -> None:
        """A peer that is dialled anew learns that its old connection is dead."""
        if self._ends.get((peer, other)) not in (stale, None):
            self.disconnect(peer, other)
            return
        self._ends[peer, other] = new
        self.engines[peer].lose(PeerLost(other, CONNECTION_LOST))
        if new.is_broken:
            self.disconnect(peer, other)
        self._pump(peer)

    def _deliver(
        self, connection: _Connection, sender: str, peer: str, message: Message, sent_at: float
    ) -> None:
        if not connection.is_broken:
            self.engines[peer].receive(sender, message, sent_at, self.now)
            self._pump(peer)

    def _look_up(self, engine: Engine, lookup: FindProviders) -> None:
        if self.engines[engine.own_id] is not engine:
            return
        failed = set(lookup.terms) if self.lookups_fail else set()
        engine.state.directory.looked_up |= lookup.terms - failed
        engine.provide(lookup.query, LookedUp(lookup.terms, failed, 0))
        self._pump(engine.own_id)
