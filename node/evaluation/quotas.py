"""Each peer's quota of this node's memory and time, so that none can crowd out the others."""

from collections import Counter
from collections.abc import Iterable

from .. import limits
from .messages import Ask, PathAsk, bulk

_CELL = 10  # what an answer of its own takes, in the units of `bulk`


class PeerQuotas:
    def __init__(self) -> None:
        self._starters: dict[bytes, str] = {}  # by query
        self._started: Counter[str] = Counter()
        self._terms: dict[bytes, dict[str, int]] = {}  # by query, then asker
        self._held: Counter[str] = Counter()
        self._last_turn: dict[str, int] = {}
        self._turns = 0

    def try_reserve(self, peer: str, ask: Ask | PathAsk) -> str:
        """Why the Ask cannot be taken. If it can, it is entered against the peer's quota."""
        if ask.query not in self._starters:
            if self._started[peer] >= limits.QUERIES_PER_PEER:
                return "too many open queries from one peer"
            if len(self._starters) >= limits.QUERIES:
                return "too many open queries"
        if isinstance(ask, Ask):
            size = sum(_CELL + bulk(want.terms) for want in ask.wants)
        else:
            size = _CELL + 2 * bulk([name for term in ask.visited for name in term])
        if self._held[peer] + size > limits.OPEN_TERMS_PER_PEER:
            return "too many terms in one peer's open queries"
        if self._held.total() + size > limits.OPEN_TERMS:
            return "too many terms in open queries"
        self.open(ask.query, peer)
        asked = self._terms[ask.query]
        asked[peer] = asked.get(peer, 0) + size
        self._held[peer] += size
        return ""

    def open(self, query: bytes, peer: str) -> None:
        if query not in self._starters:
            self._starters[query], self._terms[query] = peer, {}
            self._started[peer] += 1

    def close(self, query: bytes) -> None:
        starter = self._starters.pop(query)
        _take_off(self._started, starter, 1)
        for peer, size in self._terms.pop(query).items():
            _take_off(self._held, peer, size)
        if starter not in self._started:
            self._last_turn.pop(starter, None)

    def next_turn(self, queries: Iterable[bytes]) -> bytes:
        """The first query of the peer that has waited longest."""
        query = min(queries, key=lambda query: self._last_turn.get(self._starters[query], 0))
        self._turns += 1
        self._last_turn[self._starters[query]] = self._turns
        return query


def _take_off(counts: Counter[str], peer: str, amount: int) -> None:
    if left := counts.pop(peer, 0) - amount:
        counts[peer] = left
