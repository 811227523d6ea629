"""Whether a table is a catalogue or a vocabulary, and of which kind."""

import re

from ...errors import TaxonetError
from ..intake import Intake, unbracketed
from . import headings
from .columns import known_share
from .table import HeadedGrid

_OF_VOCABULARIES = {
    *(*headings.CHILD, *headings.LABEL, *headings.SYNONYM, *headings.OBSOLETE, *headings.REMARK),
    *("itemlabel", "taxonrank"),
} - {"title", "subject", "category"}


def table_format(intake: Intake, table: HeadedGrid) -> str:
    options = intake.options
    keys = set(table.keys)
    if keys.issuperset(headings.SSSOM):
        return "sssom"
    if keys.issuperset(headings.HPOA):
        return "hpoa"
    if options.parent_column:
        return "hierarchy"
    if options.object_column or any(options.field_columns.values()):
        return "table"
    if not keys.isdisjoint(("object", "objectid")):
        return "table"
    if relation_column(table) is not None:
        return "relations"
    if table.matching((*headings.PARENT, *headings.NARROWER, "uf", "usedfor", "use")):
        return "table" if _has_parts_of_objects(intake, table) else "hierarchy"
    if options.term_columns:
        return "table"
    if table.width == 1 and any(">" in cells[0] for _, cells in table.sample):
        return "paths"
    if _has_a_column_a_level(table):
        return "levels"
    return "terms" if _is_term_list(intake, table) else "table"


def relation_column(table: HeadedGrid) -> int | None:
    """The middle one, in rows such as `Owls,BT,Birds`."""
    for column in range(1, table.width - 1):
        tags = {cell.upper() for cell in table.values(column)}
        if tags & {"BT", "NT"} and tags <= headings.RELATIONS:
            return column
    return None


def _has_a_column_a_level(table: HeadedGrid) -> bool:
    if not table.header:  # an outline in a spreadsheet: one name a row, further right when deeper
        counts = {sum(bool(cell.strip()) for cell in row) for _, row in table.sample}
        return counts == {1} and len(table.filled_columns()) > 1
    keys = [table.plain_keys[column] for column in table.filled_columns()]
    levels = [key for key in keys if headings.is_level(key)]
    others = set(keys) - {*levels, *headings.REMARK, "level"}
    if len(levels) < 2 or not others or not table.matching((*headings.OBJECT, *headings.TITLE)):
        return len(levels) > 1
    if len(levels) > 2 and others <= {"id", "identifier", "uri", "code"}:
        raise TaxonetError(
            "this may be a vocabulary or a catalogue. Give --format levels if its rows are terms "
            f"with a column a level, or --format table if they are objects; {table.describe()}"
        )
    return False


def _has_parts_of_objects(intake: Intake, table: HeadedGrid) -> bool:
    """In an archive's catalogue, a parent is the album or the file that holds the object."""
    ids = next(iter(table.matching(headings.OBJECT)), None)
    if ids is None:
        return False
    parents = {cell for column in table.matching(headings.PARENT) for cell in table.values(column)}
    if given := table.columns(intake.options.term_columns):
        return ids not in given and parents.isdisjoint(table.values(given[0]))
    if table.matching(headings.PREFERRED):
        return False
    subjects = [
        column
        for column, heading in enumerate(table.header)
        if headings.names_subjects(heading)
        and table.plain_keys[column] not in ("term", "termid", "concept", "category")
    ]
    is_titled = bool(table.matching(headings.TITLE))
    if not subjects:
        details = (*headings.CREATOR, *headings.DATE[:8], *headings.IMAGE)
        return bool(table.matching(headings.TITLE[:5]) and table.matching(details))
    cells = table.values(subjects[0])
    if is_titled or len(set(cells)) < len(cells) or any(re.search("[|;]", c) for c in cells):
        return True
    if not parents.isdisjoint(cells):
        return False
    raise TaxonetError(
        "this may be a catalogue or a vocabulary. Give --format table if its rows are objects "
        f"with subjects, or --format hierarchy if they are terms with parents; {table.describe()}"
    )


def _is_term_list(intake: Intake, table: HeadedGrid) -> bool:
    """Each row has one id and one name, and nothing that a catalogue would have."""
    used = table.filled_columns()
    if not table.header:  # as Annif writes them: <IRI>, label, and perhaps a notation
        if len(used) not in (2, 3):
            return False
        ids, names = table.values(used[0]), table.values(used[1])
        if not all(unbracketed(cell) != cell for cell in ids) or not _are_distinct(ids, names):
            return False
        if any(re.search(r"\||^<?\w+:\S+", name) for name in names):
            return False
        return known_share(intake, table, used[1]) <= known_share(intake, table, used[0])
    keys = [re.sub(r"(?<=label)[a-z]{2}$", "", table.plain_keys[column]) for column in used]
    if len(keys) == 1:
        return keys[0] in ("term", "label", "concept", "descriptor", "heading", *headings.PREFERRED)
    if not (_OF_VOCABULARIES.issuperset(keys) or table.matching(headings.PREFERRED[:3])):
        return False
    has_term = not {"term", "termid", "concept"}.isdisjoint(keys)
    if has_term and table.matching(headings.OBJECT):  # `id,term` is a catalogue
        return False
    return bool(used) and _are_distinct(table.values(used[0]))


def _are_distinct(*columns: list[str]) -> bool:
    return all(len(set(cells)) >= 0.95 * len(cells) for cells in columns)
