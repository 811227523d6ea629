"""What we have published, at which version, and who has acknowledged it."""

import time
from collections.abc import Iterable, Iterator, Mapping
from sqlite3 import Connection
from typing import NamedTuple

from ..storage.index_database import marks, read_note, write_note
from .entries import OBJECT_COPIES, TERM_COPIES, WITHDRAWN

PAGE = 4096


class Row(NamedTuple):
    key: bytes
    copies: int
    payload: bytes
    sequence: int
    holders: bytes
    due: int  # when to renew it, or to forget it if it is withdrawn
    pending: bool


def stage(connection: Connection, payloads: Mapping[bytes, bytes], copies: int) -> None:
    """Marks for sending those payloads that differ from what was published."""
    keys = sorted(payloads)
    published: dict[bytes, bytes] = {}
    for start in range(0, len(keys), PAGE):
        batch = keys[start : start + PAGE]
        published.update(
            connection.execute(
                f"SELECT key, payload FROM ledger WHERE key IN ({marks(len(batch))})", batch
            )
        )
    if changed := [key for key in keys if payloads[key] != published.get(key, WITHDRAWN)]:
        sequence = _next_sequence(connection)
        connection.executemany(
            "INSERT OR REPLACE INTO ledger VALUES (?, ?, ?, ?, x'', 0, 1)",
            [(key, copies, payloads[key], sequence) for key in changed],
        )


def outbid(connection: Connection, keys: Iterable[bytes], sequence: int) -> None:
    """Holders have a higher sequence number than ours, as after a restore or a clock set back."""
    sequence = _next_sequence(connection, above=sequence)
    connection.executemany(
        "UPDATE ledger SET sequence = ?, holders = x'', pending = 1 WHERE key = ?",
        [(sequence, key) for key in keys],
    )


def _next_sequence(connection: Connection, above: int = 0) -> int:
    # Seeded from the clock, so that it keeps rising even if this database is lost.
    last = max(read_note(connection, "sequence") or 0, above)
    sequence = max(last + 1, int(1000 * time.time()))
    write_note(connection, "sequence", sequence)
    return sequence


def page(connection: Connection, after: bytes, *, only_pending: bool) -> list[Row]:
    table = "ledger INDEXED BY ledger_pending WHERE pending AND" if only_pending else "ledger WHERE"
    rows = connection.execute(f"SELECT * FROM {table} key > ? ORDER BY key LIMIT ?", (after, PAGE))
    return list(map(Row._make, rows))


def record(connection: Connection, rows: Iterable[Row]) -> None:
    connection.executemany(
        "UPDATE ledger SET holders = ?, due = ?, pending = ? WHERE key = ?",
        [(row.holders, row.due, row.pending, row.key) for row in rows],
    )


def mark_due(connection: Connection, now: float) -> None:
    is_due = "due BETWEEN 1 AND ?"
    connection.execute(f"DELETE FROM ledger WHERE {is_due} AND payload = x''", (now,))
    connection.execute(
        f"UPDATE ledger SET holders = x'', due = 0, pending = 1 WHERE {is_due}", (now,)
    )


def count_pending(connection: Connection) -> int:
    return int(connection.execute("SELECT count(*) FROM ledger WHERE pending").fetchone()[0])


def count(connection: Connection) -> int:
    return int(connection.execute("SELECT count(*) FROM ledger").fetchone()[0])


def published_terms(connection: Connection) -> set[str]:
    rows = connection.execute(
        "SELECT payload FROM ledger WHERE copies = ? AND payload != x''", (TERM_COPIES,)
    )
    return {payload.decode() for (payload,) in rows}


def published_objects(connection: Connection) -> Iterator[bytes]:
    rows = connection.execute(
        "SELECT key FROM ledger WHERE copies = ? AND payload != x''", (OBJECT_COPIES,)
    )
    return (key for (key,) in rows)
