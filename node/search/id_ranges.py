"""The ranges in which a holder's ids lie. Holders whose ranges are apart share no object.

Institutions number their objects in their own ways, so a few ranges usually prove that.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from operator import itemgetter, ne
from sqlite3 import Connection

from .. import limits

IdRange = tuple[str, str]
"""Its least and its greatest id."""

_LAST_CHARACTER = "\U0010ffff"


def read_ranges(store: Connection) -> tuple[IdRange, ...]:
    """Splits the range whose ends differ soonest, at that character, while there is room."""
    least, greatest = store.execute(
        "SELECT (SELECT min(id) FROM objects), (SELECT max(id) FROM objects)"
    ).fetchone()
    if least is None:
        return ()
    finished: list[IdRange] = []
    pending = [(_shared_length(least, greatest), least, greatest)]
    while pending:
        shared, least, greatest = heappop(pending)
        room = limits.SEARCH_ID_RANGES - len(finished) - len(pending)
        parts = _split(store, least, greatest, shared, room)
        if not 1 < len(parts) <= room:
            finished.append((least, greatest))
            continue
        for part in parts:
            heappush(pending, (_shared_length(*part), *part))
    return tuple(sorted(finished))


def _shared_length(one: str, other: str) -> int:
    differences = (place for place, pair in enumerate(zip(one, other, strict=False)) if ne(*pair))
    return next(differences, min(len(one), len(other)))


def _split(store: Connection, least: str, greatest: str, shared: int, room: int) -> list[IdRange]:
    parts: list[IdRange] = []
    while len(parts) <= room:
        bound = least[: shared + 1] + _LAST_CHARACTER if len(least) > shared else least
        bound = min(max(bound, least), greatest)
        (end,) = store.execute("SELECT max(id) FROM objects WHERE id <= ?", (bound,)).fetchone()
        parts.append((least, end))
        if end == greatest:
            break
        (least,) = store.execute("SELECT min(id) FROM objects WHERE id > ?", (end,)).fetchone()
    return parts


def merged(ranges: Iterable[IdRange]) -> list[IdRange]:
    """In order, and apart from each other."""
    joined: list[IdRange] = []
    for least, greatest in sorted(ranges):
        if joined and least <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(greatest, joined[-1][1])
        elif least <= greatest:
            joined.append((least, greatest))
    return joined


def contested(ranges: dict[str, tuple[IdRange, ...]]) -> Mapping[str, tuple[IdRange, ...]]:
    """For each holder, the parts of its ranges in which another may have ids too."""
    return _contested(tuple(ranges.items()))


@lru_cache(maxsize=8)
def _contested(
    holders: tuple[tuple[str, tuple[IdRange, ...]], ...],
) -> dict[str, tuple[IdRange, ...]]:
    ranges = dict(holders)
    twice = []
    reach = None
    for least, greatest in sorted(each for own in ranges.values() for each in own):
        if reach is not None and least <= reach:
            twice.append((least, min(greatest, reach)))
        reach = greatest if reach is None else max(reach, greatest)
    twice = merged(twice)
    return {
        peer: tuple(
            (max(least, start), min(greatest, end))
            for least, greatest in own
            for start, end in _meeting(twice, least, greatest)
        )
        for peer, own in ranges.items()
    }


def _meeting(ranges: list[IdRange], least: str, greatest: str) -> list[IdRange]:
    start = bisect_left(ranges, least, key=itemgetter(1))
    return ranges[start : bisect_right(ranges, greatest, key=itemgetter(0))]


def covers(ranges: Sequence[IdRange], object_id: str) -> bool:
    place = bisect_right(ranges, object_id, key=itemgetter(0))
    return place > 0 and object_id <= ranges[place - 1][1]
