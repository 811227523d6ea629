"""Everything that reaches a terminal passes through here, so that text stays text."""

import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

INCOMPLETE = 3
# Control characters, undecodable bytes, and the marks that reorder what follows them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON value; all else goes to stderr."
)


def safe(text: str) -> str:
    """`text` on one line, with anything that a terminal would obey spelled out."""
    if text.isprintable():
        return text
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(line: str) -> None:
    click.echo(safe(line))


def say_lines(lines: Iterable[str]) -> None:
    click.echo("".join(f"{safe(line)}\n" for line in lines), nl=False)


def complain(message: str) -> None:
    """To stderr. Line breaks are kept, so pass a peer's text through `safe` first."""
    click.echo("\n".join(map(safe, message.split("\n"))), err=True)


def say_json(value: object) -> None:
    click.echo(json.dumps(value))


def report(as_json: bool, value: object, line: str) -> None:
    if as_json:
        say_json(value)
    else:
        say(line)


def finish(result: Mapping[str, Any]) -> None:
    """Says what a result lacks, and if it lacks anything, exits with the status for that."""
    for warning in result.get("warnings", ()):
        complain(safe(f"warning: {warning}"))
    for missing in result["missing"]:
        complain(safe(f"incomplete: {missing['name']}: {missing['reason']}"))
    if result["missing"]:
        sys.exit(INCOMPLETE)


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1].rstrip() + "…"


def at_terminal() -> bool:
    return sys.stdout.isatty()


def say_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, cut: bool = False) -> None:
    """Aligned under headings at a terminal; tab-separated, with no headings, in a pipe.

    A cell that does not fit the terminal continues on further lines, or with `cut`, ends in "…".
    """
    cells = [[safe(cell) for cell in row] for row in rows]
    if not at_terminal():
        click.echo("".join("\t".join(row) + "\n" for row in cells), nl=False)
    elif cells:
        from .tables import laid_out

        first, *others = laid_out(headings, cells, shutil.get_terminal_size().columns, cut=cut)
        click.secho(first, bold=True)
        click.echo("\n".join(others))


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def ago(seconds: float | None) -> str:
    if seconds is None:
        return "never"
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= length:
            return f"{counted(int(seconds // length), unit)} ago"
    return "just now"


def user_languages() -> list[str]:
    """From TAXONET_LANG (such as `fi,sv`), else the locale."""
    for variable in ("TAXONET_LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if value := os.environ.get(variable):
            return [re.split("[_.@]", code.strip())[0].lower() for code in re.split("[,:]", value)]
    return []
