"""Keeps our own statement current, and greets those who must know of it.

Greeting a listed peer is also what joins this node to that peer's network.
"""

import heapq
from collections import Counter
from dataclasses import dataclass
from math import inf

import trio
from msgspec.structs import replace

from ....overlay.background import Wakeup, retry_pause
from ....overlay.dht.protocol import Role
from ....overlay.errors import FailureKind, PeerUnavailable
from ....overlay.overlay import Overlay
from ... import limits
from ...source.current import CurrentSource
from ...source.taxonomy import Taxonomy
from ..admission import Admission
from .exchange import Exchange
from .roster import Roster
from .statement import Namespace, SignedStatement, Statement, Summary

_MEMBERS_GREETED = 64  # the others hear it from those, and from the holders of our entries
_NEIGHBOURS_GREETED = 3
_NEWCOMER_SECONDS = 60.0
_AGAIN_SECONDS = 86_400.0
_LONGEST_PAUSE_SECONDS = 3600.0


@dataclass
class _Greeting:
    tried: int = 0  # the sequence number of our statement at the last attempt
    due: float = 0.0
    failing_since: float | None = None
    is_under_way: bool = False


class Announcer:
    def __init__(
        self,
        roster: Roster,
        exchange: Exchange,
        overlay: Overlay,
        current: CurrentSource,
        admission: Admission,
        *,
        publishes_objects: bool,
    ) -> None:
        self._roster = roster
        self._exchange = exchange
        self._overlay = overlay
        self._current = current
        self._admission = admission
        self._publishes_objects = publishes_objects
        self._greetings: dict[str, _Greeting] = {}
        self._summarized: tuple[set[str], tuple[Namespace, ...], Summary | None] | None = None
        self._started = trio.current_time()
        self._wakeup = Wakeup()
        self._restate()
        current.on_change(lambda _: self._restate())
        roster.on_outdated = self._restate
        roster.on_change(lambda *_: self._wakeup.set())
        overlay.dht.on_change(self._retry_present)

    @property
    def untried(self) -> int:
        """The peers that we have not yet tried to tell of our present statement."""
        sequence = self._roster.own.sequence
        audience = self._audience() if self._wakeup.is_set else self._greetings
        return sum(self._greetings.get(peer, _Greeting()).tried != sequence for peer in audience)

    def _restate(self, outdated_by: int = 0) -> None:
        """`outdated_by` is a statement of ours from a life that we have no record of."""
        own = self._roster.own
        source = self._current.snapshot
        identity = self._overlay.pool.identity
        terms = source.taxonomy.published_terms  # the same set, until a term or namespace changes
        if self._summarized is None or self._summarized[0] is not terms:
            self._summarized = terms, *_summarize(source.taxonomy)
        _, namespaces, summary = self._summarized
        statement = Statement(
            identity.name,
            own.sequence,
            namespaces,
            self._publishes_objects and bool(source.tags),
            self._admission.is_private,
            summary.digest if summary else b"",
        )
        if outdated_by or statement != own.statement:
            # The clock only gives a start that is likely to be high enough, after a lost disk.
            least = int(1000 * self._roster.clock())
            sequence = max(own.sequence + 1, outdated_by + 1, least)
            signed = SignedStatement.by(identity, replace(statement, sequence=sequence))
            self._roster.state_own(signed, summary)
            self._exchange.flush()
        self._wakeup.set()

    def _audience(self) -> set[str]:
        roster = self._roster
        dht = self._overlay.dht
        # Publishers must hear of a node that has started, which may be one of their holders.
        is_new = trio.current_time() - self._started < _NEWCOMER_SECONDS
        has_news = is_new or (roster.own.statement and roster.own.statement.is_of_interest)
        members = [
            member
            for member in roster.counted()
            if member.is_providing
            and (has_news or (roster.unheard_for(member) or 0) > _AGAIN_SECONDS)
        ]
        members = heapq.nlargest(_MEMBERS_GREETED, members, key=lambda member: member.peer)
        holders = (c for c in dht.table.contacts() if dht.role_of(c) is Role.HOLDER)
        nearest = heapq.nsmallest(_NEIGHBOURS_GREETED, holders, key=lambda c: c.id ^ dht.id)
        neighbours = filter(self._admission.is_welcome, (contact.peer for contact in nearest))
        return {*neighbours, *(member.peer for member in (*members, *roster.listed()))}

    def _retry_present(self) -> None:
        for peer, greeting in self._greetings.items():
            if greeting.failing_since is not None and self._overlay.dht.contact_of(peer):
                greeting.due = min(greeting.due, trio.current_time() + 1)
        self._wakeup.set()

    async def run(self) -> None:
        async with trio.open_nursery() as greetings:
            while True:
                audience = self._audience()
                self._greetings = {
                    p: self._greetings.get(p) or _Greeting() for p in sorted(audience)
                }
                now = trio.current_time()
                next_due = now + _AGAIN_SECONDS
                for peer, greeting in self._greetings.items():
                    if greeting.is_under_way:
                        continue
                    if greeting.due <= now or greeting.tried != self._roster.own.sequence:
                        greeting.is_under_way = True
                        greetings.start_soon(self._greet, peer, greeting)
                    else:
                        next_due = min(next_due, greeting.due)
                await self._wakeup.wait(next_due - now)

    async def _greet(self, peer: str, greeting: _Greeting) -> None:
        sequence = self._roster.own.sequence
        pause = _AGAIN_SECONDS
        try:
            await self._exchange.greet(peer)
            greeting.failing_since = None
        except PeerUnavailable as error:
            now = trio.current_time()
            if greeting.failing_since is None:
                greeting.failing_since = now
            is_refusal = error.failure.kind is FailureKind.REFUSED
            failing_for = inf if is_refusal else 2 * (now - greeting.failing_since)
            pause = retry_pause(failing_for, _LONGEST_PAUSE_SECONDS)
        finally:
            greeting.is_under_way = False
        greeting.tried = sequence
        greeting.due = trio.current_time() + pause
        self._wakeup.set()


def _summarize(taxonomy: Taxonomy) -> tuple[tuple[Namespace, ...], Summary | None]:
    counts = Counter(map(taxonomy.namespace, taxonomy.global_terms))
    namespaces = tuple(
        Namespace(stem, counts[stem], taxonomy.prefixed.get(stem, "")) for stem in taxonomy.stems
    )
    summary = Summary.of(taxonomy.published_terms) if counts else None
    return namespaces, summary if summary and len(summary.data) <= limits.SUMMARY_BYTES else None
