"""`terms`."""

from collections.abc import Callable, Iterator
from functools import partial

import click

from ...node import limits
from ..client import Client, Json, NotRunning
from ..options import Limit
from ..output import complain, json_option, say_json, say_lines, say_table, user_languages

_Browse = Callable[..., Json]


@click.command("terms")
@click.argument("words", metavar="[WORDS]", nargs=-1)
@click.option("--peer", metavar="ALIAS", default="", help="Look at this peer's taxonomy.")
@click.option("--tree", is_flag=True, help="Show what is above and beneath the term WORDS.")
@click.option(
    "--depth", type=click.IntRange(1, 50), default=2, help="Levels of a tree. Default: 2."
)
@click.option(
    "--limit",
    type=Limit(zero_is_all=True),
    default=50,
    metavar="N",
    help="Terms in one list; `all` or 0 for every one. Default: 50.",
)
@json_option
@click.pass_obj
def terms_command(
    home: str, words: tuple[str, ...], peer: str, tree: bool, depth: int, limit: int, as_json: bool
) -> None:
    """Search terms by id or label, or show a term's tree. With no words, list the topmost.

    \b
    Examples:
      taxonet terms heart defect
      taxonet terms --tree HP:0001250
      taxonet terms --peer rome --tree
    """
    ask, text = _browser(home, peer), " ".join(words)

    def browse(**given: str) -> Json:
        return _in_pages(partial(ask, peer=peer, lang=",".join(user_languages()), **given), limit)

    listing = browse(term=text) if tree else browse(q=text)
    if tree:
        _unfold(listing, browse, depth, set())
    if as_json:
        say_json(listing)
    elif tree:
        say_lines(_tree_lines(listing))
    else:
        say_table(
            ("Term", "Label", ""), ((t["id"], t["label"], _notes(t)) for t in listing["terms"])
        )
        if not listing["total"]:
            complain(f"no term matches {text!r}" if text else "there are no terms")
        elif listing["total"] > limit:
            complain(f"first {limit} of {listing['total']:,} shown (see --limit)")


def _browser(home: str, peer: str) -> _Browse:
    try:
        Client(home).call("GET", "health")
    except NotRunning:
        if peer:
            raise
        from ..offline import browser_offline

        return browser_offline(home)
    return lambda **given: Client(home).call("GET", "terms", given)


def _in_pages(ask: _Browse, limit: int) -> Json:
    listing = ask(offset=0, limit=min(limit, limits.BROWSED_TERMS))
    terms = listing["terms"]
    while (wanted := min(limit, listing["total"]) - len(terms)) > 0:
        more = ask(offset=len(terms), limit=min(wanted, limits.BROWSED_TERMS))["terms"]
        if not more:  # the taxonomy has shrunk meanwhile
            break
        terms += more
    return listing


def _unfold(listing: Json, browse: _Browse, depth: int, seen: set[str]) -> None:
    """Gives each term its own `terms`, once: hierarchies share branches and have cycles."""
    for term in listing["terms"]:
        if depth > 1 and term["narrower"] and term["id"] not in seen:
            seen.add(term["id"])
            beneath = browse(term=term["id"])
            term["terms"], term["total"] = beneath["terms"], beneath["total"]
            _unfold(term, browse, depth - 1, seen)


def _tree_lines(listing: Json) -> Iterator[str]:
    above = [*listing["ancestors"], listing["term"]] if listing["term"] else []
    for level, term in enumerate(above):
        yield "  " * level + _line(term)
    yield from _branch_lines(listing, "  " * len(above))
    if others := [term for term in listing["broader"] if term not in listing["ancestors"]]:
        yield f"Also directly beneath: {', '.join(map(_name, others))}"


def _branch_lines(listing: Json, indent: str) -> Iterator[str]:
    for term in listing["terms"]:
        yield indent + _line(term)
        if "terms" in term:
            yield from _branch_lines(term, indent + "  ")
    if more := listing["total"] - len(listing["terms"]):
        yield f"{indent}… {more:,} more (see --limit)"


def _name(term: Json) -> str:
    return f"{term['id']} {term['label']}".rstrip()


def _line(term: Json) -> str:
    return f"{_name(term)}  ({notes})" if (notes := _notes(term)) else _name(term)


def _notes(term: Json) -> str:
    notes = [f"{term[key]:,} {key}" for key in ("narrower", "tagged") if term[key]]
    return ", ".join(notes + ["obsolete"] * term["obsolete"])
