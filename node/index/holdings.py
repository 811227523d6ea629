"""Single entries, as the first release publishes them: one per key and publisher, the newest."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from sqlite3 import Connection
from typing import NamedTuple

from ...overlay.errors import Refusal
from ...overlay.ids import id_of_key, id_to_bytes
from ...overlay.limits import MIB
from ...overlay.schema import decode, encode
from .. import limits
from ..storage.index_database import marks
from .entries import TERM_COPIES, Bundle, Entry, Seal
from .page_store import charge
from .requests import Cursor

_ROW_BYTES = 80  # an entry's fixed fields, and its part of a seal
_PAGE_BYTES = 2 * MIB
_SIZE = f"length(payload) + length(proof) + {_ROW_BYTES}"


class Receipt(NamedTuple):
    outdated_by: int
    reprovided: set[str]  # global terms that gained or lost a provider


class Sealed(NamedTuple):
    seal: Seal
    entry: Entry

    def as_pair(self) -> tuple[Seal, Entry]:
        return self.seal, self.entry


def store(
    connection: Connection, bundles: Iterable[tuple[Bundle, float]], own: bytes, budget: int
) -> Receipt:
    """Takes verified entries, each bundle with when it expires by our clock: all that are newer
    than ours, or if a quota is passed, none."""
    outdated_by = 0
    reprovided = set()
    for bundle, until in bundles:
        publisher = id_to_bytes(id_of_key(bundle.seal.publisher))
        if publisher == own:
            continue
        held = {
            row[0]: row[1:]
            for row in connection.execute(
                f"SELECT key, sequence, expires, payload, {_SIZE} FROM entries "
                f"WHERE publisher = ? AND key IN ({marks(len(bundle.entries))})",
                [publisher, *(entry.key for entry in bundle.entries)],
            )
        }
        newer = []
        added = 0
        growth = 0
        for entry in bundle.entries:
            sequence, expires, payload, size = held.get(entry.key, (-1, 0, b"", 0))
            if (entry.sequence, until) <= (sequence, expires):
                outdated_by = max(outdated_by, sequence * (entry.payload != payload))
                continue
            new_size = len(entry.payload) + len(entry.proof) + _ROW_BYTES
            held[entry.key] = entry.sequence, until, entry.payload, new_size
            newer.append(entry)
            added += sequence < 0
            growth += new_size - size
            if bundle.seal.copies == TERM_COPIES and entry.payload != payload:
                reprovided.add((entry.payload or payload).decode(errors="replace"))
        if newer:
            charge(connection, publisher, added, growth)
            if growth > 0:
                _enforce_quotas(connection, publisher, own, budget)
            _insert(connection, publisher, bundle.seal, int(until), newer)
    return Receipt(outdated_by, reprovided)


def _enforce_quotas(connection: Connection, publisher: bytes, own: bytes, budget: int) -> None:
    entries, used = connection.execute(
        "SELECT entries, bytes FROM usage WHERE publisher = ?", (publisher,)
    ).fetchone()
    if entries > limits.ENTRIES_PER_PUBLISHER or used > limits.ENTRY_BYTES_PER_PUBLISHER:
        raise Refusal("the publisher's quota of index entries is used up")
    if bytes_held(connection, own) > budget:
        raise Refusal("its part of the index is full")


def _insert(
    connection: Connection, publisher: bytes, stamp: Seal, expires: int, entries: list[Entry]
) -> None:
    (seal_id,) = connection.execute(
        "INSERT INTO seals (signature, seal) VALUES (?, ?) "
        "ON CONFLICT DO UPDATE SET seal = seal RETURNING id",
        (stamp.signature, encode(stamp)),
    ).fetchone()
    connection.executemany(
        "INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (e.key, publisher, e.sequence, expires, seal_id, e.position, e.proof, e.payload)
            for e in entries
        ],
    )


def entries_of(
    connection: Connection, keys: Sequence[bytes], now: float
) -> Iterator[dict[bytes, Sealed]]:
    """For each key in turn, its entries by publisher."""
    has_any = connection.execute("SELECT 1 FROM entries").fetchone()
    seal_of = cache(lambda seal_id: _seal(connection, seal_id))
    query = (
        "SELECT publisher, seal, sequence, payload, position, proof FROM entries "
        "WHERE key = ? AND expires > ?"
    )
    for key in keys:
        rows = connection.execute(query, (key, now)) if has_any else ()
        yield {p: Sealed(seal_of(seal_id), Entry(key, *rest)) for p, seal_id, *rest in rows}


def scan(
    connection: Connection,
    publishers: Collection[bytes],
    after: Cursor,
    last_key: bytes,
    now: float,
) -> tuple[list[Bundle], Cursor | None]:
    """Some of these publishers' entries within a range of keys, and where to go on."""
    rows = connection.execute(
        "SELECT key, publisher, seal, expires, sequence, payload, position, proof FROM entries "
        "WHERE (key, publisher) > (?, ?) AND key <= ? "
        f"AND expires > ? AND publisher IN ({marks(len(publishers))}) ORDER BY key, publisher",
        [*after, last_key, now, *publishers],
    )
    by_seal = defaultdict(list)
    size = 0
    more_after = None
    for count, (key, publisher, seal_id, expires, *rest) in enumerate(rows, 1):
        entry = Entry(key, *rest)
        by_seal[seal_id, int(expires - now)].append(entry)
        size += len(entry.payload) + len(entry.proof)
        if count == limits.INDEX_KEYS or size > _PAGE_BYTES:
            more_after = key, publisher
            break
    bundles = [Bundle(_seal(connection, n), own, left) for (n, left), own in by_seal.items()]
    return bundles, more_after


def _seal(connection: Connection, seal_id: int) -> Seal:
    (blob,) = connection.execute("SELECT seal FROM seals WHERE id = ?", (seal_id,)).fetchone()
    return decode(blob, Seal)


def usage(connection: Connection) -> dict[bytes, int]:
    """How many entries are here of each publisher, singly or in pages."""
    return dict(connection.execute("SELECT publisher, entries FROM usage"))


def bytes_held(connection: Connection, own: bytes) -> int:
    """What counts against the budget."""
    query = "SELECT total(bytes) FROM usage WHERE publisher != ?"
    return int(connection.execute(query, (own,)).fetchone()[0])


def drop_entries_of(connection: Connection, publisher: bytes) -> None:
    """It publishes in pages now. The search is slow, so it is made only if there can be any."""
    size, paged = connection.execute(
        "SELECT (SELECT total(entries) FROM usage WHERE publisher = ?1), "
        "EXISTS (SELECT 1 FROM manifests WHERE publisher = ?1)",
        (publisher,),
    ).fetchone()
    if size and not paged:
        _delete(connection, "publisher = ?", publisher)


def expire(connection: Connection, now: float) -> None:
    _delete(connection, "expires <= ?", now)
    connection.execute("DELETE FROM usage WHERE NOT entries AND NOT bytes")


def _delete(connection: Connection, condition: str, value: object) -> None:
    freed = connection.execute(
        f"SELECT publisher, count(*), sum({_SIZE}) FROM entries WHERE {condition} GROUP BY 1",
        (value,),
    ).fetchall()
    for publisher, entries, size in freed:
        charge(connection, publisher, -entries, -size)
    if freed:
        connection.execute(f"DELETE FROM entries WHERE {condition}", (value,))
        connection.execute("DELETE FROM seals WHERE id NOT IN (SELECT seal FROM entries)")
