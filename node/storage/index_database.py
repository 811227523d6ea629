"""index.db: what we hold for others and what we have published. All of it can be rebuilt."""

import sqlite3
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Concatenate, ParamSpec, Self, TypeVar

import trio

from ..errors import StorageError
from .database import open_database, storage_errors, transaction

P = ParamSpec("P")
T = TypeVar("T")

MIGRATIONS = [
    """
    CREATE TABLE seals (id INTEGER PRIMARY KEY, signature BLOB NOT NULL UNIQUE, seal BLOB NOT NULL);
    CREATE TABLE entries (
        key BLOB, publisher BLOB, sequence INTEGER NOT NULL, expires INTEGER NOT NULL,
        seal INTEGER NOT NULL, position INTEGER NOT NULL, proof BLOB NOT NULL,
        payload BLOB NOT NULL, PRIMARY KEY (key, publisher)
    ) WITHOUT ROWID;
    CREATE TABLE usage (
        publisher BLOB PRIMARY KEY, entries INTEGER NOT NULL, bytes INTEGER NOT NULL
    ) WITHOUT ROWID;
    -- Our own entries. `holders` joins the first 8 bytes of each id that acknowledged this version.
    CREATE TABLE ledger (
        key BLOB PRIMARY KEY, copies INTEGER NOT NULL, payload BLOB NOT NULL,
        sequence INTEGER NOT NULL, holders BLOB NOT NULL, due INTEGER NOT NULL,
        pending INTEGER NOT NULL
    ) WITHOUT ROWID;
    CREATE INDEX ledger_by_due ON ledger (due);
    CREATE INDEX ledger_pending ON ledger (key) WHERE pending;
    CREATE TABLE registrations (
        peer TEXT PRIMARY KEY, request BLOB NOT NULL, expires INTEGER NOT NULL
    );
    CREATE TABLE notes (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID
    """
]


class IndexDatabase:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._connection = open_database(path, MIGRATIONS, durable=False)
        except StorageError as error:
            advice = "Move it away, and the node will rebuild it"
            raise StorageError(str(error).replace("Restore it from a backup", advice)) from error
        self._connection.execute("PRAGMA cache_size = -32768")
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

        def in_transaction() -> T:
            # No other process writes here, so the lock can be taken on the first write.
            with self._lock, storage_errors(self._path), transaction(self._connection, write=False):
                return job(self._connection, *args, **kwargs)

        return await trio.to_thread.run_sync(in_transaction, limiter=self._one_at_a_time)


def read_note(connection: sqlite3.Connection, name: str) -> int | None:
    rows = connection.execute("SELECT value FROM notes WHERE name = ?", (name,))
    return next((value for (value,) in rows), None)


def write_note(connection: sqlite3.Connection, name: str, value: int) -> None:
    connection.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))


def marks(count: int) -> str:
    return ",".join("?" * count)
