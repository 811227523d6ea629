"""How much of the node's time, and so of its partners', the portal's visitors get.

A search is paid for by the seconds that it takes, from its visitor's credit and from everyone's.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import ceil

import trio

from ...node import limits
from ...node.memo import Memo
from .http import Rejected


class _Credit:
    def __init__(self, most: float, regained: float) -> None:
        self._most = self._seconds = most
        self._regained = regained
        self._as_of = trio.current_time()

    def spend(self, seconds: float) -> None:
        now = trio.current_time()
        self._seconds = min(self._most, self._seconds + (now - self._as_of) * self._regained)
        self._seconds -= seconds
        self._as_of = now

    def require(self, status: int, message: str) -> None:
        self.spend(0.0)
        if self._seconds < limits.PORTAL_LEAST_COST:
            wait = ceil((limits.PORTAL_LEAST_COST - self._seconds) / self._regained)
            raise Rejected(status, message, {"retry-after": str(wait)})


class _Visitor:
    def __init__(self) -> None:
        self.credit = _Credit(*limits.PORTAL_VISITOR_CREDIT)
        self.open = 0


_BUSY = "the search is busy; try again in a moment"
_TOO_MANY = "too many searches have come from your address; try again in a moment"


class Throttle:
    def __init__(self) -> None:
        self._credit = _Credit(*limits.PORTAL_CREDIT)
        self._visitors = Memo[str, _Visitor](limits.PORTAL_VISITORS)
        self._searching = trio.CapacityLimiter(limits.PORTAL_SEARCHES)

    @asynccontextmanager
    async def turn(self, address: str) -> AsyncIterator[None]:
        """Raises `Rejected`. A search that is abandoned is paid for all the same."""
        visitor = self._visitors.get(address) or self._visitors.put(address, _Visitor())
        visitor.credit.require(429, _TOO_MANY)
        if visitor.open >= limits.PORTAL_QUEUE // 2:  # which leaves room for others
            raise Rejected(429, _TOO_MANY, {"retry-after": "1"})
        if self._searching.statistics().tasks_waiting >= limits.PORTAL_QUEUE:
            raise Rejected(503, _BUSY, {"retry-after": "1"})
        visitor.credit.spend(limits.PORTAL_LEAST_COST)
        visitor.open += 1
        try:
            async with self._searching:
                self._credit.require(503, _BUSY)
                began = trio.current_time()
                try:
                    yield
                finally:
                    seconds = trio.current_time() - began
                    visitor.credit.spend(max(0.0, seconds - limits.PORTAL_LEAST_COST))
                    self._credit.spend(seconds)
        finally:
            visitor.open -= 1
