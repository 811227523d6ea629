"""Suggestions at a terminal: as a table, and one by one with a question."""

import shutil
import sys
from collections.abc import Iterator, Sequence

import click

from .client import Json
from .output import at_terminal, complain, counted, safe, say_table, shortened

_SIDES = ("their", "our")
_ANSWERS = ("yes", "no", "skip", "quit")


def names(suggestion: Json) -> list[str]:
    return [suggestion[side]["label"] or suggestion[side]["id"] for side in _SIDES]


def show(listed: Sequence[Json]) -> None:
    """A terminal gets each term's path and samples beneath it; a pipe, one line a suggestion."""
    rows = _terminal_rows if at_terminal() else _piped_rows
    say_table(
        ("#", "Score", "Adds", "Their term", "<= Our term", "By"),
        (row for number, suggestion in enumerate(listed, 1) for row in rows(number, suggestion)),
    )


def review(listed: Sequence[Json]) -> tuple[list[Json], list[Json]]:
    """Those that the curator accepts, and those that the curator rejects."""
    answered: dict[str, list[Json]] = {answer: [] for answer in _ANSWERS}
    for number, suggestion in enumerate(listed, 1):
        complain("\n" + "\n".join(map(safe, _in_full(f"{number}/{len(listed)}", suggestion))))
        answered[_answer()].append(suggestion)
        if answered["quit"]:
            break
    return answered["yes"], answered["no"]


def _figures(number: int, suggestion: Json) -> list[str]:
    return [str(number), f"{suggestion['score']:.2f}", str(suggestion["adds"])]


def _piped_rows(number: int, suggestion: Json) -> Iterator[list[str]]:
    terms = [suggestion[side] for side in _SIDES]
    yield [
        *_figures(number, suggestion),
        suggestion["rule"],
        *names(suggestion),
        " ".join(suggestion["evidence"]),
        *map(_path, terms),
        *map(_samples, terms),
    ]


def _terminal_rows(number: int, suggestion: Json) -> Iterator[list[str]]:
    width = max(16, (shutil.get_terminal_size().columns - 40) // 2)
    terms = [suggestion[side] for side in _SIDES]
    shown = [shortened(name, width) for name in names(suggestion)]
    yield [*_figures(number, suggestion), *shown, ", ".join(suggestion["signals"])]
    # The nearest broader terms tell most, so a long path loses its start.
    paths = [
        path and "  in " + shortened(path[::-1], width - 5)[::-1] for path in map(_path, terms)
    ]
    samples = [text and shortened(f"  e.g. {text}", width) for text in map(_samples, terms)]
    for cells in filter(any, (paths, samples)):
        yield ["", "", "", *cells, ""]


def _in_full(place: str, suggestion: Json) -> Iterator[str]:
    adds = counted(suggestion["adds"], "object")
    yield f"{place}  {' <= '.join(names(suggestion))}"
    yield f"  {suggestion['rule']}  (score {suggestion['score']:.2f}, adds {adds})"
    for side, name in zip(_SIDES, names(suggestion), strict=True):
        term = suggestion[side]
        yield f"  {side.title()}s: {' > '.join([*term['path'], name])}"
        if samples := _samples(term):
            yield f"    {counted(term['objects'], 'object')}, such as {shortened(samples, 200)}"
    yield from (f"  {sentence}" for sentence in suggestion["evidence"])


def _path(term: Json) -> str:
    return " > ".join(term["path"])


def _samples(term: Json) -> str:
    return "; ".join(sample["title"] or sample["id"] for sample in term["samples"])


def _answer() -> str:
    # click.prompt would write to stdout, and take the end of input for Ctrl-C.
    while True:
        click.echo(
            "Accept? [y]es, [n]o and remember, [S]kip, [q]uit and keep: ", nl=False, err=True
        )
        line = sys.stdin.buffer.readline().decode(errors="replace")
        typed = (line.strip().lower() or "skip") if line else "quit"
        for answer in _ANSWERS:
            if typed in (answer, answer[0]):
                return answer
