"""Finds what an edit changed in our entries, and enters just that in the ledger."""

from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from sqlite3 import Connection

import trio
from pyroaring import BitMap

from ...overlay.schema import encode
from .. import limits
from ..errors import StorageError
from ..source.objects import unite
from ..source.source import Source
from ..source.store import Store
from ..storage.index_database import IndexDatabase, read_note, write_note
from . import ledger
from .entries import OBJECT_COPIES, TERM_COPIES, WITHDRAWN, ObjectPayload, object_key, term_key

_AT_ONCE = 16_384

# The note "staged" holds the revision whose objects the ledger reflects, or one of these.
_NO_OBJECTS = -1
_UNDER_WAY = -2
_RESTORED = -3


def note_restore(index_file: Path) -> None:
    """The ledger may now list objects that the source has never heard of."""
    if index_file.exists():
        with suppress(StorageError), IndexDatabase(index_file) as database:
            trio.run(database.run, write_note, "staged", _RESTORED)


class Staging:
    def __init__(
        self, database: IndexDatabase, store: Store, source: Source, *, publishes_objects: bool
    ) -> None:
        self.is_first_run = False
        self._database, self._store, self._source = database, store, source
        self._publishes_objects = publishes_objects
        self._terms: set[str] = set()  # as in the ledger
        self._objects = BitMap()  # whose payloads may differ from the ledger's
        self._in_hand = BitMap()

    @property
    def backlog(self) -> int:
        terms = self._source.taxonomy.global_terms
        changed = 0 if terms is self._terms else len(terms ^ self._terms)
        return self._objects.union_cardinality(self._in_hand) + changed

    async def resume(self) -> None:
        source = self._source
        self._terms = await self._database.run(ledger.published_terms)
        staged = await self._database.run(read_note, "staged")
        if staged is not None and (staged == _RESTORED or staged > source.revision):
            await self._database.run(_withdraw_all_but, source)
        self.is_first_run = staged is None or (staged == _NO_OBJECTS and self._publishes_objects)
        if self.is_first_run:
            self._objects = source.objects if self._publishes_objects else BitMap()
        elif staged != self._state:
            self._objects = BitMap(range(len(source.ids)))  # untagged ones too, to withdraw them
        await self._note_progress()

    def edited(self, source: Source) -> None:
        older, self._source = self._source, source
        if source.ids is not older.ids:
            self._objects, self._in_hand = BitMap(range(len(source.ids))), BitMap()
        elif self._publishes_objects:
            self._objects = self._objects | _redescribed(source, older)

    async def catch_up(self, staged: Callable[[], Awaitable[None]]) -> None:
        """`staged` runs after each step, before that step leaves the backlog."""
        while (terms := self._source.taxonomy.global_terms) is not self._terms:
            payloads = {
                term_key(t): t.encode() if t in terms else WITHDRAWN for t in terms ^ self._terms
            }
            await self._database.run(ledger.stage, payloads, TERM_COPIES)
            await staged()
            self._terms = terms
        while self._in_hand or self._objects:
            source, objects = self._source, self._in_hand or self._objects[:_AT_ONCE]
            self._in_hand, self._objects = objects, self._objects - objects
            if self._publishes_objects:
                payloads = await trio.to_thread.run_sync(_describe, source, self._store, objects)
            else:
                payloads = dict.fromkeys(map(object_key, source.ids.ids(objects)), WITHDRAWN)
            await self._database.run(ledger.stage, payloads, OBJECT_COPIES)
            await staged()
            self._in_hand = BitMap()
            await self._note_progress()

    @property
    def _state(self) -> int:
        return self._source.revision if self._publishes_objects else _NO_OBJECTS

    async def _note_progress(self) -> None:
        await self._database.run(write_note, "staged", _UNDER_WAY if self._objects else self._state)


def _withdraw_all_but(connection: Connection, source: Source) -> None:
    ours = set(map(object_key, source.ids.ids(source.objects)))
    strays = [key for key in ledger.published_objects(connection) if key not in ours]
    ledger.stage(connection, dict.fromkeys(strays, WITHDRAWN), OBJECT_COPIES)


def _describe(source: Source, store: Store, objects: BitMap) -> dict[bytes, bytes]:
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
    if source.taxonomy is not older.taxonomy:
        now, before = source.taxonomy.vocabulary.labels, older.taxonomy.vocabulary.labels
        changes += [tagged for t, tagged in source.tags.items() if now.get(t) != before.get(t)]
    return unite(changes)
