"""Our own entries, as the pages that holders are to have."""

from collections import defaultdict
from collections.abc import Mapping
from math import inf
from sqlite3 import Connection
from typing import NamedTuple

from ..storage.index_database import read_note, write_note
from . import page_store
from .entries import LIFETIME_SECONDS, WITHDRAWN
from .page_store import HeldManifest
from .pages import (
    ALL_PAGES,
    PAGE_ENTRIES,
    Manifest,
    ManifestTree,
    Page,
    join_slots,
    make_page,
    place_of,
)


class Published(NamedTuple):
    """One of our manifests. It is replaced, never changed."""

    held: HeldManifest
    tree: ManifestTree
    counts: dict[int, int]  # of each page's entries, by position


class PageOverflow(Exception):
    """The volume must be cut into more pages."""


class Ledger:
    """The methods that take a connection run in the database's thread, one at a time."""

    def __init__(self, own: bytes) -> None:
        self._own = own

    def read(self, connection: Connection, copies: int) -> dict[int, Published]:
        ours = page_store.select(connection, "publisher = ? AND copies = ?", self._own, copies)
        return {held.manifest.number: _published(connection, held) for held in ours}

    def clear(self, connection: Connection, copies: int) -> None:
        page_store.drop(connection, "publisher = ? AND copies = ?", self._own, copies)

    def write(
        self,
        connection: Connection,
        blank: Manifest,
        payloads: Mapping[bytes, bytes],
        now: float,
        *,
        is_whole: bool = False,
        anew: bool = False,
    ) -> Published:
        """Enters payloads under the manifest that `blank` describes, and changes no other page.

        If they are `is_whole`, all other entries there are withdrawn. `anew` gives every page a
        new sequence number.
        """
        held = page_store.find(connection, self._own, blank.copies, blank.number)
        roots = held.manifest.roots() if held else {}
        changes: dict[int, dict[bytes, bytes]] = defaultdict(dict)
        for key, payload in payloads.items():
            changes[place_of(key, blank.depth).position][key] = payload
        # A withdrawal is listed for as long as a holder of the first release keeps an entry.
        long_ago = int(1000 * (now - LIFETIME_SECONDS))
        outworn = set(page_store.withdrawals_before(connection, held, long_ago)) if held else set()
        rewritten = {}
        for position in {*changes, *outworn, *(roots if is_whole or anew else ())}:
            page = page_store.read_page(connection, held, position) if held else None
            before = page.entries() if page else {}
            kept = {k: v for k, v in before.items() if v or position not in outworn}
            after = dict.fromkeys(kept, WITHDRAWN) if is_whole else kept
            after.update((k, v) for k, v in changes[position].items() if v or k in after)
            if len(after) > PAGE_ENTRIES:
                raise PageOverflow
            if after != before or anew:
                rewritten[position] = after
        if held and not (rewritten or anew):
            return _published(connection, held)

        sequence = self.next_sequence(connection, now)
        pages: list[tuple[Page, int]] = []
        for position, entries in rewritten.items():
            roots.pop(position, None)
            if entries:
                page, roots[position] = make_page(position, sequence, entries)
                pages.append((page, sum(not payload for payload in entries.values())))
        manifest = Manifest(blank.copies, blank.depth, blank.number, sequence, join_slots(roots))
        held = page_store.put_manifest(connection, held, self._own, manifest, None, ALL_PAGES, inf)
        for page, withdrawn in pages:
            page_store.put_page(connection, held, page, withdrawn)
        return _published(connection, held)

    def next_sequence(self, connection: Connection, now: float, above: int = 0) -> int:
        # The clock only gives a start that is likely to be high enough, after a lost disk.
        last = max(read_note(connection, "sequence") or 0, above)
        sequence = max(last + 1, int(1000 * now))
        write_note(connection, "sequence", sequence)
        return sequence


def _published(connection: Connection, held: HeldManifest) -> Published:
    return Published(held, ManifestTree(held.manifest), page_store.page_counts(connection, held))
