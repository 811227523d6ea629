"""`import`."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from ...node.formats.options import FORMATS, ImportOptions
from ...node.formats.report import FileReport, Findings
from ...node.home.home import Home
from ..editing import editing
from ..output import complain, counted, json_option, safe, say, say_json, say_lines, user_languages

if TYPE_CHECKING:
    from ...node.formats.document import Progress

_QUIET_SECONDS = 0.5


def _peers(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    peers: dict[str, str] = {}
    for value in values:
        prefix, _equals, alias = value.rpartition("=")
        if not prefix.strip("<>: ") or not alias:
            raise click.BadParameter(f"{value!r} is not PREFIX=ALIAS, such as HP=human")
        if peers.setdefault(prefix, alias) != alias:
            raise click.BadParameter(f"{prefix!r} is given to two peers")
    return peers


def _separator(_: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    if value is None:
        return None
    value = {"tab": "\t", r"\t": "\t", "space": " "}.get(value, value)
    if parameter.name == "delimiter" and (len(value) != 1 or value in '"\r\n'):
        raise click.BadParameter("give one character, such as ';', or the word tab")
    if not value:
        raise click.BadParameter("give some text, or the word none")
    return value


def _number(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):  # which passes any range
        raise click.BadParameter("give a number from 0 to 1")
    return value


@click.command("import")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--dry-run", is_flag=True, help="Change nothing; show sample rules as sentences.")
@click.option("--replace", is_flag=True, help="Withdraw each file's earlier release first.")
@click.option("--replaces", metavar="OLD", multiple=True, help="Withdraw this earlier file first.")
@click.option("--format", type=click.Choice(FORMATS), metavar="FORMAT", help=", ".join(FORMATS))
@click.option("--encoding", metavar="NAME", help="The code page, such as cp1252.")
@click.option("--object-column", metavar="COLUMN", help="Tables: a heading, or a number from 1.")
@click.option(
    "--term-column", "term_columns", metavar="COLUMN", multiple=True, help="May be repeated."
)
@click.option("--title-column", metavar="COLUMN", help="What results show beside the id.")
@click.option("--parent-column", metavar="COLUMN", help="Read terms and parents, not objects.")
@click.option("--header/--no-header", default=None, help="Whether the first row is a header.")
@click.option("--delimiter", metavar="CHAR", callback=_separator, help="Between cells.")
@click.option("--separator", metavar="TEXT", callback=_separator, help="Between a cell's terms.")
@click.option(
    "--path-separator", metavar="TEXT", callback=_separator, help="Between a path's steps."
)
@click.option("--sheet", metavar="NAME", help="Which sheet of a workbook.")
@click.option("--object-prefix", metavar="TEXT", default="", help="Put before each object id.")
@click.option("--part-of", is_flag=True, help="Ontologies: put parts beneath their wholes.")
@click.option(
    "--peer",
    "peers",
    metavar="PREFIX=ALIAS",
    multiple=True,
    callback=_peers,
    help="Mappings: whose terms start with this CURIE prefix or IRI.",
)
@click.option(
    "--predicate",
    "predicates",
    metavar="NAME[=MEANING]",
    multiple=True,
    help="Also follow this one, such as closeMatch. MEANING: exact, broad, narrow or ignore.",
)
@click.option(
    "--min-confidence",
    type=click.FloatRange(0, 1),
    callback=_number,
    help="Leave out less certain mappings.",
)
@json_option
@click.pass_obj
def import_command(
    home: str, /, files: tuple[str, ...], dry_run: bool, as_json: bool, **choices: Any
) -> None:
    """Load vocabularies, mappings and catalogues, in the order given: all of them or none.

    Reads .taxo, SKOS, OWL, OBO, SSSOM, CSV, TSV, xlsx, JSON Lines, GAF and HPOA, gzipped or not.

    \b
    Examples:
      taxonet import birds.taxo specimens.csv
      taxonet import catalogue.xlsx --object-column ISBN --term-column Subjects
      taxonet import mp_hp.sssom.tsv --peer HP=human --dry-run
      taxonet import hp.obo --replace
    """
    from ...node.formats.importer import import_files

    options = ImportOptions(own_id=Home(home).identity().id, **choices)
    languages = user_languages() if dry_run else None
    with _progress_bar() as progress, editing(home, dry_run=dry_run) as edit:
        report = import_files(edit, files, options, progress, sample_languages=languages)

    if as_json:
        say_json(report.to_json() | {"dry_run": dry_run})
    else:
        verb = "Would withdraw" if dry_run else "Withdrew"
        say_lines(f"{verb} {path}" for path in report.replaced)
    for file in report.files:
        if not as_json:
            say_lines(_summary(file))
        for line in _findings(f"warning: {file.path}: ", file.warnings, "  "):
            complain(safe(line))
    if dry_run and not as_json:
        say("This was a dry run: nothing was changed.")


def _summary(file: FileReport) -> Iterator[str]:
    added = asdict(file.added)
    counts = [
        counted(count, kind[:-1]) + ("" if added[kind] == count else f" ({added[kind]:,} new)")
        for kind, count in asdict(file.taken).items()
        if count
    ]
    yield f"{file.path} ({file.format}): {', '.join(counts) or 'nothing taken'}"
    if file.columns:
        roles = (f"{role} from {' and '.join(names)}" for role, names in file.columns.items())
        yield f"  columns: {', '.join(roles)}"
    yield from _findings("  skipped: ", file.skipped, "    ")
    yield from (f"  {sentence}" for sentence in file.samples)


def _findings(lead: str, findings: Findings, indent: str) -> Iterator[str]:
    for reason, finding in findings.items():
        examples = [example for example in finding.examples if example.text]
        yield lead + reason + (f" ({finding.count:,})" if examples else "")
        for line, text in examples:
            yield f"{indent}line {line}: {text}" if line else indent + text


@contextmanager
def _progress_bar() -> "Iterator[Progress | None]":
    """On a terminal's stderr, once the import has proved to be a long one."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("")
    shown_from = time.monotonic() + _QUIET_SECONDS
    with ExitStack() as stack:

        def advance(name: str, done: int, size: int) -> None:
            # One short of full, so that the clock runs on while what was read is stored.
            bar.update(task, description=safe(name), completed=done, total=size + 1)
            if not bar.live.is_started and time.monotonic() > shown_from:
                stack.enter_context(bar)

        yield advance
