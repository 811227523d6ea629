"""The rare-disease data in pyoxigraph and in DuckDB, both in memory in this process."""

from collections.abc import Callable
from pathlib import Path

import duckdb
import pyoxigraph
from diseases import Diseases
from servers import BASE, beneath, triples


def in_pyoxigraph(data: Diseases) -> Callable[[str], list[str]]:
    store = pyoxigraph.Store()
    store.bulk_load(triples(data, set().union(*data.tags.values())), pyoxigraph.RdfFormat.N_TRIPLES)
    return lambda term: [row[0].value[len(BASE) :] for row in store.query(beneath(term))]


def in_duckdb(data: Diseases, folder: Path) -> Callable[[str], list[str]]:
    database = duckdb.connect()
    for table, rows in (("sub", data.edges), ("has", set().union(*data.tags.values()))):
        (file := folder / f"{table}.csv").write_text(
            "a,b\n" + "".join(f"{a},{b}\n" for a, b in rows)
        )
        database.execute(f"CREATE TABLE {table} AS FROM read_csv(?, header = true)", [str(file)])
    query = """
        WITH RECURSIVE beneath (term) AS (SELECT ? UNION SELECT a FROM sub JOIN beneath ON b = term)
        SELECT DISTINCT a FROM has JOIN beneath ON b = term
    """
    return lambda term: [row[0] for row in database.execute(query, [term]).fetchall()]
