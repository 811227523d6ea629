"""Merges the holders' rows into one order.

Among results that rank alike, holders take turns, this node first and each in its own order. The
order thus depends on the catalogues alone, and is the same whichever page is asked for.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import merge
from itertools import groupby, islice

import trio

from .. import limits
from .inquiry import Inquiry
from .messages import MoreRows, Row
from .overlap import Overlap, Placed
from .partners import together

_ORDERED_AT_ONCE = 2000  # more than this are worth a thread


def sole_counts(inquiry: Inquiry, overlap: Overlap, holder: str | None) -> dict[str, int]:
    """How many uncontested matches each holder has."""
    return {
        peer: found.tally.matches - sum(tally.matches for tally in overlap.counted.get(peer, ()))
        for peer, found in inquiry.found.items()
        if holder in (None, peer)
    }


async def page_of(
    inquiry: Inquiry, overlap: Overlap, holder: str | None, start: int, end: int
) -> list[Placed]:
    """Raises `Interrupted`."""
    counts = sole_counts(inquiry, overlap, holder)
    if start >= min(end, sum(counts.values()) + len(overlap.matches)):
        return []
    rows = {
        peer: [r for r in inquiry.found[peer].rows if r.id not in overlap.ids] for peer in counts
    }

    async def fetch(peer: str) -> None:
        found = inquiry.found[peer]
        after = found.rows[-1].position if found.rows else None
        skipped = len(found.rows) - len(rows[peer])
        while (lacking := min(end, counts[peer]) - len(rows[peer])) > 0:
            size = min(limits.SEARCH_BATCH, lacking + 2 * skipped)
            request = MoreRows(inquiry.asked(peer).question, found.version, after, size)
            more = (await inquiry.follow_up(peer, request)).rows
            sole = [row for row in more if row.id not in overlap.ids]
            skipped += len(more) - len(sole)
            is_overdrawn = len(rows[peer]) > limits.ANSWER_OBJECTS or skipped > len(overlap.ids)
            if not more or is_overdrawn:
                raise inquiry.inconsistent(peer)
            rows[peer] += sole
            after = more[-1].position

    if short := [peer for peer in counts if len(rows[peer]) < min(end, counts[peer])]:
        await together(fetch, short)

    def ordered() -> list[Placed]:
        return list(islice(_merged(inquiry.own_id, rows, overlap), start, end))

    if len(overlap.matches) + sum(map(len, rows.values())) <= _ORDERED_AT_ONCE:
        return ordered()
    return await trio.to_thread.run_sync(ordered)


def _merged(own_id: str, rows: dict[str, list[Row]], overlap: Overlap) -> Iterator[Placed]:
    by_holder: dict[str, list[Placed]] = defaultdict(list)
    for peer, own in rows.items():
        holders = (peer,)
        by_holder[peer] = [Placed(row.position, row.id, holders, (row.fields,)) for row in own]
    for each in overlap.matches:
        by_holder[each.holders[0] if each.holders else ""].append(each)
    in_turn = sorted(by_holder, key=lambda peer: (peer != own_id, peer))
    streams = (_in_turns(place, by_holder[peer]) for place, peer in enumerate(in_turn))
    return (placed for *_, placed in merge(*streams))


def _in_turns(place: int, own: list[Placed]) -> Iterator[tuple[int, str, int, int, Placed]]:
    own.sort(key=lambda placed: placed.position)
    for (rank, title), alike in groupby(own, lambda placed: placed.position[:2]):
        for turn, placed in enumerate(alike):
            yield rank, title, turn, place, placed
