"""peers.db: what other peers have told this node of themselves."""

from pathlib import Path
from sqlite3 import Connection

from .jobs import NodeDatabase

MIGRATIONS = [
    """
    -- Our own last statement is here too. `seen_terms` has a term a line.
    CREATE TABLE roster (
        peer TEXT PRIMARY KEY, name TEXT NOT NULL DEFAULT '', statement BLOB NOT NULL DEFAULT x'',
        summary BLOB NOT NULL DEFAULT x'', seen_terms TEXT NOT NULL DEFAULT '', heard_at REAL,
        is_forgotten INTEGER NOT NULL DEFAULT 0, has_provided INTEGER NOT NULL DEFAULT 0,
        is_first_release INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE registrations (
        peer TEXT PRIMARY KEY, request BLOB NOT NULL, expires INTEGER NOT NULL
    )
    """
]


class PeersDatabase(NodeDatabase):
    def __init__(self, path: Path) -> None:
        super().__init__(path, MIGRATIONS)


def mark_forgotten(connection: Connection, peer: str) -> None:
    """For a node that is stopped. A running one does this through its roster."""
    connection.execute(
        "INSERT INTO roster (peer, is_forgotten) VALUES (?, 1) "
        "ON CONFLICT DO UPDATE SET is_forgotten = 1",
        (peer,),
    )


def names_on_roster(connection: Connection) -> dict[str, str]:
    return dict(connection.execute("SELECT peer, name FROM roster"))
