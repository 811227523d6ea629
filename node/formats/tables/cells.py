"""From a table's cell to the names in it."""

import ast
import csv
import json
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from ...errors import TaxonetError
from ...source.terms import clean_id
from ...source.vocabulary import is_identifier
from ..intake import Intake
from ..options import NO_SEPARATOR
from ..spreadsheet import unguard
from . import headings
from .json_values import ITEMS

NULLS = frozenset(("NULL", "\\N"))
"""What databases write for no value."""

_NO_SUBJECT = NULLS | {"null", "None", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "-", "[]", "{}"}
_BRACKETED = re.compile(r"<([^<>\s]+)>")
_BRACKETED_LIST = re.compile(rf"(?:{_BRACKETED.pattern}[\s,;|]*)+")
_STRONG = r"\||\^\^"
_SEMICOLON = r"(?<!&amp)(?<!&quot)(?<!&apos)(?<!&lt)(?<!&gt);(?![^()]*\))"
_COMMA = r"(?:(?<!\d),|,(?!\d))(?![^()]*\))"


def column_separator(intake: Intake, heading: str, cells: Sequence[str]) -> str:
    """What stands between the terms in a column, judged by many of its cells. May be empty."""
    if (given := intake.options.separator) is not None:
        return "" if given == NO_SEPARATOR else given
    cells = [cell for cell in dict.fromkeys(cells) if not is_known(intake, cell)]
    for separator in (ITEMS, "||", "|", "^^"):
        if any(separator in cell for cell in cells):
            return separator
    if any(re.search(_SEMICOLON, cell) for cell in cells):
        return ";"
    lists = [parts for cell in cells if len(parts := _split(cell, _COMMA)) > 1]
    lists = [parts for parts in lists if not parts[0].startswith(("[", "{"))]
    if not lists:
        return ""
    if {"tags", "keywords"} & set(headings.words(heading)):
        return ","
    # Inverted headings (Art, French) have two parts, and the second never comes first.
    first = {_split(cell, _COMMA)[0] for cell in cells if cell.strip(", \n\t")}
    later = Counter(part for parts in lists for part in parts[1:])
    in_both = sum(count for part, count in later.items() if part in first)
    is_tight = not any(", " in cell for cell in cells)
    are_long = later.total() > 3 * len(lists)
    is_list = is_tight or are_long or 2 * in_both > later.total()
    return "," if len(lists) > 2 and is_list else ""


def split_cell(intake: Intake, cell: str, separator: str = "") -> list[str]:
    """Splits as `--separator` says, or else by the column's `separator` and the cell's own form."""
    if ITEMS in cell:  # the items of a JSON list are not guessed to be lists themselves
        items = (item.replace("\n", " ") for item in cell.split(ITEMS))
        return [name for item in items for name in split_cell(intake, item, ITEMS)]
    written = intake.mended(cell).strip()
    if not (cell := unguard(written)):
        return []
    given = intake.options.separator
    if given is None:
        parts = _split_unasked(intake, cell, separator)
    else:
        parts = [cell] if given == NO_SEPARATOR else _split(cell, re.escape(given) + "|\n")
    return [clean_id(_unbracket(intake, part), "term") for part in parts]


def is_null(intake: Intake, name: str) -> bool:
    return name in _NO_SUBJECT and not is_known(intake, name)


def _split_unasked(intake: Intake, cell: str, separator: str) -> list[str]:
    def each(parts: list[str], used: str) -> list[str]:
        return [piece for part in parts for piece in _split_unasked(intake, part, used)]

    if not re.search(r"[\s,;|<^\[{]", cell) or is_known(intake, cell):
        return [cell]
    if _BRACKETED_LIST.fullmatch(cell):
        return _BRACKETED.findall(cell)
    if items := _list_literal(cell):
        return items
    if "\n" in cell:
        lines = [line.strip(";, \t") for line in cell.split("\n")]
        return each(list(filter(None, lines)), separator if separator in (";", ",") else "\n")
    if re.search(_STRONG, cell):
        return each(_split(cell, _STRONG), "|")
    for pattern in (";", ",", r"\s"):
        parts = _split(cell, pattern)
        if len(parts) > 1 and all(map(is_identifier, parts)):
            return each(parts, "|")
    if is_identifier(cell) or separator not in ("", ";", ","):
        return [cell]
    if re.search(_SEMICOLON, cell):
        parts = _split(cell, _SEMICOLON)
        _warn_of_split(intake, ";", cell, parts)
        return each(parts, "|")
    if separator == ";" or (parts := _split(cell, _COMMA)) == [cell]:
        return [cell]
    if separator == ",":
        _warn_of_split(intake, ",", cell, parts)
    elif not all(is_known(intake, part) for part in parts):
        intake.warn("read as one term; if these are several, give --separator ','", cell)
        return [cell]
    return parts


def _warn_of_split(intake: Intake, separator: str, cell: str, parts: list[str]) -> None:
    reason = f"cells were split as by --separator '{separator}'; --separator none keeps them whole"
    is_new = reason not in intake.report.warnings
    if is_new and len(parts) > 1 and not all(is_known(intake, part) for part in parts):
        intake.warn(reason, cell)


def _list_literal(cell: str) -> list[str]:
    """The items of a list as JSON, Python or PostgreSQL writes it."""
    items: object = None
    if cell[0] + cell[-1] == "{}" and ":" not in cell.partition(",")[0].replace("://", ""):
        items = next(csv.reader([cell[1:-1].replace("\n", " ")], escapechar="\\"), [])
    elif re.match(r"""\[\s*["']""", cell) and cell.endswith("]"):
        with suppress(ValueError):
            items = json.loads(cell)
        with suppress(ValueError, SyntaxError, TypeError, MemoryError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            items = items or ast.literal_eval(cell)
    if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
        return []
    return [item.strip() for item in items if item.strip()] or ["[]"]


def _split(cell: str, pattern: str) -> list[str]:
    return [part for part in map(str.strip, re.split(pattern, cell)) if part]


def _unbracket(intake: Intake, part: str) -> str:
    bracketed = _BRACKETED.fullmatch(part)
    if bracketed and not is_known(intake, part):
        return bracketed[1]
    return re.sub(r"[\t\n\r\u2028\u2029]", " ", part)


def words(cell: str) -> list[str]:
    """In one case and width, without punctuation, so that `NOT|enables` and `Not.` both negate."""
    return re.findall(r"\w+", unicodedata.normalize("NFKC", cell).casefold()) if cell else []


def is_known(intake: Intake, name: str) -> bool:
    try:
        vocabulary = intake.edit.vocabulary
        return bool(vocabulary.terms and vocabulary.candidates(clean_id(name, "term")))
    except TaxonetError:  # too long or on several lines, as only a list of terms can be
        return False


def resolve(intake: Intake, name: str) -> str | None:
    """The term to tag with, which may be new. None for a label that several terms have."""
    vocabulary = intake.edit.vocabulary
    candidates = vocabulary.candidates(name)
    if len(candidates) > 1:
        return None
    if not candidates and vocabulary.terms:
        intake.warn("not in the vocabulary, so declared as a new term", name)
    term = candidates[0] if candidates else vocabulary.coin(name)
    if term in vocabulary.obsolete:
        intake.warn("an obsolete term", name)
    return term


def skip_ambiguous(intake: Intake, name: str, count: int = 1) -> None:
    vocabulary = intake.edit.vocabulary
    candidates = ", ".join(vocabulary.candidates(name) or vocabulary.variants(name))
    intake.skip("a label that several terms have; use an id", f"{name} ({candidates})", count)
