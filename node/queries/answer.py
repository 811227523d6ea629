"""A query's answer, as users and programs get it."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from pyroaring import BitMap

from ..evaluation.messages import Event, PeerFailure
from ..source.objects import ObjectIds, chunks
from ..source.source import Peers
from .results import TraceLine

_SORTED_AT_ONCE = 32_768  # some milliseconds; one long sort would hold up the whole node


@dataclass(frozen=True)
class Missing:
    """A peer whose part of the answer is lacking. `peer` is its id, or "index" for a lookup."""

    peer: str
    name: str
    reason: str


@dataclass(frozen=True)
class Stats:
    messages: int
    elapsed_ms: float
    cache_age_s: float


@dataclass(frozen=True)
class Answer:
    _objects: BitMap
    _unconfirmed: BitMap
    _ids: ObjectIds
    missing: list[Missing]
    warnings: list[str]
    stats: Stats
    trace: list[TraceLine] = field(default_factory=list)

    @property
    def objects(self) -> list[str]:
        """The ids that surely match, sorted."""
        return [object_id for run in runs_of(self) for object_id in run]

    @property
    def unconfirmed(self) -> list[str]:
        """Those that match as far as is known, but that a missing peer might exclude."""
        return sorted(self._ids.ids(self._unconfirmed))

    @property
    def count(self) -> int:
        return len(self._objects)

    @property
    def complete(self) -> bool:
        return not self.missing


def numbered_objects(answer: Answer) -> tuple[BitMap, ObjectIds]:
    return answer._objects, answer._ids


def runs_of(answer: Answer) -> Iterator[list[str]]:
    return sorted_runs(*numbered_objects(answer))


def sorted_runs(objects: BitMap, ids: ObjectIds) -> Iterator[list[str]]:
    """The sorted ids in runs, some empty, each made in a short step."""
    runs = []
    for chunk in chunks(objects, _SORTED_AT_ONCE):
        runs.append(ids.ids(chunk))
        runs[-1].sort()
        yield []
    if all(first[-1] < second[0] for first, second in pairwise(runs)):
        yield from runs
        return
    samples = sorted(object_id for run in runs for object_id in run[:: _SORTED_AT_ONCE // 16])
    starts = [0] * len(runs)
    for bound in [*samples[16::16], None]:
        ends = [len(run) if bound is None else bisect_left(run, bound) for run in runs]
        merged: list[str] = []
        for run, start, end in zip(runs, starts, ends, strict=True):
            merged += run[start:end]
        merged.sort()
        starts = ends
        yield merged


def name_of(peer: str, peers: Peers, names: Mapping[str, str]) -> str:
    """Our alias for a peer, else what others call it, else its id."""
    return peers.by_id[peer].alias if peer in peers.by_id else names.get(peer) or peer


def missing_peers(
    failures: Iterable[PeerFailure], peers: Peers, names: Mapping[str, str]
) -> list[Missing]:
    missing: dict[str, Missing] = {}
    for failure in sorted(
        failures, key=lambda failure: (failure.peer, not failure.name, failure.reason)
    ):
        name = name_of(failure.peer, peers, {failure.peer: failure.name} if failure.name else names)
        missing.setdefault(failure.peer, Missing(failure.peer, name, failure.reason))
    return list(missing.values())


def traced(event: Event, peers: Peers, names: Mapping[str, str]) -> TraceLine:
    line: TraceLine = {
        "kind": event.kind,
        "from": name_of(event.sender, peers, names),
        "to": name_of(event.recipient, peers, names),
        "terms": list(event.terms),
    }
    if event.visited:
        line["visited"] = [term.name for term in event.visited]
    if event.flag:
        line["objects"] = event.objects
        line["flag"] = event.flag
    return line
