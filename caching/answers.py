"""The answers that one peer keeps, and the promises that keep them fresh."""

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, NamedTuple, Protocol, TypeVar

from pyroaring import BitMap

from .cache import Cache
from .invalidation import Change, Counterpart, Dependencies, Notice, Terms, WatchLimits
from .lease import Lease
from .policy import Policy

_ENTRY_OVERHEAD_BYTES = 300
_UNKNOWN_TERM_BYTES = 100


class ForeignKey(Hashable, Protocol):
    """The key of an answer that came from another peer. Our own terms are keyed by name."""

    @property
    def peer(self) -> str: ...

    @property
    def terms(self) -> tuple[str, ...]: ...


F = TypeVar("F", bound=ForeignKey)
U = TypeVar("U")


class CachedAnswer(NamedTuple, Generic[U]):
    objects: BitMap
    unknown: frozenset[U] = frozenset()  # terms that their peer did not know


class AnswerCache(Generic[F, U]):
    """Driven by the engine, which reads and fills it, and reports edits, notices and losses.

    Each method that invalidates returns what changed, and the notices that are to be sent.
    """

    def __init__(
        self,
        policy: Policy,
        lease_seconds: float,
        capacity: int,
        terms: Terms,
        limits: WatchLimits,
    ) -> None:
        self.policy = policy
        self.lease_seconds = lease_seconds
        self.answers = Cache[str | F, CachedAnswer[U]](capacity)
        self.dependencies = Dependencies(terms, lease_seconds, limits)

    def store(self, key: str | F, answer: CachedAnswer[U], lease: Lease, now: float) -> None:
        names = [key] if isinstance(key, str) else key.terms
        answer.objects.shrink_to_fit()  # a union leaves spare room, which its size does not show
        size = answer.objects.__sizeof__() + sum(map(len, names)) + _ENTRY_OVERHEAD_BYTES
        size += _UNKNOWN_TERM_BYTES * len(answer.unknown)
        self.answers.put(key, answer, size, lease, now)

    @property
    def is_empty(self) -> bool:
        return not self.answers.entries and self.dependencies.is_empty

    def own_terms(self, is_wanted: Callable[[str], object]) -> set[str]:
        return {key for key in self.answers.entries if isinstance(key, str) and is_wanted(key)}

    def expire(self, now: float) -> None:
        self.answers.expire(now)
        self.dependencies.expire(now)

    def invalidate(self, terms: Iterable[str]) -> tuple[Change, list[Notice]]:
        """The answers of these terms of ours may have changed."""
        return self._spread({"": set(terms)})

    def notified(self, notice: Notice) -> tuple[Change, list[Notice]]:
        """Only what we rely on counts, so that a peer cannot empty the cache at will."""
        relied_on = self.dependencies.relied_on
        whole = notice.terms & relied_on.names(Counterpart(notice.peer, False))
        contributed = notice.contributed & relied_on.names(Counterpart(notice.peer, True))
        return self._spread({notice.peer: whole, "": contributed})

    def disconnected(self, peer: str) -> tuple[Change, list[Notice]]:
        """Its notices can no longer reach us, so nothing that came from it can be trusted."""
        whole, contributed = self.dependencies.drop(peer)
        return self._spread({peer: whole, "": contributed})

    def _spread(self, change: dict[str, set[str]]) -> tuple[Change, list[Notice]]:
        if not any(change.values()):
            return change, []
        ours = self.dependencies.consequences(change)
        change[""] = ours

        def is_stale(key: str | F) -> bool:
            if isinstance(key, str):
                return key in ours
            return key.peer in change and not change[key.peer].isdisjoint(key.terms)

        self.answers.discard(list(filter(is_stale, self.answers.entries)))
        return change, self.dependencies.fire(ours)
