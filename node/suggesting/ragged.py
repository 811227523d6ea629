"""Many short lists of numbers in two arrays, to be worked on all at once."""

from array import array
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.signedinteger[Any]]
"""Large arrays that are kept have 32 bits. Widen them with `ints` before shifting."""
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_BATCH = 1 << 16  # values handled at once: few enough to stay in the processor's cache


class Ragged(NamedTuple):
    """Row `r` is `values[starts[r] : starts[r + 1]]`."""

    starts: Ints
    values: Ints

    @classmethod
    def of_lengths(cls, lengths: ArrayLike, values: "Ints | array[int]") -> "Ragged":
        return cls(np.concatenate(([0], np.cumsum(ints(lengths)))), np.asarray(values))

    @classmethod
    def of_rows(cls, rows: Iterable[Iterable[int]]) -> "Ragged":
        starts, values = array("q", [0]), array("I")
        for row in rows:
            values.extend(row)
            starts.append(len(values))
        return cls(ints(starts), np.frombuffer(values, np.int32))

    @classmethod
    def of_pairs(cls, rows: Ints, values: Ints, row_count: int) -> "Ragged":
        """Each row's values are sorted, and stand once."""
        pairs = np.left_shift(rows, 32, dtype=np.int64)
        pairs |= values
        pairs.sort()
        if not (is_new := is_first(pairs)).all():
            pairs = pairs[is_new]
        starts = np.searchsorted(pairs, np.arange(row_count + 1) << 32)
        pairs &= 0xFFFFFFFF
        return cls(starts, pairs)

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def rows(self) -> Ints:
        """The row of each value."""
        return np.repeat(np.arange(len(self.starts) - 1), self.lengths)

    def sums(self, amounts: Floats | Flags) -> Floats:
        """For each row, given an amount for each value."""
        return np.bincount(self.rows, amounts, len(self.starts) - 1).astype(np.float64)

    def totals(self, numbers: Ints | Flags) -> Ints:
        """The same for whole numbers, which may wrap around."""
        totals = np.zeros(len(self.starts) - 1, np.int64)
        for rows in batches(self.lengths):
            starts = self.starts[rows[0] : rows[-1] + 2]
            running = np.concatenate(([0], np.cumsum(numbers[starts[0] : starts[-1]])))
            totals[rows] = np.diff(running[starts - starts[0]])
        return totals

    def places(self, rows: Ints, at_most: Ints | None = None) -> tuple[Ints, Ints]:
        """For each value of these rows: its row's place in `rows`, and its own in `values`."""
        starts = self.starts[rows]
        lengths = self.starts[rows + 1] - starts
        if at_most is not None:
            lengths = np.minimum(lengths, at_most)
        owners = np.repeat(np.arange(len(rows)), lengths)
        return owners, (starts - np.cumsum(lengths) + lengths)[owners] + np.arange(len(owners))


class Rows:
    """A `Ragged` in half the memory, from which single rows are quick to take."""

    __slots__ = "_starts", "_values"

    def __init__(self, ragged: Ragged) -> None:
        self._starts = array("i")
        self._starts.frombytes(ragged.starts.astype(np.int32).view(np.uint8).data)
        self._values = array("I")
        self._values.frombytes(ragged.values.astype(np.int32).view(np.uint8).data)

    def __getitem__(self, row: int) -> "array[int]":
        return self._values[self._starts[row] : self._starts[row + 1]]

    def ragged(self) -> Ragged:
        return Ragged(ints(self._starts), np.frombuffer(self._values, np.int32))


def ints(values: ArrayLike) -> Ints:
    return np.asarray(values, np.int64)


def flags(values: Iterable[object]) -> Flags:
    return (
        np.asarray(values, np.bool_)
        if isinstance(values, np.ndarray)
        else np.fromiter(values, np.bool_)
    )


def distinct(values: Ints) -> Ints:
    """Sorted. Several times as fast as `np.unique`, which hashes."""
    values = np.sort(values)
    return values[is_first(values)]


def is_first(values: Ints) -> Flags:
    """Which values begin a run of equal ones."""
    flags = np.ones(len(values), np.bool_)
    flags[1:] = values[1:] != values[:-1]
    return flags


def sum_before(amounts: Ints, groups: Ints) -> Ints:
    """For each amount, the sum of the earlier ones in its run of `groups`."""
    before = np.cumsum(amounts) - amounts
    return ints(before - np.maximum.accumulate(np.where(is_first(groups), before, 0)))


def rank_within(groups: Ints) -> Ints:
    """Counts from 0 in each run of equal values."""
    return sum_before(np.ones(len(groups), np.int64), groups)


def batches(costs: ArrayLike) -> Iterator[Ints]:
    """Runs of consecutive places whose costs add up to about what is best handled at once."""
    batch = np.cumsum(ints(costs)) // _BATCH
    if len(batch):
        yield from np.split(np.arange(len(batch)), np.flatnonzero(is_first(batch))[1:])
