"""The source on disk. Any number of processes may open it; writers take turns."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Self

from ..storage.database import open_database, storage_errors, transaction
from .edit import Edit
from .notes import Note, NoteKind, read_notes
from .records import Record, read_records
from .rows import decode_tail, read_peers, read_rules, read_shared, read_vocabulary
from .schema import MIGRATIONS
from .source import KnownPeer, Peers
from .terms import Rule
from .vocabulary import Vocabulary


class Store:
    def __init__(self, path: Path, *, verify: bool = False, own: KnownPeer | None = None) -> None:
        self.path = path
        self.own = own
        self._connection = open_database(path, MIGRATIONS, durable=True, verify=verify)
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._connection.close()

    @contextmanager
    def edit(self, *, dry_run: bool = False) -> Iterator[Edit]:
        """All of the changes made inside take effect, or none."""
        with self._lock, storage_errors(self.path), transaction(self._connection):
            self._connection.execute("SAVEPOINT edit")
            edit = Edit(self._connection, self.own)
            yield edit
            edit.finish()
            if dry_run:
                self._connection.execute("ROLLBACK TO edit")

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A view that no concurrent edit disturbs."""
        with self._lock, storage_errors(self.path), transaction(self._connection, write=False):
            yield self._connection

    def revision(self) -> int:
        with self.reading() as connection:
            return int(connection.execute("SELECT latest FROM revisions").fetchone()[0])

    def vocabulary(self) -> Vocabulary:
        with self.reading() as connection:
            return read_vocabulary(connection)

    def rules(self) -> list[Rule]:
        """As they were written: foreign terms carry aliases."""
        with self.reading() as connection:
            return list(read_rules(connection))

    def mappings(self, head: str = "") -> list[Rule]:
        """The same, but only those with a foreign term, and with this head if one is given."""
        with self.reading() as connection:
            rows = connection.execute(
                f"SELECT DISTINCT head, tail FROM rules WHERE head {'=' if head else '!='} ? "
                "AND instr(tail, char(9)) ORDER BY 1, 2",
                (head,),
            )
            return [Rule(decode_tail(tail), term) for term, tail in rows]

    def notes(self, kind: NoteKind | None = None) -> list[Note]:
        with self.reading() as connection:
            return read_notes(connection, kind)

    def peers(self) -> Peers:
        with self.reading() as connection:
            return read_peers(connection, self.own)

    def shared(self) -> dict[str, bool]:
        with self.reading() as connection:
            return read_shared(connection)

    def titles(self, object_ids: Sequence[str]) -> dict[str, str]:
        """The newest title of each of these objects that has one."""
        titles: dict[str, str] = {}
        remaining = iter(object_ids)
        with self.reading() as connection:
            if not connection.execute("SELECT 1 FROM records").fetchone():
                return {}
            while batch := list(islice(remaining, 500)):
                titles.update(
                    connection.execute(
                        "SELECT object, title FROM records WHERE title != '' "
                        f"AND object IN ({','.join('?' * len(batch))}) ORDER BY origin",
                        batch,
                    )
                )
        return titles

    def records(self, object_ids: Sequence[str]) -> dict[str, Record]:
        """The record of each of these objects that has one. The titles revision covers them."""
        with self.reading() as connection:
            return dict(read_records(connection, object_ids))
