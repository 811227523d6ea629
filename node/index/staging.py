"""Finds what an edit changed in our entries, and enters just that in the ledger."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import trio
from pyroaring import BitMap

from ...overlay.schema import encode
from .. import limits
from ..errors import StorageError
from ..source.objects import chunks, unite
from ..source.source import Source
from ..source.store import Store
from ..storage.index_database import IndexDatabase, read_note, write_note
from .entries import OBJECT_COPIES, TERM_COPIES, WITHDRAWN, ObjectPayload, object_key, term_key
from .ledger import Ledger, PageOverflow, Published
from .pages import LEAST_DEPTH, Manifest, depth_for, manifest_count, place_of

_AT_ONCE = 32_768

# The note "staged" holds the revision whose objects the ledger reflects, or one of these.
_NO_OBJECTS = -1
_UNSURE = -2


def note_restore(index_file: Path) -> None:
    """The restored source may reach the ledger's revision by other edits."""
    if index_file.exists():
        with suppress(StorageError), IndexDatabase(index_file) as database:
            database.run_now(write_note, "staged", _UNSURE)


class Volume:
    """Our objects, or our global terms, as the ledger has them."""

    def __init__(
        self, copies: int, ledger: Ledger, database: IndexDatabase, clock: Callable[[], float]
    ) -> None:
        self.copies = copies
        self.manifests = database.run_now(ledger.read, copies)
        depths = (published.held.manifest.depth for published in self.manifests.values())
        self.depth = max(depths, default=LEAST_DEPTH)
        self._ledger = ledger
        self._database = database
        self._clock = clock

    @property
    def entries(self) -> int:
        return sum(sum(published.counts.values()) for published in self.manifests.values())

    async def deepen(self, depth: int) -> None:
        """Empties it, to be written again in smaller pages."""
        await self._database.run(self._ledger.clear, self.copies)
        self.depth = depth
        self.manifests = {}

    async def write(
        self,
        payloads: Mapping[bytes, bytes],
        numbers: Iterable[int],
        *,
        is_whole: bool = False,
        anew: bool = False,
    ) -> None:
        """Goes through the manifests with these numbers, and those that the payloads fall in."""
        by_manifest: dict[int, dict[bytes, bytes]] = defaultdict(dict, {n: {} for n in numbers})
        for key, payload in payloads.items():
            by_manifest[place_of(key, self.depth).manifest][key] = payload
        for number, own in by_manifest.items():
            blank = Manifest(self.copies, self.depth, number, 0, b"")
            published: Published = await self._database.run(
                self._ledger.write, blank, own, self._clock(), is_whole=is_whole, anew=anew
            )
            older = self.manifests.get(number)
            if older is None or older.tree.root != published.tree.root:
                self.manifests[number] = published

    async def outbid(self, sequence: int) -> None:
        """A holder has a higher sequence number than ours, as after a restore."""
        await self._database.run(self._ledger.next_sequence, self._clock(), sequence)
        await self.write({}, list(self.manifests), anew=True)

    async def drop_old_withdrawals(self) -> None:
        await self.write({}, list(self.manifests))


class Staging:
    def __init__(
        self,
        own: bytes,
        database: IndexDatabase,
        store: Store,
        source: Source,
        clock: Callable[[], float],
        *,
        publishes_objects: bool,
    ) -> None:
        self.terms = Volume(TERM_COPIES, Ledger(own), database, clock)
        self.objects = Volume(OBJECT_COPIES, Ledger(own), database, clock)
        self._database = database
        self._store = store
        self._source = source
        self._publishes_objects = publishes_objects
        self._staged_terms: set[str] | None = None  # None until they have been compared
        self._changed = BitMap()  # objects whose payloads may differ from the ledger's
        self._in_hand = 0
        staged = database.run_now(read_note, "staged")
        self.is_first_run = staged is None or (staged == _NO_OBJECTS and publishes_objects)
        self._is_unsure = staged != self._state

    @property
    def backlog(self) -> int:
        """About how many entries are still to be entered, and 0 only if there are none."""
        terms = self._source.taxonomy.published_terms
        if self._staged_terms is None:
            changed_terms = max(len(terms), self.terms.entries)
        else:
            changed_terms = 0 if terms is self._staged_terms else len(terms ^ self._staged_terms)
        unsure = max(len(self._published), self.objects.entries) if self._is_unsure else 0
        return changed_terms + max(unsure, len(self._changed) + self._in_hand)

    def edited(self, source: Source) -> None:
        older = self._source
        self._source = source
        if source.ids is not older.ids:
            self._is_unsure = True
            self._changed = BitMap()
        elif self._publishes_objects:
            self._changed = self._changed | _redescribed(source, older)

    async def catch_up(self) -> None:
        while self._staged_terms is not self._source.taxonomy.published_terms:
            try:
                await self._stage_terms(self._source.taxonomy.published_terms)
            except PageOverflow:
                self._staged_terms = None
                await self.terms.deepen(self.terms.depth + 1)
        while self._is_unsure or self._changed:
            try:
                await self._stage_objects()
            except PageOverflow:
                await self.objects.deepen(self.objects.depth + 1)

    async def _stage_terms(self, terms: set[str]) -> None:
        volume = self.terms
        if depth_for(len(terms)) > volume.depth + bool(volume.manifests):
            self._staged_terms = None
            await volume.deepen(depth_for(len(terms)))
        is_whole = self._staged_terms is None
        changed = terms ^ (self._staged_terms or set())
        payloads = await trio.to_thread.run_sync(_name_terms, changed, terms)
        await volume.write(payloads, list(volume.manifests) if is_whole else (), is_whole=is_whole)
        self._staged_terms = terms

    async def _stage_objects(self) -> None:
        volume = self.objects
        source = self._source
        state = self._state
        published = self._published
        # An empty manifest is news too: it lets a holder say that we have no such object.
        is_whole = self._is_unsure or len(volume.manifests) < manifest_count(volume.depth)
        objects = published if is_whole else self._changed
        self._in_hand = max(1, len(objects))
        self._changed = BitMap()
        self._is_unsure = False
        try:
            await self._database.run(write_note, "staged", _UNSURE)
            if depth_for(len(published)) > volume.depth + bool(volume.manifests):
                await volume.deepen(depth_for(len(published)))
                is_whole = True
                objects = published
            if objects or volume.manifests:
                await self._write_objects(source, objects, is_whole)
            await self._database.run(write_note, "staged", state)
        except BaseException:
            self._is_unsure = True
            raise
        finally:
            self._in_hand = 0

    async def _write_objects(self, source: Source, objects: BitMap, is_whole: bool) -> None:
        """A few manifests at a time, so that each page is written once and memory stays small."""
        depth = self.objects.depth
        by_manifest = await trio.to_thread.run_sync(_by_manifest, source, objects, depth)
        remaining = list(range(manifest_count(depth)) if is_whole else by_manifest)
        while remaining:
            numbers = []
            group = BitMap()
            while remaining and len(group) < _AT_ONCE:
                numbers.append(remaining.pop())
                group |= by_manifest[numbers[-1]]
            payloads = await trio.to_thread.run_sync(describe, source, self._store, group)
            await self.objects.write(payloads, numbers, is_whole=is_whole)
            self._in_hand = max(1, self._in_hand - len(group))

    @property
    def _published(self) -> BitMap:
        return self._source.objects if self._publishes_objects else BitMap()

    @property
    def _state(self) -> int:
        return self._source.revision if self._publishes_objects else _NO_OBJECTS


def _name_terms(changed: Collection[str], terms: set[str]) -> dict[bytes, bytes]:
    return {term_key(term): term.encode() if term in terms else WITHDRAWN for term in changed}


def _by_manifest(source: Source, objects: BitMap, depth: int) -> dict[int, BitMap]:
    by_manifest: dict[int, BitMap] = defaultdict(BitMap)
    for chunk in chunks(objects, _AT_ONCE):
        for number, object_id in zip(chunk, source.ids.ids(chunk), strict=True):
            by_manifest[place_of(object_key(object_id), depth).manifest].add(number)
    return by_manifest


def describe(source: Source, store: Store, objects: BitMap) -> dict[bytes, bytes]:
    """The objects' payloads, by their keys."""
    terms = defaultdict(list)
    label = source.taxonomy.vocabulary.label
    for term, tagged in source.tags.items():
        if tagged.intersect(objects):
            labelled = term, label(term) or ""
            for number in tagged & objects:
                terms[number].append(labelled)
    object_ids = source.ids.ids(objects)
    titles = store.titles(object_ids)
    return {
        object_key(object_id): _payload(sorted(terms[number]), titles.get(object_id, ""))
        for number, object_id in zip(objects, object_ids, strict=True)
    }


def _payload(terms: list[tuple[str, str]], title: str) -> bytes:
    if not terms:
        return WITHDRAWN
    payload = encode(ObjectPayload(tuple(terms), title))
    while len(payload) > limits.ENTRY_BYTES:
        terms = terms[: len(terms) * 3 // 4]
        payload = encode(ObjectPayload(tuple(terms), title, is_cut_short=True))
    return payload


def _redescribed(source: Source, older: Source) -> BitMap:
    """The objects whose payloads may differ between two snapshots."""
    if source.titles_revision != older.titles_revision:
        return source.objects | older.objects
    nothing = BitMap()
    changes = [
        source.tags.get(term, nothing) ^ older.tags.get(term, nothing)
        for term in source.retagged_terms(older)
    ]
    now, before = source.taxonomy.vocabulary.labels, older.taxonomy.vocabulary.labels
    if now is not before:
        changes += [tagged for t, tagged in source.tags.items() if now.get(t) != before.get(t)]
    return unite(changes)
