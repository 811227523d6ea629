"""Rows of cells from CSV and its kin. A stray quote costs its own row at most."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator
from itertools import islice, tee

from ...errors import TaxonetError
from ..intake import Intake
from . import headings

Row = tuple[int, list[str]]
"""The line that it starts on, and its cells. A line feed in a cell separates values."""

_DELIMITERS = "\t,;|"
_CELL_CHARACTERS = 1 << 24
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n')
_KEPT_LINES = 1024


class BadRow(list[str]):
    """Has no cells. Stands in for a row that cannot be read."""

    def __init__(self, cause: str) -> None:
        self.cause = cause


def delimited_rows(intake: Intake) -> Callable[[], Iterator[Row]]:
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

    def lines(quietly: bool = False) -> Iterator[str]:
        return islice(document.lines(quietly=quietly), preamble, None)

    # Spreadsheets quote the cells of a TSV file and most other programs do not.
    if delimiter == "\t" and not document.head.startswith('"') and not _is_quoted(lines(True)):
        return lambda: enumerate(
            csv.reader(lines(), delimiter="\t", quoting=csv.QUOTE_NONE, skipinitialspace=True),
            preamble + 1,
        )
    return lambda: _quoted_rows(lines(), delimiter, preamble + 1)


def _is_quoted(lines: Iterator[str]) -> bool:
    try:
        deque(csv.reader(lines, delimiter="\t", skipinitialspace=True, strict=True), maxlen=0)
    except csv.Error:
        return False
    return True


def _quoted_rows(lines: Iterator[str], delimiter: str, start: int) -> Iterator[Row]:
    """After a stray quote, starts again on the next line, from a second copy of the lines."""
    while True:
        lines, kept = tee(lines)
        first = kept_from = start
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                end = first + reader.line_num
                if end - start > 1 or start - kept_from > _KEPT_LINES:
                    deque(islice(kept, start - kept_from), maxlen=0)
                    kept_from = start
                    kept, ahead = tee(kept)
                    if end - start > 1 and _are_rows(list(islice(ahead, end - start)), delimiter):
                        break
                    del ahead
                yield start, cells
                start = end
            else:
                return
        except csv.Error:
            deque(islice(kept, start - kept_from), maxlen=0)
        yield start, _literal_cells(next(kept), delimiter)
        lines = kept
        start += 1


def _are_rows(lines: list[str], delimiter: str) -> bool:
    """Whether the lines that two quotes joined are each a whole row, with ids of one form."""
    widths = {len(_split(line, delimiter)) for line in lines if line.strip()}
    if len(widths) > 1 or widths == {1}:
        return False
    ids = (line.partition(delimiter)[0] for line in lines if line.strip())
    forms = {re.sub(r"\d+", "0", text) for text in ids}
    return delimiter == "\t" or (len(forms) == 1 and "0" in forms.pop())


def _split(line: str, delimiter: str) -> list[str]:
    mark = re.escape(delimiter)
    cell = rf'(?:^|{mark})(?: *"((?:[^"]|"")*+)" *(?={mark}|$)|([^{mark}]*))'
    found = re.findall(cell, " " + line.rstrip("\n"))
    return [quoted.replace('""', '"') or bare.lstrip() for quoted, bare in found]


def _literal_cells(line: str, delimiter: str) -> list[str]:
    """Quotes that do not enclose a whole cell are text, as in `"Heroes" (live)`."""
    cells = _split(line, delimiter)
    if delimiter != "\t" and any(cell.startswith('"') and cell.count('"') % 2 for cell in cells):
        return BadRow('a "quoted" cell is not closed properly; write a quote inside one as ""')
    return cells


def _is_row(line: str, delimiter: str) -> bool:
    """Whether a line that starts like a comment is a header, or has an id such as #12."""
    cells = line.split(delimiter)
    is_header = headings.count_known(cells) > 1
    return is_header or (len(cells) > 1 and bool(re.fullmatch(r"#\w+", cells[0])))


def _delimiter(head: str) -> str:
    def merit(delimiter: str) -> tuple[bool, float]:
        lines = (line for line in io.StringIO(head) if not line.startswith(("# ", "!")))
        try:
            rows = [row for row in islice(csv.reader(lines, delimiter=delimiter), 200) if any(row)]
        except csv.Error as error:
            raise TaxonetError(f"it is not a table ({error})") from error
        widths = Counter(len(row) for row in rows if len(row) > 1)
        regularity = max(widths.values(), default=0) / max(len(rows), 1)
        if delimiter == "\t":  # hardly ever part of a value, so uneven rows count too
            regularity = widths.total() / max(len(rows), 1)
        return any(headings.count_known(row) > 1 for row in rows[:20]), regularity

    return max(_DELIMITERS, key=merit)
