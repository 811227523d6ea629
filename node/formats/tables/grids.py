"""Rows of text cells from delimited text, workbooks and JSON records."""

import datetime
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any

from ...errors import TaxonetError
from ..document import Document
from ..intake import Intake
from . import headings, json_records
from .delimited import BadRow, Row, delimited_rows
from .json_values import at_path, leaf_paths, structured, text_of

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson", ".geojson")
SAMPLE_ROWS = 1000

Values = Callable[[], Iterator[tuple[int, object]]]
"""Gives JSON records with their lines, from the first at each call."""


class LateField(Exception):
    """A field that matters was not among the first records. The file must be surveyed first."""


class Grid:
    has_header: bool | None = None

    def __init__(self, rows: Callable[[], Iterator[Row]]) -> None:
        self._rows = rows

    def rows(self, roles: Mapping[int, str] | None = None) -> Iterator[Row]:
        """From the top. With `roles`, the other columns may be left empty."""
        return self._rows()


def is_json(document: Document) -> bool:
    looks_so = re.match(r'\s*(\[\s*)?\{\s*["}]', document.head)
    return document.suffix in JSON_SUFFIXES or bool(looks_so)


def open_grid(intake: Intake, *, survey: bool = False) -> Grid:
    document = intake.document
    if document.is_workbook:
        return _workbook(intake)
    if is_json(document):
        return JsonGrid(intake, lambda: json_values(intake, document), survey=survey)
    return Grid(delimited_rows(intake))


# Workbooks


def _workbook(intake: Intake) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with intake.document.binary() as (stream, _):
            workbook = CalamineWorkbook.from_filelike(stream)
        names = workbook.sheet_names
        if wanted := intake.options.sheet:
            names = [name for name in names if name.casefold() == wanted.casefold()]
        sheets = [sheet for sheet in map(workbook.get_sheet_by_name, names) if sheet.start]
    except CalamineError as error:
        raise TaxonetError(f"it cannot be read as a spreadsheet ({error})") from error

    def is_headed(sheet: Any) -> bool:
        return any(headings.count_known(row) > 1 for _, row in islice(_sheet_rows(sheet), 20))

    chosen = sheets if len(sheets) == 1 else list(filter(is_headed, sheets))
    if len(chosen) != 1:
        listed = ", ".join(map(repr, workbook.sheet_names))
        raise TaxonetError(f"name a sheet that has rows with --sheet; it has {listed}")
    for sheet in sheets:
        if sheet is not chosen[0]:
            intake.skip("another sheet, which --sheet would read", sheet.name)
    return Grid(lambda: _sheet_rows(chosen[0]))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    """A cell that is merged down several rows belongs to each."""
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        merges.setdefault(top, []).append((column, bottom))
    margin = [""] * sheet.start[1]  # so that column numbers are those on the screen
    carried: dict[int, tuple[int, str]] = {}
    for number, values in enumerate(sheet.iter_rows()):
        cells = margin + list(map(_cell, values))
        for column, (bottom, text) in carried.items():
            if number <= bottom:
                cells[column] = cells[column] or text
        for column, bottom in merges.get(number, ()):
            if column < len(cells):
                carried[column] = bottom, cells[column]
        yield number + 1, cells


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float() if abs(value) >= 1e15:  # a spreadsheet keeps only 15 digits
            return f"{value:E}"
        case float() if value.is_integer():
            return str(int(value))
        case datetime.date() | datetime.time():
            return value.isoformat()
    return str(value)


# JSON


def records_option(intake: Intake) -> json_records.Path | None:
    given = intake.options.records
    return None if given is None else tuple(filter(None, given.split(".")))


def json_values(intake: Intake, document: Document) -> Iterator[tuple[int, object]]:
    beside: set[str] = set()
    try:
        yield from json_records.in_document(document, records_option(intake), beside)
    except json_records.NotJson as error:
        intake.line = error.line
        raise
    intake.report.note_unused(sorted(beside))


class JsonGrid(Grid):
    """A column for each field, and for each dotted path that the user named.

    The fields are those of the first records, or with `survey` those of all.
    """

    has_header = True

    def __init__(self, intake: Intake, values: Values, *, survey: bool = False) -> None:
        self._intake = intake
        self._values = values
        self._names: dict[str, None] = {}
        self.examples: list[tuple[int, dict[str, object]]] = []
        """The first records, and each later one that is the first to fill a field."""
        self.is_surveyed = True
        paths = {dotted(name) for name in intake.options.named_columns if "." in name}
        filled: set[str] = set()
        for count, (line, value) in enumerate(values()):
            if count == SAMPLE_ROWS and not survey:
                self.is_surveyed = False
                break
            if isinstance(value, dict):
                record = _opened(value)
                found = {name for name in record.keys() - filled if record[name]}
                found |= {path for path in paths - filled if at_path(record, path)}
                if found or count < SAMPLE_ROWS:
                    self.examples.append((line, record))
                    self._names.update(dict.fromkeys([*record, *sorted(found)]))
                    filled |= found
        self._filled = filled
        intake.member = ""

    @property
    def header(self) -> list[str]:
        return list(self._names)

    def nested_subjects(self) -> list[str]:
        """The dotted paths of inner fields that are called like subjects."""
        found: dict[str, None] = {}
        for _, record in self.examples[:50]:
            for path in (p for name, value in record.items() for p in leaf_paths(value, name)):
                steps = path.split(".")
                ends = (n for n, step in enumerate(steps, 1) if headings.names_subjects(step))
                if (end := next(ends, 0)) > 1:
                    found[".".join(steps[:end])] = None
        return list(found)

    def cells(self, record: dict[str, object]) -> list[str]:
        """All of them, as evidence of what each column holds."""
        return [_evidence(at_path(record, name)) for name in self._names]

    def rows(self, roles: Mapping[int, str] | None = None) -> Iterator[Row]:
        names = self.header
        roles = dict.fromkeys(range(len(names)), "") if roles is None else roles
        wanted = [(column, names[column], role) for column, role in roles.items()]
        settled = set(self._filled)
        for line, value in self._values():
            if not isinstance(value, dict):
                cause = 'expected a record such as {"object": ..., "term": ...}'
                yield (
                    line,
                    BadRow(value.cause if isinstance(value, json_records.BadRecord) else cause),
                )
                continue
            record = _opened(value)
            for name in record.keys() - settled:
                if record[name]:
                    if headings.has_role(name) and not self.is_surveyed:
                        raise LateField
                    settled.add(name)
                    self._intake.report.note_unused([name])
            cells = [""] * len(names)
            for column, name, role in wanted:
                if found := record[name] if name in record else at_path(record, name):
                    cells[column] = structured(found) if role == "term" else text_of(found, role)
                    if not cells[column] and (path := next(leaf_paths(found, name), None)):
                        self._intake.line = line
                        self._intake.skip("a value whose field must be named by its path", path)
            yield line, cells


def dotted(name: str) -> str:
    """`a[].b` and `a[0].b`, as jq has them, are `a.b` and `a.0.b`."""
    return re.sub(r"\[(\d+)\]", r".\1", re.sub(r"\[\*?\]", "", name)).lstrip(".")


def _evidence(value: object) -> str:
    return text_of(value) or (structured(value) if value else "")


def _opened(record: dict[str, object]) -> dict[str, object]:
    """With the fields inside an envelope such as `_source` beside the others."""
    for envelope in headings.ENVELOPES:
        if isinstance(inner := record.get(envelope), dict):
            record = {name: value for name, value in record.items() if name != envelope}
            record |= {f"{envelope}.{name}": value for name, value in _opened(inner).items()}
    return record
