"""Copies of a home. A backup is itself a home, less what a node can rebuild."""

import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from ...overlay.files import write_private
from ..errors import TaxonetError
from ..index.staging import note_restore
from ..storage.database import storage_errors
from .home import Home


def back_up(home: Home, destination: Path) -> None:
    """Consistent even while the node runs and edits arrive. Appears whole or not at all."""
    if destination.exists() and (destination.is_file() or any(destination.iterdir())):
        raise TaxonetError(f"{destination} exists already; name a new folder for the backup")
    destination.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".taxonet-") as scratch:
        draft = Home(Path(scratch) / "draft")
        _copy(home, draft)
        draft.path.replace(destination)


def restore(backup: Home, home: Home) -> Path | None:
    """Returns the folder to which the files that were in the way have been moved, if any."""
    if backup.path.resolve() == home.path.resolve():
        raise TaxonetError("the backup and the home are the same folder")
    if not backup.exists:
        raise TaxonetError(f"{backup.path} is not a backup: it has no {backup.identity_file.name}")
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    with home.locked(), tempfile.TemporaryDirectory(dir=home.path, prefix=".restore-") as scratch:
        draft = Home(Path(scratch) / "draft")
        _copy(backup, draft)
        if home.peers_file.exists() and home.exists:  # it knows more than the backup's does
            draft.peers_file.unlink(missing_ok=True)
        files = sorted(draft.path.iterdir(), reverse=True)  # the key, which marks a home, is late
        old = [path for file in files for path in sorted(home.path.glob(f"{file.name}*"))]
        aside = None
        if old:
            prefix = time.strftime("replaced-%Y-%m-%d-")
            aside = Path(tempfile.mkdtemp(dir=home.path, prefix=prefix))
            for path in old:
                shutil.move(path, aside)
        note_restore(home.index_file)
        for file in files:
            file.replace(home.path / file.name)
    return aside


def _copy(home: Home, copy: Home) -> None:
    home.identity()
    copy.path.mkdir(mode=0o700)
    with (
        home.store(verify=True) as store,
        store.reading() as original,
        storage_errors(copy.source_file),
        closing(sqlite3.connect(copy.source_file)) as duplicate,
    ):
        original.backup(duplicate)
    if home.peers_file.exists():
        with (
            storage_errors(home.peers_file),
            closing(sqlite3.connect(home.peers_file)) as original,
            closing(sqlite3.connect(copy.peers_file)) as duplicate,
        ):
            original.backup(duplicate)
    for file in (home.identity_file, home.settings_file, home.contacts_file):
        if file.exists():
            write_private(copy.path / file.name, file.read_bytes())
