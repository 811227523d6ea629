"""The options with which each file was imported, kept in source.db."""

import json
import time
from sqlite3 import Connection
from typing import Any

from .options import ImportOptions


def remember(connection: Connection, origin: int, options: ImportOptions, kind: str) -> None:
    """A file may be read in several ways, such as one sheet at a time. Each way is kept."""
    row = origin, json.dumps(options.chosen(), sort_keys=True), kind, time.time()
    connection.execute("INSERT OR REPLACE INTO imports VALUES (?, ?, ?, ?)", row)


def recall(connection: Connection, path: str) -> list[dict[str, Any]]:
    """Oldest first. Empty for a file that was imported before options were kept."""
    rows = connection.execute(
        "SELECT options FROM imports JOIN origins ON id = origin WHERE path = ? "
        "ORDER BY imports.rowid",
        (path,),
    )
    return [json.loads(options) for (options,) in rows]
