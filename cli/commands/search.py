"""`search`."""

import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from typing import cast

import click

from ...node.search.shapes import HitJson, SearchResult
from ..client import Client, Json
from ..hit_rows import CSV_HEADINGS, csv_row, holders_of
from ..options import Limit
from ..output import (
    at_terminal,
    complain,
    counted,
    finish,
    json_option,
    safe,
    say,
    say_json,
    say_lines,
    say_table,
    user_languages,
)
from .completion import complete_term

_EVERY_RESULT = 2**53
_FLAG = re.compile(r"--[a-z][\w-]*(=.*)?")
_FACETS_SHOWN = 6
_NAMESAKES_SHOWN = 8


def _without_stray_flags(context: click.Context, _: object, words: Sequence[str]) -> Sequence[str]:
    """A title may start with a dash, but a misspelt flag must not pass for a word."""
    flags = [flag for parameter in context.command.params for flag in parameter.opts]
    for word in words:
        if _FLAG.fullmatch(word) and "--" not in sys.argv:
            raise click.NoSuchOption(word.partition("=")[0], possibilities=flags, ctx=context)
    return words


@click.command("search", context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, callback=_without_stray_flags)
@click.option(
    "--in", "within", metavar="EXPR", shell_complete=complete_term, help="Narrow by a query."
)
@click.option("--holder", metavar="PEER", help="Only this peer's objects.")
@click.option("--from", "first_year", type=int, metavar="YEAR", help="Dated in this year or later.")
@click.option("--to", "last_year", type=int, metavar="YEAR", help="Dated in this year or earlier.")
@click.option(
    "--sort",
    type=click.Choice(["relevance", "title", "date", "newest"]),
    help="Default: relevance. `date` puts the oldest first.",
)
@click.option(
    "--limit",
    type=Limit(zero_is_all=False),
    metavar="N",
    help="Or `all`. Default: 20; with --csv, all.",
)
@click.option("--offset", type=click.IntRange(0), metavar="N", help="Skip the first N results.")
@click.option("--count", is_flag=True, help="Print only how many objects match.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV with the records and their holders.")
@click.option("--fresh", is_flag=True, help="Have every holder search anew.")
@click.option("--local", is_flag=True, help="Use this node's own source alone.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 3600, min_open=True),
    default=30.0,
    metavar="S",
    help="How long to wait for a peer. Default: 30.",
)
@json_option
@click.pass_obj
def search_command(
    home: str, /, words: tuple[str, ...], count: bool, as_csv: bool, as_json: bool, **flags: object
) -> None:
    """Search titles, creators and subjects, here and on every partner.

    Any text will do. Case and accents are ignored, and "quotation marks" make a phrase. Text that
    names one of your terms also finds all that lies beneath it, across mappings. Exit status 3
    means that a peer was missing from the answer.

    \b
    Examples:
      taxonet search venice turner
      taxonet search '"grand canal"' --from 1800 --to 1850 --sort date
      taxonet search storm --in 'Ship AND NOT Harbour' --holder rome
      taxonet search --in Bird --csv > birds.csv
    """
    if as_csv and (as_json or count):
        raise click.UsageError("--csv cannot be combined with --json or --count")
    if count or (as_csv and flags["limit"] is None):
        flags["limit"] = 0 if count else _EVERY_RESULT
    names = {"within": "in", "first_year": "from", "last_year": "to"}
    given: Json = {names.get(name, name): v for name, v in flags.items() if v is not None}
    given["q"] = " ".join(words).encode(errors="replace").decode()
    given["lang"] = ",".join(user_languages())
    found = cast(SearchResult, Client(home).call("POST", "search", given))

    offset = given.get("offset", 0)
    if as_json:
        say_json(found)
    elif count:
        say(str(found["count"]))
    elif as_csv:
        from ...node.formats.spreadsheet import write_csv

        write_csv(sys.stdout, CSV_HEADINGS, ([*map(safe, csv_row(h))] for h in found["results"]))
    elif at_terminal():
        print_page(found, offset)
    else:
        say_table((), ([hit["id"], *_cells(hit)] for hit in found["results"]))
        if len(found["results"]) < found["count"] and flags["limit"] is None:
            complain(f"{_extent(found, offset)}; see --limit and --csv")
    finish(found)


def print_page(found: SearchResult, offset: int) -> None:
    columns = shutil.get_terminal_size().columns
    rows = [[*_cells(hit), hit["id"]] for hit in found["results"]]
    headings = "Title", "Creator", "Date", "Holder", "Object"
    shown = [column for column in range(4) if any(row[column] for row in rows)]
    # An id that has to be cut is of no use, and would crowd out the title.
    longest = max((len(row[4]) for row in rows), default=0)
    has_ids = longest <= columns // 5 or longest + 90 <= columns or not all(r[0] for r in rows)
    shown += [4] * has_ids
    say_table([headings[c] for c in shown], ([row[c] for c in shown] for row in rows), cut=True)
    if rows:
        say("")
    for line in summary_lines(found, offset):
        say_lines(textwrap.wrap(safe(line), columns, subsequent_indent="  "))


def _cells(hit: HitJson) -> list[str]:
    return [hit["title"], hit["creator"], hit["date"], holders_of(hit)]


def summary_lines(found: SearchResult, offset: int) -> Iterator[str]:
    state = "complete" if found["complete"] else "INCOMPLETE"
    yield f"{_extent(found, offset)} · {state} · {found['stats']['elapsed_ms']:.0f} ms"
    yield from _named_lines(found)
    facets = found["facets"]
    yield from _facet("Holders", [(each["name"], each["count"]) for each in facets["holders"]])
    yield from _facet("Terms", [(each["label"], each["count"]) for each in facets["terms"]])
    years = [
        (f"{_year(each['first'])} to {_year(each['last'])}", each["count"])
        for each in facets["years"]
    ]
    yield from _facet("Years", years, len(years))


def _year(year: int) -> str:
    return f"{-year} BCE" if year < 0 else str(year)


def _extent(found: SearchResult, offset: int) -> str:
    total = counted(found["count"], "object")
    shown = len(found["results"])
    if shown in (0, found["count"]):
        return total
    return f"{offset + 1:,} to {offset + shown:,} of {total}"


def _named_lines(found: SearchResult) -> Iterator[str]:
    named = found["named"]
    if not named:
        return
    which = f"your term {named[0]['label']}" if len(named) == 1 else f"{len(named)} of your terms"
    added = found["by_terms_alone"]
    without = f" ({added:,} without the words)" if added else ""
    yield f"Includes all that lies beneath {which}{without}" + ". For just one:" * bool(named[1:])
    for each in named[:_NAMESAKES_SHOWN] if named[1:] else ():
        place = f"under {', '.join(each['broader'])}" if each["broader"] else "at the top"
        yield f"- {each['label']}, {place} ({each['count']:,}): --in {shlex.quote(each['written'])}"


def _facet(
    heading: str, counts: Sequence[tuple[str, int]], most: int = _FACETS_SHOWN
) -> Iterator[str]:
    if counts:
        more = f", and {len(counts) - most:,} more" if counts[most:] else ""
        yield f"{heading}: {', '.join(f'{name} ({n:,})' for name, n in counts[:most])}{more}"
