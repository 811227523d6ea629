"""Object ids as small numbers, so that sets of them are Roaring bitmaps."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, filterfalse

from pyroaring import AbstractBitMap, BitMap


class ObjectIds:
    """Numbers are handed out in order and never reused. Threads may share one instance."""

    def __init__(self) -> None:
        self._ids: list[str] = []
        self._numbers: dict[str, int] = {}
        self._adding = threading.Lock()

    def __len__(self) -> int:
        return len(self._ids)

    def number(self, object_id: str) -> int | None:
        return self._numbers.get(object_id)

    def intern(self, object_ids: Sequence[str]) -> Sequence[int]:
        with self._adding:
            start = len(self._ids)
            new = dict.fromkeys(filterfalse(self._numbers.__contains__, object_ids))
            self._ids.extend(new)
            self._numbers.update(zip(new, count(start)))
        if len(new) == len(object_ids):
            return range(start, start + len(new))
        return list(map(self._numbers.__getitem__, object_ids))

    def bitmap(self, object_ids: Iterable[str]) -> BitMap:
        return BitMap(self.intern(list(object_ids)))

    def ids(self, numbers: AbstractBitMap) -> list[str]:
        """In the order of their numbers."""
        return list(map(self._ids.__getitem__, numbers.to_array()))


def unite(bitmaps: Sequence[BitMap]) -> BitMap:
    """The union in one call. It may be one of the operands, so it must not be changed."""
    if len(bitmaps) > 1:
        return BitMap.union(*bitmaps)
    return bitmaps[0] if bitmaps else BitMap()


def chunks(objects: BitMap, size: int) -> Iterator[BitMap]:
    if 0 < len(objects) <= size:
        yield objects
        return
    for start in range(0, len(objects), size):
        last = objects[min(start + size, len(objects)) - 1]
        yield objects & BitMap(range(objects[start], last + 1))
