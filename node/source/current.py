"""The source as it stands now, for all parts of a running node."""

from collections.abc import Callable

from .source import Source


class CurrentSource:
    """Work that must see one state throughout takes `snapshot` once, and keeps it."""

    def __init__(self, snapshot: Source) -> None:
        self._snapshot = snapshot
        self._listeners: list[Callable[[Source], None]] = []

    @property
    def snapshot(self) -> Source:
        return self._snapshot

    def on_change(self, listener: Callable[[Source], None]) -> None:
        """Listeners get the snapshot that was replaced, in the order in which they were added."""
        self._listeners.append(listener)

    def replace(self, snapshot: Source) -> None:
        older = self._snapshot
        self._snapshot = snapshot
        for listener in self._listeners:
            listener(older)
