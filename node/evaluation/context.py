"""One query's view of one peer: a fixed snapshot, the cache, and a record of what it read."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from pyroaring import BitMap

from ...caching.answers import CachedAnswer
from ...caching.cache import CacheEntry
from ...caching.invalidation import Change, Counterpart
from ...caching.lease import UNBOUNDED, VOID, Lease
from ...caching.policy import POLICIES
from ...overlay.errors import Failure, FailureKind
from ..source.source import Source
from ..source.terms import Term, quote
from .directory import Offer, spellings
from .messages import Key, PeerFailure, QueryOptions, Want
from .peer_state import PeerState
from .registrations import meant


class QueryContext:
    def __init__(
        self, own_id: str, state: PeerState, options: QueryOptions, now: float, *, is_origin: bool
    ) -> None:
        self.own_id = own_id
        self.state = state
        self.cache = state.cache
        self.directory = state.directory
        self.source: Source = state.current.snapshot
        self.options = options
        self.is_origin = is_origin
        self.began = self.now = now
        self.uses_cache = not options.fresh and options.focus is None
        keeps = self.uses_cache and (is_origin or self.cache.policy.en_route)
        self.policy = self.cache.policy if keeps else POLICIES["none"]
        self.watching = self.uses_cache and (options.watch or self.policy.keeps_anything)
        self._read: list[tuple[str, Collection[str]]] = []
        self._changed: dict[str, set[str]] = defaultdict(set)
        self._spoiled = False

    def in_focus(self, objects: BitMap) -> BitMap:
        if self.options.focus is None:
            return objects
        number = self.source.ids.number(self.options.focus)  # never added: any peer may name one
        return BitMap([number] if number is not None and number in objects else [])

    def cached(self, key: Key) -> CacheEntry[CachedAnswer[Term]] | None:
        # After an edit the cache follows the new snapshot, and must not be mixed with ours.
        if not self.uses_cache or self.source is not self.state.current.snapshot:
            return None
        return self.cache.answers.get(key, self.now)

    def resolve(self, written: str) -> str | None:
        return meant(self.source.taxonomy.vocabulary, written)

    def unresolved(self, names: Iterable[str]) -> tuple[list[PeerFailure], list[Term]]:
        """For names that mean no one term of ours: what is missing, and what is unknown. A label
        that several terms have stands for objects that we cannot give."""
        candidates = self.source.taxonomy.vocabulary.candidates
        missing = []
        unknown = []
        for name in names:
            if count := len(candidates(name)):
                reason = f"{quote(name[:200])} is the label of {count} of its terms; write an id"
                missing.append(PeerFailure.of(self.own_id, Failure(FailureKind.OTHER, reason)))
            else:
                unknown.append(Term(name, self.own_id))
        return missing, unknown

    def is_unheard_of(self, term: str, offered: Iterable[Offer]) -> bool:
        """Whether a global term is neither ours nor known to be any provider's."""
        names = spellings(self.source, [term])
        is_offered = any(not o.is_presumed and not names.isdisjoint(o.terms) for o in offered)
        return not (is_offered or term in self.source.taxonomy.global_terms)

    def alias_of(self, peer: str) -> str:
        known = self.source.peers.by_id.get(peer)
        return known.alias if known else ""

    # Freshness

    def note_read(self, names: Collection[str], peer: str = "") -> None:
        self._read.append((peer, names))

    def note_asked(self, peer: str, want: Want) -> None:
        if self.watching:
            self.cache.dependencies.rely(Counterpart(peer, want.op == "own"), want.terms, self.now)

    def note_asked_by(self, peer: str, wants: Iterable[Want], options: QueryOptions) -> None:
        if options.watch:
            for want in wants:
                self.note_read(want.terms)
                watcher = Counterpart(peer, want.op == "own")
                is_watched = self.watching and self.cache.dependencies.watch(
                    watcher, want.terms, self.now
                )
                self._spoiled |= not is_watched

    def note_referred(self, term: str, narrower: Collection[str]) -> None:
        if self.watching:
            self.cache.dependencies.refer(term, narrower, self.now)

    def note_change(self, change: Change) -> None:
        for peer, names in change.items():
            if names:
                self._changed[peer] |= names

    def lease(self) -> Lease:
        """Bounds every answer made here. Void once something that it read has changed."""
        if self._changed and not self._spoiled:
            self._spoiled = any(
                not self._changed[peer].isdisjoint(names)
                for peer, names in self._read
                if peer in self._changed
            )
        if self._spoiled or not self.watching:
            return VOID
        return Lease(self.began + self.cache.lease_seconds)

    def lease_of_partial(self, leases: Iterable[Lease]) -> Lease:
        lease = self.lease() if self.watching or self._spoiled else UNBOUNDED
        for other in leases:
            lease &= other if self.watching else Lease(cached_since=other.cached_since)
        return lease
