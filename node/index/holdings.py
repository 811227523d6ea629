"""The entries that this node holds: one per key and publisher, and only ever a newer one."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from sqlite3 import Connection
from typing import Any, NamedTuple

from ...overlay.errors import Refusal
from ...overlay.ids import id_of_key, id_to_bytes
from ...overlay.limits import MIB
from ...overlay.schema import decode, encode
from .. import limits
from ..storage.index_database import marks
from .entries import TERM_COPIES, Bundle, Entry, Seal, fingerprint
from .requests import Cursor, Fetch, Fetched

_ROW_BYTES = 80  # an entry's fixed fields
_SEAL_BYTES = 300
_PAGE_BYTES = 2 * MIB
_COLUMNS = "key, publisher, sequence, seal, position, proof, payload"


class Receipt(NamedTuple):
    outdated_by: int
    reprovided: set[str]  # global terms that gained or lost a provider


def store(connection: Connection, bundles: Iterable[Bundle], own: bytes) -> Receipt:
    """Takes verified entries: all that are newer than ours, or if a quota is passed, none."""
    outdated_by, reprovided = 0, set()
    for stamp, entries in ((bundle.seal, bundle.entries) for bundle in bundles):
        publisher = id_to_bytes(id_of_key(stamp.publisher))
        held = {
            row[0]: row[1:]
            for row in connection.execute(
                "SELECT key, sequence, expires, payload, length(proof) FROM entries "
                f"WHERE publisher = ? AND key IN ({marks(len(entries))})",
                [publisher, *(entry.key for entry in entries)],
            )
        }
        newer, added, size = [], 0, _SEAL_BYTES
        for entry in entries:
            sequence, expires, payload, proof_bytes = held.get(entry.key, (-1, 0, b"", -_ROW_BYTES))
            if (entry.sequence, stamp.expires) <= (sequence, expires):
                outdated_by = max(outdated_by, sequence * (entry.payload != payload))
                continue
            held[entry.key] = entry.sequence, stamp.expires, entry.payload, len(entry.proof)
            newer.append(entry)
            added += sequence < 0
            size += len(entry.payload) + len(entry.proof) - len(payload) - proof_bytes
            if stamp.copies == TERM_COPIES and entry.payload != payload and publisher != own:
                reprovided.add((entry.payload or payload).decode(errors="replace"))
        if newer:
            _charge(connection, publisher, added, size, enforce=publisher != own)
            _insert(connection, publisher, stamp, newer)
    if (
        connection.execute("SELECT total(bytes) FROM usage").fetchone()[0]
        > limits.ENTRY_BYTES_IN_ALL
    ):
        raise Refusal("its part of the index is full")
    return Receipt(outdated_by, reprovided)


def _charge(
    connection: Connection, publisher: bytes, added: int, size: int, *, enforce: bool
) -> None:
    entries, used = connection.execute(
        "INSERT INTO usage VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE "
        "SET entries = entries + ?2, bytes = bytes + ?3 RETURNING entries, bytes",
        (publisher, added, size),
    ).fetchone()
    if enforce and (
        entries > limits.ENTRIES_PER_PUBLISHER or used > limits.ENTRY_BYTES_PER_PUBLISHER
    ):
        raise Refusal("the publisher's quota of index entries is used up")


def _insert(connection: Connection, publisher: bytes, stamp: Seal, entries: list[Entry]) -> None:
    (seal_id,) = connection.execute(
        "INSERT INTO seals (signature, seal) VALUES (?, ?) "
        "ON CONFLICT DO UPDATE SET seal = seal RETURNING id",
        (stamp.signature, encode(stamp)),
    ).fetchone()
    connection.executemany(
        "INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (e.key, publisher, e.sequence, stamp.expires, seal_id, e.position, e.proof, e.payload)
            for e in entries
        ],
    )


def fetch(connection: Connection, request: Fetch, now: float) -> Fetched:
    """A page of the entries for those keys of which the asker has a different view."""
    theirs = dict(zip(request.keys, request.fingerprints, strict=False))
    after = request.after or (b"", b"")
    keys = sorted({key for key in request.keys if key >= after[0]})
    wanted = f"FROM entries WHERE key IN ({marks(len(keys))}) AND expires > ?"
    if theirs:
        versions = connection.execute(
            f"SELECT key, publisher, sequence {wanted} ORDER BY 1", [*keys, now]
        )
        keys = [
            key
            for key, rows in groupby(versions, itemgetter(0))
            if fingerprint(row[1:] for row in rows) != theirs.get(key)
        ]
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM entries WHERE key IN ({marks(len(keys))}) AND expires > ? "
        "AND (key, publisher) > (?, ?) ORDER BY key, publisher",
        [*keys, now, *after],
    )
    return _page(connection, rows)


def scan(
    connection: Connection,
    publishers: Collection[bytes],
    after: Cursor,
    last_key: bytes,
    now: float,
) -> Fetched:
    """A page of these publishers' entries within a range of keys."""
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM entries WHERE (key, publisher) > (?, ?) AND key <= ? "
        f"AND expires > ? AND publisher IN ({marks(len(publishers))}) ORDER BY key, publisher",
        [*after, last_key, now, *publishers],
    )
    return _page(connection, rows)


def _page(connection: Connection, rows: Iterator[Sequence[Any]]) -> Fetched:
    by_seal = defaultdict(list)
    size, more_after = 0, None
    for count, (key, publisher, sequence, seal_id, position, proof, payload) in enumerate(rows, 1):
        by_seal[seal_id].append(Entry(key, sequence, payload, position, proof))
        size += len(payload) + len(proof)
        if count == limits.INDEX_KEYS or size > _PAGE_BYTES:
            more_after = key, publisher
            break
    seals = connection.execute(
        f"SELECT id, seal FROM seals WHERE id IN ({marks(len(by_seal))})", list(by_seal)
    )
    return Fetched([Bundle(decode(blob, Seal), by_seal[n]) for n, blob in seals], more_after)


def usage(connection: Connection) -> dict[bytes, int]:
    """How many entries we hold of each publisher."""
    return dict(connection.execute("SELECT publisher, entries FROM usage"))


def expire(connection: Connection, now: float) -> None:
    connection.execute("DELETE FROM entries WHERE expires <= ?", (now,))
    connection.execute("DELETE FROM seals WHERE id NOT IN (SELECT seal FROM entries)")
    connection.execute("DELETE FROM usage")
    connection.execute(
        "INSERT INTO usage SELECT publisher, count(*), "
        "sum(length(payload) + length(proof) + ?) + ? * count(DISTINCT seal) "
        "FROM entries GROUP BY publisher",
        (_ROW_BYTES, _SEAL_BYTES),
    )
