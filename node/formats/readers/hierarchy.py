"""Reads a vocabulary kept as a table: children with their parents, or a list of paths."""

from ...errors import TaxonetError
from ...source.terms import Term
from ..intake import Intake
from ..spreadsheet import unguard
from ..tables import headings
from ..tables.cells import split_cell
from ..tables.paths import Tree, split_path
from ..tables.table import HeadedGrid


def read_hierarchy(intake: Intake, table: HeadedGrid) -> None:
    options = intake.options
    parents = table.column(options.parent_column, headings.PARENT)
    children = table.column(next(iter(options.term_columns), None), headings.CHILD)
    if children is None and parents is not None and table.width == 2:
        children = 1 - parents
    if parents is None or children in (None, parents):
        raise TaxonetError(f"give --term-column and --parent-column; {table.describe()}")
    assert children is not None
    spare = [key if i not in (children, parents) else "" for i, key in enumerate(table.keys)]
    labels = headings.find(spare, headings.LABEL)
    synonyms = headings.find(spare, headings.SYNONYM)
    table.note_columns(term=[children], parent=[parents], label=[labels], synonym=[synonyms])

    def child(row: list[str]) -> str:
        written = unguard(row[children].strip())
        if written.startswith("<") and written.endswith(">"):
            written = written[1:-1]
        # Beside a label, the cell is an id, even if it is some other term's label.
        return written and (intake.term(written) if labels is None else intake.id(written))

    # Terms come first, so that a parent can be named by a label from further down.
    terms = {}
    for row in table.rows():
        if term := child(row):
            terms[row[children]] = term
            intake.declare(term)
            if labels is not None:
                intake.label(term, unguard(row[labels]))
            for synonym in [] if synonyms is None else row[synonyms].replace("\n", "|").split("|"):
                intake.label(term, synonym, preferred=False)
        elif text := " ".join(row).strip():
            intake.skip("no term", text)
    intake.edit.reread_vocabulary()
    for row in table.rows():
        if row[children] in terms:
            for parent in split_cell(intake, row[parents]):
                intake.rule([Term(terms[row[children]])], intake.term(parent))


def read_paths(intake: Intake, table: HeadedGrid | None = None) -> None:
    """From a table's column, or else from whole lines, where a comma is part of a name."""
    if table is None:
        texts = list(enumerate(map(str.strip, intake.document.lines()), 1))
        texts = [(line, _unquote(text)) for line, text in texts if not text.startswith("#")]
    else:
        given = next(iter(intake.options.term_columns), None)
        column = table.column(given, headings.PATH) or 0
        texts = [(intake.line, row[column].strip()) for row in table.rows()]
    texts = [(line, text) for line, text in texts if text]
    if table is None and texts and headings.key(texts[0][1]) in headings.PATH:
        del texts[0]
    paths = []
    for intake.line, text in texts:
        paths.append((intake.line, split_path(intake, intake.expand(text), expected=True)))
    intake.line = 0
    tree = Tree(intake, (path for _, path in paths))
    for intake.line, path in paths:
        tree.add(path)


def _unquote(text: str) -> str:
    is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"').strip() if is_quoted else text
