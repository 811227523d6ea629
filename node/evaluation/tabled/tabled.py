"""The tabled engine: how one peer's table trades Asks and Tells, and how the end is detected.

Termination follows Dijkstra and Scholten, with ranks:

- Every Ask, and every Tell that is not a reply, gets exactly one reply.
- An idle peer that gets such a message wakes, and ranks one above its sender. It falls idle
  again when all that it sent is answered and it has no news left.
- Until then it holds back its replies to peers of lower rank, and replies to others at once.
  Waiting thus runs only from lower ranks to higher, so it cannot deadlock.
- The origin has rank 0. When it falls idle, no message is under way and no news is left.

A message that is lost, or news that cannot be delivered, raises a *doubt*, which travels with the
replies to the origin. With no doubt the tables hold the least model. With one, only terms flagged
full are known to be whole.

A table lives while some asker nearer the origin is still with it. Cut off from all of those, it
withdraws and tells its partners why. So tables that ask each other cannot keep each other alive.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec.structs import replace

from ....caching.forwarding import ForeignTail
from ....caching.lease import UNBOUNDED, VOID, Lease
from ....overlay.errors import Failure, FailureKind, refused
from ... import limits
from ..context import QueryContext
from ..directory import LookedUp
from ..evaluation import Effect, Evaluation, Received, flag_of
from ..evidence import Evidence
from ..messages import (
    INDEX,
    NO_LEASE,
    Ask,
    End,
    Event,
    FindProviders,
    Key,
    Part,
    PeerFailure,
    PeerLost,
    Refuse,
    Report,
    Send,
    Tell,
    Want,
)
from ..outcome import Outcome, TermAnswer
from .cells import Cell, merge_remarks
from .partner import Partner, Subscription, ask_batches, summarize
from .table import Table

_UNASKED = Failure(FailureKind.DROPPED, "sent what was not asked")


class Tabled(Evaluation):
    def __init__(self, query: bytes, context: QueryContext, emit: Callable[[Effect], None]) -> None:
        super().__init__(query, context, emit)
        self._table = Table(context)
        self._evidence = None if context.options.focus is None else Evidence(context)
        self._posed: dict[Key, Cell] = {}
        self._partners: dict[str, Partner] = {}
        self._rank: int | None = None  # None while idle
        self._depth = 0  # one more than that of the peer whose Ask brought the query here
        self._last_number = 0
        self._open_lookups = 0
        # For the next report:
        self._messages = 0
        self._closing_messages = 0
        self._doubts: frozenset[PeerFailure] = frozenset()
        self._partial_lease = UNBOUNDED
        self._trace: list[Event] = []

    def pose(self, keys: Sequence[Key]) -> None:
        self._rank = 0
        self._posed = {key: self._table.demand(key) for key in keys}

    def awaited(self) -> Iterable[str]:
        return [peer for peer, partner in self._partners.items() if partner.is_awaited]

    def involves(self, peer: str) -> bool:
        return peer in self._partners

    def work(self) -> Iterator[int]:
        while self.inbox and not self.is_over:
            item = self.inbox.popleft()
            if isinstance(item, Received):
                self._receive(item)
            elif isinstance(item, PeerLost):
                self._lose(item)
            else:
                self._learn(item)
            yield 1
        while self._rank is not None and not self.is_over:
            yield from self._table.solve()
            if self._ask():
                self._tell()
                return

    # Incoming

    def _receive(self, received: Received) -> None:
        peer, message, sent_at = received
        partner = self._partners.get(peer)
        if partner is None and isinstance(message, Ask):
            partner = self._partners[peer] = Partner(peer)
        if partner and isinstance(message, Ask):
            self._depth = self._depth or (0 if self.context.is_origin else message.depth + 1)
            partner.is_nearer |= (message.depth, peer) < (self._depth, self.context.own_id)
        if isinstance(message, End):
            if partner and partner.subscriptions and not self.context.is_origin:
                self._close(Lease.absolute(message.lease, sent_at))
        elif isinstance(message, Refuse):
            if partner:
                self._cut_off(partner, self._renamed(message.failure))
        elif not isinstance(message, Ask | Tell):
            return
        elif partner is None or partner.cut_off:
            if message.number:
                failure = partner.cut_off if partner else None
                self._refuse(peer, failure or PeerFailure(self.context.own_id, "it restarted"))
        elif isinstance(message, Ask):
            self._on_ask(partner, message)
        else:
            self._on_tell(partner, message, sent_at)

    def _on_ask(self, partner: Partner, ask: Ask) -> None:
        size = sum(len(want.terms) for want in ask.wants)
        if size > limits.ASK_TERMS or not partner.hear_terms(size):
            self._dismiss(
                partner, PeerFailure.of(self.context.own_id, refused("too many terms were asked"))
            )
            return
        self._owe_reply(partner, ask)
        self.context.note_asked_by(partner.peer, ask.wants, ask.options)
        for want, cell in zip(ask.wants, self._table.serve(ask.wants), strict=True):
            partner.subscriptions.append(Subscription(len(partner.subscriptions), want, cell))

    def _on_tell(self, partner: Partner, tell: Tell, sent_at: float) -> None:
        if tell.number:
            self._owe_reply(partner, tell)
        elif not partner.is_awaited:
            return
        self.clock = max(self.clock, tell.clock)
        for part in tell.parts:
            if part.slot >= len(partner.asked) or not partner.hear_terms(len(part.referrals)):
                self._dismiss(partner, self._failure(partner.peer, _UNASKED))
                return
            self._on_part(*partner.asked[part.slot], part, sent_at)
        if partner.take_replies(tell.answers) and (report := tell.report):
            self._messages += report.messages
            self._doubts = merge_remarks(self._doubts, report.doubts)
            self._trace += report.trace
            if report.lease:
                self._partial_lease &= Lease.absolute(report.lease, sent_at)

    def _on_part(self, want: Want, cell: Cell, part: Part, sent_at: float) -> None:
        if not cell.waiting:
            return
        cell.add(self.context.in_focus(part.objects))
        cell.remark(part.missing, part.unknown)
        if part.full:
            cell.waiting = 0
            cell.lease = Lease.absolute(part.lease, sent_at)
        if want.op == "own":
            self._table.tacit.told(cell, part.referrals)
        if self._evidence:
            self._evidence.add(want, part.evidence)
        self._table.touch(cell)

    def _owe_reply(self, partner: Partner, message: Ask | Tell) -> None:
        self.clock = max(self.clock, message.clock)
        if self._rank is None:
            self._rank = message.rank + 1
        (partner.held if message.rank < self._rank else partner.owed).append(message.number)

    def _learn(self, lookup: LookedUp) -> None:
        self._open_lookups -= 1
        self._messages += lookup.messages
        self._table.tacit.learn(lookup)

    # Failure

    def _lose(self, lost: PeerLost) -> None:
        if partner := self._partners.get(lost.peer):
            failure = self._failure(lost.peer, lost.failure)
            if lost.connected:
                self._dismiss(partner, failure)
            else:
                self._cut_off(partner, failure, lost.reached)

    def _dismiss(self, partner: Partner, failure: PeerFailure) -> None:
        if not partner.cut_off:
            self._refuse(partner.peer, failure)
            self._cut_off(partner, failure)

    def _cut_off(self, partner: Partner, failure: PeerFailure, reached: bool = True) -> None:
        if partner.cut_off:
            return
        partner.cut_off = failure
        if partner.is_awaited:
            if reached or partner.open_tells:
                self._doubt(failure)
            for _, cell in partner.asked:
                if cell.waiting:
                    self._mark_missing(cell, failure)
        for messages in (partner.open_asks, partner.open_tells, partner.owed, partner.held):
            messages.clear()
        remaining = [other for other in self._partners.values() if not other.cut_off]
        if not (self.context.is_origin or any(other.is_nearer for other in remaining)):
            self.is_over, self.withdrawn_for = True, failure
            for other in remaining:
                self._refuse(other.peer, failure)

    def _mark_missing(self, cell: Cell, failure: PeerFailure) -> None:
        cell.remark(missing=[failure])
        self._table.touch(cell)

    def _doubt(self, failure: PeerFailure) -> None:
        self._doubts = merge_remarks(self._doubts, [failure])

    def _failure(self, peer: str, failure: Failure) -> PeerFailure:
        return self._renamed(PeerFailure.of(peer, failure))

    def _renamed(self, failure: PeerFailure) -> PeerFailure:
        own_name = self._table.tacit.names.get(failure.peer, "")
        return replace(failure, name=self.context.alias_of(failure.peer) or own_name)

    def _refuse(self, peer: str, failure: PeerFailure) -> None:
        self._send(peer, Refuse(self.query, failure))

    def give_up(self, failure: Failure) -> None:
        if not self.context.is_origin:
            self._close(VOID)
            return
        late = [*self.awaited(), *[INDEX] * bool(self._open_lookups)] or [self.context.own_id]
        for peer in late:
            self._doubt(self._failure(peer, failure))
        self._conclude()

    # Outgoing

    def _send(self, peer: str, message: Ask | Tell | Refuse) -> None:
        self._messages += 1
        self.emit(Send(peer, message))

    def _next_number(self) -> int:
        self._last_number += 1
        return self._last_number

    def _ask(self) -> bool:
        """Sends one Ask per peer. Returns False if the table must be solved again first."""
        is_settled = True
        for peer, wanted in self._table.wanted.items():
            partner = self._partners.setdefault(peer, Partner(peer))
            if partner.cut_off:
                for _, cell in wanted:
                    self._mark_missing(cell, partner.cut_off)
                is_settled = False
                continue
            partner.asked += wanted
            for wants in ask_batches([want for want, _ in wanted]):
                self._send_ask(partner, wants)
        self._table.wanted.clear()
        if terms := self._table.tacit.take_lookups():
            self._open_lookups += 1
            self.emit(FindProviders(self.query, terms))
        return is_settled

    def _send_ask(self, partner: Partner, wants: tuple[Want, ...]) -> None:
        assert self._rank is not None
        for want in wants:
            self.context.note_asked(partner.peer, want)
        if self.context.options.trace:
            self._trace.append(self.event("ask", partner.peer, map(summarize, wants)))
        partner.open_asks.add(number := self._next_number())
        ask = Ask(
            self.query, number, self._rank, self._depth, wants, self.onward_options(), self.clock
        )
        self._send(partner.peer, ask)

    def _tell(self) -> None:
        partners = self._partners.values()
        # While our own Asks are open, more news is on its way: gather it and tell it once.
        is_gathering = self._open_lookups or any(partner.open_asks for partner in partners)
        for partner in partners:
            if partner.owed:
                self._send_tell(partner, 0, partner.owed)
            elif not (is_gathering or partner.held) and partner.news():
                if partner.cut_off:
                    self._doubt(partner.cut_off)
                else:
                    partner.open_tells.add(number := self._next_number())
                    self._send_tell(partner, number, [])
        if not (self._open_lookups or any(partner.is_awaited for partner in partners)):
            self._fall_idle()

    def _fall_idle(self) -> None:
        if self.context.is_origin:
            self._conclude()
            return
        waiting = [partner for partner in self._partners.values() if partner.held]
        for partner in waiting:
            self._send_tell(partner, 0, partner.held, reporting=partner is waiting[-1])
        self._rank = None

    def _send_tell(
        self, partner: Partner, number: int, answers: list[int], *, reporting: bool = False
    ) -> None:
        assert self._rank is not None
        news = partner.news()
        lease = self.context.lease()
        parts = tuple(self._part(subscription, lease) for subscription in news)
        if self.context.options.trace:
            self._trace.append(self._tell_event(partner, news, parts))
        self._messages += 1
        report = self._report() if reporting else None
        tell = Tell(self.query, number, self._rank, tuple(answers), parts, report, self.clock)
        self.emit(Send(partner.peer, tell))
        answers.clear()

    def _part(self, subscription: Subscription, lease: Lease) -> Part:
        cell, is_first = subscription.cell, subscription.told_state is None
        new = cell.objects - subscription.told if subscription.told else cell.objects
        subscription.told, subscription.told_state = cell.objects, subscription.state
        referrals = self._table.referrals.get(cell, ()) if is_first else ()
        facts = self._evidence.for_want(subscription.want, new, referrals) if self._evidence else ()
        relative = (cell.lease & lease).relative(self.context.now) if cell.full else NO_LEASE
        slot = subscription.slot
        return Part(slot, new, cell.full, relative, cell.missing, cell.unknown, referrals, facts)

    def _tell_event(
        self, partner: Partner, news: list[Subscription], parts: tuple[Part, ...]
    ) -> Event:
        if not parts:
            return self.event("ack", partner.peer, ())
        flag = flag_of(all(part.full for part in parts), any(part.missing for part in parts))
        terms = (summarize(subscription.want) for subscription in news)
        objects = sum(len(part.objects) for part in parts)
        return self.event("tell", partner.peer, terms, objects=objects, flag=flag)

    def _report(self) -> Report:
        # Nobody reports after the end, so the messages that it will cause are counted ahead.
        closing = len(self._to_notify()) + len(
            {t.peer for t in self._forwardable(self._table.keepable(self._posed))}
        )
        lease = self._lease_of_partial()
        report = Report(
            self._messages + closing - self._closing_messages,
            self._doubts,
            None if lease == UNBOUNDED else lease.relative(self.context.now),
            tuple(self._trace[: limits.TRACE_EVENTS]),
        )
        self._messages, self._closing_messages, self._trace = 0, closing, []
        return report

    # The end

    def _lease_of_partial(self) -> Lease:
        leases = [cell.lease for cell in self._table.cells.values() if not cell.full]
        return self._partial_lease & (
            self.context.lease_of_partial(leases) if leases else UNBOUNDED
        )

    def _conclude(self) -> None:
        lease = self._lease_of_partial()
        answers = {
            key: TermAnswer(cell.objects, cell.missing, cell.unknown, cell.lease)
            if cell.full
            else TermAnswer(cell.objects, cell.missing | self._doubts, cell.unknown, lease)
            for key, cell in self._posed.items()
        }
        self._close(VOID if self._doubts else lease)
        trace = tuple(sorted(self._trace, key=lambda event: event.clock))
        facts = self._evidence.gathered() if self._evidence else ()
        self.emit(Outcome(self.query, answers, self._messages, trace, facts))

    def _close(self, partial_lease: Lease) -> None:
        """Frees the table. Partial terms are whole if `partial_lease` has time left."""
        self.is_over = True
        now = self.context.now
        onward = partial_lease.relative(now)
        sends = [Send(peer, End(self.query, onward)) for peer in self._to_notify()]
        if self._rank is not None and not self.context.is_origin:
            partial_lease = VOID  # we are still at work, so the query was cut short
        keepable = self._table.keepable(self._posed)
        for key, cell in keepable.items():
            lease = cell.lease if cell.full else cell.lease & partial_lease
            self.keep(key, TermAnswer(cell.objects, cell.missing, cell.unknown, lease))
        sends += self.context.state.pushes(self._forwardable(keepable), now)
        self._messages += len(sends)
        for send in sends:
            self.emit(send)

    def _to_notify(self) -> list[str]:
        return [p.peer for p in self._partners.values() if p.asked and not p.cut_off]

    def _forwardable(self, keepable: dict[Key, Cell]) -> list[ForeignTail]:
        """Leaves out peers that took part in the query: they have just been told."""
        terms = {key for key in keepable if isinstance(key, str)}
        tails = self.context.state.forwardable(terms, self.context.now)
        if not tails:
            return []
        told = {(p.peer, s.want.terms) for p in self._partners.values() for s in p.subscriptions}
        return [tail for tail in tails if (tail.peer, tail.written) not in told]
