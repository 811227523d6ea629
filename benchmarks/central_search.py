"""The other way to search two museums: all their records in one SQLite FTS5 database.

`python central_search.py FILE` prints its port. All that can be is worked out beforehand: each
record's terms are closed upward, across mappings, for just the terms that the benchmark counts.
"""

import json
import sqlite3
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from taxonet.cli.processes import NodeProcess
from taxonet.node.home.home import Home
from taxonet.node.source.loader import Loader
from taxonet.node.source.records import read_records

PAGE = 20

_SCHEMA = """
    CREATE TABLE objects (number INTEGER PRIMARY KEY, holder TEXT, first INTEGER, last INTEGER);
    CREATE TABLE records (number INTEGER PRIMARY KEY, id, title, creator, date, link, image);
    CREATE VIRTUAL TABLE words USING fts5(
        title, creator, subjects, content='', tokenize='unicode61 remove_diacritics 2'
    );
    CREATE TABLE beneath (
        number INTEGER, parent TEXT, term TEXT, PRIMARY KEY (parent, number, term)
    ) WITHOUT ROWID;
    CREATE TABLE named (label TEXT, number INTEGER, PRIMARY KEY (label, number)) WITHOUT ROWID;
"""


def build(
    path: Path,
    nodes: Sequence[NodeProcess],
    facets: Mapping[str, Mapping[str, Iterable[str]]],
    named: Mapping[str, Iterable[str]],
) -> None:
    """`facets` has the objects of each term to count for a text, or for "" if it names no term.
    `named` has the objects beneath the terms that a text names."""
    numbers: dict[str, int] = {}
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(_SCHEMA)
        for node in nodes:
            for object_id, record, subjects in _records(node):
                n = numbers[object_id] = len(numbers)
                years = record.first_year, record.last_year
                database.execute("INSERT INTO objects VALUES (?,?,?,?)", (n, node.id, *years))
                row = n, object_id, *record.fields
                database.execute("INSERT INTO records VALUES (?,?,?,?,?,?,?)", row)
                database.execute(
                    "INSERT INTO words (rowid, title, creator, subjects) VALUES (?,?,?,?)",
                    (n, record.title, record.creator, " ".join(subjects)),
                )
        for text, terms in facets.items():
            rows = ((numbers[each], text, term) for term, ids in terms.items() for each in ids)
            database.executemany("INSERT INTO beneath VALUES (?,?,?)", rows)
        pairs = ((text, numbers[each]) for text, ids in named.items() for each in ids)
        database.executemany("INSERT INTO named VALUES (?,?)", pairs)
        database.execute("INSERT INTO words (words) VALUES ('optimize')")


def _records(node: NodeProcess) -> list[tuple[str, Any, list[str]]]:
    with Home(node.home).store() as store:
        source = Loader(store, node.id).load()
        subjects: dict[str, list[str]] = {}
        for term, objects in source.tags.items():
            label = source.taxonomy.vocabulary.label(term) or term
            for object_id in source.ids.ids(objects):
                subjects.setdefault(object_id, []).append(label)
        with store.reading() as connection:
            return [(i, record, subjects.get(i, [])) for i, record in read_records(connection)]


def search(database: sqlite3.Connection, text: str) -> dict[str, Any]:
    run = database.execute
    run("DELETE FROM hits")
    words = " ".join(f'"{word}"' for word in text.split())
    run("INSERT INTO hits SELECT rowid, rank FROM words WHERE words MATCH ?", (words,))
    run("INSERT OR IGNORE INTO hits SELECT number, 0 FROM named WHERE label = ?", (text,))
    parent = text if run("SELECT 1 FROM named WHERE label = ?", (text,)).fetchone() else ""
    grouped = run(
        "SELECT holder, first / 10 * 10, last / 10 * 10, count(*) "
        "FROM hits CROSS JOIN objects USING (number) GROUP BY 1, 2, 3"
    ).fetchall()
    holders: dict[str, int] = {}
    for holder, _, _, count in grouped:
        holders[holder] = holders.get(holder, 0) + count
    terms = run(
        "SELECT term, count(*) FROM hits CROSS JOIN beneath USING (number) WHERE parent = ? "
        "GROUP BY 1",
        (parent,),
    )
    page = run(
        "SELECT records.*, holder FROM (SELECT number FROM hits ORDER BY rank LIMIT ?) "
        "CROSS JOIN records USING (number) CROSS JOIN objects USING (number)",
        (PAGE,),
    )
    return {
        "count": sum(holders.values()),
        "results": page.fetchall(),
        "facets": {"holders": holders, "terms": dict(terms), "years": [g[1:] for g in grouped]},
    }


def serve(path: str) -> None:
    database = sqlite3.connect(path, isolation_level=None)
    database.execute("PRAGMA temp_store = MEMORY")
    database.execute("PRAGMA cache_size = -65536")
    database.execute("CREATE TEMP TABLE hits (number INTEGER PRIMARY KEY, rank REAL)")

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True
        wbufsize = -1

        def do_GET(self) -> None:
            (text,) = parse_qs(urlsplit(self.path).query)["q"]
            body = json.dumps(search(database, text)).encode()
            self.send_response_only(200)
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    server = HTTPServer(("127.0.0.1", 0), Handler)
    print(server.server_port, flush=True)
    server.serve_forever()


if __name__ == "__main__":
    serve(sys.argv[1])
