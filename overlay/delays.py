"""Measured round trips, from which every wait for a peer is derived.

A wait is a fixed part, which is all that a near peer gets, plus a multiple of the round trip to
that peer, plus a multiple of the time that data now spends queued on a saturated link.
"""

from collections import deque
from math import inf

import trio

from . import limits
from .address import Address

_SAMPLES = 3  # the least of these counts, since a busy moment only ever adds
_QUEUEING_LASTS_SECONDS = 10.0


class RoundTrip:
    def __init__(self) -> None:
        self._samples: deque[float] = deque(maxlen=_SAMPLES)

    def note(self, seconds: float) -> None:
        self._samples.append(min(seconds, limits.ROUND_TRIP_SECONDS))

    @property
    def seconds(self) -> float:
        return min(self._samples, default=0.0)


class Queueing:
    """How long data lately waited on a link, beyond the round trip."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._until = -inf

    def note(self, seconds: float) -> None:
        if seconds >= self.seconds / 2:
            self._seconds = min(max(seconds, self.seconds), limits.ROUND_TRIP_SECONDS)
            self._until = trio.current_time() + _QUEUEING_LASTS_SECONDS + seconds

    @property
    def seconds(self) -> float:
        return self._seconds if trio.current_time() < self._until else 0.0


class Delays:
    """Round trips by address and by peer id, and the queueing on this node's own link."""

    def __init__(self) -> None:
        self.queueing = Queueing()
        self._round_trips: dict[Address | str, RoundTrip] = {}
        self._latest: deque[RoundTrip] = deque(maxlen=32)

    def note(self, far_end: Address | str, seconds: float) -> None:
        round_trip = self._round_trips.pop(far_end, None) or RoundTrip()
        round_trip.note(seconds)
        self._round_trips[far_end] = round_trip
        if isinstance(far_end, Address):
            self._latest.append(round_trip)
        if len(self._round_trips) > 4 * limits.REMEMBERED_CONTACTS:
            del self._round_trips[next(iter(self._round_trips))]

    def has_measured(self, far_end: Address | str) -> bool:
        return far_end in self._round_trips

    def measured(self, far_end: Address | str) -> float:
        """0 if it never was."""
        return self._round_trips[far_end].seconds if self.has_measured(far_end) else 0.0

    def expected(self, far_end: Address | str) -> float:
        """For a stranger, as far as the furthest that we have lately heard from."""
        if self.has_measured(far_end):
            return self.measured(far_end) + self.queueing.seconds
        return max((latest.seconds for latest in self._latest), default=0.0) + self.queueing.seconds
