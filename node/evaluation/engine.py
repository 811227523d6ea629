"""All of one peer's queries and its cache, behind one interface with no I/O.

The driver calls the methods below with the time, calls `advance` while `is_busy`, and carries out
what `take_effects` returns. Messages to one peer about one query must arrive in order, and so must
those about the cache. If any may have been lost, the driver says so with `lose`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf

from ...caching.invalidation import Change, Notice
from ...overlay.errors import SILENCE, Failure, refused
from ..source.source import Source
from .context import QueryContext
from .directory import LookedUp, asked_stem
from .evaluation import Effect, Evaluation, Input, Received
from .messages import (
    TIMEOUT,
    Ask,
    End,
    Invalidate,
    Key,
    Message,
    PathAsk,
    PeerFailure,
    PeerLost,
    Push,
    QueryOptions,
    Refuse,
    Send,
    Tell,
)
from .paths import Budget, Paths
from .peer_state import PeerState
from .quotas import PeerQuotas
from .tabled.tabled import Tabled

ENGINES = ("tabled", "paths")

_TURN = 2000  # units of work, a few milliseconds, that a query does before the next has a turn
_REMEMBERED_QUERIES = 10_000
_SWEEP_SECONDS = 5.0


class Engine:
    def __init__(self, own_id: str, state: PeerState) -> None:
        self.own_id = own_id
        self.state = state
        self.evaluations: dict[bytes, Evaluation] = {}
        self._running: dict[bytes, Iterator[int]] = {}
        self._effects: list[Effect] = []
        self._quotas = PeerQuotas()
        # An Ask can arrive after the End, and must not start the query over.
        self._ended: dict[bytes, PeerFailure] = {}
        self._forgotten = PeerFailure(own_id, "it no longer holds the query")
        self._budgets: dict[bytes, Budget] = {}
        self._next_sweep = 0.0
        state.current.on_change(self._edited)

    # From the user

    def pose(
        self, query: bytes, keys: Sequence[Key], options: QueryOptions, engine: str, now: float
    ) -> None:
        evaluation = self._create(query, options, engine == "paths", self.own_id, now)
        evaluation.pose(keys)
        self._running[query] = evaluation.work()

    def cancel(self, query: bytes, failure: Failure, now: float) -> None:
        if evaluation := self.evaluations.get(query):
            evaluation.context.now = now
            evaluation.give_up(failure)
            evaluation.inbox.clear()
            self._remove(evaluation)

    def _edited(self, older: Source) -> None:
        self._apply(*self.state.cache.invalidate(self.state.changed_since(older)))

    # From the network

    def receive(self, peer: str, message: Message, sent_at: float, now: float) -> None:
        if isinstance(message, Push):
            self.state.accept(peer, message, sent_at, now)
        elif isinstance(message, Invalidate):
            notice = Notice(peer, set(message.terms), set(message.contributed))
            self._apply(*self.state.cache.notified(notice))
        elif isinstance(message, Ask | PathAsk):
            self._take_ask(peer, message, sent_at, now)
        elif message.query in self.evaluations:
            self._deliver(self.evaluations[message.query], Received(peer, message, sent_at))
        elif isinstance(message, Tell) and message.number:
            failure = self._ended.get(message.query, self._forgotten)
            self._effects.append(Send(peer, Refuse(message.query, failure)))

    def provide(self, query: bytes, lookup: LookedUp) -> None:
        if evaluation := self.evaluations.get(query):
            self._deliver(evaluation, lookup)

    def reprovide_namespaces(self, stems: tuple[str, ...]) -> None:
        """A provider of terms that start with these has come, gone or changed."""
        in_use = self.state.global_terms_in_use() | self.state.cache.dependencies.referred()
        spelled = tuple(asked_stem(self.state.current.snapshot, stem) for stem in stems)
        self.reprovide(term for term in in_use if term.startswith(spelled))

    def reprovide(self, terms: Iterable[str]) -> None:
        """These global terms have gained or lost a provider."""
        is_global = self.state.current.snapshot.taxonomy.namespace
        self._apply(*self.state.cache.invalidate(filter(is_global, terms)))

    def lose(self, lost: PeerLost) -> None:
        self._apply(*self.state.cache.disconnected(lost.peer))
        for evaluation in self.evaluations.values():
            unread = (item.peer for item in evaluation.inbox if isinstance(item, Received))
            if evaluation.involves(lost.peer) or lost.peer in unread:
                self._deliver(evaluation, lost)

    def tick(self, now: float, silence: Callable[[str], float]) -> None:
        """Call a few times a second. `silence` tells how long a peer has kept us waiting."""
        for evaluation in list(self.evaluations.values()):
            if now >= evaluation.deadline:
                self.cancel(evaluation.query, TIMEOUT, now)
                continue
            for peer in evaluation.awaited():
                if silence(peer) > evaluation.context.options.patience:
                    self._deliver(evaluation, PeerLost(peer, SILENCE, connected=True))
        if now >= self._next_sweep:
            self._next_sweep = now + _SWEEP_SECONDS
            self.state.cache.expire(now)

    # For the driver

    @property
    def is_busy(self) -> bool:
        return bool(self._running)

    @property
    def next_sweep(self) -> float:
        """When `tick` is next due if no query is open."""
        return inf if self.state.cache.is_empty else self._next_sweep

    def awaited(self) -> set[str]:
        return {peer for evaluation in self.evaluations.values() for peer in evaluation.awaited()}

    def advance(self, now: float) -> None:
        """Gives one query its turn."""
        if not self._running:
            return
        query = self._quotas.next_turn(self._running)
        evaluation, work = self.evaluations[query], self._running.pop(query)
        evaluation.context.now = now
        done = 0
        for amount in work:
            done += amount
            if done >= _TURN and not evaluation.is_over:
                self._running[query] = work
                return
        if evaluation.is_over:
            self._remove(evaluation)
        elif evaluation.inbox:
            self._running[query] = evaluation.work()

    def take_effects(self) -> list[Effect]:
        effects = self._effects[:]
        self._effects.clear()
        return effects

    def _take_ask(self, peer: str, ask: Ask | PathAsk, sent_at: float, now: float) -> None:
        evaluation, failure = self.evaluations.get(ask.query), self._ended.get(ask.query)
        if failure is None and (excess := self._quotas.try_reserve(peer, ask)):
            failure = PeerFailure.of(self.own_id, refused(excess))
        if failure is None:
            is_paths = isinstance(ask, PathAsk)
            evaluation = evaluation or self._create(ask.query, ask.options, is_paths, peer, now)
            self._deliver(evaluation, Received(peer, ask, sent_at))
            return
        refusal = Refuse(ask.query, failure)
        self._effects.append(Send(peer, refusal))
        if evaluation:  # a refusal parts the two, whichever of them makes it
            self._deliver(evaluation, Received(peer, refusal, sent_at))

    def _create(
        self, query: bytes, options: QueryOptions, is_paths: bool, peer: str, now: float
    ) -> Evaluation:
        context = QueryContext(self.own_id, self.state, options, now, is_origin=peer == self.own_id)
        evaluation: Evaluation
        if is_paths:
            budget = self._budgets.setdefault(query, Budget())
            evaluation = Paths(query, context, self._effects.append, budget)
        else:
            evaluation = Tabled(query, context, self._effects.append)
        self.evaluations[query] = evaluation
        self._quotas.open(query, peer)
        return evaluation

    def _deliver(self, evaluation: Evaluation, item: Input) -> None:
        evaluation.inbox.append(item)
        if evaluation.query not in self._running:
            self._running[evaluation.query] = evaluation.work()

    def _remove(self, evaluation: Evaluation) -> None:
        query = evaluation.query
        del self.evaluations[query]
        self._running.pop(query, None)
        self._quotas.close(query)
        if not evaluation.may_resume:
            self._ended[query] = evaluation.withdrawn_for or self._forgotten
        for remembered in (self._ended, self._budgets):
            if len(remembered) > _REMEMBERED_QUERIES:
                del remembered[next(iter(remembered))]
        for item in evaluation.inbox:
            if isinstance(item, Received) and not isinstance(item.message, End):
                self.receive(*item, evaluation.context.now)

    def _apply(self, change: Change, notices: list[Notice]) -> None:
        for peer, terms, contributed in notices:
            notice = Invalidate(tuple(sorted(terms)), tuple(sorted(contributed)))
            self._effects.append(Send(peer, notice))
        for evaluation in self.evaluations.values():
            evaluation.context.note_change(change)
