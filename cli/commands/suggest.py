"""`suggest`."""

import math
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from io import StringIO
from pathlib import Path
from typing import cast

import click

from ...node.suggesting.results import SuggestResult
from ...overlay.errors import TaxonetError
from ..client import Client, Json
from ..output import (
    at_terminal,
    complain,
    counted,
    json_option,
    safe,
    say_json,
    say_table,
    shortened,
    user_languages,
)

_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")
_WAIT_SECONDS = 600  # beyond the client's usual patience, for the largest taxonomies


def _ranges(_context: object, _option: object, written: str | None) -> list[range]:
    if written is None:
        return []
    if written == "all":
        return [range(0)]
    ranges = []
    for part in written.replace(",", " ").split() or [""]:
        match = _RANGE.fullmatch(part)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise click.BadParameter("give numbers from the list, such as 1,3,5-8, or `all`")
        ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    return ranges


@click.command("suggest")
@click.argument("peer")
@click.option("--term", metavar="TERM", default="", help="Only mappings onto this term of ours.")
@click.option(
    "--limit",
    type=click.IntRange(0, 10**9),
    default=20,
    metavar="N",
    help="List this many; 0 for all. Default: 20.",
)
@click.option(
    "--min-score",
    type=click.FloatRange(0, 1),
    default=0.5,
    metavar="S",
    help="Leave out those that score less, from 0 to 1. Default: 0.5.",
)
@click.option("--save", metavar="FILE", help="Write the list as SSSOM, for `taxonet import`.")
@click.option("--force", is_flag=True, help="Let --save overwrite a file.")
@click.option(
    "--accept",
    metavar="NUMBERS",
    callback=_ranges,
    help="Add these of the list as rules: 1,3,5-8 or `all`. Give the same options as for the list.",
)
@click.option("-i", "--interactive", is_flag=True, help="Ask about each one in turn.")
@json_option
@click.pass_obj
def suggest_command(
    home: str,
    peer: str,
    term: str,
    limit: int,
    min_score: float,
    save: str | None,
    force: bool,
    accept: list[range],
    interactive: bool,
    as_json: bool,
) -> None:
    """Rank mappings from PEER's terms onto ours, by names and by shared objects.

    Nothing is applied until you accept it.

    \b
    Examples:
      taxonet suggest rome
      taxonet suggest rome --accept 1,3-5
      taxonet suggest rome --term Bird --interactive
      taxonet suggest rome --min-score 0.8 --limit 0 --save rome.sssom.tsv
    """
    if accept and interactive:
        raise click.UsageError("give either --accept or --interactive")
    if math.isnan(min_score):
        raise click.UsageError("--min-score needs a number from 0 to 1")
    if save is not None:
        _check_target(Path(save), force)
    given = {"peer": peer, "term": term, "limit": limit or 10**9, "min_score": min_score}
    given |= {"lang": ",".join(user_languages()), "timeout": _WAIT_SECONDS}
    result = Client(home).call("GET", "suggest", given)
    listed = result["suggestions"]
    chosen = _numbered(listed, accept)
    if save is not None:
        _save(home, Path(save), result)
    if interactive:
        chosen = list(_reviewed(listed))
    result["accepted"] = _apply(home, chosen)

    if as_json:
        say_json(result)
    elif accept or interactive:
        say_table(("Added", "Theirs", "Ours"), ((s["rule"], *_names(s)) for s in chosen))
        complain(f"Added {counted(len(chosen), 'rule')}")
    else:
        _show(listed)
        complain(_summary(result, min_score))


def _names(suggestion: Json) -> list[str]:
    return [suggestion[side]["label"] or suggestion[side]["id"] for side in ("their", "our")]


def _show(listed: Sequence[Json]) -> None:
    is_table = at_terminal()
    width = max(16, (shutil.get_terminal_size().columns - 40) // 2)

    def row(number: int, suggestion: Json) -> list[str]:
        cells = [str(number), f"{suggestion['score']:.2f}", str(suggestion["adds"])]
        names = _names(suggestion)
        if not is_table:
            return [*cells, suggestion["rule"], *names, " ".join(suggestion["evidence"])]
        return [*cells, *(shortened(n, width) for n in names), ", ".join(suggestion["signals"])]

    say_table(
        ("#", "Score", "Adds", "Their term", "<= Our term", "By"),
        (row(number, suggestion) for number, suggestion in enumerate(listed, 1)),
    )


def _summary(result: Json, min_score: float) -> str:
    shown, total = len(result["suggestions"]), result["total"]
    if not total:
        advice = f" with a score of {min_score:g} or more (see --min-score)" * bool(min_score)
        return f"Nothing new to suggest{advice}"
    count = counted(total, "suggestion")
    count = count if shown == total else f"First {shown:,} of {count} (see --limit)"
    return f"{count}. None is applied: use --accept NUMBERS, or -i to see the evidence and choose"


def _numbered(listed: Sequence[Json], ranges: Sequence[range]) -> list[Json]:
    """The empty range stands for all."""
    if not all(ranges):
        return list(listed)
    if ranges and (last := max(numbers[-1] for numbers in ranges)) > len(listed):
        raise TaxonetError(f"there is no suggestion {last}: the list has {len(listed)}")
    return [listed[number - 1] for number in sorted(set().union(*ranges))]


def _reviewed(listed: Sequence[Json]) -> Iterator[Json]:
    for number, suggestion in enumerate(listed, 1):
        adds = counted(suggestion["adds"], "object")
        lines = [
            f"{number}/{len(listed)}  {' <= '.join(_names(suggestion))}",
            f"  {suggestion['rule']}  (score {suggestion['score']:.2f}, adds {adds})",
            *(f"  {sentence}" for sentence in suggestion["evidence"]),
        ]
        complain("\n" + "\n".join(map(safe, lines)))
        answer = _answer()
        if answer == "q":
            return
        if answer == "y":
            yield suggestion


def _answer() -> str:
    # click.prompt would write to stdout, and take the end of input for Ctrl-C.
    while True:
        click.echo("Accept? [y]es, [N]o, [q]uit and keep those accepted: ", nl=False, err=True)
        line = sys.stdin.buffer.readline().decode(errors="replace")
        answer = (line.strip().lower() or "n") if line else "q"
        if answer in ("y", "yes", "n", "no", "q", "quit"):
            return answer[0]


def _apply(home: str, chosen: Sequence[Json]) -> list[str]:
    """In one edit, so that all are added or none."""
    if chosen:
        from ...node.source import changes
        from ..editing import editing

        with editing(home) as edit:
            for suggestion in chosen:
                changes.add_rule(edit, suggestion["rule"])
    return [suggestion["rule"] for suggestion in chosen]


def _check_target(path: Path, force: bool) -> None:
    if path.exists() and not path.is_file():
        raise TaxonetError(f"{path} is not a regular file")
    if path.exists() and not force:
        raise TaxonetError(f"{path} exists; give --force to overwrite it")
    if not path.parent.is_dir():
        raise TaxonetError(f"there is no folder {path.parent}")


def _save(home: str, path: Path, result: Json) -> None:
    from ...node.home.home import Home
    from ...node.suggesting.saving import write_suggestions

    text = StringIO()
    write_suggestions(text, cast("SuggestResult", result), Home(home).identity().id)
    path.write_bytes(text.getvalue().encode())
    complain(safe(f"Wrote {counted(len(result['suggestions']), 'suggestion')} to {path}"))
    if result["peer"]["name"] == result["peer"]["id"]:
        complain("warning: name the peer with `taxonet peer add` before you import this file")
