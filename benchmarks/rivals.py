"""The same data in a federation of Oxigraph servers, in pyoxigraph and in DuckDB."""

import http.client
import socket
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
import pyoxigraph
from diseases import Diseases

from taxonet.cli.processes import wait_until

OXIGRAPH = Path(sys.executable).with_name("oxigraph")
_BASE = "http://x/"  # short, so that long IRIs do not count against SPARQL


def _triples(data: Diseases, tags: Iterable[tuple[str, str]]) -> str:
    rows = [(a, "sub", b) for a, b in data.edges] + [(o, "has", t) for o, t in sorted(tags)]
    return "".join(" ".join(f"<{_BASE}{name}>" for name in row) + " .\n" for row in rows)


def _beneath(term: str) -> str:
    return f"SELECT DISTINCT ?o {{ ?t <{_BASE}sub>* <{_BASE}{term}> . ?o <{_BASE}has> ?t }}"


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def _server(*arguments: str | Path) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [OXIGRAPH, *arguments, "--bind", f"127.0.0.1:{port}"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(lambda: _is_listening(port), "Oxigraph to start")
            yield port
        finally:
            server.kill()


@contextmanager
def oxigraph_federation(
    data: Diseases, folder: Path
) -> Iterator[Callable[[Sequence[str]], list[str]]]:
    """Yields a function from a conjunction of terms to its objects."""
    with ExitStack() as stack:
        ports = []
        for name, tags in data.tags.items():
            (file := folder / f"{name}.nt").write_text(_triples(data, tags))
            place = "--location", folder / f"{name}.oxigraph"
            for step in (("load", *place, "--file", file), ("optimize", *place)):
                subprocess.run([OXIGRAPH, *step], check=True, capture_output=True)
            ports.append(stack.enter_context(_server("serve-read-only", *place)))
        mediator = stack.enter_context(_server("serve"))

        def ask(terms: Sequence[str]) -> list[str]:
            pattern = " ".join(f"{{ {_beneath(term)} }}" for term in terms)
            inner = f"SELECT DISTINCT ?o {{ {pattern} }}" if terms[1:] else _beneath(terms[0])
            services = [f"{{ SERVICE <http://127.0.0.1:{p}/query> {{ {inner} }} }}" for p in ports]
            query = f"SELECT DISTINCT ?o {{ {' UNION '.join(services)} }}"
            # A new connection and CSV are its fastest: a kept one waits on delayed ACKs.
            connection = http.client.HTTPConnection("127.0.0.1", mediator)
            headers = {"Content-Type": "application/sparql-query", "Accept": "text/csv"}
            connection.request("POST", "/query", query.encode(), headers)
            response = connection.getresponse()
            text = response.read().decode()
            connection.close()
            assert response.status == 200, text
            return text.replace(_BASE, "").split()[1:]

        yield ask


def in_pyoxigraph(data: Diseases) -> Callable[[str], list[str]]:
    store = pyoxigraph.Store()
    store.bulk_load(
        _triples(data, set().union(*data.tags.values())), pyoxigraph.RdfFormat.N_TRIPLES
    )
    return lambda term: [row[0].value[len(_BASE) :] for row in store.query(_beneath(term))]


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
