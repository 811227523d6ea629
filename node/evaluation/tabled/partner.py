"""What a table remembers of one other peer, within one query."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from pyroaring import BitMap

from ... import limits
from ..messages import PeerFailure, Want
from .cells import Cell


@dataclass(eq=False)
class Subscription:
    """A want of the partner's, and how much of its answer it has been told."""

    slot: int
    want: Want
    cell: Cell
    told: BitMap = field(default_factory=BitMap)
    told_state: tuple[int, bool, int, int] | None = None

    @property
    def state(self) -> tuple[int, bool, int, int]:
        cell = self.cell
        return len(cell.objects), cell.full, len(cell.missing), len(cell.unknown)

    @property
    def has_news(self) -> bool:
        return self.state != self.told_state


@dataclass(eq=False)
class Partner:
    peer: str
    asked: list[tuple[Want, Cell]] = field(default_factory=list)  # by slot
    subscriptions: list[Subscription] = field(default_factory=list)  # by slot
    open_asks: set[int] = field(default_factory=set)  # numbers of ours that it has not answered
    open_tells: set[int] = field(default_factory=set)
    owed: list[int] = field(default_factory=list)  # numbers of its own, to answer at once
    held: list[int] = field(default_factory=list)  # to answer when we fall idle
    terms_heard: int = 0
    cut_off: PeerFailure | None = None  # nothing more passes between us in this query
    is_nearer: bool = False  # it asked us, and stands nearer the origin

    @property
    def is_awaited(self) -> bool:
        return bool(self.open_asks or self.open_tells)

    def hear_terms(self, count: int) -> bool:
        """Returns whether the partner is still within its limit."""
        self.terms_heard += count
        return self.terms_heard <= limits.QUERY_TERMS

    def take_replies(self, numbers: Collection[int]) -> bool:
        """Returns whether any of them was due."""
        before = len(self.open_asks) + len(self.open_tells)
        self.open_asks.difference_update(numbers)
        self.open_tells.difference_update(numbers)
        return len(self.open_asks) + len(self.open_tells) < before

    def news(self) -> list[Subscription]:
        return [subscription for subscription in self.subscriptions if subscription.has_news]


def ask_batches(wants: list[Want]) -> Iterator[tuple[Want, ...]]:
    batch: list[Want] = []
    size = 0
    for want in wants:
        if batch and size + len(want.terms) > limits.ASK_TERMS:
            yield tuple(batch)
            batch, size = [], 0
        batch.append(want)
        size += len(want.terms)
    yield tuple(batch)


def summarize(want: Want) -> str:
    joint = " & " if want.op == "all" else " | "
    more = f" and {len(want.terms) - 5:,} more" if len(want.terms) > 5 else ""
    text = joint.join(name[:200] for name in want.terms[:5]) + more
    return f"own({text})" if want.op == "own" else text
