"""The paper's own procedure, kept as a reference: Ask with a visited set, Tell with a flag.

It makes one call for every cycle-free path, which can be exponentially many. Calls to ourselves go
through a queue, not the network. What to cache is noted on the call and not on the term: the
same term can be open twice, and an inner call for it is cut short by its visited set.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ...caching.lease import Lease
from ...overlay.errors import Failure
from .. import limits
from ..source.taxonomy import split_by_peer
from ..source.terms import Tail, Term
from .context import QueryContext
from .directory import LookedUp, Offer, Respelling, asked_stem, offers, spellings
from .evaluation import Effect, Evaluation, Received, flag_of
from .messages import (
    INDEX,
    LOOKUP_FAILED,
    End,
    Event,
    FindProviders,
    Foreign,
    Key,
    Part,
    PathAsk,
    PathTell,
    PeerFailure,
    PeerLost,
    Refuse,
    Report,
    Send,
    Want,
)
from .outcome import Outcome, TermAnswer
from .tabled.cells import Cell

QUERY_TERM = "?"  # the new term that stands for a query of several


@dataclass
class Budget:
    """What one query has spent on this peer. It outlives the log, which may empty and refill."""

    asks: int = 0
    calls: int = 0

    @property
    def is_spent(self) -> bool:
        return self.asks > limits.PATH_ASKS or self.calls > limits.PATH_CALLS


@dataclass(eq=False)
class _Call:
    """One entry of the query log. The query program is the tree of cells under `answer`."""

    term: Term
    visited: tuple[Term, ...]
    parent: "_Call | None" = None
    asker: tuple[str, int] | None = None  # a peer, and its number for this call
    own: bool = False  # for a provider's contribution
    stem: str = ""  # with `own`: the namespace, as the provider spells it
    referrals: tuple[str, ...] = ()
    gathered: set[Term] = field(default_factory=set)  # contributions and referrals called for
    at_top: bool = False  # reached from the posed query by local rules alone
    whole: bool = False  # nothing above it can cut its paths, so its answer is full
    to_be_cached: bool = False
    answer: Cell = field(default_factory=Cell)
    open_calls: int = 0
    full: bool = True


class Paths(Evaluation):
    def __init__(
        self,
        query: bytes,
        context: QueryContext,
        emit: Callable[[Effect], None],
        budget: Budget,
    ) -> None:
        super().__init__(query, context, emit)
        self._budget = budget
        self._me = context.own_id
        self._posed: dict[Key, _Call] = {}
        self._unopened: deque[_Call] = deque()
        self._remote: dict[int, _Call] = {}
        self._serving: dict[_Call, None] = {}
        self._awaiting_providers: dict[str, list[_Call]] = {}
        self._sought: set[str] = set()
        self._looked_up: set[str] = set()
        self._failed: set[str] = set()
        self._names: dict[str, str] = {}
        self._messages = 0
        self._trace: list[Event] = []

    def pose(self, keys: Sequence[Key]) -> None:
        root = _Call(Term(QUERY_TERM, self._me), (Term(QUERY_TERM, self._me),) * (len(keys) > 1))
        if root.visited:
            self._note_ask(root)
        policy = self.context.policy
        for key in keys:
            is_ours = isinstance(key, str)
            term = (
                Term(key, self._me) if isinstance(key, str) else Term(key.want.terms[0], key.peer)
            )
            call = self._posed[key] = _Call(
                term, (*root.visited, term), root, at_top=True, whole=True
            )
            call.to_be_cached = policy.posed if is_ours else policy.posed_foreign
            self._start(call)

    def awaited(self) -> Iterable[str]:
        return {call.term.peer for call in self._remote.values()}

    def involves(self, peer: str) -> bool:
        return peer in self.awaited() or any(c.asker and c.asker[0] == peer for c in self._serving)

    def work(self) -> Iterator[int]:
        while (self.inbox or self._unopened) and not self.is_over:
            if self._unopened and self._budget.is_spent:
                self._exhaust()
            elif self._unopened:
                self._open(self._unopened.popleft())
            elif isinstance(item := self.inbox.popleft(), Received):
                self._receive(item)
            elif isinstance(item, PeerLost):
                self._lose(item.peer, self._failure(item.peer, item.failure))
            else:
                self._learn(item)
            yield 5
        if terms := frozenset(self._awaiting_providers.keys() - self._sought):
            self._sought |= terms
            self.emit(FindProviders(self.query, frozenset(spellings(self.context.source, terms))))
        if not (self._serving or self.context.is_origin or self.is_over):
            self.may_resume = True
            self._close()

    # Ask

    def _start(self, call: _Call) -> None:
        policy, (name, peer) = self.context.policy, call.term
        if call.parent:
            call.parent.open_calls += 1
        if call.at_top and not (call.own or policy.en_route):
            # The `heads` and `tails` policies fetch their terms whole, as queries of their own.
            is_head = peer == self._me and self._is_head(name)
            is_tail = peer != self._me or self._is_global(name)
            if (policy.heads and is_head) or (policy.tails and is_tail):
                call.visited, call.whole, call.to_be_cached = (call.term,), True, True
        if peer == self._me or self._from_cache(call.answer, call.term, own=call.own):
            self._budget.calls += 1 + len(call.visited) // 32
            self._unopened.append(call)
            if peer == self._me:
                self._note_ask(call)
            return
        self._note_ask(call)
        self._budget.asks += 1
        self._budget.calls += len(call.visited) // 32
        self._remote[self._budget.asks] = call
        self.context.note_asked(peer, Want("own" if call.own else "all", (name,)))
        options = self.onward_options()
        ask = PathAsk(
            self.query,
            self._budget.asks,
            name,
            call.own,
            call.visited,
            options,
            self.clock,
            call.stem,
        )
        self._send(peer, ask)

    def _open(self, call: _Call) -> None:
        name, source = call.term.name, self.context.source
        if call.term.peer != self._me or self._from_cache(call.answer, call.term, own=call.own):
            call.to_be_cached = False
            self._finish(call, was_cached=True)
            return
        call.open_calls += 1  # so that it stays open until all of its calls are made
        terms, tails = (
            self._contribution(call) if call.own else ([name], source.taxonomy.tails.get(name, []))
        )
        for term in terms:
            if term in source.tags:
                call.answer.add(source.tags[term])
        for tail in tails:
            if self._budget.is_spent:
                self._exhaust()
                return
            self._follow(call, tuple(Term(term.name, term.peer or self._me) for term in tail))
        if call.own or not self._is_global(name):
            self._count_down(call)
        elif name in self._looked_up:
            self._gather(call)
        else:
            self._awaiting_providers.setdefault(name, []).append(call)

    def _contribution(self, call: _Call) -> tuple[list[str], list[Tail]]:
        """The terms whose tags it has, and the tails that feed it. It ends at the terms of its
        namespace: the asker is referred to those, and gathers them from whom it chooses."""
        taxonomy = self.context.source.taxonomy
        stem = asked_stem(self.context.source, call.stem)
        terms = [call.term.name]
        seen = set(terms)
        tails = []
        referrals = []
        for term in terms:
            for tail in taxonomy.tails.get(term, ()):
                name, peer = tail[0]
                if peer or tail[1:]:
                    tails.append(tail)
                elif name not in seen:
                    seen.add(name)
                    if stem and name.startswith(stem) and self._is_global(name):
                        referrals.append(name)
                        continue
                    terms.append(name)
                    if self._is_global(name):
                        tails.append(tail)
        self.context.note_read(terms)
        call.referrals = tuple(Respelling(stem, call.stem).of_all(referrals))
        return terms, tails

    def _follow(self, call: _Call, tail: Tail) -> None:
        if any(term in call.visited for term in tail):
            call.full = False
            return
        conjunction = Cell(conjunctive=True)
        call.answer.inputs.append(conjunction)
        for peer, names in split_by_peer(tail).items():
            if (
                peer != self._me
                and names[1:]
                and self._from_cache(pushed := Cell(), *(Term(n, peer) for n in names))
            ):
                conjunction.inputs.append(pushed)
                continue
            for term in (Term(name, peer) for name in names):
                at_top = call.at_top and call.term.peer == self._me
                inner = _Call(term, (*call.visited, term), call, at_top=at_top)
                conjunction.inputs.append(inner.answer)
                self._start(inner)

    def _gather(self, call: _Call) -> None:
        name = call.term.name
        offered = self._ask_providers(call)
        if name in self._failed:
            call.answer.remark(missing=[LOOKUP_FAILED])
        elif self.context.is_unheard_of(name, offered):
            call.answer.remark(unknown=[Term(name)])
            call.to_be_cached = False
        self._count_down(call)

    def _ask_providers(self, call: _Call) -> list[Offer]:
        """Those that have not been asked yet. A contribution joins no visited set: each is called
        for by a term that is in it already."""
        source = self.context.source
        name = call.term.name
        providers = self.context.directory.known(spellings(source, [name]))
        self._names |= providers.names
        offered = list(
            offers(providers, source, self._me, source.taxonomy.namespace(name) or "", {name})
        )
        for peer, stem, (written,), _ in offered:
            if Term(written, peer) in call.gathered:
                continue
            call.gathered.add(Term(written, peer))
            if peer in providers.down:
                call.answer.remark(missing=[self._failure(peer, providers.down[peer])])
            else:
                inner = _Call(Term(written, peer), call.visited, call, own=True, stem=stem)
                call.answer.inputs.append(inner.answer)
                self._start(inner)
        return offered

    def _follow_referrals(self, contribution: _Call, referrals: Iterable[str]) -> None:
        call = contribution.parent
        assert call is not None
        stem = self.context.source.taxonomy.namespace(call.term.name) or ""
        written = [name for name in referrals if name.startswith(contribution.stem)]
        for name in Respelling(contribution.stem, stem).of_all(written):
            if Term(name, self._me) not in call.gathered:
                call.gathered.add(Term(name, self._me))
                self.context.note_referred(call.term.name, [name])
                self._follow(call, (Term(name, self._me),))
        self._ask_providers(call)  # its reply may have told us of more

    def _failure(self, peer: str, failure: Failure) -> PeerFailure:
        return PeerFailure.of(
            peer, failure, self.context.alias_of(peer) or self._names.get(peer, "")
        )

    def _from_cache(self, answer: Cell, *terms: Term, own: bool = False) -> bool:
        names, peer = tuple(term.name for term in terms), terms[0].peer
        self.context.note_read(names, "" if peer == self._me or own else peer)
        if not own and (entry := self.context.cached(self._key(names, peer))):
            (answer.objects, answer.unknown), answer.lease = entry.value, entry.lease
            return True
        return False

    def _key(self, names: tuple[str, ...], peer: str) -> Key:
        return names[0] if peer == self._me else Foreign(peer, Want("all", names))

    def _is_global(self, name: str) -> bool:
        return self.context.source.taxonomy.namespace(name) is not None

    def _is_head(self, name: str) -> bool:
        return name in self.context.source.taxonomy.heads or self._is_global(name)

    # Tell

    def _count_down(self, call: _Call) -> None:
        call.open_calls -= 1
        if not call.open_calls:
            self._finish(call)

    def _finish(self, call: _Call, *, was_cached: bool = False) -> None:
        """Closes the call, and each call above it for which it was the last one open."""
        while call.parent or call.asker:
            for conjunction in call.answer.inputs:
                conjunction.absorb_inputs()
            call.answer.absorb_inputs()
            call.answer.inputs.clear()
            if not was_cached:
                self._cache_and_forward(call)
            if call.parent is None:
                self._tell(call)
                return
            if call.term.peer == self._me:
                self._note_tell(call, self._me)
            call.parent.full &= call.full or call.whole
            call, was_cached = call.parent, False
            call.open_calls -= 1
            if call.open_calls:
                return
        self._conclude()

    def _cache_and_forward(self, call: _Call) -> None:
        (name, peer), answer, policy = call.term, call.answer, self.context.policy
        is_full_head = policy.en_route and call.full and peer == self._me and self._is_head(name)
        is_sound = not (call.own or answer.missing) and all(t.peer for t in answer.unknown)
        if is_sound and (call.to_be_cached or is_full_head):
            self.keep(self._key((name,), peer), _answer_of(answer))
            state, now = self.context.state, self.context.now
            tails = state.forwardable({name} if peer == self._me else (), now)
            told = call.asker[0] if call.asker else None
            for send in state.pushes([t for t in tails if t.peer != told or t.terms[1:]], now):
                self._messages += 1
                self.emit(send)

    def _tell(self, call: _Call, *, exhausted: bool = False) -> None:
        assert call.asker is not None
        (peer, number), answer = call.asker, call.answer
        del self._serving[call]
        self._note_tell(call, peer)
        lease = (answer.lease & self.context.lease()).relative(self.context.now)
        part = Part(
            number, answer.objects, call.full, lease, answer.missing, answer.unknown, call.referrals
        )
        report = Report(self._messages + 1, trace=tuple(self._trace[: limits.TRACE_EVENTS]))
        self._messages, self._trace = 0, []
        self.emit(Send(peer, PathTell(self.query, part, report, exhausted, self.clock)))

    # Incoming

    def _receive(self, received: Received) -> None:
        peer, message, sent_at = received
        if isinstance(message, PathAsk):
            self._on_ask(peer, message)
        elif isinstance(message, PathTell):
            self._on_tell(peer, message, sent_at)
        elif isinstance(message, Refuse):
            self._lose(peer, message.failure)
        elif isinstance(message, End) and not self.context.is_origin and self.involves(peer):
            self._close()

    def _on_ask(self, peer: str, ask: PathAsk) -> None:
        self.clock = max(self.clock, ask.clock)
        self.context.note_asked_by(
            peer, [Want("own" if ask.own else "all", (ask.term,))], ask.options
        )
        if ask.own:
            name = Respelling(ask.namespace, asked_stem(self.context.source, ask.namespace))(
                ask.term
            )
            meant = name if name in self.context.source.taxonomy.global_terms else None
        else:
            meant = self.context.resolve(ask.term)
        term = Term(meant or ask.term, self._me)
        is_new = not ask.own and term not in ask.visited
        visited = (*ask.visited, term) if is_new else ask.visited
        call = _Call(term, visited, asker=(peer, ask.call), own=ask.own, stem=ask.namespace)
        self._serving[call] = None
        self._budget.calls += 1
        if meant:
            self._unopened.append(call)
        else:
            call.answer.remark(*self.context.unresolved([] if ask.own else [ask.term]))
            self._tell(call)

    def _on_tell(self, peer: str, tell: PathTell, sent_at: float) -> None:
        part = tell.part
        call = self._remote.get(part.slot)
        if call is None or call.term.peer != peer:
            return
        del self._remote[part.slot]
        self.clock = max(self.clock, tell.clock)
        self._messages += tell.report.messages
        self._trace += tell.report.trace
        if tell.exhausted:
            self._exhaust()
            return
        call.answer.add(part.objects)
        call.answer.remark(part.missing, part.unknown)
        call.answer.lease, call.full = Lease.absolute(part.lease, sent_at), part.full
        if call.own:
            self._follow_referrals(call, part.referrals)
        self._finish(call)

    def _learn(self, lookup: LookedUp) -> None:
        self._messages += lookup.messages
        self._looked_up |= lookup.terms
        self._failed |= lookup.failed
        for name in sorted(lookup.terms):
            for call in self._awaiting_providers.pop(name, ()):
                self._gather(call)

    def _lose(self, peer: str, failure: PeerFailure) -> None:
        for number in [n for n, call in self._remote.items() if call.term.peer == peer]:
            call = self._remote.pop(number)
            call.answer.remark(missing=[failure])
            self._finish(call)

    # The end

    def give_up(self, failure: Failure) -> None:
        if not self.context.is_origin:
            self._close()
            return
        late = [*self.awaited(), *[INDEX] * bool(self._awaiting_providers)] or [self._me]
        finished = {call for call in self._posed.values() if not call.open_calls}
        finished -= {*self._remote.values(), *self._unopened}
        for call in set(self._posed.values()) - finished:
            call.answer.remark(missing=[self._failure(peer, failure) for peer in late])
        self._conclude()

    def _exhaust(self) -> None:
        self._budget.calls = limits.PATH_CALLS + 1
        for call in list(self._serving):
            self._tell(call, exhausted=True)
        if self.context.is_origin:
            self._conclude(exhausted=True)
        else:
            self.may_resume = True  # so that later Asks are told of the budget too
            self._close()

    def _conclude(self, *, exhausted: bool = False) -> None:
        self._close()
        answers = {key: _answer_of(call.answer) for key, call in self._posed.items()}
        trace = tuple(sorted(self._trace, key=lambda event: event.clock))
        self.emit(Outcome(self.query, answers, self._messages, trace, exhausted=exhausted))

    def _close(self) -> None:
        self.is_over = True
        for peer in sorted(self.awaited()):
            self._send(peer, End(self.query))

    def _send(self, peer: str, message: PathAsk | End) -> None:
        self._messages += 1
        self.emit(Send(peer, message))

    def _note_ask(self, call: _Call) -> None:
        if self.context.options.trace and len(self._trace) < limits.TRACE_EVENTS:
            self._trace.append(self.event("ask", call.term.peer, [call.term.name], call.visited))

    def _note_tell(self, call: _Call, peer: str) -> None:
        if self.context.options.trace and len(self._trace) < limits.TRACE_EVENTS:
            flag, size = flag_of(call.full, call.answer.missing), len(call.answer.objects)
            self._trace.append(self.event("tell", peer, [call.term.name], objects=size, flag=flag))


def _answer_of(cell: Cell) -> TermAnswer:
    return TermAnswer(cell.objects, cell.missing, cell.unknown, cell.lease)
