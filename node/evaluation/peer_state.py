"""What all queries on one peer have in common, and the cache put in the engines' terms."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import filterfalse

from ...caching import forwarding
from ...caching.answers import AnswerCache
from ...caching.forwarding import ForeignTail
from ...caching.invalidation import Terms, WatchLimits
from ...caching.lease import Lease
from ...caching.policy import Policy
from .. import limits
from ..source.current import CurrentSource
from ..source.source import Source
from ..source.terms import Term
from .directory import Directory, NoProviders
from .messages import Foreign, Push, Pushed, Send, Want
from .registrations import Registrations, meant


class PeerState:
    def __init__(
        self, current: CurrentSource, policy: Policy, lease_seconds: float, capacity: int
    ) -> None:
        self.current = current
        self.directory: Directory = NoProviders()
        self.registrations = Registrations()
        self.cache = AnswerCache[Foreign, Term](
            policy,
            lease_seconds,
            capacity,
            Terms(self._dependents, self._meant_by, self._not_ids),
            WatchLimits(limits.SUBSCRIPTIONS_PER_PEER, limits.SUBSCRIPTIONS),
        )

    def _dependents(self, name: str, peer: str) -> Iterator[str]:
        taxonomy = self.current.snapshot.taxonomy
        yield from (rule.head for rule in taxonomy.uses.get(Term(name, peer), ()))
        if taxonomy.prefixed and not peer:  # a provider that was asked by CURIE reports by it too
            yield taxonomy.vocabulary.spelling(name)

    def _meant_by(self, written: str) -> str | None:
        return meant(self.current.snapshot.taxonomy.vocabulary, written)

    def _not_ids(self, names: Collection[str]) -> Iterable[str]:
        taxonomy = self.current.snapshot.taxonomy
        return filterfalse(taxonomy.terms.__contains__, names)

    def changed_since(self, older: Source) -> set[str]:
        """The names whose answers an edit may have changed directly."""
        source = self.current.snapshot
        taxonomy = source.taxonomy
        changed = taxonomy.differing_terms(older.taxonomy) | source.retagged_terms(older)
        is_relisted = source.peers.by_id.keys() != older.peers.by_id.keys()
        is_reshared = (taxonomy.shared, taxonomy.stems) != (
            older.taxonomy.shared,
            older.taxonomy.stems,
        )
        if is_relisted or is_reshared or source.peers.blocked != older.peers.blocked:
            changed |= self.global_terms_in_use()
        if taxonomy is not older.taxonomy:
            changed |= self.cache.dependencies.reread_names()
        return changed

    def global_terms_in_use(self) -> set[str]:
        taxonomy = self.current.snapshot.taxonomy
        return taxonomy.global_terms | self.cache.own_terms(lambda key: key not in taxonomy.terms)

    def forwardable(self, terms: Collection[str], now: float) -> list[ForeignTail]:
        """The foreign tails that caching `terms` completes."""
        if not (terms and self.cache.policy.pushes):
            return []
        tails = self.registrations.naming(terms, self.current.snapshot.taxonomy.vocabulary)
        wanted = [tail for tail in tails if tail.peer in self.registrations.wants_pushes]
        return forwarding.completed(self.cache, wanted, terms, now)

    def pushes(self, tails: Iterable[ForeignTail], now: float) -> list[Send]:
        by_peer = defaultdict(list)
        for tail, objects, lease in forwarding.forward(self.cache, tails, now):
            by_peer[tail.peer].append(Pushed(tail.written, objects, lease.relative(now)))
        return [Send(peer, Push(tuple(pushed))) for peer, pushed in by_peer.items()]

    def accept(self, peer: str, push: Push, sent_at: float, now: float) -> None:
        """Takes only the sender's own terms, as they stand in a tail of ours."""
        if not self.cache.policy.pushes:
            return
        ours = self.current.snapshot.taxonomy.articulations.get(peer, ())
        for pushed in push.tails:
            if pushed.terms in ours:
                key = Foreign(peer, Want("all", pushed.terms))
                lease = Lease.absolute(pushed.lease, sent_at)
                forwarding.accept(self.cache, key, pushed.objects, lease, now)
