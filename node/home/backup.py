"""Copies of a home. A backup is itself a home, less what a node can rebuild."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from ...overlay.files import sync, write_private
from ..errors import StorageError, TaxonetError
from ..index.staging import note_restore
from ..storage.database import storage_errors
from .home import Home

_ON_A_NEW_DISK = {"lost+found"}


def back_up(home: Home, destination: Path) -> None:
    """Consistent even while the node runs and edits arrive. On disk, whole, when this returns."""
    _check_source(home)
    is_new = not destination.exists()
    if not is_new and (destination.is_file() or set(os.listdir(destination)) - _ON_A_NEW_DISK):
        raise TaxonetError(f"{destination} exists already; name a new or empty folder")
    destination.parent.mkdir(parents=True, exist_ok=True)
    # An existing folder may be a mount point, which cannot be replaced or renamed into.
    beside = destination.parent if is_new else destination
    with tempfile.TemporaryDirectory(dir=beside, prefix=".taxonet-") as scratch:
        draft = Home(Path(scratch) / "draft")
        _copy(home, draft, is_in_use=True)
        if is_new:
            sync(draft.path)
            draft.path.replace(destination)
        else:
            _move_files(draft, destination)
    sync(beside)


def restore(backup: Home, home: Home) -> Path | None:
    """Returns the folder to which the files that were in the way have been moved, if any.

    The backup is only read. It is the copy that is checked, and brought up to today's format.
    """
    if backup.path.resolve() == home.path.resolve():
        raise TaxonetError("the backup and the home are the same folder")
    if not backup.exists:
        raise TaxonetError(f"{backup.path} is not a backup: it has no {backup.identity_file.name}")
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    with home.locked(), tempfile.TemporaryDirectory(dir=home.path, prefix=".restore-") as scratch:
        draft = Home(Path(scratch) / "draft")
        _copy(backup, draft, is_in_use=False)
        try:
            _check_source(draft)
        except TaxonetError as error:
            message = str(error).replace(str(draft.path), str(backup.path))
            raise StorageError(message.replace("it from a backup", "another backup")) from None
        if home.peers_file.exists() and home.exists:  # it knows more than the backup's does
            draft.peers_file.unlink(missing_ok=True)
        names = sorted(os.listdir(draft.path))
        old = list(dict.fromkeys(path for name in names for path in home.path.glob(f"{name}*")))
        aside = None
        if old:
            prefix = time.strftime("replaced-%Y-%m-%d-")
            aside = Path(tempfile.mkdtemp(dir=home.path, prefix=prefix))
            for path in old:
                shutil.move(path, aside)
        note_restore(home.index_file)
        _move_files(draft, home.path)
    sync(home.path)
    return aside


def _check_source(home: Home) -> None:
    with home.store(verify=True):
        pass


def _move_files(draft: Home, folder: Path) -> None:
    """The key goes last, since it is what marks a folder as a home."""
    for file in sorted(draft.path.iterdir(), key=lambda file: file == draft.identity_file):
        file.replace(folder / file.name)


def _copy(home: Home, copy: Home, *, is_in_use: bool) -> None:
    home.identity()
    copy.path.mkdir(mode=0o700)
    for file in (home.source_file, home.peers_file):
        if file.exists():
            _copy_database(file, copy.path / file.name, is_in_use)
    small = home.identity_file, home.settings_file, home.contacts_file, home.metrics_token_file
    for file in small:
        if file.exists():
            write_private(copy.path / file.name, file.read_bytes())


def _copy_database(file: Path, copy: Path, is_in_use: bool) -> None:
    """SQLite cannot open a database in WAL mode on a read-only disk, so that is copied as it is."""
    log = Path(f"{file}-wal")
    copy.touch(mode=0o600)
    if is_in_use or (log.exists() and os.access(file.parent, os.W_OK)):
        with (
            storage_errors(copy),
            closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as original,
            closing(sqlite3.connect(copy)) as duplicate,
        ):
            original.backup(duplicate)
            duplicate.execute("PRAGMA journal_mode = DELETE")
    else:
        shutil.copyfile(file, copy)
        if log.exists():
            shutil.copyfile(log, f"{copy}-wal")
    sync(copy)
