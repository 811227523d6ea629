"""Reads a table of objects and their terms."""

import copy
import re
from array import array
from functools import cached_property

from ...errors import TaxonetError
from ..intake import Intake
from ..report import FileReport
from ..spreadsheet import unguard
from ..tables import headings
from ..tables.cells import is_known, resolve, skip_ambiguous, split_cell, words
from ..tables.paths import Tree, split_path
from ..tables.table import HeadedGrid

_NEGATIONS = {"not", "true", "yes", "1"}
_REMEMBERED_CELLS = 200_000
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[Ee]\+\d\d")


def read_catalogue(intake: Intake, table: HeadedGrid) -> None:
    objects, term_columns = _choose_columns(intake, table)
    titles = table.column(intake.options.title_column, headings.TITLE)
    if intake.options.title_column is None and titles in (objects, *term_columns):
        titles = None
    negations = table.column(None, headings.NEGATION)
    table.note_columns(object=[objects], term=term_columns, title=[titles])
    tagger = _Tagger(intake, table, term_columns)

    # This loop runs millions of times. A cell that is the very id of an object already tagged,
    # with a cell already known to name one term, costs two look-ups and an append.
    positions, buffers, count = intake.edit.buffered_objects, tagger.buffers, 0
    for row in table.rows():
        object_id = row[objects]
        position = positions.get(object_id)
        if position is None or object_id[0] == "'":
            if not (object_id := _object_id(intake, object_id)):
                if text := " ".join(row).strip():
                    intake.skip("no object id", text)
                continue
            position = positions.get(object_id)
        if negations is not None and _is_negation(row[negations], table.keys[negations]):
            intake.skip_negative("a negative annotation", " ".join(row))
            continue
        if titles is not None:
            intake.title(object_id, unguard(row[titles]))
        has_terms = False
        for column in term_columns:
            if position is not None and (buffer := buffers.get(row[column])) is not None:
                buffer.append(position)
                count += 1
                has_terms = True
            elif tagger.tag(object_id, row[column]):
                has_terms = True
        if not has_terms:
            is_titled = titles is not None and row[titles].strip()
            reason = "no term (the title is kept)" if is_titled else "no term"
            intake.skip(reason, row[objects].strip())
    intake.report.taken.tags += count


def _object_id(intake: Intake, cell: str) -> str:
    written = cell.strip()
    if _ROUNDED.fullmatch(written):
        raise TaxonetError(
            f"the object id {written} is a long number that a spreadsheet has rounded, so "
            "different objects would merge. Format the column as text and enter the ids again; "
            f"if this really is the id, write '{written}"
        )
    return written and intake.object(unguard(written))


def _is_negation(cell: str, heading: str) -> bool:
    said = words(cell)
    return "not" in said if heading == "qualifier" else not _NEGATIONS.isdisjoint(said)


def _choose_columns(intake: Intake, table: HeadedGrid) -> tuple[int, list[int]]:
    options = intake.options
    objects = table.column(options.object_column, headings.OBJECT)
    terms = table.columns(options.term_columns, headings.TERM)
    if options.term_columns and not options.object_column and objects in terms:
        objects = None
    elif not options.term_columns:
        terms = [column for column in terms if column != objects]

    rows = [table.header, *(cells for _, cells in table.sample)]
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell.strip()})
    if len(used) == 2 and (objects is not None or terms or not table.header):
        if objects is None and not terms and _has_terms_first(intake, table, *used):
            terms = used[:1]
        if objects is None:
            objects = next((column for column in used if column not in terms), None)
        terms = terms or [column for column in used if column != objects]
    if objects is None or not terms:
        missing = ["--object-column"] * (objects is None) + ["--term-column"] * (not terms)
        raise TaxonetError(f"give {' and '.join(missing)}, by name or number; {table.describe()}")
    if objects in terms:
        raise TaxonetError(f"column {objects + 1} cannot hold both the objects and their terms")

    if table.is_header_in_doubt:
        intake.line, first = table.sample[0]
        if not (options.object_column or options.term_columns):
            raise TaxonetError(
                "this may be a header or a record. Name the columns with --object-column and "
                f"--term-column, or give --no-header; {table.describe()}"
            )
        intake.warn("read as a record; give --header if it is the header", " ".join(first))
    return objects, terms


def _has_terms_first(intake: Intake, table: HeadedGrid, first: int, second: int) -> bool:
    def has_known(column: int) -> bool:
        cells = (cell for _, row in table.sample for cell in row[column : column + 1])
        return any(is_known(intake, cell) for cell in cells)

    return has_known(first) and not has_known(second)


class _Tagger:
    """Works out each distinct cell once, as a catalogue repeats few terms many times."""

    def __init__(self, intake: Intake, table: HeadedGrid, columns: list[int]) -> None:
        self._intake = intake
        self._table = table
        self._columns = columns
        sampled = (cell for _, row in table.sample for i, cell in enumerate(row) if i in columns)
        self._is_piped = any("|" in cell for cell in sampled)
        self.buffers: dict[str, array[int]] = {}
        """For each cell that names just one term, once that has been handed in."""
        self._cells: dict[str, list[tuple[str, str | None]]] = {}
        self._terms: dict[str, str | None] = {}

    def tag(self, object_id: str, cell: str) -> bool:
        """Returns whether the cell names anything."""
        named = self._cells.get(cell)
        if named is None:
            if len(self._cells) > _REMEMBERED_CELLS:
                self._cells.clear()
            names = split_cell(self._intake, cell, is_piped=self._is_piped)
            named = self._cells[cell] = [(name, self._term(name)) for name in names]
            if len(named) == 1 and (term := named[0][1]):
                self.buffers[cell] = self._intake.edit.tag_buffer(term)
        for name, term in named:
            if term is None:
                skip_ambiguous(self._intake, name)
            else:
                self._intake.tag(object_id, term)
        return bool(named)

    def _term(self, name: str) -> str | None:
        if name not in self._terms:
            path = split_path(self._intake, name)
            is_path = len(path) > 1
            self._terms[name] = self._tree.add(path) if is_path else resolve(self._intake, name)
        return self._terms[name]

    @cached_property
    def _tree(self) -> Tree:
        """Built at the first path, from a look ahead at all the others."""
        intake, line = self._intake, self._intake.line
        cells = {row[column] for row in self._table.rows() for column in self._columns}
        intake.line = line
        silent = copy.copy(intake)
        silent.report = FileReport("")
        names = {
            name for cell in cells for name in split_cell(silent, cell, is_piped=self._is_piped)
        }
        return Tree(intake, (split_path(intake, name, expected=" > " in name) for name in names))
