"""Faults in what a user asked or supplied."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..overlay.errors import TaxonetError

__all__ = ["ParseError", "StorageError", "TaxonetError", "UnknownTerm", "no_node", "ungrouped"]


class ParseError(TaxonetError):
    """A query or rule that cannot be read. `column` counts from 1."""

    def __init__(self, problem: str, text: str, column: int) -> None:
        start = max(0, column - 60)
        excerpt = "".join(c if c.isprintable() else " " for c in text[start : column + 20])
        caret = " " * _width(excerpt[: column - 1 - start]) + "^"
        super().__init__(f"column {column}: {problem}\n  {excerpt}\n  {caret}")
        self.column = column


class UnknownTerm(TaxonetError):
    def __init__(self, written: str, matches: Sequence[str], hint: str = "") -> None:
        advice = f"; did you mean {', '.join(matches)}?" if matches else ""
        super().__init__(f"unknown term {written}{hint}{advice}")
        self.matches = list(matches)


class StorageError(TaxonetError):
    """The database cannot be opened or written. Nothing was changed."""


def no_node(home: str | os.PathLike[str]) -> str:
    """What to say of a home that was never made, or was mistyped."""
    cause = "" if os.path.exists(home) else ", which does not exist"
    return f"there is no node in {home}{cause}; check --home, or make one with `taxonet init NAME`"


@contextmanager
def ungrouped() -> Iterator[None]:
    """Lets a lone exception out as itself, since callers cannot know of our nurseries."""
    try:
        yield
    except BaseExceptionGroup as group:
        error: BaseException = group
        while isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
            error = error.exceptions[0]
        raise error from error.__cause__


def _width(text: str) -> int:
    from unicodedata import combining, east_asian_width

    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)
