"""Which of a catalogue's columns holds what, judged by their headings and by many rows."""

import re
from typing import NamedTuple

from ...errors import TaxonetError
from ..intake import Intake
from ..options import NO_COLUMN
from . import headings
from .cells import NULLS, is_known
from .json_values import ITEMS
from .table import HeadedGrid


class Columns(NamedTuple):
    object: int
    terms: list[int]
    fields: dict[str, list[int]]
    """For each of a record's fields, best first."""
    steps: list[int]
    """Columns that together hold one path, such as `Category` and `Subcategory`."""


def choose_columns(intake: Intake, table: HeadedGrid) -> Columns:
    options = intake.options
    is_untagged = list(options.term_columns) == [NO_COLUMN] and NO_COLUMN not in table.keys
    terms = [] if is_untagged else table.columns(options.term_columns)
    objects = table.column(options.object_column)
    if objects is None:
        objects = _object_column(table, terms)
    steps = []
    if not options.term_columns:
        terms = subject_columns(intake, table, objects)
        steps = _step_columns(table) if options.path_separator is None else []
        terms += [column for column in steps if column not in terms]
        if not terms and (nested := table.nested_subjects()):
            choices = " or ".join(f"--term-column {path}" for path in nested[:3])
            raise TaxonetError(f"its subjects may be nested: give {choices}, or --term-column none")
    used = table.filled_columns()
    if len(used) == 2 and not is_untagged:
        objects, terms = _complete_pair(intake, table, used, objects, terms)
    fields = _field_columns(intake, table, objects, terms)

    # Without subjects, it must be plain that no other column was meant to hold them.
    described = {column for columns in fields.values() for column in columns}
    has_details = any(fields[name] for name in ("creator", "date", "link", "image"))
    is_untagged |= bool(described) and (has_details or described | {objects} >= set(used))
    if objects is None or not (terms or is_untagged):
        missing = ["--object-column"] * (objects is None)
        missing += ["--term-column"] * (not (terms or is_untagged))
        raise TaxonetError(
            f"give {' and '.join(missing)}, by name or number; {table.describe()}. "
            "If it is a vocabulary, give --parent-column, or --format terms or levels"
        )
    if objects in terms:
        raise TaxonetError(f"column {objects + 1} cannot hold both the objects and their terms")
    if not (terms or options.term_columns):
        intake.warn("no column of subjects was found; if there is one, give --term-column", "")
    if table.is_header_in_doubt:
        intake.line, first = table.sample[0]
        if not (options.object_column or options.term_columns):
            raise TaxonetError(
                "this may be a header or a record. Name the columns with --object-column and "
                f"--term-column, or give --no-header; {table.describe()}"
            )
        intake.warn("read as a record; give --header if it is the header", " ".join(first))
    return Columns(objects, [column for column in terms if column not in steps], fields, steps)


def _step_columns(table: HeadedGrid) -> list[int]:
    """Not where a cell lists several, since nothing says which is beneath which."""
    keys = table.plain_keys
    steps = [column for column, key in enumerate(keys) if headings.is_step(key)]
    cells = (cell for column in steps for cell in table.values(column))
    if len({keys[column] for column in steps}) < max(2, len(steps)):
        return []
    if any(re.search(rf"[|;>{{\n{ITEMS}]", cell) for cell in cells):
        return []
    return sorted(steps, key=lambda column: (len(keys[column]), keys[column]))


def subject_columns(intake: Intake, table: HeadedGrid, objects: int | None = None) -> list[int]:
    """All that are headed as subjects, or else the best of those that classify."""
    found = [c for c, name in enumerate(table.header) if headings.names_subjects(name)]
    found = [column for column in found if column != objects]
    if not any(map(table.values, found)):
        others = [c for c in table.matching(headings.TERM_OTHERWISE) if c != objects]
        found += [column for column in others if table.values(column)][:1]

    # `Tags` beside `Tags URL` says the same twice: take the ids only if they are known terms.
    def stem(column: int) -> list[str]:
        return [word.removesuffix("s") for word in headings.words(table.header[column])[:1]]

    ids = [c for c in found if headings.is_identifying(table.header[c]) and table.values(c)]
    for column in ids:
        twins = [c for c in found if c not in ids and stem(c) == stem(column) and table.values(c)]
        if twins:
            dropped = twins if known_share(intake, table, column) > 0.5 else [column]
            found = [c for c in found if c not in dropped]
    return found


def known_share(intake: Intake, table: HeadedGrid, column: int) -> float:
    """How many of a column's cells start with a term of the vocabulary, from 0 to 1."""
    cells = table.values(column)[:200]
    firsts = (re.split(rf"[|;{ITEMS}\n]|>[\s,]*<|(?<=\d),? (?=\w+:)", cell)[0] for cell in cells)
    known = sum(
        is_known(intake, cell) or is_known(intake, first.strip("<> "))
        for cell, first in zip(cells, firsts, strict=True)
    )
    return known / max(len(cells), 1)


def _object_column(table: HeadedGrid, terms: list[int]) -> int | None:
    """The best heading, unless its cells are often empty or shared by different objects."""
    candidates = [column for column in table.matching(headings.OBJECT) if column not in terms]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    values = {c: [cell for cell in table.values(c) if cell not in NULLS] for c in candidates}
    most = max(map(len, values.values()))
    titles = next(iter(table.matching(headings.TITLE[:5])), None)

    def is_shared(column: int) -> bool:
        if titles is not None:
            pairs = {(row[column], row[titles]) for _, row in table.sample if row[titles].strip()}
            pairs = {pair for pair in pairs if pair[0].strip()}
            return len(pairs) > 1.05 * len({object_id for object_id, _ in pairs})
        return False

    def is_kind(column: int) -> bool:
        """Such as Vase under `Object`, where another column has accession numbers."""
        if table.keys[column] == "object" and "isshownat" in table.keys:
            return True  # in Europeana's model, `object` is the address of a preview
        if any(re.search(r"[\d:]", cell) for cell in values[column]):
            return False
        # Plain numbers under `id` may only count the rows.
        return any(
            all(re.search(r"\d", cell) for cell in values[other])
            and not (table.keys[other] == "id" and all(map(str.isdecimal, values[other])))
            and len(set(values[other])) >= len(set(values[column]))
            for other in candidates
        )

    return min(candidates, key=lambda c: (len(values[c]) < 0.9 * most, is_shared(c), is_kind(c)))


def _complete_pair(
    intake: Intake, table: HeadedGrid, used: list[int], objects: int | None, terms: list[int]
) -> tuple[int | None, list[int]]:
    """Of two columns, one holds the objects and the other their terms."""
    if objects is None and not terms:
        if table.header:
            return None, []
        first, second = (known_share(intake, table, column) for column in used)
        if min(first, second) > 0 and abs(first - second) < 0.25:
            one, other = (column + 1 for column in used)
            raise TaxonetError(
                "both columns hold known terms. Give --object-column "
                f"{one} if the objects come first, or --object-column {other} if the terms do; "
                + table.describe()
            )
        terms = used[:1] if first > second else []
    if objects is None:
        objects = next((column for column in used if column not in terms), None)
    described = table.matching(headings.TITLE[:5])
    described += table.columns(
        [name for name in intake.options.field_columns.values() if name and name != NO_COLUMN]
    )
    return objects, terms or [c for c in used if c != objects and c not in described]


def _field_columns(
    intake: Intake, table: HeadedGrid, objects: int | None, terms: list[int]
) -> dict[str, list[int]]:
    fields: dict[str, list[int]] = {}
    for field, given in intake.options.field_columns.items():
        if given is not None:
            fields[field] = [] if given == NO_COLUMN else table.columns([given])
            continue
        found = table.matching(headings.FIELDS[field], numbered=True)
        if field in ("link", "image"):
            found += _ending_in(table, field)
            found = [column for column in found if _holds_addresses(table, column)]
        found = [c for c in found if c not in terms and (c != objects or field == "link")]
        found = [column for column in found if table.values(column)] or found
        # Several columns may be one field, in other languages or numbered.
        best = [headings.unnumbered(table.header[column]) for column in found]
        fields[field] = list(
            dict.fromkeys(c for c, name in zip(found, best, strict=True) if name == best[0])
        )
    return fields


def _ending_in(table: HeadedGrid, field: str) -> list[int]:
    """Columns such as `Digital Collections URL` and `Large image link`."""
    pictures = {"image", "thumbnail", "thumb", "photo"}
    others = {"rights", "license", "licence", "artist", "creator", "author", "wikidata", "api"}
    found = []
    for column, heading in enumerate(table.header):
        said = headings.words(heading)
        is_address = said[-1:] in (["url"], ["link"]) and others.isdisjoint(said)
        is_picture = not pictures.isdisjoint(said)
        if is_address and is_picture == (field == "image") and not headings.names_subjects(heading):
            found.append(column)
    return found


def _holds_addresses(table: HeadedGrid, column: int) -> bool:
    cells = table.values(column)
    return not cells or any(cell.lower().startswith(("http://", "https://", "{")) for cell in cells)
