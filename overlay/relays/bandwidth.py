"""Divides a relay's bytes among its callers: evenly, however many circuits each has."""

from dataclasses import dataclass, field

import trio

from .. import limits

_BURST_SECONDS = 0.25
_DAY_SECONDS = 86_400.0


@dataclass
class _Account:
    opened_at: float
    carried: int = 0
    turn: trio.Lock = field(default_factory=trio.Lock)


class Bandwidth:
    def __init__(self) -> None:
        self.carried = 0
        self._accounts: dict[str, _Account] = {}
        self._turn = trio.Lock()  # Trio's locks are first come, first served
        self._free_at = 0.0

    def has_allowance(self, caller: str) -> bool:
        return self._account(caller).carried < limits.RELAY_BYTES_PER_DAY

    async def spend(self, caller: str, size: int) -> None:
        """Waits until so many bytes may pass. Each caller has one place in the queue."""
        account = self._account(caller)
        account.carried += size
        self.carried += size
        async with account.turn, self._turn:
            now = trio.current_time()
            self._free_at = max(self._free_at, now - _BURST_SECONDS)
            self._free_at += size / limits.RELAY_BYTES_PER_SECOND
            if self._free_at > now:
                await trio.sleep_until(self._free_at)

    def _account(self, caller: str) -> _Account:
        """Accounts stand in the order of their opening, and last a day."""
        now = trio.current_time()
        while self._accounts:
            oldest = next(iter(self._accounts))
            is_current = now - self._accounts[oldest].opened_at < _DAY_SECONDS
            if is_current and len(self._accounts) <= limits.RELAY_ACCOUNTS:
                break
            del self._accounts[oldest]
        if caller not in self._accounts:
            self._accounts[caller] = _Account(now)
        return self._accounts[caller]
