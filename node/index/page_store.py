"""The manifests and pages in index.db: our own, and those that we hold for other publishers."""

from collections.abc import Iterator, Sequence
from sqlite3 import Connection
from typing import Any, NamedTuple

from ...overlay.schema import decode, encode
from .entries import Seal
from .pages import MANIFEST_BITS, MANIFEST_PAGES, Manifest, Page

MASK_BYTES = MANIFEST_PAGES // 8

_ROW_BYTES = 24  # what SQLite adds to a page
MANIFEST_BYTES = 300  # with its seal
_COLUMNS = "id, publisher, copies, depth, number, sequence, slots, seal, assigned, expires"


class HeldManifest(NamedTuple):
    id: int
    publisher: bytes
    manifest: Manifest
    seal: Seal | None  # our own are sealed when they are sent
    assigned: int  # a bit for each page, empty or not, that we answer for
    expires: float  # by our time of day


def select(connection: Connection, condition: str, *values: object) -> list[HeldManifest]:
    rows = connection.execute(f"SELECT {_COLUMNS} FROM manifests WHERE {condition}", values)
    return list(map(_held, rows))


def _held(row: Sequence[Any]) -> HeldManifest:
    row_id, publisher, *fields, seal, assigned, expires = row
    stamp = decode(seal, Seal) if seal else None
    return HeldManifest(
        row_id, publisher, Manifest(*fields), stamp, int.from_bytes(assigned), expires
    )


def find(connection: Connection, publisher: bytes, copies: int, number: int) -> HeldManifest | None:
    found = select(
        connection, "publisher = ? AND copies = ? AND number = ?", publisher, copies, number
    )
    return found[0] if found else None


def put_manifest(
    connection: Connection,
    older: HeldManifest | None,
    publisher: bytes,
    manifest: Manifest,
    seal: Seal | None,
    assigned: int,
    expires: float,
) -> HeldManifest:
    """Keeps those of the older one's pages that are unchanged and still assigned."""
    size = len(manifest.slots) + MANIFEST_BYTES
    if older:
        size -= len(older.manifest.slots) + MANIFEST_BYTES
        if (older.manifest.slots, older.assigned) != (manifest.slots, assigned):
            roots = manifest.roots()
            for position, root in older.manifest.roots().items():
                if roots.get(position) != root or not assigned >> position & 1:
                    drop_pages(connection, older, position, position)
    row = (
        older.id if older else None,
        publisher,
        manifest.copies,
        manifest.depth,
        manifest.number,
        manifest.sequence,
        manifest.slots,
        encode(seal) if seal else b"",
        assigned.to_bytes(MASK_BYTES),
        expires,
    )
    cursor = connection.execute(
        f"INSERT OR REPLACE INTO manifests ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row
    )
    charge(connection, publisher, 0, size)
    return HeldManifest(cursor.lastrowid or 0, publisher, manifest, seal, assigned, expires)


def drop(connection: Connection, condition: str, *values: object) -> None:
    for held in select(connection, condition, *values):
        drop_pages(connection, held, 0, MANIFEST_PAGES - 1)
        connection.execute("DELETE FROM manifests WHERE id = ?", (held.id,))
        charge(connection, held.publisher, 0, -len(held.manifest.slots) - MANIFEST_BYTES)


def size_on_disk(page: Page) -> int:
    return page.size + _ROW_BYTES


def put_page(connection: Connection, held: HeldManifest, page: Page, withdrawn: int = 0) -> None:
    row = (
        _page_id(held, page.position),
        page.sequence,
        page.count,
        withdrawn,
        page.keys,
        page.payloads,
    )
    connection.execute("INSERT INTO pages VALUES (?, ?, ?, ?, ?, ?)", row)
    charge(connection, held.publisher, page.count, size_on_disk(page))


def drop_pages(connection: Connection, held: HeldManifest, first: int, last: int) -> None:
    dropped = connection.execute(
        "DELETE FROM pages WHERE id BETWEEN ? AND ? "
        "RETURNING entries, length(keys) + length(payloads) + ?",
        (_page_id(held, first), _page_id(held, last), _ROW_BYTES),
    ).fetchall()
    if dropped:
        entries, size = map(sum, zip(*dropped, strict=True))
        charge(connection, held.publisher, -entries, -size)


def read_page(connection: Connection, held: HeldManifest, position: int) -> Page | None:
    rows = connection.execute(
        "SELECT sequence, keys, payloads FROM pages WHERE id = ?", (_page_id(held, position),)
    )
    return next((Page(position, *row) for row in rows), None)


def page_counts(connection: Connection, held: HeldManifest) -> dict[int, int]:
    """How many entries each page that is here has, by its position."""
    rows = connection.execute(
        "SELECT id, entries FROM pages WHERE id BETWEEN ? AND ?",
        (_page_id(held, 0), _page_id(held, MANIFEST_PAGES - 1)),
    )
    return {page_id % MANIFEST_PAGES: entries for page_id, entries in rows}


def withdrawals_before(connection: Connection, held: HeldManifest, sequence: int) -> Iterator[int]:
    """The positions of pages that list withdrawals, and have not changed since `sequence`."""
    rows = connection.execute(
        "SELECT id FROM pages WHERE id BETWEEN ? AND ? AND withdrawn AND sequence < ?",
        (_page_id(held, 0), _page_id(held, MANIFEST_PAGES - 1), sequence),
    )
    return (page_id % MANIFEST_PAGES for (page_id,) in rows.fetchall())


def charge(connection: Connection, publisher: bytes, entries: int, size: int) -> None:
    if entries or size:
        connection.execute(
            "INSERT INTO usage VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE "
            "SET entries = entries + ?2, bytes = bytes + ?3",
            (publisher, entries, size),
        )


def _page_id(held: HeldManifest, position: int) -> int:
    return held.id << MANIFEST_BITS | position
