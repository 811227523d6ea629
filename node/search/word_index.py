"""words.db: the words of titles and creators in SQLite's FTS5, with titles in order and years.

It is a file of its own, so that an import does not wait for it, and it can always be rebuilt. It
remembers nothing about what was edited. Instead it keeps a digest of each block of the store's
records, and compares them all at the start and after records have changed. So a restored store or
a crash needs no special care.

Objects go by their numbers in the store.
"""

import hashlib
import sqlite3
from collections.abc import Generator, Iterator
from contextlib import closing
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import msgspec
from pyroaring import BitMap

from ..errors import StorageError
from ..source.store import Store
from ..storage.database import open_database, transaction
from .words import VERSION, Phrase, spaced
from .years import Years

_BLOCK = 4096  # objects: some tens of milliseconds to index
_FEW = 2000  # objects whose entries are quicker to read than an index is to walk
_PHRASE_WORDS = 12  # each costs a pass over its objects, so the rest are checked in the text
_TITLE_KEY = "substr(title, 1, 100)"

_MIGRATIONS = [
    """
    CREATE TABLE entries (
        number INTEGER PRIMARY KEY, title TEXT NOT NULL, creator TEXT NOT NULL,
        first_year INTEGER, last_year INTEGER
    );
    CREATE VIRTUAL TABLE words USING fts5(
        title, creator, content=entries, content_rowid=number, tokenize=ascii, columnsize=0
    );
    CREATE TABLE blocks (block INTEGER PRIMARY KEY, digest BLOB NOT NULL, sets BLOB NOT NULL)
    """
]
# A block's rows pass in and out of SQLite as one JSON text. Row by row, each would give up the
# interpreter's lock, and wait to get it back from the node's other work.
_RECORDS = """
    SELECT CAST(json_group_array(json_array(number, title, creator, first_year, last_year, origin,
        date != '')) AS BLOB)
    FROM objects CROSS JOIN records ON object = id WHERE number BETWEEN ? AND ?"""
_ENTRIES = """
    SELECT CAST(json_group_array(json_array(number, title, creator, first_year, last_year)) AS BLOB)
    FROM entries WHERE number BETWEEN ? AND ?"""
_AMONG = "number IN (SELECT value FROM json_each(?))"
_FIELDS_OF_EACH = ", ".join(f"json_extract(value, '$[{place}]')" for place in range(5))

_Entry = tuple[int, str, str, int | None, int | None]
_NUMBERS = msgspec.json.Decoder(list[int])
_ENTRY_ROWS = msgspec.json.Decoder(set[_Entry])
_RECORD_ROWS = msgspec.json.Decoder(list[tuple[int, str, str, int | None, int | None, int, int]])


class _BlockSets(NamedTuple):
    """Serialized bitmaps, which spare a start the reading of every entry."""

    recorded: bytes
    titled: bytes
    starting: dict[int, bytes]
    ending: dict[int, bytes]


class _Block(NamedTuple):
    number: int
    span: tuple[int, int]
    digest: bytes
    entries: set[_Entry] | None  # None if they are as they were
    revision: int  # of all the store's records


class WordIndex:
    """One thread at a time may use it, and only once `follow` has run to its end."""

    def __init__(self, path: Path) -> None:
        self.revision = -1  # of the store's records
        self.recorded = BitMap()
        self.titled = BitMap()
        self.years = Years()
        self._path = path
        try:
            self._connection = self._opened()
        except StorageError:
            self._connection = self._started_afresh()

    def _opened(self) -> sqlite3.Connection:
        connection = open_database(self._path, _MIGRATIONS, durable=True)
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA cache_size = -32768")
        connection.execute("PRAGMA journal_size_limit = 4194304")
        return connection

    def _started_afresh(self) -> sqlite3.Connection:
        for suffix in ("", "-wal", "-shm"):
            self._path.with_name(self._path.name + suffix).unlink(missing_ok=True)
        return self._opened()

    def discard(self) -> None:
        """For a file that has turned out to be damaged."""
        self.close()
        self.revision = -1
        self._connection = self._started_afresh()

    def close(self) -> None:
        self._connection.close()

    # Following the store

    def follow(self, store: Store) -> Generator[None]:
        """Brings the index up to date, yielding after each short step."""
        self.revision = -1
        digests = dict(self._connection.execute("SELECT block, digest FROM blocks"))
        # The store is read in a generator of its own, so that it is not blamed for our failures.
        changes = 0
        with closing(_blocks(store, digests)) as blocks:
            for block in blocks:
                if block.entries is not None:
                    changes += self._index(block, block.entries)
                if changes > _BLOCK * (2 + len(digests) // 20):
                    # Sorting all titles afterwards is quicker than placing so many one by one.
                    self._connection.execute("DROP INDEX IF EXISTS entries_by_title")
                yield
        self._connection.execute(
            f"CREATE INDEX IF NOT EXISTS entries_by_title ON entries ({_TITLE_KEY})"
        )
        yield from self._load_sets()
        self.revision = block.revision

    def _index(self, block: _Block, entries: set[_Entry]) -> int:
        """Returns how many entries were new."""
        connection = self._connection
        with transaction(connection):
            (stored,) = connection.execute(_ENTRIES, block.span).fetchone()
            try:
                old = _ENTRY_ROWS.decode(stored)
            except ValueError as error:
                raise sqlite3.DatabaseError("a block's entries cannot be read") from error
            gone = _as_json([entry[0] for entry in old - entries])
            new = sorted(entries - old)
            connection.execute(
                "INSERT INTO words (words, rowid, title, creator) "
                f"SELECT 'delete', number, title, creator FROM entries WHERE {_AMONG}",
                gone,
            )
            connection.execute(f"DELETE FROM entries WHERE {_AMONG}", gone)
            connection.execute(
                f"INSERT INTO entries SELECT {_FIELDS_OF_EACH} FROM json_each(?)", _as_json(new)
            )
            connection.execute(
                "INSERT INTO words (rowid, title, creator) "
                f"SELECT number, title, creator FROM entries WHERE {_AMONG}",
                _as_json([entry[0] for entry in new]),
            )
            sets = msgspec.msgpack.encode(_sets_of(entries))
            connection.execute(
                "REPLACE INTO blocks VALUES (?, ?, ?)", (block.number, block.digest, sets)
            )
        return len(new)

    def _load_sets(self) -> Iterator[None]:
        self.recorded = BitMap()
        self.titled = BitMap()
        self.years = years = Years()
        for (blob,) in self._connection.execute(
            "SELECT sets FROM blocks ORDER BY block"
        ).fetchall():
            try:
                sets = msgspec.msgpack.decode(blob, type=_BlockSets)
                self.recorded |= BitMap.deserialize(sets.recorded)
                self.titled |= BitMap.deserialize(sets.titled)
                for table, stored in ((years.starting, sets.starting), (years.ending, sets.ending)):
                    for year, members in stored.items():
                        table[year] |= BitMap.deserialize(members)
            except (ValueError, IndexError) as error:
                raise sqlite3.DatabaseError("a block's sets cannot be read") from error
            yield

    # Reading

    def frequency(self, phrase: Phrase) -> int:
        """How many records have it, counted only as far as is needed to tell that it is common."""
        query = "SELECT count(*) FROM (SELECT 1 FROM words WHERE words MATCH ? LIMIT ?)"
        return int(self._connection.execute(query, (_quoted(phrase), _FEW + 1)).fetchone()[0])

    def containing(self, phrase: Phrase, column: str, among: BitMap | None) -> BitMap:
        """If `among` is given, other objects may be left out."""
        in_text = f"instr(' ' || {column} || ' ', ?)"
        text = f" {' '.join(phrase)} "
        if among is not None and len(among) <= _FEW:
            query = f"SELECT group_concat(number) FROM entries WHERE {_AMONG} AND {in_text}"
            return read_numbers(self._connection, query, *_as_json(list(among)), text)
        query = "SELECT group_concat(rowid) FROM words WHERE words MATCH ?"
        match = f"{column}: {_quoted(phrase)}"
        if len(phrase) > _PHRASE_WORDS:
            return read_numbers(self._connection, f"{query} AND {in_text}", match, text)
        return read_numbers(self._connection, query, match)

    def entitled(self, words: str) -> BitMap:
        """The objects whose whole title is these words."""
        query = (
            "SELECT group_concat(number) FROM entries INDEXED BY entries_by_title "
            f"WHERE {_TITLE_KEY} = substr(?1, 1, 100) AND +title = ?1"  # + keeps the index usable
        )
        return read_numbers(self._connection, query, words)

    def entries(self, objects: BitMap) -> dict[int, tuple[str, int | None, int | None]]:
        """Each one's title as it is sorted, and its years."""
        rows = self._connection.execute(
            f"SELECT number, {_TITLE_KEY}, first_year, last_year FROM entries WHERE {_AMONG}",
            _as_json(list(objects)),
        )
        return {number: (title, first, last) for number, title, first, last in rows}

    def by_title(self, objects: BitMap, after: tuple[str, int]) -> Iterator[tuple[str, int]]:
        """Those of the objects that have a title, with it, in order."""
        objects = objects & self.titled
        if len(objects) <= _FEW:
            titles = sorted((entry[0], number) for number, entry in self.entries(objects).items())
            yield from (each for each in titles if each > after)
            return
        query = f"SELECT {_TITLE_KEY}, number FROM entries WHERE {_TITLE_KEY} >= ? ORDER BY 1, 2"
        with closing(self._connection.execute(query, (after[0] or " ",))) as rows:
            yield from (row for row in rows if row[1] in objects and row > after)


def _quoted(phrase: Phrase) -> str:
    """Its start, as FTS5 takes it. A peer's words may hold anything."""
    return '"' + " ".join(phrase[:_PHRASE_WORDS]).replace('"', " ").replace("\0", " ") + '"'


def read_numbers(connection: sqlite3.Connection, query: str, *values: object) -> BitMap:
    """`query` joins them with `group_concat`, which spares a Python tuple for each."""
    (joined,) = connection.execute(query, values).fetchone()
    return BitMap(_NUMBERS.decode(f"[{joined}]")) if joined else BitMap()


def _blocks(store: Store, digests: dict[int, bytes]) -> Generator[_Block]:
    """At least one, and all from one state of the store."""
    with store.reading() as source:
        revision, last = source.execute(
            "SELECT titles, (SELECT ifnull(max(number), 0) FROM objects) FROM revisions"
        ).fetchone()
        for number in sorted({*range(last // _BLOCK + 1), *digests}):
            span = number * _BLOCK, (number + 1) * _BLOCK - 1
            (content,) = source.execute(_RECORDS, span).fetchone()
            digest = hashlib.sha256(VERSION.encode() + content).digest()
            entries = None if digest == digests.get(number) else _entries(content)
            yield _Block(number, span, digest, entries, revision)


def _entries(content: bytes) -> set[_Entry]:
    """As in the store, each field comes from the last file that fills it."""
    entries: dict[int, _Entry] = {}
    rows = sorted(_RECORD_ROWS.decode(content), key=itemgetter(5))
    for number, title, creator, first, last, _, is_dated in rows:
        if earlier := entries.get(number):
            title, creator = title or earlier[1], creator or earlier[2]
            first, last = (first, last) if is_dated else earlier[3:]
        entries[number] = number, title, creator, first, last
    return {(n, spaced(title), spaced(by), a, b) for n, title, by, a, b in entries.values()}


def _as_json(values: object) -> tuple[str]:
    return (msgspec.json.encode(values).decode(),)


def _sets_of(entries: set[_Entry]) -> _BlockSets:
    years = Years()
    for number, _, _, first, last in entries:
        years.add(number, first, last)
    return _BlockSets(
        BitMap([entry[0] for entry in entries]).serialize(),
        BitMap([entry[0] for entry in entries if entry[1]]).serialize(),
        {year: members.serialize() for year, members in years.starting.items()},
        {year: members.serialize() for year, members in years.ending.items()},
    )
