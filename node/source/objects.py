"""Object ids as small numbers, so that sets of them are Roaring bitmaps."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice
from operator import itemgetter, lt
from typing import NamedTuple

from pyroaring import AbstractBitMap, BitMap

_SHORTEST_RUN = 4096


class _Run(NamedTuple):
    first_id: str
    start: int
    end: int


class ObjectIds:
    """Numbers are handed out in order and never reused. Threads may share one instance.

    Stores number an import in sorted order, and answers keep that order. So ids mostly come in
    long sorted runs, which can be searched as they stand. Only the others need a dictionary,
    whose filling would otherwise be the greatest cost of a start or a large answer.
    """

    def __init__(self) -> None:
        self._ids: list[str] = []
        self._runs: list[_Run] = []  # in order, not overlapping; replaced and never changed
        self._strays: dict[str, int] = {}
        self._adding = threading.Lock()

    def __len__(self) -> int:
        return len(self._ids)

    def number(self, object_id: str) -> int | None:
        runs = self._runs
        if place := bisect_right(runs, object_id, key=itemgetter(0)):
            _, start, end = runs[place - 1]
            number = bisect_left(self._ids, object_id, start, end)
            if number < end and self._ids[number] == object_id:
                return number
        return self._strays.get(object_id)

    def intern(self, object_ids: Sequence[str]) -> Sequence[int]:
        """Returns a range if all of them are new."""
        with self._adding:
            start = len(self._ids)
            if self._add_run(object_ids):
                return range(start, len(self._ids))
            numbers = list(map(self.number if self._runs else self._strays.get, object_ids))
            unknown = (id_ for id_, n in zip(object_ids, numbers, strict=True) if n is None)
            new = dict(zip(dict.fromkeys(unknown), count(start)))
            self._ids.extend(new)
            self._strays.update(new)
        if len(new) == len(object_ids):
            return range(start, start + len(new))
        return [new[id_] if n is None else n for id_, n in zip(object_ids, numbers, strict=True)]

    def _add_run(self, object_ids: Sequence[str]) -> bool:
        if len(object_ids) < _SHORTEST_RUN:
            return False
        runs, start = self._runs, len(self._ids)
        place = bisect_right(runs, object_ids[-1], key=itemgetter(0))
        if (
            (place and self._ids[runs[place - 1].end - 1] >= object_ids[0])
            or not all(map(lt, object_ids, islice(object_ids, 1, None)))
            or self._has_stray_among(object_ids)
        ):
            return False
        self._ids.extend(object_ids)
        self._runs = [*runs[:place], _Run(object_ids[0], start, len(self._ids)), *runs[place:]]
        return True

    def _has_stray_among(self, sorted_ids: Sequence[str]) -> bool:
        if len(self._strays) > len(sorted_ids) // 16:
            return not self._strays.keys().isdisjoint(sorted_ids)
        last = len(sorted_ids) - 1  # a few searches spare hashing every id
        return any(sorted_ids[bisect_left(sorted_ids, s, 0, last)] == s for s in self._strays)

    def bitmap(self, object_ids: Iterable[str]) -> BitMap:
        return BitMap(self.intern(list(object_ids)))

    def ids(self, numbers: AbstractBitMap) -> list[str]:
        """In the order of their numbers."""
        if not numbers:
            return []
        first, last = numbers.min(), numbers.max()
        if last - first + 1 == len(numbers):
            return self._ids[first : last + 1]
        return list(itemgetter(*numbers.to_array())(self._ids))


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
