"""`export`."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

import click

from ...node.errors import TaxonetError
from ...node.formats.export import lossless
from ...node.formats.export.snapshot import Snapshot
from ...node.home.home import Home
from ..output import at_terminal, complain, json_option, report, safe, say_json, say_lines

_Writer = Callable[[TextIO, Snapshot], list[str]]

_BY_SUFFIX = {".taxo": "taxo", ".csv": "csv", ".ttl": "skos", ".tsv": "sssom"}


@click.command("export")
@click.argument("path", metavar="[FILE_OR_FOLDER]", required=False)
@click.option(
    "--format",
    "kind",
    type=click.Choice(list(_BY_SUFFIX.values())),
    help="By default, from the file's ending: .taxo, .csv, .ttl or .tsv.",
)
@click.option("--force", is_flag=True, help="Overwrite files that exist.")
@json_option
@click.pass_obj
def export_command(
    home: str, path: str | None, kind: str | None, force: bool, as_json: bool
) -> None:
    """Write the source out. With no arguments, print all of it as .taxo.

    A folder gets source.taxo and tags.csv, which together lose nothing.
    SKOS and SSSOM say what they cannot express.

    \b
    Examples:
      taxonet export > museum.taxo
      taxonet export backup/
      taxonet export vocabulary.ttl
      taxonet export --format sssom
    """
    own_id = Home(home).identity().id
    with Home(home).store() as store, store.reading() as connection:
        snapshot = Snapshot(connection, own_id)
        if path in (None, "-"):
            lost = _print(_writer(kind or "taxo"), snapshot, as_json)
        else:
            assert path is not None
            writers = _plan(path, kind)
            lost = _save(writers, snapshot, force)
            files = list(map(str, writers))
            report(as_json, {"files": files, "left_out": lost}, f"Wrote {' and '.join(files)}")
    if lost:
        complain(f"warning: this format cannot express {', '.join(lost)}")


def _writer(kind: str) -> _Writer:
    if kind in ("taxo", "csv"):
        return lossless.write_taxo if kind == "taxo" else lossless.write_tags
    from ...node.formats.export import standards

    return standards.write_skos if kind == "skos" else standards.write_sssom


def _plan(written: str, kind: str | None) -> dict[Path, _Writer]:
    path = Path(written)
    if path.suffix.lower() in (".gz", ".zip"):
        raise click.UsageError("export does not compress; pipe `taxonet export` into gzip")
    if path.is_dir() or written.endswith(("/", os.sep)) or not (kind or path.suffix):
        if kind in (None, "taxo"):
            return {
                path / "source.taxo": lossless.write_taxonomy,
                path / "tags.csv": _writer("csv"),
            }
        path /= {"csv": "tags.csv", "skos": "source.ttl", "sssom": "mappings.sssom.tsv"}[kind or ""]
    kind = kind or _BY_SUFFIX.get(path.suffix.lower())
    if kind is None:
        raise click.UsageError(
            f"{safe(written)} ends in none of {', '.join(_BY_SUFFIX)}; "
            "give --format, or end a folder's name with /"
        )
    return {path: _writer(kind)}


def _print(write: _Writer, snapshot: Snapshot, as_json: bool) -> list[str]:
    if not (as_json or at_terminal()):
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # it is a file, whatever the locale
        return write(sys.stdout, snapshot)
    text = io.StringIO()
    lost = write(text, snapshot)
    if as_json:
        say_json({"files": [], "left_out": lost, "text": text.getvalue()})
    else:
        say_lines(text.getvalue().expandtabs().splitlines())
    return lost


def _save(writers: dict[Path, _Writer], snapshot: Snapshot, force: bool) -> list[str]:
    for path in writers:
        if blocker := next((folder for folder in path.parents if folder.is_file()), None):
            raise TaxonetError(f"{blocker} is a file, so nothing can be written into it")
        if path.exists() and not path.is_file():
            raise TaxonetError(f"{path} is not a regular file; leave it out to print instead")
        if path.exists() and not force:
            raise TaxonetError(f"{path} exists; give --force to overwrite it")
    lost = []
    with ExitStack() as drafts:
        for path, write in writers.items():
            stream = drafts.enter_context(_draft(path))
            lost += write(stream, snapshot)
            stream.flush()
            os.fsync(stream.fileno())
    return lost


@contextmanager
def _draft(path: Path) -> Iterator[TextIO]:
    """Takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
