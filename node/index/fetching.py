"""Serving a Fetch from all that is here: pages, and the first release's single entries."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from sqlite3 import Connection
from typing import NamedTuple

from ...overlay.limits import MIB
from .. import limits
from . import holdings, page_store
from .entries import OBJECT_COPIES, Bundle, Entry, Seal, fingerprint
from .page_store import HeldManifest
from .pages import LEAST_DEPTH, MOST_DEPTH, Manifest, ManifestTree, Page, place_of
from .requests import Fetch, Fetched

_REPLY_BYTES = 2 * MIB
_REMEMBERED = 4096


class Audience(NamedTuple):
    """What the asker is to be shown."""

    sees_private: bool
    skipped: frozenset[bytes]  # publishers of which it knows enough already
    seal_own: Callable[[Manifest, bytes], Seal]


class _Found(NamedTuple):
    sequence: int
    proven: Callable[[], tuple[Seal, Entry]]  # proofs are made only for what is sent


def fetch(connection: Connection, request: Fetch, now: float, audience: Audience) -> Fetched:
    """A part of the entries for those keys of which the asker has a different view."""
    theirs = dict(zip(request.keys, request.fingerprints, strict=False))
    after = request.after or (b"", b"")
    keys = sorted({key for key in request.keys if key >= after[0]})
    pages = _Pages(connection, now, audience)
    singles = holdings.entries_of(connection, keys, now)
    absent = pages.lacking(keys[0]) if request.wants_coverage and keys else ()
    by_seal: dict[Seal, list[Entry]] = defaultdict(list)
    count = 0
    size = 0

    def reply(more_after: tuple[bytes, bytes] | None) -> Fetched:
        return Fetched([Bundle(*pair) for pair in by_seal.items()], more_after, absent)

    for key, single in zip(keys, singles, strict=True):
        found = {
            publisher: _Found(pair[1].sequence, pair.as_pair)
            for publisher, pair in single.items()
            if audience.sees_private or not pair.seal.is_private
        }
        for publisher, paged in pages.entries(key):
            if publisher not in found or found[publisher].sequence < paged.sequence:
                found[publisher] = paged
        if not found or fingerprint((p, f.sequence) for p, f in found.items()) == theirs.get(key):
            continue
        for publisher in sorted(p for p in found if (key, p) > after):
            seal, entry = found[publisher].proven()
            by_seal[seal].append(entry)
            count += 1
            size += len(entry.payload) + len(entry.proof)
            if count == limits.INDEX_KEYS or size > _REPLY_BYTES:
                return reply((key, publisher))
    return reply(None)


class _Pages:
    """Keys come in order, so what was read for one is likely to serve the next."""

    def __init__(self, connection: Connection, now: float, audience: Audience) -> None:
        self._connection = connection
        self._now = now
        self._audience = audience
        self._depths = [
            depth
            for depth in range(LEAST_DEPTH, MOST_DEPTH + 1)
            if connection.execute("SELECT 1 FROM manifests WHERE depth = ?", (depth,)).fetchone()
        ]
        self._manifests: dict[tuple[int, int], list[HeldManifest]] = {}
        self._pages: dict[tuple[int, int], Page | None] = {}
        self._proofs: dict[tuple[int, int], dict[bytes, Entry]] = {}
        self._trees: dict[int, tuple[ManifestTree, Seal]] = {}

    def entries(self, key: bytes) -> Iterator[tuple[bytes, _Found]]:
        for held, position in self._assigned(key):
            page = self._page(held, position)
            if page and key in page.keys and key in page.key_list():
                yield held.publisher, _Found(page.sequence, self._prover(held, page, key))

    def lacking(self, key: bytes) -> tuple[tuple[bytes, int], ...]:
        """The publishers that had no such object, as of their manifests' sequence numbers."""
        found = []
        for held, position in self._assigned(key):
            page = self._page(held, position)
            is_absent = (
                key not in page.key_list() if page else position not in held.manifest.roots()
            )
            if is_absent and held.manifest.copies == OBJECT_COPIES:
                found.append((held.publisher, held.manifest.sequence))
        return tuple(found)

    def _assigned(self, key: bytes) -> Iterator[tuple[HeldManifest, int]]:
        for depth in self._depths:
            number, position = place_of(key, depth)
            if (depth, number) not in self._manifests:
                condition = "depth = ? AND number = ? AND expires > ?"
                self._manifests[depth, number] = [
                    held
                    for held in page_store.select(
                        self._connection, condition, depth, number, self._now
                    )
                    if held.publisher not in self._audience.skipped
                    and (self._audience.sees_private or not (held.seal and held.seal.is_private))
                ]
            for held in self._manifests[depth, number]:
                if held.assigned >> position & 1:
                    yield held, position

    def _page(self, held: HeldManifest, position: int) -> Page | None:
        if (held.id, position) not in self._pages:
            if len(self._pages) > _REMEMBERED:
                self._pages.clear()
            self._pages[held.id, position] = page_store.read_page(self._connection, held, position)
        return self._pages[held.id, position]

    def _prover(
        self, held: HeldManifest, page: Page, key: bytes
    ) -> Callable[[], tuple[Seal, Entry]]:
        def proven() -> tuple[Seal, Entry]:
            if held.id not in self._trees:
                tree = ManifestTree(held.manifest)
                seal = held.seal or self._audience.seal_own(held.manifest, tree.root)
                self._trees[held.id] = tree, seal
            tree, seal = self._trees[held.id]
            if (held.id, page.position) not in self._proofs:
                if len(self._proofs) > _REMEMBERED // 64:
                    self._proofs.clear()
                self._proofs[held.id, page.position] = {e.key: e for e in tree.prove(page)}
            return seal, self._proofs[held.id, page.position][key]

        return proven
