"""SQLite files with a format version, opened so that a bad one is never touched."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import StorageError

_APPLICATION_ID = 0x54584E54  # "TXNT"
_BUSY_SECONDS = 60.0


def open_database(
    path: Path, migrations: Sequence[str], *, durable: bool, verify: bool = False
) -> sqlite3.Connection:
    """Opens or creates `path`. Script n of `migrations` leads from version n to n + 1.

    `durable` makes a commit survive a power cut; `verify` reads every page first.
    """
    with storage_errors(path):
        if path.exists() and path.stat().st_size:
            _inspect(path, len(migrations), verify)
        connection = sqlite3.connect(
            path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        try:
            if not durable:  # the index's rows are of a few kilobytes, and fit small pages best
                connection.execute("PRAGMA page_size = 1024")
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            if _pragma(connection, "user_version") < len(migrations):
                _migrate(connection, migrations)
        except BaseException:
            connection.close()
            raise
    return connection


def _inspect(path: Path, newest: int, verify: bool) -> None:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as reader:
        reader.execute("BEGIN")
        version = _pragma(reader, "user_version")
        has_tables = reader.execute("SELECT 1 FROM sqlite_master").fetchone()
        if has_tables and _pragma(reader, "application_id") != _APPLICATION_ID:
            raise StorageError(f"{path} is not a Taxonet database; it was left untouched")
        if version > newest:
            raise StorageError(
                f"{path} is from a newer Taxonet (format {version}; this one reads up to "
                f"{newest}) and was left untouched. Upgrade Taxonet"
            )
        if verify and (finding := reader.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise damaged(path, finding.splitlines()[-1])


def _migrate(connection: sqlite3.Connection, migrations: Sequence[str]) -> None:
    with transaction(connection):
        for script in migrations[_pragma(connection, "user_version") :]:
            for statement in script.split(";\n"):
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {len(migrations)}")


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


@contextmanager
def transaction(connection: sqlite3.Connection, *, write: bool = True) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def damaged(path: Path, finding: object) -> StorageError:
    return StorageError(
        f"{path} is damaged ({finding}) and was left untouched. Restore it from a backup"
    )


@contextmanager
def storage_errors(path: Path) -> Iterator[None]:
    """Turns SQLite's failures into advice. Mistakes in our own SQL pass through."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise damaged(path, error) from error
        advice = {
            sqlite3.SQLITE_FULL: "the disk is full",
            sqlite3.SQLITE_BUSY: "another command is still writing to it; try again when it ends",
            sqlite3.SQLITE_IOERR: "the disk is full or failing",
            sqlite3.SQLITE_CANTOPEN: "check its permissions and the free disk space",
            sqlite3.SQLITE_READONLY: "it is read-only",
        }.get(code)
        if advice is None:
            raise
        raise StorageError(f"cannot use {path}: {advice}. Nothing was changed") from error
