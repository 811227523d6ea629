"""Tables that fit the terminal. `rich.table` takes seconds over a few thousand rows."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells, set_cell_size

_GAP = "  "
_LEAST_WIDTH = 12


def laid_out(
    headings: Sequence[str], rows: Sequence[Sequence[str]], columns: int, *, cut: bool
) -> Iterator[str]:
    """The line of headings, and then the others."""
    widths = _widths(headings, rows, columns - len(_GAP) * (len(headings) - 1))
    for position, row in enumerate([headings, *rows]):
        fit = _cut if cut or not position else _wrapped
        for line in zip_longest(*map(fit, row, widths), fillvalue=""):
            yield _GAP.join(map(set_cell_size, line, widths)).rstrip()


def _widths(headings: Sequence[str], rows: Sequence[Sequence[str]], room: int) -> list[int]:
    """The widest columns give way. Those without spaces hold ids to copy, and go last."""
    widths = [max(1, *map(cell_len, column)) for column in zip(headings, *rows, strict=True)]
    every = range(len(widths))
    prose = [column for column in every if any(" " in row[column] for row in rows)]
    for columns, least in ((prose, _LEAST_WIDTH), (every, 2)):
        while sum(widths) > room and any(widths[column] > least for column in columns):
            widths[max(columns, key=widths.__getitem__)] -= 1
    return widths


def _cut(cell: str, width: int) -> list[str]:
    return [cell if cell_len(cell) <= width else set_cell_size(cell, width - 1).rstrip() + "…"]


def _wrapped(cell: str, width: int) -> list[str]:
    if cell_len(cell) <= width:
        return [cell]
    lines = textwrap.wrap(cell, width, break_on_hyphens=False)
    return [part for line in lines for part in chop_cells(line, width)]
