"""What this peer says of an object besides its terms: title, creator, date, link and image.

Each file has a row of its own for an object. A field comes from the last file that fills it.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, islice
from operator import itemgetter
from sqlite3 import Connection
from typing import Any, NamedTuple

from .dates import year_span

FIELDS = ("title", "creator", "date", "link", "image")

Fields = tuple[str, str, str, str, str]
"""The texts of `FIELDS`, each on one line."""
Place = int | str
"""A line, or the name of a file in a folder."""
OnTwoTitles = Callable[[str, tuple[Place, str], tuple[Place, str]], None]

_COLUMNS = ", ".join(FIELDS)
_AT_ONCE = 10_000


class Record(NamedTuple):
    """Unknown texts are empty. The years are those that `date` names, if it names any."""

    title: str = ""
    creator: str = ""
    date: str = ""
    first_year: int | None = None
    last_year: int | None = None
    link: str = ""
    image: str = ""

    @property
    def fields(self) -> Fields:
        return self.title, self.creator, self.date, self.link, self.image


def read_records(
    connection: Connection, object_ids: Iterable[str] | None = None
) -> Iterator[tuple[str, Record]]:
    """Those of the given objects that have one, or else all, in the order of their ids."""
    query = f"SELECT object, {', '.join(Record._fields)} FROM records {{}} ORDER BY object, origin"
    if object_ids is None:
        yield from _merged(connection.execute(query.format("")))
        return
    remaining = iter(object_ids)
    while batch := list(islice(remaining, 500)):
        condition = f"WHERE object IN ({','.join('?' * len(batch))})"
        yield from _merged(connection.execute(query.format(condition), batch))


def _merged(rows: Iterable[Sequence[Any]]) -> Iterator[tuple[str, Record]]:
    for object_id, group in groupby(rows, itemgetter(0)):
        record, *later = (Record(*row[1:]) for row in group)
        for newer in later:
            dated = newer if newer.date else record
            record = dated._replace(
                title=newer.title or record.title,
                creator=newer.creator or record.creator,
                link=newer.link or record.link,
                image=newer.image or record.image,
            )
        yield object_id, record


class RecordBuffer:
    """One file's records, kept in a temporary table since they could fill the memory."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._rows: list[tuple[object, ...]] = []
        self._hashes = array("q")  # of each object's latest fields; 0 before it has any
        self._has_repeats = False
        self.on_two_titles: OnTwoTitles | None = None

    def add(self, position: int, object_id: str, fields: Fields, place: Place) -> None:
        """`position` numbers the file's objects from 0."""
        hashes = self._hashes
        if position >= len(hashes):
            hashes.frombytes(bytes(8 * (position + 1024 - len(hashes))))
        earlier = hashes[position]
        hashes[position] = latest = hash(fields) or 1
        if earlier == latest:
            return
        if earlier:
            self._has_repeats = True
        self._rows.append((object_id, place, 1 if earlier else 0, *fields))
        if len(self._rows) == _AT_ONCE:
            self._stage()

    def flush(self, origin: int) -> bool:
        """Returns whether anything stored has changed. An empty field erases nothing."""
        if not self._hashes:
            return False
        connection = self._connection
        self._stage()
        if self._has_repeats:
            self._merge_repeats()
        connection.create_function("first_year", 1, lambda date: year_span(date)[0])
        connection.create_function("last_year", 1, lambda date: year_span(date)[1])
        updates = [f"{f} = iif(excluded.{f} = '', {f}, excluded.{f})" for f in FIELDS]
        updates += [
            f"{year} = iif(excluded.date = '', {year}, excluded.{year})"
            for year in ("first_year", "last_year")
        ]
        differs = " OR ".join(f"excluded.{f} NOT IN ('', {f})" for f in FIELDS)
        written = connection.execute(
            f"INSERT INTO records (object, origin, {_COLUMNS}, first_year, last_year) "
            f"SELECT object, ?, {_COLUMNS}, "
            "iif(date = '', NULL, first_year(date)), iif(date = '', NULL, last_year(date)) "
            f"FROM (SELECT object, {_COLUMNS}, max(rowid) FROM new_records GROUP BY object) "
            "WHERE true ON CONFLICT (object, origin) "
            f"DO UPDATE SET {', '.join(updates)} WHERE {differs}",
            (origin,),
        )
        self.clear()
        return written.rowcount > 0

    def clear(self) -> None:
        self._rows.clear()
        self._stage()
        self._connection.execute("DELETE FROM new_records")
        self._hashes = array("q")
        self._has_repeats = False

    def _stage(self) -> None:
        self._connection.execute(
            f"CREATE TEMP TABLE IF NOT EXISTS new_records (object, place, is_repeat, {_COLUMNS})"
        )
        self._connection.executemany("INSERT INTO new_records VALUES (?,?,?,?,?,?,?,?)", self._rows)
        self._rows.clear()

    def _merge_repeats(self) -> None:
        """Adds a last row for each object that has several, with the last value of each field."""
        # SQLite has sorted all the rows before it gives the first, so adding more is safe.
        rows = self._connection.execute(
            f"SELECT object, place, {_COLUMNS} FROM new_records WHERE object IN "
            "(SELECT object FROM new_records WHERE is_repeat) ORDER BY object, rowid"
        )
        for object_id, group in groupby(rows, itemgetter(0)):
            merged = [""] * len(FIELDS)
            places: dict[str, Place] = {}
            for _, place, *fields in group:
                merged = [new or old for new, old in zip(fields, merged, strict=True)]
                if fields[0] and len(places) < 2:
                    places.setdefault(fields[0], place)
            if len(places) == 2 and self.on_two_titles:
                first, second = ((place, title) for title, place in places.items())
                self.on_two_titles(object_id, first, second)
            self._rows.append((object_id, 0, 0, *merged))
            if len(self._rows) == _AT_ONCE:
                self._stage()
        self._stage()
