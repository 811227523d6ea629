"""Results that are worth keeping for a while."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Memo(Generic[K, V]):
    """Drops the least recently used once their sizes pass `capacity`. The newest always stays."""

    def __init__(self, capacity: int) -> None:
        self._room = capacity
        self._entries: OrderedDict[K, tuple[V, int]] = OrderedDict()

    def get(self, key: K) -> V | None:
        if entry := self._entries.get(key):
            self._entries.move_to_end(key)
            return entry[0]
        return None

    def put(self, key: K, value: V, size: int = 1) -> V:
        self.discard(key)
        self._entries[key] = value, size
        self._room -= size
        while self._room < 0 and len(self._entries) > 1:
            self.discard(next(iter(self._entries)))
        return value

    def discard(self, key: K) -> None:
        if entry := self._entries.pop(key, None):
            self._room += entry[1]
