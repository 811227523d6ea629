"""`import`."""

import math
from typing import Any

import click

from ...node.formats.options import FORMATS, ImportOptions
from ...node.home.home import Home
from ..editing import editing
from ..import_reports import progress_bar, show_report
from ..output import json_option, say, say_json, say_lines, user_languages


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
@click.argument("files", metavar="FILE_OR_FOLDER...", nargs=-1, required=True)
@click.option("--dry-run", is_flag=True, help="Change nothing; show sample rules as sentences.")
@click.option("--replace", is_flag=True, help="Withdraw each file's earlier release first.")
@click.option("--replaces", metavar="OLD", multiple=True, help="Withdraw this earlier file first.")
@click.option("--forget-options", is_flag=True, help="Do not reuse the replaced file's options.")
@click.option("--strict", is_flag=True, help="Refuse a file for one bad cell or record.")
@click.option("--format", type=click.Choice(FORMATS), metavar="FORMAT", help=", ".join(FORMATS))
@click.option("--encoding", metavar="NAME", help="The code page, such as cp1252.")
@click.option("--object-column", metavar="COLUMN", help="Tables: a heading, or a number from 1.")
@click.option(
    "--term-column", "term_columns", metavar="COLUMN", multiple=True, help="May be repeated."
)
@click.option("--title-column", metavar="COLUMN", help="What results show beside the id.")
@click.option("--creator-column", metavar="COLUMN", help="Who made the object.")
@click.option("--date-column", metavar="COLUMN", help="When it was made.")
@click.option("--link-column", metavar="COLUMN", help="The address of its web page.")
@click.option("--image-column", metavar="COLUMN", help="The address of its image.")
@click.option("--records", metavar="PATH", help="JSON: the dotted path of the list of records.")
@click.option("--keep-variants", is_flag=True, help="Keep Vases, vases and Vases. apart.")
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
@click.option(
    "--reverse",
    is_flag=True,
    help="Where a mapping puts our term under the partner's, put theirs under ours.",
)
@json_option
@click.pass_obj
def import_command(
    home: str, /, files: tuple[str, ...], dry_run: bool, as_json: bool, **choices: Any
) -> None:
    """Load vocabularies, mappings and catalogues, in the order given: all of them or none.

    Reads .taxo, SKOS, OWL, OBO, SSSOM, CSV, TSV, xlsx, JSON, MARC 21, MARCXML, GAF and HPOA:
    plain, gzipped, or in a folder, .zip or .tar.gz. A COLUMN is a heading or a number from 1; in
    JSON it may be a dotted path, and in MARC it is a field such as 035a.

    \b
    Examples:
      taxonet import birds.taxo specimens.csv
      taxonet import catalogue.xlsx --object-column ISBN --term-column Subjects
      taxonet import artworks.tar.gz --object-column acno --creator-column contributors.name
      taxonet import records.mrc --object-prefix library:
      taxonet import mp_hp.sssom.tsv --peer HP=human --dry-run
      taxonet import hp.obo --replace
    """
    from ...node.formats.importer import import_files

    options = ImportOptions(own_id=Home(home).identity().id, **choices)
    languages = user_languages() if dry_run else None
    with progress_bar() as progress, editing(home, dry_run=dry_run) as edit:
        report = import_files(edit, files, options, progress, sample_languages=languages)

    if as_json:
        say_json({**report.to_json(), "dry_run": dry_run})
    else:
        verb = "Would withdraw" if dry_run else "Withdrew"
        say_lines(f"{verb} {path}" for path in report.replaced)
    for file in report.files:
        show_report(file, as_json=as_json)
    if dry_run and not as_json:
        say("This was a dry run: nothing was changed.")
