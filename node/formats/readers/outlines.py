"""Reads a vocabulary whose layout is its hierarchy: paths, a column a level, or indentation.

Also a thesaurus that tags its relations BT, NT and UF, line by line.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from ...errors import TaxonetError
from ...source.terms import Term, clean_id
from ..intake import Intake
from ..spreadsheet import unguard
from ..tables import headings
from ..tables.paths import Path, Tree, split_path
from ..tables.shape import relation_column
from ..tables.table import HeadedGrid

RELATION = re.compile(r"\s+(BT|NT|UF|USE|RT|SN|TT)[GI]?\d?[:\s]\s*(\S.*)")
"""A line of a printed thesaurus, as ISO 25964 tags it."""

_INDENT = re.compile(r"(?:\s|[-*•·.]+\s)*")
_MARKED_INDENT = re.compile(r"[-*•·.\s]*")

_Relation = tuple[str, str, str]
"""A term, a tag such as BT, and a name."""


def read_paths(intake: Intake, table: HeadedGrid | None = None) -> None:
    """From a table's column, or else from whole lines, where a comma is part of a name."""
    if table is None:
        texts = list(enumerate(map(str.strip, intake.document.lines()), 1))
        texts = [(line, _unquote(text)) for line, text in texts if not text.startswith("#")]
    else:
        given = next(iter(intake.options.term_columns), None)
        column = table.column(given, headings.PATH) or 0
        table.note_unused([column])
        texts = [(intake.line, row[column].strip()) for row in table.rows()]
    texts = [(line, text) for line, text in texts if text]
    if table is None and texts and headings.key(texts[0][1]) in headings.PATH:
        del texts[0]
    paths = []
    for intake.line, text in texts:
        paths.append((intake.line, split_path(intake, intake.expand(text), expected=True)))
    _add(intake, paths, are_pairs=all(len(path) <= 2 for _, path in paths))


def read_levels(intake: Intake, table: HeadedGrid) -> None:
    """Empty cells at the start of a row repeat the row above."""
    table.require_all_fields()
    headed = [column for column, key in enumerate(table.plain_keys) if headings.is_level(key)]
    unremarked = set(range(table.width)) - set(table.matching(headings.REMARK))
    if all(table.plain_keys[column][-1].isdecimal() for column in headed):
        headed.sort(key=lambda column: (len(table.plain_keys[column]), table.plain_keys[column]))
    usual = headed if len(headed) > 1 else sorted(unremarked)
    columns = table.columns(intake.options.term_columns) or usual
    table.note_columns(level=columns)
    table.note_unused(columns)
    paths = []
    above: list[str] = []
    for row in table.rows():
        cells = [unguard(row[column].strip()) for column in columns]
        if any(cells):
            start = next(level for level, cell in enumerate(cells) if cell)
            above = (above or cells)[:start] + cells[start:]
            paths.append((intake.line, _cleaned(intake, above)))
    _add(intake, paths)


def read_indented(intake: Intake) -> None:
    lines = [
        (number, line.rstrip().expandtabs(4))
        for number, line in enumerate(intake.document.lines(), 1)
        if line.strip() and not line.startswith("#")
    ]
    if 2 * sum(bool(RELATION.match(line)) for _, line in lines) > sum(
        line[0].isspace() for _, line in lines
    ):
        _relate(intake, _printed_relations(intake, lines))
        return
    paths = []
    above: list[tuple[int, str]] = []
    for (intake.line, line), depth in zip(lines, depths([t for _, t in lines]), strict=True):
        above = [step for step in above if step[0] < depth]
        above.append((depth, _unquote(line[depth:].strip())))
        paths.append((intake.line, _cleaned(intake, [name for _, name in above])))
    _add(intake, paths)


def depths(lines: Sequence[str]) -> list[int]:
    """The length of each line's indent. Only where most lines are like `--Owls` is `.NET` one."""
    is_marked = 2 * sum(line.startswith(("-", ".", "*")) for line in lines) >= len(lines)
    indents = map((_MARKED_INDENT if is_marked else _INDENT).match, lines)
    return [indent.end() if indent else 0 for indent in indents]


def read_relations(intake: Intake, table: HeadedGrid) -> None:
    """Rows such as `Owls,BT,Birds`."""
    if (middle := relation_column(table)) is None:
        raise TaxonetError(f"no column has tags such as BT between two terms; {table.describe()}")
    table.note_columns(term=[middle - 1], relation=[middle], relative=[middle + 1])
    table.note_unused(range(middle - 1, middle + 2))
    rows = ([cell.strip() for cell in row[middle - 1 : middle + 2]] for row in table.rows())
    _relate(intake, ((term, tag.upper(), name) for term, tag, name in rows if term))


def _printed_relations(intake: Intake, lines: list[tuple[int, str]]) -> Iterator[_Relation]:
    """An indented line with no tag continues the relation above it."""
    term = tag = ""
    for intake.line, line in lines:
        if not line[0].isspace():
            term, tag = line, ""
            yield term, "", ""
        elif term:
            relation = RELATION.match(line)
            tag, name = relation.groups() if relation else (tag, line.strip())
            yield term, tag, name
        else:
            intake.skip("stands above the first term", line.strip())


def _relate(intake: Intake, relations: Iterable[_Relation]) -> None:
    entries: dict[str, None] = {}
    for written, tag, name in relations:
        try:
            entries[term := intake.term(written)] = None
            if not name:
                continue
            if tag == "BT":
                intake.rule([Term(term)], intake.term(name))
            elif tag == "NT":
                intake.rule([Term(intake.term(name))], term)
            elif tag == "UF":
                intake.label(term, term)
                intake.label(term, name, preferred=False)
            elif tag != "USE":
                intake.report.note_unused([tag or "lines without a tag"])
            elif (successor := intake.term(name)) != term:
                del entries[term]
                entries[successor] = None
                intake.label(successor, successor)
                intake.label(successor, term, preferred=False)
        except TaxonetError as error:
            intake.reject("an unusable term", error)
    for term in entries:
        intake.declare(term)


def _cleaned(intake: Intake, names: Sequence[str]) -> Path:
    try:
        texts = (" ".join(intake.mended(name).split()) for name in names if name)
        return tuple(clean_id(text, "term") for text in texts)
    except TaxonetError as error:
        intake.reject("an unusable term", error)
        return ()


def _add(intake: Intake, paths: list[tuple[int, Path]], *, are_pairs: bool = False) -> None:
    intake.line = 0
    tree = Tree(intake, (path for _, path in paths), are_pairs=are_pairs)
    for intake.line, path in paths:
        tree.add(path)


def _unquote(text: str) -> str:
    is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"').strip() if is_quoted else text
