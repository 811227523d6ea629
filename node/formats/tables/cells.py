"""From a table's cell to the terms that it names, by id or label."""

import re
import unicodedata

from ...errors import TaxonetError
from ...source.terms import clean_id
from ..intake import Intake
from ..options import NO_SEPARATOR
from ..spreadsheet import unguard

_BRACKETED = re.compile(r"<([^<>\s]+)>")
_BRACKETED_LIST = re.compile(rf"(?:{_BRACKETED.pattern}[\s,;|]*)+")
_ID = re.compile(r"[A-Za-z][\w.-]*:\S+")


def split_cell(intake: Intake, cell: str, *, is_piped: bool = False) -> list[str]:
    """Splits as `--separator` says, or where that cannot be a mistake.

    `is_piped` says that the column is known to separate its terms with `|`.
    """
    if not (cell := unguard(intake.text(cell).strip())):
        return []
    separator = intake.options.separator
    if separator is None:
        parts = _split_unasked(intake, cell, is_piped)
    else:
        parts = [cell] if separator == NO_SEPARATOR else _split(cell, re.escape(separator) + "|\n")
    return [clean_id(_unbracket(intake, part), "term") for part in parts]


def _split_unasked(intake: Intake, cell: str, is_piped: bool) -> list[str]:
    if not re.search(r"[\s,;|<]", cell) or is_known(intake, cell):
        return [cell]
    if _BRACKETED_LIST.fullmatch(cell):
        return _BRACKETED.findall(cell)
    if re.search(r"[\n|]", cell):
        parts = _split(cell, "\n" if "\n" in cell else r"\|")
        return [piece for part in parts for piece in _split_unasked(intake, part, True)]
    for separator in (";", ",", r"\s"):
        parts = _split(cell, separator)
        if len(parts) > 1 and all(map(_ID.fullmatch, parts)):
            return [piece for part in parts for piece in _split_unasked(intake, part, True)]
    separator = ";" if ";" in cell else ","
    if not is_piped and not _ID.fullmatch(cell) and separator in cell:
        parts = _split(cell, separator)
        if parts and all(is_known(intake, part) for part in parts):
            return parts
        advice = f"read as one term; if these are several, give --separator '{separator}'"
        intake.warn(advice, cell)
    return [cell]


def _split(cell: str, pattern: str) -> list[str]:
    return [part for part in map(str.strip, re.split(pattern, cell)) if part]


def _unbracket(intake: Intake, part: str) -> str:
    bracketed = _BRACKETED.fullmatch(part)
    if bracketed and not is_known(intake, part):
        return bracketed[1]
    return re.sub(r"[\t\n]", " ", part)


def words(cell: str) -> list[str]:
    """In one case and width, without punctuation, so that `NOT|enables` and `Not.` both negate."""
    return re.findall(r"\w+", unicodedata.normalize("NFKC", cell).casefold()) if cell else []


def is_known(intake: Intake, name: str) -> bool:
    try:
        return bool(intake.edit.vocabulary.candidates(clean_id(name, "term")))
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


def skip_ambiguous(intake: Intake, name: str) -> None:
    candidates = ", ".join(intake.edit.vocabulary.candidates(name))
    intake.skip("a label that several terms have; use an id", f"{name} ({candidates})")
