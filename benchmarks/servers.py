"""The rare-disease data in SPARQL servers on loopback: four of Oxigraph, or one of Virtuoso."""

import http.client
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import urlencode

from diseases import Diseases

from taxonet.cli.processes import wait_until

BASE = "http://x/"  # short, so that long IRIs do not count against SPARQL

Ask = Callable[[Sequence[str]], list[str]]
"""From a conjunction of terms to its objects."""

_VIRTUOSO_SETTINGS = """
[Database]
DatabaseFile = virtuoso.db
TransactionFile = virtuoso.trx
ErrorLogFile = virtuoso.log
xa_persistent_file = virtuoso.pxa
[TempDatabase]
DatabaseFile = temporary.db
TransactionFile = temporary.trx
[Parameters]
ServerPort = 127.0.0.1:{sql_port}
DisableUnixSocket = 1
DirsAllowed = .
NumberOfBuffers = 170000
MaxDirtyBuffers = 130000
CaseMode = 2
[HTTPServer]
ServerPort = 127.0.0.1:{http_port}
ServerThreads = 40
MaxClientConnections = 40
[SPARQL]
ResultSetMaxRows = 1000000
"""


def triples(data: Diseases, tags: Iterable[tuple[str, str]]) -> str:
    rows = [(a, "sub", b) for a, b in data.edges] + [(o, "has", t) for o, t in sorted(tags)]
    return "".join(" ".join(f"<{BASE}{name}>" for name in row) + " .\n" for row in rows)


def beneath(*terms: str) -> str:
    if len(terms) > 1:
        return f"SELECT DISTINCT ?o {{ {' '.join(f'{{ {beneath(term)} }}' for term in terms)} }}"
    return f"SELECT DISTINCT ?o {{ ?t <{BASE}sub>* <{BASE}{terms[0]}> . ?o <{BASE}has> ?t }}"


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return int(free.getsockname()[1])


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def _serving(command: Sequence[str | Path], port: int, folder: Path) -> Iterator[None]:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as server:
        try:
            wait_until(lambda: _is_listening(port), f"{command[0]} to start", 120)
            yield
        finally:
            server.terminate()


def _select(port: int, path: str, query: str) -> list[str]:
    """A new connection and CSV are the fastest way for both: a kept one waits on delayed ACKs."""
    headers = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "text/csv"}
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("POST", path, urlencode({"query": query}).encode(), headers)
        response = connection.getresponse()
        text = response.read().decode()
    assert response.status == 200, text
    return text.replace(BASE, "").replace('"', "").split()[1:]


class OxigraphFederation:
    """A server for each catalogue, in RocksDB on disk, and one that unites their answers."""

    program = Path(sys.executable).with_name("oxigraph")

    def __init__(self, data: Diseases, folder: Path) -> None:
        self._folder = folder
        self._places = [("--location", folder / f"{name}.oxigraph") for name in data.tags]
        for (name, tags), place in zip(data.tags.items(), self._places, strict=True):
            (file := folder / f"{name}.nt").write_text(triples(data, tags))
            for step in (("load", *place, "--file", file), ("optimize", *place)):
                subprocess.run([self.program, *step], check=True, capture_output=True)

    @contextmanager
    def running(self) -> Iterator[Ask]:
        def start(*arguments: str | Path) -> int:
            command = [self.program, *arguments, "--bind", f"127.0.0.1:{(port := _free_port())}"]
            servers.enter_context(_serving(command, port, self._folder))
            return port

        def ask(terms: Sequence[str]) -> list[str]:
            inner = beneath(*terms)
            services = [f"{{ SERVICE <http://127.0.0.1:{p}/query> {{ {inner} }} }}" for p in ports]
            return _select(
                mediator, "/query", f"SELECT DISTINCT ?o {{ {' UNION '.join(services)} }}"
            )

        with ExitStack() as servers:
            ports = [start("serve-read-only", *place) for place in self._places]
            mediator = start("serve")
            yield ask


class Virtuoso:
    """One server with everything, in its column store, with buffers enough to hold it all."""

    program = shutil.which("virtuoso-t")

    def __init__(self, data: Diseases, folder: Path) -> None:
        self._folder = folder / "virtuoso"
        self._folder.mkdir()
        (self._folder / "all.nt").write_text(triples(data, set().union(*data.tags.values())))
        read = f"DB.DBA.TTLP(file_to_string_output('all.nt'), '', '{BASE}')"
        load = f"log_enable(2); {read}; checkpoint;"
        with self.running():
            command = ["isql-vt", f"127.0.0.1:{self._sql_port}", "dba", "dba", f"exec={load}"]
            subprocess.run(command, check=True, capture_output=True)

    @contextmanager
    def running(self) -> Iterator[Ask]:
        self._sql_port, port = _free_port(), _free_port()
        settings = _VIRTUOSO_SETTINGS.format(sql_port=self._sql_port, http_port=port)
        (self._folder / "virtuoso.ini").write_text(settings)
        with _serving(["virtuoso-t", "+foreground"], self._sql_port, self._folder):
            wait_until(lambda: _is_listening(port), "Virtuoso to be ready", 120)
            yield lambda terms: _select(port, "/sparql", beneath(*terms))
