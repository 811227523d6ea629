"""`suggest`."""

import math
import re
from collections.abc import Sequence
from io import StringIO
from pathlib import Path
from typing import Any, cast

import click
from click.core import ParameterSource

from ...node.home.home import Home
from ...node.source import changes
from ...node.source.terms import Rule, Term
from ...node.suggesting.results import SuggestResult
from ...overlay.errors import TaxonetError
from ..client import Client, Json
from ..editing import editing
from ..listings import Listings
from ..options import Limit
from ..output import (
    complain,
    counted,
    json_option,
    safe,
    say_json,
    say_table,
    user_languages,
)
from ..reviewing import names, review, show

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
    type=Limit(zero_is_all=True),
    default=20,
    metavar="N",
    help="List this many; `all` or 0 for every one. Default: 20.",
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
    help="Add these of the list that was last shown as rules: 1,3,5-8 or `all`.",
)
@click.option(
    "--reject",
    metavar="NUMBERS",
    callback=_ranges,
    help="Remember these of that list as wrong, so that they are not suggested again.",
)
@click.option("-i", "--interactive", is_flag=True, help="Ask about each one in turn.")
@json_option
@click.pass_obj
def suggest_command(
    home: str,
    /,
    peer: str,
    save: str | None,
    force: bool,
    accept: list[range],
    reject: list[range],
    interactive: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Rank mappings from PEER's terms onto ours, by names, records and shared objects.

    Nothing is applied until you accept it.

    \b
    Examples:
      taxonet suggest rome
      taxonet suggest rome --accept 1,3-5 --reject 2
      taxonet suggest rome --term Bird --interactive
      taxonet suggest rome --min-score 0.8 --limit all --save rome.sssom.tsv
    """
    if (accept or reject) and interactive:
        raise click.UsageError("give either --accept and --reject, or --interactive")
    if math.isnan(options["min_score"]):
        raise click.UsageError("--min-score needs a number from 0 to 1")
    if save is not None:
        _check_target(Path(save), force)
    with Home(home).store() as store:
        listings = Listings(home, store.peers().id_of(peer))
    source_of = click.get_current_context().get_parameter_source
    given = {k: v for k, v in options.items() if source_of(k) is not ParameterSource.DEFAULT}
    result = listings.latest(given) if accept or reject else None
    if result is None:
        asked = {"peer": peer, "lang": ",".join(user_languages()), "timeout": _WAIT_SECONDS}
        result = Client(home).call("GET", "suggest", asked | options)
    listed = result["suggestions"]
    accepted, rejected = _chosen(listed, accept, reject)
    if save is not None:
        _save(home, Path(save), result)
    if interactive:
        accepted, rejected = review(listed)
    if not (accept or reject or interactive):
        listings.keep(options, result)
    result |= _apply(home, result["peer"]["id"], accepted, rejected)
    if not all(accept + reject):
        listings.clear()  # nothing is left of it, so the next `all` asks for a new list

    if as_json:
        say_json(result)
    elif accept or reject or interactive:
        rows = ((rule, *names(s)) for rule, s in zip(result["accepted"], accepted, strict=True))
        say_table(("Added", "Theirs", "Ours"), rows)
        refused = f", and rejected {counted(len(rejected), 'mapping')}" if rejected else ""
        complain(f"Added {counted(len(accepted), 'rule')}{refused}")
    else:
        show(listed)
        complain(_summary(result, options["min_score"]))


def _summary(result: Json, min_score: float) -> str:
    shown, total = len(result["suggestions"]), result["total"]
    if not total:
        advice = f" with a score of {min_score:g} or more (see --min-score)" * bool(min_score)
        return f"Nothing new to suggest{advice}"
    count = counted(total, "suggestion")
    count = count if shown == total else f"First {shown:,} of {count} (see --limit)"
    return f"{count}. None is applied: use --accept and --reject, or -i to see the evidence"


def _chosen(
    listed: Sequence[Json], accept: Sequence[range], reject: Sequence[range]
) -> tuple[list[Json], list[Json]]:
    """The empty range stands for all that the other option does not name."""
    last = max((numbers[-1] for numbers in (*accept, *reject) if numbers), default=0)
    if last > len(listed):
        raise TaxonetError(f"there is no suggestion {last}: the list has {len(listed)}")
    accepted, rejected = set[int]().union(*accept), set[int]().union(*reject)
    everything = set(range(1, len(listed) + 1))
    if not all(accept) and not all(reject):
        raise click.UsageError("only one of --accept and --reject can be `all`")
    if both := accepted & rejected:
        raise click.UsageError(f"{min(both)} is given to both --accept and --reject")
    if not all(accept):
        accepted = everything - rejected
    if not all(reject):
        rejected = everything - accepted
    return [listed[n - 1] for n in sorted(accepted)], [listed[n - 1] for n in sorted(rejected)]


def _apply(home: str, peer: str, accepted: Sequence[Json], rejected: Sequence[Json]) -> Json:
    """In one edit, so that all take effect or none."""
    if not (accepted or rejected):
        return {"accepted": [], "rejected": []}
    with editing(home) as edit:
        alias = edit.peers.alias_of(peer)  # it may have been renamed since the list was made
        accept, reject = (
            [str(Rule((Term(s["their"]["id"], alias),), s["our"]["id"])) for s in chosen]
            for chosen in (accepted, rejected)
        )
        changes.decide(edit, accept, reject)
    return {"accepted": accept, "rejected": reject}


def _check_target(path: Path, force: bool) -> None:
    if path.exists() and not path.is_file():
        raise TaxonetError(f"{path} is not a regular file")
    if path.exists() and not force:
        raise TaxonetError(f"{path} exists; give --force to overwrite it")
    if not path.parent.is_dir():
        raise TaxonetError(f"there is no folder {path.parent}")


def _save(home: str, path: Path, result: Json) -> None:
    from ...node.suggesting.saving import write_suggestions

    text = StringIO()
    write_suggestions(text, cast("SuggestResult", result), Home(home).identity().id)
    path.write_bytes(text.getvalue().encode())
    complain(safe(f"Wrote {counted(len(result['suggestions']), 'suggestion')} to {path}"))
    if result["peer"]["name"] == result["peer"]["id"]:
        complain("warning: name the peer with `taxonet peer add` before you import this file")
