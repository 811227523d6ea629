"""A network of growing object sets, and its least fixed point.

Invariants: a cell's objects only grow, and all of them belong to its true answer. A full cell
has its whole answer and never changes again.
"""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import islice
from typing import TypeVar

from pyroaring import BitMap

from ....caching.lease import UNBOUNDED, Lease
from ... import limits
from ...source.objects import unite
from ...source.terms import Term
from ..messages import PeerFailure

T = TypeVar("T")

_NOTHING = BitMap()


class Cell:
    """The union of its inputs and its own objects, or if `conjunctive`, their intersection."""

    __slots__ = (
        "conjunctive",
        "full",
        "inputs",
        "lease",
        "missing",
        "objects",
        "readers",
        "unknown",
        "waiting",
    )

    def __init__(self, lease: Lease = UNBOUNDED, *, conjunctive: bool = False) -> None:
        self.conjunctive = conjunctive
        self.objects = _NOTHING  # replaced, never changed in place: bitmaps are shared freely
        self.inputs: list[Cell] = []
        self.readers: list[Cell] = []
        self.waiting = 0  # replies from peers or the index that are still due
        self.full = False
        self.lease = lease
        self.missing: frozenset[PeerFailure] = frozenset()
        self.unknown: frozenset[Term] = frozenset()

    def read(self, other: "Cell") -> None:
        self.inputs.append(other)
        other.readers.append(self)

    def add(self, objects: BitMap) -> None:
        self.objects = self.objects | objects if self.objects else objects

    def remark(self, missing: Iterable[PeerFailure] = (), unknown: Iterable[Term] = ()) -> None:
        self.missing = merge_remarks(self.missing, missing)
        self.unknown = merge_remarks(self.unknown, unknown)

    def absorb_inputs(self) -> bool:
        """Returns whether anything changed."""
        before = len(self.objects), self.lease, len(self.missing), len(self.unknown)
        operands = [cell.objects for cell in self.inputs]
        if self.conjunctive:
            self.objects = BitMap.intersection(*operands) if operands[1:] else operands[0]
        else:
            self.objects = unite(list(filter(None, [self.objects, *operands])))
        for cell in self.inputs:
            self.lease &= cell.lease
            if cell.missing or cell.unknown:
                self.remark(cell.missing, cell.unknown)
        return before != (len(self.objects), self.lease, len(self.missing), len(self.unknown))


def merge_remarks(known: frozenset[T], more: Iterable[T]) -> frozenset[T]:
    new = [remark for remark in more if remark not in known]
    return known.union(islice(new, limits.REMARKS - len(known))) if new else known


def settle(changed: Iterable[Cell]) -> Iterator[int]:
    """Carries changes to all that read them. Yields the work done, so it can be paused."""
    seeds = set(changed := list(changed))
    order = _inputs_first(changed)
    place = {cell: position for position, cell in enumerate(order)}
    queued = set(seeds)
    agenda = sorted(place[cell] for cell in seeds)
    while agenda:
        cell = order[heappop(agenda)]
        queued.remove(cell)
        if cell.absorb_inputs() or cell in seeds:
            seeds.discard(cell)
            for reader in cell.readers:
                if reader not in queued:
                    queued.add(reader)
                    heappush(agenda, place[reader])
        yield 1 + len(cell.inputs) + len(cell.objects) // 1000
    _mark_full(order)


def _inputs_first(changed: Iterable[Cell]) -> list[Cell]:
    """All that the changes reach, each after its inputs as far as cycles allow."""
    finished: list[Cell] = []
    seen: set[Cell] = set()
    stack: list[tuple[Cell | None, Iterator[Cell]]] = [(None, iter(changed))]
    while stack:
        cell, readers = stack[-1]
        reader = next((reader for reader in readers if reader not in seen), None)
        if reader is not None:
            seen.add(reader)
            stack.append((reader, iter(reader.readers)))
            continue
        stack.pop()
        if cell is not None:
            finished.append(cell)
    return finished[::-1]


def _mark_full(reached: list[Cell]) -> None:
    # Start from "all full" and retract, so that a cycle within this peer does become full.
    for cell in reached:
        cell.full = not (cell.waiting or cell.missing)
    partial = [c for c in reached if not (c.full and all(i.full for i in c.inputs))]
    for cell in partial:
        cell.full = False
    for cell in partial:
        for reader in cell.readers:
            if reader.full:
                reader.full = False
                partial.append(reader)
