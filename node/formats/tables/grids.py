"""Rows of text cells from delimited text, workbooks and JSON records."""

import csv
import datetime
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from ...errors import TaxonetError
from ..intake import Intake
from . import headings

Row = tuple[int, list[str]]
"""The line that it starts on, and its cells. A line feed in a cell separates values."""

_DELIMITERS = "\t,;|"
_CELL_CHARACTERS = 1 << 24
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n')


class Grid(NamedTuple):
    rows: Callable[[], Iterator[Row]]
    """Starts from the top at each call."""
    has_header: bool | None = None


def open_grid(intake: Intake) -> Grid:
    if intake.document.is_workbook:
        return _workbook(intake)
    is_json = intake.document.suffix in (".json", ".jsonl", ".ndjson")
    if is_json or re.match(r'\s*(\[\s*)?\{\s*["}]', intake.document.head):
        return _records(intake)
    return _delimited(intake)


# Delimited text


def _delimited(intake: Intake) -> Grid:
    csv.field_size_limit(_CELL_CHARACTERS)
    document = intake.document
    hint = _EXCEL_HINT.match(document.head)
    delimiter = intake.options.delimiter or (hint[1] if hint else _delimiter(document.head))
    # Comments are not cells: a quote in one must not swallow the lines after it.
    preamble = 1 if hint else 0
    for line in islice(document.lines(quietly=True), preamble, None):
        if not line.startswith(("#", "!")) or _is_row(line, delimiter):
            break
        preamble += 1

    def rows(quoted: bool = True, quietly: bool = False) -> Iterator[Row]:
        lines = islice(document.lines(quietly=quietly), preamble, None)
        reader = csv.reader(
            lines,
            delimiter=delimiter,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
            skipinitialspace=True,
            strict=True,
        )
        start = preamble + 1
        try:
            for cells in reader:
                yield start, cells
                start = preamble + reader.line_num + 1
        except csv.Error as error:
            intake.line = start
            raise TaxonetError(
                f'a "quoted" cell is not closed properly ({error}); write a quote inside one as ""'
            ) from error

    if delimiter != "\t" or document.head.startswith('"'):
        return Grid(rows)
    # Spreadsheets quote the cells of a TSV file and most other programs do not.
    try:
        for _ in rows(quietly=True):
            pass
    except TaxonetError:
        return Grid(lambda: rows(quoted=False))
    return Grid(rows)


def _is_row(line: str, delimiter: str) -> bool:
    """Whether a line that starts like a comment is a header, or has an id such as #12."""
    cells = line.split(delimiter)
    is_header = len(headings.KNOWN.intersection(map(headings.key, cells))) > 1
    return is_header or (len(cells) > 1 and bool(re.fullmatch(r"#\w+", cells[0])))


def _delimiter(head: str) -> str:
    def merit(delimiter: str) -> tuple[bool, float]:
        lines = (line for line in io.StringIO(head) if not line.startswith(("# ", "!")))
        rows = [row for row in islice(csv.reader(lines, delimiter=delimiter), 200) if any(row)]
        known = (headings.KNOWN.intersection(map(headings.key, row)) for row in rows[:20])
        widths = Counter(len(row) for row in rows if len(row) > 1)
        regularity = max(widths.values(), default=0) / max(len(rows), 1)
        if delimiter == "\t":  # hardly ever part of a value, so uneven rows count too
            regularity = widths.total() / max(len(rows), 1)
        return any(len(names) > 1 for names in known), regularity

    return max(_DELIMITERS, key=merit)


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
        raise TaxonetError(
            f"it cannot be read as a spreadsheet ({error}); if it is an archive, unpack it"
        ) from error

    def rows(sheet: Any) -> Iterator[Row]:
        margin = [""] * sheet.start[1]  # so that column numbers are those on the screen
        for number, values in enumerate(sheet.iter_rows(), 1):
            yield number, margin + list(map(_cell, values))

    def is_headed(sheet: Any) -> bool:
        top = islice(rows(sheet), 20)
        return any(len(headings.KNOWN.intersection(map(headings.key, row))) > 1 for _, row in top)

    chosen = sheets if len(sheets) == 1 else list(filter(is_headed, sheets))
    if len(chosen) != 1:
        listed = ", ".join(map(repr, workbook.sheet_names))
        raise TaxonetError(f"name a sheet that has rows with --sheet; it has {listed}")
    for sheet in sheets:
        if sheet is not chosen[0]:
            intake.skip("another sheet, which --sheet would read", sheet.name)
    return Grid(lambda: rows(chosen[0]))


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
        case list():
            return "\n".join(map(_cell, value))
        case dict():
            keys = list(map(headings.key, value))
            best = headings.find(keys, ("id", "uri", "iri", "term", "label", "name", "value"))
            return "" if best is None else _cell(list(value.values())[best])
    return str(value)


# JSON Lines, or one array of records


def _records(intake: Intake) -> Grid:
    decode = json.JSONDecoder(parse_int=str, parse_float=str).decode  # numbers keep their spelling

    def values() -> Iterator[tuple[int, object]]:
        texts: Iterable[str] = intake.document.lines()
        if is_array := intake.document.head.lstrip().startswith("["):
            texts = ["".join(texts)]
        for intake.line, text in enumerate(texts, 1):
            try:
                if text.strip():
                    yield from (
                        enumerate(decode(text), 1) if is_array else [(intake.line, decode(text))]
                    )
            except json.JSONDecodeError as error:
                intake.line = error.lineno if is_array else intake.line
                raise TaxonetError(f"not JSON, with one record a line: {error.msg}") from error

    def records() -> Iterator[tuple[int, dict[str, object]]]:
        for intake.line, value in values():
            if not isinstance(value, dict):
                raise TaxonetError('expected a record such as {"object": ..., "term": ...}')
            yield intake.line, value

    names = list(dict.fromkeys(name for _, record in records() for name in record))

    def rows() -> Iterator[Row]:
        yield 0, names
        for line, record in records():
            yield line, [_cell(record.get(name)) for name in names]

    return Grid(rows, has_header=True)
