"""A database that only the running node writes to, one transaction at a time."""

import sqlite3
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Concatenate, ParamSpec, Self, TypeVar

import trio

from ..errors import StorageError
from .database import open_database, storage_errors, transaction

P = ParamSpec("P")
T = TypeVar("T")

_LOG_BYTES = 4 * 1024 * 1024


class NodeDatabase:
    """All that it holds can be learnt again, so a commit need not survive a power cut."""

    def __init__(self, path: Path, migrations: Sequence[str]) -> None:
        self._path = path
        try:
            self._connection = open_database(path, migrations, durable=False)
        except StorageError as error:
            advice = "Move it away, and the node will rebuild it"
            raise StorageError(str(error).replace("Restore it from a backup", advice)) from error
        self._connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")
        self._lock = threading.Lock()
        self._one_at_a_time = trio.CapacityLimiter(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._connection.close()

    async def run(
        self,
        job: Callable[Concatenate[sqlite3.Connection, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """One transaction, off the event loop."""
        return await trio.to_thread.run_sync(
            lambda: self.run_now(job, *args, **kwargs), limiter=self._one_at_a_time
        )

    def run_now(
        self,
        job: Callable[Concatenate[sqlite3.Connection, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        # No other process writes here, so the lock can be taken on the first write.
        with self._lock, storage_errors(self._path), transaction(self._connection, write=False):
            return job(self._connection, *args, **kwargs)

    def shrink(self) -> None:
        """Gives the disk back what is free, if that is most of the file."""
        with self._lock, storage_errors(self._path):
            (free,) = self._connection.execute("PRAGMA freelist_count").fetchone()
            (size,) = self._connection.execute("PRAGMA page_count").fetchone()
            if 2 * free > size:
                self._connection.execute("VACUUM")
