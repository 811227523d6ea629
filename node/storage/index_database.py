"""index.db: what we hold for others and what we have published. All of it can be rebuilt."""

import sqlite3
from pathlib import Path

from .jobs import NodeDatabase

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
    """,
    """
    -- Our own entries become pages too, made anew from the source.
    DROP TABLE ledger;
    UPDATE notes SET value = -2 WHERE name = 'staged' AND value != -1;
    CREATE TABLE manifests (
        id INTEGER PRIMARY KEY, publisher BLOB NOT NULL, copies INTEGER NOT NULL,
        depth INTEGER NOT NULL, number INTEGER NOT NULL, sequence INTEGER NOT NULL,
        expires REAL NOT NULL, assigned BLOB NOT NULL, seal BLOB NOT NULL, slots BLOB NOT NULL,
        UNIQUE (publisher, copies, number)
    );
    CREATE INDEX manifests_by_place ON manifests (depth, number);
    -- `id` is 128 times that of the manifest, plus the page's position in it.
    CREATE TABLE pages (
        id INTEGER PRIMARY KEY, sequence INTEGER NOT NULL, entries INTEGER NOT NULL,
        withdrawn INTEGER NOT NULL, keys BLOB NOT NULL, payloads BLOB NOT NULL
    );
    -- Single entries are charged for differently.
    DELETE FROM usage;
    INSERT INTO usage SELECT publisher, count(*), sum(length(payload) + length(proof) + 80)
        FROM entries GROUP BY publisher
    """,
]


class IndexDatabase(NodeDatabase):
    def __init__(self, path: Path) -> None:
        super().__init__(path, MIGRATIONS)


def read_note(connection: sqlite3.Connection, name: str) -> int | None:
    rows = connection.execute("SELECT value FROM notes WHERE name = ?", (name,))
    return next((value for (value,) in rows), None)


def write_note(connection: sqlite3.Connection, name: str, value: int) -> None:
    connection.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))


def marks(count: int) -> str:
    return ",".join("?" * count)
