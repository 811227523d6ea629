"""Who relies on which names, and until when."""

from collections.abc import Collection, Hashable, Set
from typing import Generic, TypeVar

W = TypeVar("W", bound=Hashable)


class Subscriptions(Generic[W]):
    def __init__(self) -> None:
        self._until: dict[W, dict[str, float]] = {}

    def __len__(self) -> int:
        return sum(map(len, self._until.values()))

    @property
    def parties(self) -> list[W]:
        return list(self._until)

    def names(self, who: W) -> Set[str]:
        return self._until.get(who, {}).keys()

    def add(self, who: W, names: Collection[str], until: float) -> None:
        if names:
            self._until.setdefault(who, {}).update(dict.fromkeys(names, until))

    def take(self, who: W, names: Set[str]) -> set[str]:
        """Ends the party's subscriptions to any of `names`, and returns those."""
        taken = set(self.names(who) & names)
        for name in taken:
            del self._until[who][name]
        if not self.names(who):
            self.drop(who)
        return taken

    def drop(self, who: W) -> set[str]:
        return set(self._until.pop(who, ()))

    def expire(self, now: float) -> None:
        for who, names in list(self._until.items()):
            if min(names.values()) <= now:
                self.take(who, {name for name, until in names.items() if until <= now})
