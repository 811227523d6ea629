"""What source.db keeps of each harvest between its runs."""

import hashlib
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from sqlite3 import Connection

from ...errors import TaxonetError
from ..oai import Item

DELETED = b""
"""The digest, and the pending text, of a record that is gone."""


@dataclass
class Harvest:
    """`since` and `began` are the repository's dates; `tried` and `completed` are our times."""

    origin: int
    url: str
    set_spec: str = ""
    metadata_prefix: str = "oai_dc"
    every: float | None = None
    since: str = ""
    """All changes before this have been taken. Empty while the whole list is wanted."""
    began: str = ""
    """When the list that is still unfinished was first asked for."""
    listing: int = 0
    token: str = ""
    tried: float | None = None
    completed: float | None = None
    error: str = ""
    list_size: int | None = None
    """As the repository last stated it, which may be an estimate."""

    @property
    def is_complete(self) -> bool:
        """Whether the last run took its list to the end, and imported it."""
        return not self.error and (self.completed or 0) >= (self.tried or 1)


def read_harvests(connection: Connection) -> dict[str, Harvest]:
    """By the name under which each one's records are kept."""
    rows = connection.execute("SELECT path, harvests.* FROM harvests JOIN origins ON id = origin")
    return {name: Harvest(*columns) for name, *columns in rows}


def save_harvest(connection: Connection, harvest: Harvest) -> None:
    row = astuple(harvest)
    connection.execute(f"REPLACE INTO harvests VALUES ({', '.join('?' * len(row))})", row)


def save_progress(connection: Connection, harvest: Harvest) -> None:
    """`imports remove` does not wait for a run, so this must not bring its harvest back."""
    stored = {each.origin: each for each in read_harvests(connection).values()}.get(harvest.origin)
    if stored is None or (stored.url, stored.set_spec) != (harvest.url, harvest.set_spec):
        raise TaxonetError("this harvest was removed while it ran")
    save_harvest(connection, harvest)


def store_items(connection: Connection, harvest: Harvest, items: Iterable[Item]) -> int:
    """Keeps those that have changed for importing. Returns how many were new to this list."""
    fresh = 0
    for item in items:
        xml = DELETED if item.is_deleted else item.xml.encode(errors="surrogatepass")
        digest = xml and hashlib.blake2b(xml, digest_size=12).digest()
        key = harvest.origin, item.identifier
        query = "SELECT listing FROM harvested WHERE origin = ? AND identifier = ?"
        fresh += connection.execute(query, key).fetchone() != (harvest.listing,)
        connection.execute(
            "INSERT INTO harvested VALUES (?, ?, ?, ?, ?) ON CONFLICT (origin, identifier) DO "
            "UPDATE SET listing = excluded.listing, digest = excluded.digest, "
            "pending = iif(digest = excluded.digest, pending, excluded.pending)",
            (*key, harvest.listing, digest, xml),
        )
    return fresh


def count_listed(connection: Connection, harvest: Harvest) -> int:
    query = "SELECT count(*) FROM harvested WHERE origin = ? AND listing = ?"
    return int(connection.execute(query, (harvest.origin, harvest.listing)).fetchone()[0])


def delete_unlisted(connection: Connection, harvest: Harvest) -> None:
    """After a list of all that the repository has."""
    connection.execute(
        "UPDATE harvested SET digest = ?1, pending = ?1 "
        "WHERE origin = ?2 AND listing != ?3 AND digest != ?1",
        (DELETED, harvest.origin, harvest.listing),
    )


def forget_digests(connection: Connection, harvest: Harvest) -> None:
    """So that every record is imported again when it next arrives."""
    query = "UPDATE harvested SET digest = x'00' WHERE origin = ? AND digest != ?"
    connection.execute(query, (harvest.origin, DELETED))


def take_pending(connection: Connection, harvest: Harvest, most_bytes: int) -> list[Item]:
    """Some of the items that await importing. They await it no more if the edit commits."""
    items = []
    rows = connection.execute(
        "SELECT identifier, pending FROM harvested INDEXED BY harvested_pending "
        "WHERE origin = ? AND pending IS NOT NULL",
        (harvest.origin,),
    )
    for identifier, xml in rows:
        items.append(Item(0, identifier, xml == DELETED, xml.decode(errors="surrogatepass")))
        if (most_bytes := most_bytes - len(xml) - len(identifier)) < 0:
            break
    rows.close()
    connection.executemany(
        "UPDATE harvested SET pending = NULL WHERE origin = ? AND identifier = ?",
        ((harvest.origin, item.identifier) for item in items),
    )
    return items
