"""`harvest`."""

import re
from typing import Any

import click

from ...node.formats.options import ImportOptions
from ...node.home.home import Home
from ..editing import tell_node
from ..import_reports import UNITS, progress_bar, show_outcome
from ..output import complain, finish, json_option, safe, say_json


def _interval(_: click.Context, __: click.Parameter, value: str | None) -> float | None:
    if value is None:
        return None
    if value == "never":
        return 0
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([smhdw]?)", value.strip())
    if not match or not float(match[1]):
        raise click.BadParameter("give a time such as 30m, 6h or 1d, or the word never")
    return float(match[1]) * UNITS[match[2] or "s"]


@click.command("harvest")
@click.argument("url")
@click.option("--set", "set_spec", metavar="SET", default="", help="Only this set's records.")
@click.option(
    "--metadata-prefix",
    metavar="P",
    default="",
    help="oai_dc by default, or the repository's name for MARCXML, such as marc21.",
)
@click.option(
    "--every",
    metavar="TIME",
    callback=_interval,
    help="Have the running node repeat it, such as every 6h or 1d; or never.",
)
@click.option("--full", is_flag=True, help="Take all again, and drop what is no longer listed.")
@click.option("--object-prefix", metavar="TEXT", default="", help="Put before each object id.")
@click.option(
    "--term-column",
    "term_columns",
    metavar="FIELD",
    multiple=True,
    help="Take subjects from these, such as subject and coverage, or 650.",
)
@click.option("--separator", metavar="TEXT", help="Between the subjects in one element, or none.")
@click.option("--keep-variants", is_flag=True, help="Keep Vases, vases and Vases. apart.")
@json_option
@click.pass_obj
def harvest_command(
    home: str,
    /,
    url: str,
    set_spec: str,
    metadata_prefix: str,
    every: float | None,
    full: bool,
    as_json: bool,
    **choices: Any,
) -> None:
    """Take in an OAI-PMH repository's records; in later runs, only its changes and deletions.

    A harvest that is interrupted goes on from the same page. Options are remembered.

    \b
    Examples:
      taxonet harvest https://example.org/oai
      taxonet harvest https://example.org/oai --set maps --metadata-prefix marc21 --every 1d
    """
    from ...node.formats.harvesting.harvester import Request, harvest

    choices["separator"] = choices["separator"] or None
    options = ImportOptions(**choices).chosen()
    request = Request(url, set_spec, metadata_prefix, every, full, options)
    try:
        with Home(home).store() as store, progress_bar() as progress:
            outcome = harvest(store, request, tell=lambda t: complain(safe(t)), progress=progress)
    finally:
        tell_node(home)
    result = outcome.to_json()
    if as_json:
        say_json(result)
    show_outcome(outcome, as_json=as_json)
    finish({"missing": result["missing"]})
