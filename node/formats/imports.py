"""What has been imported or harvested: listing it, withdrawing it and reading it again."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from sqlite3 import Connection
from typing import Any, TypedDict

from pyroaring import BitMap

from ..errors import TaxonetError
from ..source.edit import Edit
from .document import Progress
from .harvesting.state import read_harvests
from .options import ImportOptions
from .releases import origin_of
from .remembered import recall
from .report import ImportReport


class HarvestSummary(TypedDict):
    set: str
    metadata_prefix: str
    every: float | None
    since: str
    complete: bool
    error: str


class Import(TypedDict):
    name: str
    path: str
    format: str
    time: float | None
    options: dict[str, Any] | None
    """None for a file that was imported before options were kept."""
    terms: int
    rules: int
    tags: int
    records: int
    harvest: HarvestSummary | None


def list_imports(connection: Connection) -> list[Import]:
    terms, rules = (
        dict(connection.execute(f"SELECT origin, count(*) FROM {table} GROUP BY origin"))
        for table in ("terms", "rules")
    )
    tags: dict[int, int] = {}
    objects: dict[int, BitMap] = defaultdict(BitMap)
    for origin, blob in connection.execute("SELECT origin, objects FROM tags"):
        tagged = BitMap.deserialize(blob)
        tags[origin] = tags.get(origin, 0) + len(tagged)
        objects[origin] |= tagged
    recorded = "SELECT origin, number FROM records JOIN objects ON id = object"
    for origin, number in connection.execute(recorded):
        objects[origin].add(number)
    latest = connection.execute("SELECT origin, format, time FROM imports ORDER BY rowid")
    readings = {origin: (kind, time) for origin, kind, time in latest}
    harvests = read_harvests(connection)
    found = []
    for origin, path in connection.execute("SELECT id, path FROM origins ORDER BY id").fetchall():
        kind, time = readings.get(origin, ("", None))
        entry = Import(
            name=path if path in harvests else Path(path).name,
            path=path,
            format=kind,
            time=time,
            options=next(reversed(recall(connection, path)), None),
            terms=terms.get(origin, 0),
            rules=rules.get(origin, 0),
            tags=tags.get(origin, 0),
            records=len(objects[origin]),
            harvest=None,
        )
        if harvest := harvests.get(path):
            entry["time"] = harvest.completed
            entry["harvest"] = HarvestSummary(
                set=harvest.set_spec,
                metadata_prefix=harvest.metadata_prefix,
                every=harvest.every,
                since=harvest.since,
                complete=harvest.is_complete,
                error=harvest.error,
            )
        found.append(entry)
    return found


def find_import(connection: Connection, name: str) -> str:
    """By its path or address, or by a file's name or a repository's URL that only one has."""
    paths: list[str] = [
        path for (path,) in connection.execute("SELECT path FROM origins ORDER BY id")
    ]
    for exact in (name, origin_of(name)):
        if exact in paths:
            return exact
    matches = [
        p for p in paths if name.rstrip("/") in (Path(p).name, p.partition("?")[0].rstrip("/"))
    ]
    if len(matches) > 1:
        raise TaxonetError(f"{name} may be any of {', '.join(matches)}; give one in full")
    if not matches:
        raise TaxonetError(f"nothing called {name} was imported; see `taxonet imports list`")
    return matches[0]


def remove_import(edit: Edit, name: str) -> str:
    path = find_import(edit.connection, name)
    edit.withdraw_file(path)
    return path


def refresh_files(
    edit: Edit, paths: Sequence[str], own_id: str, progress: Progress | None = None
) -> tuple[ImportReport, dict[str, str]]:
    """Reads these again, each as before. Also returns why any was left as it is."""
    from .importer import import_files  # a node lists imports without loading every reader

    left = {}
    for path in paths:
        if not (Path(path).is_file() or Path(path).is_dir()) or origin_of(path) != path:
            left[path] = "it is no longer there; import it with --replace from where it is now"
        elif not recall(edit.connection, path):
            left[path] = "its options were not kept; import it once with --replace and its options"
    present = [path for path in paths if path not in left]
    return import_files(edit, present, ImportOptions(replace=True, own_id=own_id), progress), left
