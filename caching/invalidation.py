"""Who depends on which answers, and how far a change reaches.

Theory of operation. A peer that is told an answer which it may cache becomes a *watcher* of the
terms that it asked for, and it notes that it *relies on* them. A change runs forward through our
rules to every term that draws on it. Their cached answers are dropped, and each of their watchers
gets one notice, which starts the same on that peer.

For example, London maps `Alato@rome <= Bird` and has cached `Bird`. Rome untags a winged object
and notifies London of `Alato`. London drops `Bird`, and notifies whoever watches that.

- A watch ends when it fires, so a change dies out in a cycle of peers.
- A watch also ends with its lease, as does the answer that it covers. That bounds the harm of a
  notice that is lost.
- A peer's *contribution* to a global term is watched apart from its whole answer. It feeds the
  watcher's own term of that name, with no rule between them.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from .subscriptions import Subscriptions

_LONGEST_OTHER_NAME = 200  # watches are counted, not weighed, and a peer can invent any name

Change = Mapping[str, set[str]]
"""Names whose answers may have changed, by peer; our own are under ""."""


class Terms(NamedTuple):
    """All that the cache needs to know of the taxonomy, as it stands at each call."""

    dependents: Callable[[str, str], Iterable[str]]
    """The heads of the rules that name a term, given as its name and its peer."""
    meant_by: Callable[[str], str | None]
    """The term that a peer means by an id, an old id or a label."""
    not_ids: Callable[[Collection[str]], Iterable[str]]
    """Those of some names that are not ids of terms."""


class WatchLimits(NamedTuple):
    per_peer: int
    in_all: int


class Counterpart(NamedTuple):
    peer: str
    is_contribution: bool


class Notice(NamedTuple):
    """From or to `peer`: these whole answers, and these contributions, have changed."""

    peer: str
    terms: set[str]
    contributed: set[str]


class Dependencies:
    def __init__(self, terms: Terms, lease_seconds: float, limits: WatchLimits) -> None:
        self.watchers = Subscriptions[Counterpart]()
        self.relied_on = Subscriptions[Counterpart]()
        self._terms = terms
        self._lease_seconds = lease_seconds
        self._limits = limits
        self._referred = Subscriptions[str]()  # global terms beneath ours by other peers' rules
        self._other_names: dict[str, str | None] = {}  # watched names that are not ids of ours

    @property
    def is_empty(self) -> bool:
        return not (self.watchers.parties or self.relied_on.parties or self._referred.parties)

    def watch(self, watcher: Counterpart, names: Collection[str], now: float) -> bool:
        """Promises to report changes, unless the peer has too many such promises."""
        held = sum(len(self.watchers.names(side)) for side in _both_sides(watcher.peer))
        room = min(self._limits.per_peer - held, self._limits.in_all - len(self.watchers))
        if len(names) > room:
            return False
        meanings = ((name, self._terms.meant_by(name)) for name in self._terms.not_ids(names))
        other_names = {name: term for name, term in meanings if name != term}
        if any(len(name) > _LONGEST_OTHER_NAME for name in other_names):
            return False
        self.watchers.add(watcher, names, now + self._lease_seconds)
        self._other_names |= other_names
        return True

    def rely(self, source: Counterpart, names: Collection[str], now: float) -> None:
        self.relied_on.add(source, names, now + self._lease_seconds)

    def refer(self, term: str, narrower: Collection[str], now: float) -> None:
        self._referred.add(term, narrower, now + self._lease_seconds)

    def referred(self) -> set[str]:
        return {name for term in self._referred.parties for name in self._referred.names(term)}

    def drop(self, peer: str) -> tuple[set[str], set[str]]:
        """Ends all with the peer. Returns the answers and the contributions that we relied on."""
        whole, contribution = _both_sides(peer)
        self.watchers.drop(whole)
        self.watchers.drop(contribution)
        return self.relied_on.drop(whole), self.relied_on.drop(contribution)

    def expire(self, now: float) -> None:
        for leased in (self.watchers, self.relied_on, self._referred):
            leased.expire(now)
        watched = [self.watchers.names(watcher) for watcher in self.watchers.parties]
        self._other_names = {
            name: term
            for name, term in self._other_names.items()
            if any(name in names for names in watched)
        }

    def reread_names(self) -> set[str]:
        """After the vocabulary has changed: the watched names that now mean something else."""
        before = self._other_names
        self._other_names = {name: self._terms.meant_by(name) for name in before}
        return {name for name, term in before.items() if term != self._other_names[name]}

    def consequences(self, change: Change) -> set[str]:
        """Our names whose answers draw on the changed ones."""
        reached = set(change[""])
        pending = [(name, peer) for peer, names in change.items() for name in names]
        while pending:
            while pending:
                for head in self._terms.dependents(*pending.pop()):
                    if head not in reached:
                        reached.add(head)
                        pending.append((head, ""))
            for term in self._referred.parties:
                if term not in reached and not self._referred.names(term).isdisjoint(reached):
                    reached.add(term)
                    pending.append((term, ""))
        return reached | {name for name, term in self._other_names.items() if term in reached}

    def fire(self, names: set[str]) -> list[Notice]:
        notices = []
        for peer in dict.fromkeys(watcher.peer for watcher in self.watchers.parties):
            whole, contributed = (self.watchers.take(side, names) for side in _both_sides(peer))
            if whole or contributed:
                notices.append(Notice(peer, whole, contributed))
        return notices


def _both_sides(peer: str) -> tuple[Counterpart, Counterpart]:
    return Counterpart(peer, False), Counterpart(peer, True)
