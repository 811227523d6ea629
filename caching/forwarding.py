"""Cache&Forward: a peer that has cached every term of another's tail sends it their intersection.

London maps `Animale@rome & Alato@rome <= Bird`. Once Rome has both terms cached, it pushes the
winged animals to London, whose next query for `Bird` needs no message.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from pyroaring import BitMap

from .answers import AnswerCache, CachedAnswer, F, U
from .invalidation import Counterpart
from .lease import UNBOUNDED, Lease


class ForeignTail(NamedTuple):
    """Our terms in the tail of one of that peer's articulations."""

    peer: str
    written: tuple[str, ...]  # as that peer's rule has them: ids, labels or old ids
    terms: tuple[str, ...]


def completed(
    cache: AnswerCache[F, U], tails: Iterable[ForeignTail], terms: Collection[str], now: float
) -> list[ForeignTail]:
    """Those of the tails that are wholly cached once `terms` are."""
    return [
        tail
        for tail in tails
        if all(term in terms or cache.answers.peek(term, now) for term in tail.terms)
    ]


def forward(
    cache: AnswerCache[F, U], tails: Iterable[ForeignTail], now: float
) -> Iterator[tuple[ForeignTail, BitMap, Lease]]:
    """The answers to push. Each makes the tail's owner a watcher."""
    for tail in tails:
        entries = list(filter(None, (cache.answers.peek(term, now) for term in tail.terms)))
        if len(entries) < len(tail.terms) or any(entry.value.unknown for entry in entries):
            continue
        objects = entries[0].value.objects
        lease = UNBOUNDED
        for entry in entries:
            objects = objects & entry.value.objects
            lease &= entry.lease
        if cache.dependencies.watch(Counterpart(tail.peer, False), tail.written, now):
            yield tail, objects, lease


def accept(cache: AnswerCache[F, U], key: F, objects: BitMap, lease: Lease, now: float) -> None:
    cache.dependencies.rely(Counterpart(key.peer, False), key.terms, now)
    cache.store(key, CachedAnswer(objects), lease & Lease(now + cache.lease_seconds, now), now)
