"""Takes single objects out of what one origin contributed, as a harvest must."""

from collections.abc import Iterable, Iterator
from sqlite3 import Connection

from pyroaring import BitMap


def remaining_tags(
    connection: Connection, origin: int, object_ids: Iterable[str]
) -> Iterator[tuple[str, BitMap]]:
    """Each term with which the origin tags any of these objects, and its other objects."""
    query = "SELECT number FROM objects WHERE id = ?"
    gone = BitMap(n for name in object_ids for (n,) in connection.execute(query, (name,)))
    if not gone:
        return
    rows = connection.execute("SELECT term, objects FROM tags WHERE origin = ?", (origin,))
    for term, blob in rows.fetchall():
        objects = BitMap.deserialize(blob)
        if objects.intersect(gone):
            yield term, objects - gone


def unused_terms(connection: Connection, origin: int, terms: Iterable[str]) -> list[str]:
    """Those of `terms`, and of the terms above them, with none of the origin's objects beneath."""
    parents: dict[str, list[str]] = {}
    for head, tail in connection.execute(
        "SELECT head, tail FROM rules WHERE origin = ?", (origin,)
    ):
        parents.setdefault(tail, []).append(head)
    for old, new in connection.execute(
        "SELECT old, new FROM redirects WHERE origin = ?", (origin,)
    ):
        parents.setdefault(old, []).append(new)

    def with_ancestors(start: Iterable[str]) -> set[str]:
        found = set(start)
        pending = list(found)
        for term in pending:
            pending += [parent for parent in parents.get(term, ()) if parent not in found]
            found.update(parents.get(term, ()))
        return found

    tagged = connection.execute("SELECT term FROM tags WHERE origin = ?", (origin,))
    return sorted(with_ancestors(terms) - with_ancestors(term for (term,) in tagged))
