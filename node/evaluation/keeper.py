"""The cache as both engines see it: Cache&Forward, and the invalidation that keeps it fresh.

Whoever is told an answer that may be cached becomes a watcher of its terms. A change runs forward
through our rules, drops the entries that it reaches and goes on to their watchers. A watch ends
when it fires, so changes die out in cycles. Leases bound the harm of a notice that is lost.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from pyroaring import BitMap

from ...caching.cache import Cache
from ...caching.lease import UNBOUNDED, Lease
from ...caching.policy import Policy
from ...caching.subscriptions import Subscriptions
from .. import limits
from ..source.source import Source
from ..source.terms import Term
from .messages import Foreign, Invalidate, Key, Push, Pushed, Send, Want
from .registrations import ForeignTail, Registrations, meant

_ENTRY_OVERHEAD_BYTES = 300
_LONGEST_NICKNAME = 200  # subscriptions are counted, not weighed, and a peer can invent any name

Change = Mapping[str, set[str]]
"""Names whose answers may have changed, by peer; our own are under ""."""


class Kept(NamedTuple):
    objects: BitMap
    unknown: frozenset[Term] = frozenset()


class Party(NamedTuple):
    peer: str
    shared: bool  # concerns the peer's own share of global terms, not its whole answers


class Keeper:
    def __init__(self, source: Source, policy: Policy, lease_seconds: float, capacity: int) -> None:
        self.source = source
        self.policy = policy
        self.lease_seconds = lease_seconds
        self.cache = Cache[Key, Kept](capacity)
        self.registrations = Registrations()
        self.watchers = Subscriptions[Party]()
        self.relied_on = Subscriptions[Party]()
        self._referred = Subscriptions[str]()  # global terms beneath ours by other peers' rules
        self._nicknames: dict[str, str | None] = {}  # watched names that are not ids of ours

    # Dependencies

    def watch(self, peer: str, want: Want, now: float) -> bool:
        """Promises to report changes to `want`, unless the peer has too many such promises."""
        held = sum(len(self.watchers.names(Party(peer, shared))) for shared in (False, True))
        room = min(limits.SUBSCRIPTIONS_PER_PEER - held, limits.SUBSCRIPTIONS - len(self.watchers))
        vocabulary = self.source.taxonomy.vocabulary
        nicknames = set(want.terms) - vocabulary.terms
        if len(want.terms) > room or any(len(name) > _LONGEST_NICKNAME for name in nicknames):
            return False
        self.watchers.add(Party(peer, want.op == "own"), want.terms, now + self.lease_seconds)
        for name in nicknames:
            self._nicknames[name] = meant(vocabulary, name)
        return True

    def rely(self, peer: str, want: Want, now: float) -> None:
        self.relied_on.add(Party(peer, want.op == "own"), want.terms, now + self.lease_seconds)

    def refer(self, term: str, narrower: Collection[str], now: float) -> None:
        self._referred.add(term, narrower, now + self.lease_seconds)

    def expire(self, now: float) -> None:
        for leased in (self.cache, self.watchers, self.relied_on, self._referred):
            leased.expire(now)
        watched = [self.watchers.names(party) for party in self.watchers.parties]
        self._nicknames = {
            name: term
            for name, term in self._nicknames.items()
            if any(name in names for names in watched)
        }

    # Cache&Forward

    def store(self, key: Key, kept: Kept, lease: Lease, now: float) -> None:
        names = [key] if isinstance(key, str) else key.want.terms
        kept.objects.shrink_to_fit()  # a union leaves spare room, which its size does not show
        size = kept.objects.__sizeof__() + sum(map(len, names)) + _ENTRY_OVERHEAD_BYTES
        self.cache.put(key, kept, size + 100 * len(kept.unknown), lease, now)

    def forwardable(self, terms: Collection[str], now: float) -> list[ForeignTail]:
        """The foreign tails that caching `terms` completes."""
        if not self.policy.pushes:
            return []
        return [
            tail
            for tail in self.registrations.naming(terms, self.source.taxonomy.vocabulary)
            if tail.peer in self.registrations.wants_pushes
            and all(term in terms or self.cache.peek(term, now) for term in tail.terms)
        ]

    def forward(self, tails: Iterable[ForeignTail], now: float) -> list[Send]:
        pushes = defaultdict(list)
        for tail in tails:
            entries = list(filter(None, (self.cache.peek(term, now) for term in tail.terms)))
            if len(entries) < len(tail.terms) or any(entry.value.unknown for entry in entries):
                continue
            objects, lease = entries[0].value.objects, UNBOUNDED
            for entry in entries:
                objects, lease = objects & entry.value.objects, lease & entry.lease
            if self.watch(tail.peer, Want("all", tail.written), now):
                pushes[tail.peer].append(Pushed(tail.written, objects, lease.relative(now)))
        return [Send(peer, Push(tuple(pushed))) for peer, pushed in pushes.items()]

    def accept(self, peer: str, push: Push, sent_at: float, now: float) -> None:
        """Takes only the sender's own terms, as they stand in a tail of ours."""
        ours = self.source.taxonomy.articulations.get(peer, ()) if self.policy.pushes else ()
        for pushed in push.tails:
            if pushed.terms in ours:
                want = Want("all", pushed.terms)
                lease = Lease.absolute(pushed.lease, sent_at) & Lease(now + self.lease_seconds, now)
                self.rely(peer, want, now)
                self.store(Foreign(peer, want), Kept(pushed.objects), lease, now)

    # Invalidation. Each of these returns what changed, and the notices to send.

    def edited(self, source: Source) -> tuple[Change, list[Send]]:
        older, self.source = self.source, source
        changed = source.taxonomy.differing_terms(older.taxonomy) | source.retagged_terms(older)
        if source.peers.by_id.keys() != older.peers.by_id.keys():
            changed |= set(filter(source.taxonomy.is_limited, self._global_terms_in_use()))
        if source.peers.blocked != older.peers.blocked or (
            source.taxonomy.shared != older.taxonomy.shared
        ):
            changed |= self._global_terms_in_use()
        if source.taxonomy is not older.taxonomy:
            before, vocabulary = self._nicknames, source.taxonomy.vocabulary
            self._nicknames = {name: meant(vocabulary, name) for name in before}
            changed |= {name for name, term in before.items() if term != self._nicknames[name]}
        return self._spread({"": changed})

    def notified(self, peer: str, notice: Invalidate) -> tuple[Change, list[Send]]:
        whole = set(notice.terms) & self.relied_on.names(Party(peer, False))
        shared = set(notice.shared) & self.relied_on.names(Party(peer, True))
        return self._spread({peer: set(whole), "": set(shared)})

    def disconnected(self, peer: str) -> tuple[Change, list[Send]]:
        """Its notices can no longer reach us, so nothing that came from it can be trusted."""
        parties = Party(peer, False), Party(peer, True)
        for party in parties:
            self.watchers.drop(party)
        whole, shared = map(self.relied_on.drop, parties)
        return self._spread({peer: whole, "": shared})

    def reprovided(self, terms: Iterable[str]) -> tuple[Change, list[Send]]:
        """The index lists other providers for these global terms than it did."""
        return self._spread({"": set(filter(self.source.taxonomy.namespace, terms))})

    def _global_terms_in_use(self) -> set[str]:
        cached = {key for key in self.cache.entries if isinstance(key, str)}
        return self.source.taxonomy.global_terms | (cached - self.source.taxonomy.terms)

    def _spread(self, change: dict[str, set[str]]) -> tuple[Change, list[Send]]:
        if not any(change.values()):
            return change, []
        ours = change[""] = self._consequences(change)
        ours.update([name for name, term in self._nicknames.items() if term in ours])

        def is_stale(key: Key) -> bool:
            if isinstance(key, str):
                return key in ours
            return key.peer in change and not change[key.peer].isdisjoint(key.want.terms)

        self.cache.discard(list(filter(is_stale, self.cache.entries)))
        notices = []
        for peer in dict.fromkeys(party.peer for party in self.watchers.parties):
            whole = self.watchers.take(Party(peer, False), ours)
            shared = self.watchers.take(Party(peer, True), ours)
            if whole or shared:
                notices.append(Send(peer, Invalidate(tuple(sorted(whole)), tuple(sorted(shared)))))
        return change, notices

    def _consequences(self, change: Change) -> set[str]:
        """Our terms whose answers draw on the changed ones."""
        reached = set(change[""])
        pending = [Term(name, peer) for peer, names in change.items() for name in names]
        while pending:
            uses = self.source.taxonomy.uses
            while pending:
                for rule in uses.get(pending.pop(), ()):
                    if rule.head not in reached:
                        reached.add(rule.head)
                        pending.append(Term(rule.head))
            for term in self._referred.parties:
                if term not in reached and not self._referred.names(term).isdisjoint(reached):
                    reached.add(term)
                    pending.append(Term(term))
        return reached
