"""`query`."""

import json
import sys

import click

from ..client import Client, Json, NotRunning
from ..options import Limit
from ..output import (
    at_terminal,
    complain,
    counted,
    finish,
    json_option,
    safe,
    say,
    say_lines,
    say_table,
    shortened,
    user_languages,
)
from .completion import complete_term

_ROWS_AT_A_TERMINAL = 100


@click.command("query")
@click.argument("expression", metavar="EXPR", shell_complete=complete_term)
@click.option("--fresh", is_flag=True, help="Use no cache on any peer.")
@click.option("--local", is_flag=True, help="Use this node's own source alone.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 3600, min_open=True),
    default=30.0,
    metavar="S",
    help="Answer with what is known after so many seconds. Default: 30.",
)
@click.option("--engine", type=click.Choice(["tabled", "paths"]), default="tabled")
@click.option("--trace", is_flag=True, help="Print the messages exchanged, on stderr.")
@click.option("--count", is_flag=True, help="Print only how many objects match.")
@click.option(
    "--limit",
    type=Limit(zero_is_all=False),
    metavar="N",
    help="List the first N objects, or `all`. 0 lists none.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV with ids and titles.")
@json_option
@click.pass_obj
def query_command(
    home: str, /, expression: str, count: bool, as_csv: bool, as_json: bool, **given: object
) -> None:
    """Find the objects that match a query, across the network.

    Terms are ids or labels; Term@alias is another peer's. Combine them with AND, OR, NOT and
    parentheses. Exit status 3 means that a peer was missing from the answer.

    \b
    Examples:
      taxonet query Bird
      taxonet query '"Flying object" AND NOT (Bird OR Aereo@rome)'
      taxonet query HP:0001250 --csv > seizures.csv
    """
    if as_csv and (as_json or count):
        raise click.UsageError("--csv cannot be combined with --json or --count")
    as_table = at_terminal() and not (as_json or as_csv or count)
    if given["limit"] == 0 and not (count or as_json):
        complain("note: --limit 0 lists no objects here; --limit all lists every one")
    if count or (as_table and given["limit"] is None):
        given["limit"] = 0 if count else _ROWS_AT_A_TERMINAL
    given |= {"q": expression, "details": as_table or as_csv, "lang": ",".join(user_languages())}
    answer = _ask(home, given)

    for line in answer.get("trace", ()) if not as_json else ():
        complain(safe(_trace_line(line)))
    if as_json:
        click.echo(json.dumps(answer))
    elif count:
        say(str(answer["count"]))
    elif as_csv:
        _print_csv(answer)
    elif as_table:
        _print_table(answer)
    else:
        say_lines(answer["objects"])
    if answer["unconfirmed"]:
        unsure = counted(len(answer["unconfirmed"]), "more object")
        complain(f"unconfirmed: {unsure} that a missing peer might exclude; --json lists them")
    finish(answer)


def _ask(home: str, given: Json) -> Json:
    try:
        answer: Json = Client(home).call("POST", "query", given)
    except NotRunning as error:
        if not given["local"]:
            raise NotRunning(home, ", or add --local") from error
        from ..offline import query_offline

        return query_offline(home, given)
    return answer


def _print_table(answer: Json) -> None:
    details = answer["details"]
    rows = [
        (object_id, shortened(about["title"], 48), shortened(", ".join(about["labels"]), 48))
        for object_id, about in details.items()
    ]
    shown = [0, *(column for column in (1, 2) if any(row[column] for row in rows))]
    headings = "Object", "Title", "Described as"
    say_table([headings[c] for c in shown], ([row[c] for c in shown] for row in rows))

    stats, labels = answer["stats"], list(answer["labels"].values())
    parts = [
        counted(answer["count"], "object") + (f" for {', '.join(labels[:4])}" if labels else ""),
        "complete" if answer["complete"] else "INCOMPLETE",
        counted(stats["messages"], "message"),
        f"{stats['elapsed_ms']:.0f} ms",
    ]
    if stats["cache_age_s"]:
        parts.append(f"cached up to {stats['cache_age_s']:.0f} s ago")
    if len(rows) < answer["count"]:
        parts.append(f"first {len(rows)} shown (see --limit)")
    say(" · ".join(parts))


def _print_csv(answer: Json) -> None:
    from ...node.formats.spreadsheet import write_csv

    rows = ((safe(o), safe(about["title"])) for o, about in answer["details"].items())
    write_csv(sys.stdout, ("object", "title"), rows)


def _trace_line(line: Json) -> str:
    text = f"{line['from']} -> {line['to']}  {line['kind'].capitalize()} {', '.join(line['terms'])}"
    if "visited" in line:
        text += f"  visited {{{', '.join(line['visited'])}}}"
    if "flag" in line:
        text += f"  {counted(line['objects'], 'object')}, {line['flag']}"
    return text.rstrip()
