"""Reads a table of objects, with their terms and their records."""

import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...errors import TaxonetError
from ...source.records import FIELDS
from ...source.vocabulary import is_identifier
from ..intake import Intake, unbracketed
from ..spreadsheet import unguard
from ..tables import headings
from ..tables.cells import NULLS, column_separator, split_cell, words
from ..tables.columns import choose_columns
from ..tables.json_values import ITEMS, Step, Structured, subject_paths
from ..tables.subjects import Subjects
from ..tables.table import HeadedGrid

_NEGATIONS = {"not", "true", "yes", "1"}
_REMEMBERED_CELLS = 200_000
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[Ee]\+\d\d")
_SEVERAL = re.compile(rf"\s*(?:{ITEMS}|\|\|?|\^\^|\n)\s*")
# As `export` writes tags, whose terms were told apart already: only the header has no quotes.
_OWN_EXPORT = re.compile(rb'object,term[a-z,]*(?:\n"[^\n]*+(?<="))++')
_EXPORTED = ["object", "term", *FIELDS]


def read_catalogue(intake: Intake, table: HeadedGrid) -> None:
    objects, term_columns, fields, steps = choose_columns(intake, table)
    negations = table.column(None, headings.NEGATION)
    table.note_columns(object=[objects], term=term_columns, level=steps, **fields)
    roles = {column: field for field, columns in fields.items() for column in columns}
    roles |= dict.fromkeys([objects, *steps], "") | dict.fromkeys(term_columns, "term")
    if negations is not None:
        roles[negations] = ""
    table.note_unused(list(roles))
    if _OWN_EXPORT.fullmatch(intake.document.start.rpartition(b"\n")[0]):
        intake.options = replace(intake.options, keep_variants=True)
    subjects = Subjects(intake)
    taggers = [(column, _Tagger(intake, table, column, subjects)) for column in term_columns]
    texts_of = _field_reader(fields, is_exported=table.header == _EXPORTED)

    # This loop runs millions of times. A cell that is the very id of an object already met,
    # with a cell already split, costs two look-ups and an append.
    positions = intake.edit.buffered_objects
    for row in table.rows(roles):
        object_id = row[objects]
        position = positions.get(object_id)
        if position is None or object_id[0] == "'":
            position = None
            if not (object_id := _object_id(intake, object_id, row)):
                continue
        if negations is not None and _is_negation(row[negations], table.keys[negations]):
            intake.skip_negative("a negative annotation", " ".join(row))
            continue
        if position is None:
            position = intake.edit.position(object_id)
        has_terms = False
        for column, tagger in taggers:
            cell = row[column]
            for tagged in tagger.remembered.get(cell) or tagger.read(cell):
                tagged.append(position)
                has_terms = True
        if steps and (path := _path([row[column] for column in steps])):
            subjects.objects(path).append(position)
            has_terms = True
        texts = texts_of(row) if texts_of else ()
        if any(texts) or not has_terms:
            intake.record(object_id, *texts)
            if (taggers or steps) and not has_terms:
                reason = "no term (the record is kept)" if any(texts) else "no term"
                intake.skip(reason, row[objects].strip())
    subjects.finish()


def _object_id(intake: Intake, cell: str, row: list[str]) -> str:
    """Empty for a row that is left out."""
    written = cell.partition(ITEMS)[0].strip()
    if not written or written in NULLS:
        if text := " ".join(row).replace(ITEMS, " ").strip():
            intake.skip("no object id", text)
        return ""
    try:
        if "+" in written and _ROUNDED.fullmatch(written):
            raise TaxonetError(
                f"the object id {written} is a long number that a spreadsheet has rounded, so "
                "different objects would merge. Format the column as text and enter the ids "
                f"again; if this really is the id, write '{written}"
            )
        return intake.object(unguard(unbracketed(written)))
    except TaxonetError as error:
        intake.reject("an unusable object id", error)
        return ""


def _path(cells: list[str]) -> tuple[Step, ...]:
    names = (unguard(cell.strip()) for cell in cells)
    return tuple(("", name) for name in names if name and name not in NULLS)


def _is_negation(cell: str, heading: str) -> bool:
    said = words(cell)
    return "not" in said if heading == "qualifier" else not _NEGATIONS.isdisjoint(said)


def _field_reader(
    fields: dict[str, list[int]], *, is_exported: bool
) -> Callable[[list[str]], list[str]] | None:
    """All of a record's creators are kept, and the first of its other values."""
    present = [(FIELDS.index(name), name, columns) for name, columns in fields.items() if columns]

    def read(row: list[str]) -> list[str]:
        texts = [""] * len(FIELDS)
        for place, name, columns in present:
            for column in columns:
                cell = row[column].strip(" ")
                if not cell or cell in NULLS:
                    continue
                cell = unguard(cell)
                if is_exported:
                    texts[place] = cell
                elif name == "creator":
                    names = [texts[place], *_SEVERAL.split(cell)]
                    texts[place] = "; ".join(dict.fromkeys(filter(None, names)))
                elif not texts[place]:
                    first = cell.partition(ITEMS)[0] if name == "title" else _SEVERAL.split(cell)[0]
                    texts[place] = first
        return texts

    return read if present else None


def _folded(cell: str) -> str:
    return " ".join(cell.casefold().split())


class _Tagger:
    """Splits each distinct cell or part of a cell once, as a catalogue repeats few terms."""

    def __init__(self, intake: Intake, table: HeadedGrid, column: int, subjects: Subjects) -> None:
        self._intake = intake
        self._subjects = subjects
        cells = table.values(column)
        heading = table.header[column] if table.header else ""
        self._separator = column_separator(intake, heading, cells)
        self.remembered: dict[str, Sequence[array[int]]] = {}
        """For a whole cell, the objects of each subject that it names."""
        self._parts: dict[str, array[int]] = {}
        marks = (mark for mark in "\n " if any(mark in cell for cell in cells))
        self._mark = self._separator or next(marks, "")
        self._needs_ids = not self._separator and self._mark == " "  # only ids are listed so
        self._whole_names: set[str] = set()
        if self._separator and intake.options.separator is None:
            self._whole_names = intake.edit.vocabulary.names_with(self._mark)

    def read(self, cell: str) -> "Sequence[array[int]]":
        if not cell:
            return ()
        if isinstance(cell, Structured):
            return self._read_structured(cell.value)
        parts = cell.removesuffix(self._mark).split(self._mark) if self._mark else []
        if len(parts) > 1 and not (self._whole_names and _folded(cell) in self._whole_names):
            try:
                return [self._parts[part] for part in parts]
            except KeyError:
                pass
        try:
            names = split_cell(self._intake, cell, self._separator)
        except TaxonetError as error:
            self._intake.reject("a cell with an unusable subject", error)
            return ()
        found = list(map(self._subjects.objects, names))
        if len(parts) == len(names) > 1:
            for part, name, tagged in zip(parts, names, found, strict=True):
                is_whole = unbracketed(part.strip()) == name
                if is_whole and (is_identifier(name) or not self._needs_ids):
                    self._parts[part] = tagged
        if len(self.remembered) > _REMEMBERED_CELLS:
            self.remembered.clear()
        self.remembered[cell] = found
        return found

    def _read_structured(self, value: object) -> "list[array[int]]":
        found = []
        for path in subject_paths(value):
            if path:
                found.append(self._subjects.objects(path))
            else:
                cause = "a subject has no id or name; give its field, as in --term-column a.b"
                self._intake.reject("a subject that was not understood", cause)
        return found
