"""The folder that holds one node's key, settings and databases."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...overlay.identity import Identity
from ..errors import TaxonetError, no_node
from ..source.source import KnownPeer
from ..source.store import Store
from ..source.terms import clean_id

_NAME_BYTES = 64  # the name travels in a certificate's common name


class Home:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.identity_file = self.path / "identity.pem"
        self.source_file = self.path / "source.db"
        self.index_file = self.path / "index.db"
        self.peers_file = self.path / "peers.db"
        self.words_file = self.path / "words.db"
        self.contacts_file = self.path / "contacts.json"
        self.settings_file = self.path / "settings.toml"
        self.metrics_token_file = self.path / "metrics.token"
        self.lock_file = self.path / "run.lock"
        self.address_file = self.path / "last-address"

    @property
    def exists(self) -> bool:
        return self.identity_file.exists()

    @property
    def default_name(self) -> str:
        return self.path.resolve().name.encode()[:_NAME_BYTES].decode(errors="ignore") or "node"

    def create(self, name: str) -> Identity:
        name = _checked_name(name)
        if self.exists:
            raise TaxonetError(
                f"{self.path} already holds the node {self.identity().name}; "
                "give another one its own --home"
            )
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        with Store(self.source_file):
            return Identity.create(self.identity_file, name)

    def rename(self, name: str) -> Identity:
        return self.identity().renamed(_checked_name(name))

    def identity(self) -> Identity:
        self._require()
        return Identity(self.identity_file)

    def store(self, *, verify: bool = False) -> Store:
        identity = self.identity()
        if not self.source_file.exists() or not self.source_file.stat().st_size:
            raise TaxonetError(f"{self.source_file} is missing or empty. Restore it from a backup")
        return Store(
            self.source_file, verify=verify, own=KnownPeer(identity.name, identity.id, None)
        )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps out a second node. SQLite's locks are portable, and end with their process."""
        with closing(sqlite3.connect(self.lock_file, timeout=0.1, isolation_level=None)) as lock:
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                raise TaxonetError(
                    f"a node is already running on {self.path}; stop it, or use another --home"
                ) from None
            yield

    @property
    def is_locked(self) -> bool:
        """Whether a node runs here. The look is over before one that is starting gives up."""
        with closing(sqlite3.connect(self.lock_file, timeout=0)) as lock:
            try:
                lock.execute("PRAGMA schema_version")
            except sqlite3.OperationalError:
                return True
        return False

    def _require(self) -> None:
        if not self.exists:
            raise TaxonetError(no_node(self.path))


def _checked_name(name: str) -> str:
    name = clean_id(name, "name")
    if len(name.encode()) > _NAME_BYTES:
        raise TaxonetError(f"a node's name may have {_NAME_BYTES} bytes at most")
    return name
