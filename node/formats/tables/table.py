"""A grid with its header found, so that columns can be asked for by name or number."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from ...errors import TaxonetError
from ..intake import Intake
from . import headings
from .delimited import BadRow, Row
from .grids import SAMPLE_ROWS, Grid, JsonGrid, LateField, dotted

_DESCRIBED_COLUMNS = 24
_TITLE_ROWS = 30


class HeadedGrid:
    def __init__(self, intake: Intake, grid: Grid) -> None:
        self._intake = intake
        self._grid = grid
        self.header: list[str] = []
        self.is_header_in_doubt = False
        self._first_line = 0
        if isinstance(grid, JsonGrid):
            self.header = grid.header
            self.sample = [(line, grid.cells(record)) for line, record in grid.examples]
        else:
            filled = (row for row in grid.rows() if _filled(row[1]))
            self.sample = list(islice(filled, SAMPLE_ROWS))
            if self.sample:
                self._find_header()
        self.keys = list(map(headings.key, self.header))
        self.plain_keys = list(map(headings.plain, self.header))
        self.width = len(self.header) or max((len(cells) for _, cells in self.sample), default=0)
        for _, cells in self.sample:
            cells.extend([""] * (self.width - len(cells)))
        intake.line = 0

    @property
    def may_have_more_fields(self) -> bool:
        return isinstance(self._grid, JsonGrid) and not self._grid.is_surveyed

    def nested_subjects(self) -> list[str]:
        return self._grid.nested_subjects() if isinstance(self._grid, JsonGrid) else []

    def require_all_fields(self) -> None:
        if self.may_have_more_fields:
            raise LateField

    def rows(
        self, roles: Mapping[int, str] | None = None, *, quietly: bool = False
    ) -> Iterator[list[str]]:
        """The rows beneath the header, each at least `width` long. Bad ones are reported."""
        intake, header, width, first = self._intake, self.header, self.width, self._first_line
        for intake.line, cells in self._grid.rows(roles):
            if intake.line < first or (cells and cells == header):
                continue
            if len(cells) != width or not cells:
                if cause := self._fault(cells):
                    if not quietly:
                        intake.reject("a row that cannot be read", cause)
                    continue
                cells += [""] * (width - len(cells))
            yield cells

    def _fault(self, cells: list[str]) -> str:
        if isinstance(cells, BadRow):
            return cells.cause
        if self.header and _filled(cells[self.width :]):
            return (
                f"this row has {len(cells)} cells and the header has {self.width}; "
                'a cell that holds the delimiter goes in "quotes"'
            )
        return ""

    def values(self, column: int) -> list[str]:
        """The column's filled cells among the first rows."""
        return [text for _, row in self.sample if (text := row[column].strip(" \t\n\xa0"))]

    def filled_columns(self) -> list[int]:
        """Those with a heading or a value."""
        return [c for c in range(self.width) if (self.header and self.keys[c]) or self.values(c)]

    def matching(self, usual: Sequence[str], *, numbered: bool = False) -> list[int]:
        """The columns with these headings, best first. `numbered` also takes `Author 2`."""
        plain = list(map(headings.unnumbered, self.header)) if numbered else self.plain_keys
        found = (
            c
            for name in usual
            for keys in (self.keys, plain)
            for c, k in enumerate(keys)
            if k == name
        )
        return list(dict.fromkeys(found))

    def column(self, given: str | None, usual: Sequence[str] = ()) -> int | None:
        """The column that the user gave, else the one with a usual heading."""
        if given is None:
            found = next(iter(self.matching(usual)), None)
        elif given in self.header or dotted(given) in self.header:
            found = self.header.index(given if given in self.header else dotted(given))
        elif given.isdecimal() and 1 <= int(given) <= self.width:
            return int(given) - 1
        elif (found := next(iter(self.matching([headings.key(given)])), None)) is None:
            raise TaxonetError(f"it has no column {given!r}; {self.describe()}")
        return found

    def columns(self, given: Sequence[str]) -> list[int]:
        """Like `column`, with any others that repeat the heading."""
        found: dict[int, None] = {}
        for name in given:
            if (first := self.column(name)) is not None:
                found[first] = None
                if not name.isdecimal():
                    found |= {i: None for i, key in enumerate(self.keys) if key == self.keys[first]}
        return list(found)

    def note_columns(self, **roles: Sequence[int | None]) -> None:
        for role, columns in roles.items():
            if names := [self._name(column) for column in columns if column is not None]:
                self._intake.report.columns[role] = names

    def note_unused(self, used: Sequence[int | None]) -> None:
        paths = [self._name(column) for column in used if column is not None]
        names = (self._name(column) for column in self.filled_columns() if column not in used)
        self._intake.report.note_unused(
            name for name in names if not any(path.startswith(f"{name}.") for path in paths)
        )

    def describe(self) -> str:
        cells = self.header or (self.sample[0][1] if self.sample else [])
        shown = enumerate(cells[:_DESCRIBED_COLUMNS], 1)
        listed = ", ".join(f"{n} {self._intake.text(cell)[:24]!r}" for n, cell in shown)
        if len(cells) > _DESCRIBED_COLUMNS:
            listed += f" and {len(cells) - _DESCRIBED_COLUMNS:,} more"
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
            if headings.count_known(cells) > 1 and not self._has_data(self.sample[:position]):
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
        return True if headings.count_known(first) else None


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _has_digit_or_colon(cell: str) -> bool:
    return bool(re.search(r"[\d:]", cell))
