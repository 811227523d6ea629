"""A grid with its header found, so that columns can be asked for by name or number."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from ...errors import TaxonetError
from ..intake import Intake
from . import headings
from .grids import Row, open_grid

_SAMPLE_ROWS = 200
_TITLE_ROWS = 30


class HeadedGrid:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._grid = open_grid(intake)
        filled = (row for row in self._grid.rows() if _filled(row[1]))
        self.sample = list(islice(filled, _SAMPLE_ROWS))
        self.header: list[str] = []
        self.is_header_in_doubt = False
        self._first_line = 0
        if self.sample:
            self._find_header()
        self.keys = list(map(headings.key, self.header))
        self.width = len(self.header) or max((len(cells) for _, cells in self.sample), default=0)
        intake.line = 0

    def rows(self) -> Iterator[list[str]]:
        """The rows beneath the header, each at least `width` long."""
        intake, header, width, first = self._intake, self.header, self.width, self._first_line
        for intake.line, cells in self._grid.rows():
            if intake.line < first or cells == header:
                continue
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif len(cells) > width and header and _filled(cells[width:]):
                raise TaxonetError(
                    f"this row has {len(cells)} cells and the header has {width}; "
                    'a cell that holds the delimiter goes in "quotes"'
                )
            yield cells

    def column(self, given: str | None, usual: Sequence[str] = ()) -> int | None:
        """The column that the user gave, else the one with a usual heading."""
        if given is None:
            found = headings.find(self.keys, usual)
        elif given in self.header:
            found = self.header.index(given)
        elif given.isdecimal() and 1 <= int(given) <= self.width:
            return int(given) - 1
        elif (found := headings.find(self.keys, [headings.key(given)])) is None:
            raise TaxonetError(f"it has no column {given!r}; {self.describe()}")
        return found

    def columns(self, given: Sequence[str], usual: Sequence[str]) -> list[int]:
        """Like `column`, with any others that repeat the heading."""
        found: dict[int, None] = {}
        names: Sequence[str | None] = given or (None,)
        for name in names:
            if (first := self.column(name, usual)) is not None:
                found[first] = None
                if not (name and name.isdecimal()):
                    found |= {i: None for i, key in enumerate(self.keys) if key == self.keys[first]}
        return list(found)

    def note_columns(self, **roles: Sequence[int | None]) -> None:
        for role, columns in roles.items():
            if names := [self._name(column) for column in columns if column is not None]:
                self._intake.report.columns[role] = names

    def describe(self) -> str:
        cells = self.header or (self.sample[0][1] if self.sample else [])
        listed = ", ".join(f"{n} {self._intake.text(c)[:30]!r}" for n, c in enumerate(cells, 1))
        return f"its {'columns are' if self.header else 'first row is'} {listed}"

    def _name(self, column: int) -> str:
        return (self.header and self.header[column].strip()) or str(column + 1)

    def _find_header(self) -> None:
        options = self._intake.options
        has_header = self._grid.has_header or options.header
        position = None if has_header is False else self._headed_row()
        if position is not None:
            has_header = True
        else:
            position = self._first_full_row()
            if has_header is None:
                has_header = self._looks_like_header(self.sample[position:])
                self.is_header_in_doubt = has_header is None
        for line, cells in self.sample[:position]:
            self._intake.line = line
            self._intake.skip("stands above the table", " ".join(cells).strip())
        self._first_line = self.sample[position][0]
        if has_header:
            self.header = self.sample[position][1]
            self._first_line += 1
            position += 1
        del self.sample[:position]

    def _headed_row(self) -> int | None:
        """The first row with the headings that the user gave, or with two usual ones."""
        options = self._intake.options
        given = [options.object_column, options.parent_column, *options.term_columns]
        named = {headings.key(name) for name in given if name and not name.isdecimal()}
        first_full = self._first_full_row()
        for position, (_, cells) in enumerate(self.sample[:_TITLE_ROWS]):
            keys = set(map(headings.key, cells))
            if named and named <= keys and (len(keys) > 1 or position >= first_full):
                return position
            if len(keys & headings.KNOWN) > 1 and not self._has_data(self.sample[:position]):
                return position
        return None

    def _has_data(self, rows: list[Row]) -> bool:
        return sum(_filled(cells) > 1 for _, cells in rows) > 5

    def _first_full_row(self) -> int:
        """Passes over a title, which fills one cell where the table's rows fill more."""
        is_full = [_filled(cells) > 1 for _, cells in self.sample]
        return is_full.index(True) if 2 * sum(is_full) >= len(is_full) else 0

    def _looks_like_header(self, rows: list[Row]) -> bool | None:
        first, rest = rows[0][1], [cells for _, cells in rows[1:]]
        if any(re.search(r"\w:[\w/]| > ", cell) or cell.strip().isdecimal() for cell in first):
            return False
        verdicts = set()
        for column, top in enumerate(first):
            below = [row[column] for row in rest if row[column:] and row[column].strip()]
            if below and all(map(_has_digit_or_colon, below)):
                verdicts.add(not _has_digit_or_colon(top))
            elif top in below or self._intake.edit.vocabulary.candidates(top.strip()):
                verdicts.add(False)
        if len(verdicts) == 1:
            return verdicts.pop()
        return True if headings.KNOWN.intersection(map(headings.key, first)) else None


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _has_digit_or_colon(cell: str) -> bool:
    return bool(re.search(r"[\d:]", cell))
