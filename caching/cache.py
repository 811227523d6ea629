"""A cache with a limit in bytes that keeps the most used entries."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from .lease import Lease

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

_REMEMBERED_COUNTS = 10_000


@dataclass
class CacheEntry(Generic[V]):
    value: V
    size: int
    lease: Lease
    hits: int = 0


class Cache(Generic[K, V]):
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = 0
        self.entries: dict[K, CacheEntry[V]] = {}
        self.hits = 0
        # Leases are short, so a key's popularity has to outlast its entry.
        self._past_hits: dict[K, int] = {}

    def peek(self, key: K, now: float) -> CacheEntry[V] | None:
        entry = self.entries.get(key)
        return entry if entry and now < entry.lease.until else None

    def get(self, key: K, now: float) -> CacheEntry[V] | None:
        if entry := self.peek(key, now):
            entry.hits += 1
            self.hits += 1
        return entry

    def put(self, key: K, value: V, size: int, lease: Lease, now: float) -> None:
        self.discard([key])
        if size > self.capacity or lease.until <= now:
            return
        self.entries[key] = CacheEntry(value, size, lease, self._past_hits.pop(key, 0))
        self.size += size
        if self.size > self.capacity:
            self._evict(now)

    def discard(self, keys: Iterable[K]) -> None:
        for key in keys:
            if entry := self.entries.pop(key, None):
                self.size -= entry.size
                # Halved each time, so that what was once popular fades.
                if entry.hits > 1:
                    self._past_hits[key] = entry.hits // 2
                if len(self._past_hits) > _REMEMBERED_COUNTS:
                    del self._past_hits[next(iter(self._past_hits))]

    def expire(self, now: float) -> None:
        self.discard([key for key, entry in self.entries.items() if entry.lease.until <= now])

    def clear(self) -> int:
        """Returns how many entries there were."""
        count = len(self.entries)
        self.entries.clear()
        self._past_hits.clear()
        self.size = 0
        return count

    def _evict(self, now: float) -> None:
        self.expire(now)
        if self.size <= self.capacity:
            return
        # Least used first, and oldest among equals. Some slack spares a sort on the next put.
        for key in sorted(self.entries, key=lambda key: self.entries[key].hits):
            if self.size <= 0.95 * self.capacity:
                break
            self.discard([key])
