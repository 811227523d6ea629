"""Reads a vocabulary kept as a table with a term on each row, and perhaps its relatives."""

import re
from collections.abc import Callable, Sequence

from ...errors import TaxonetError
from ...source.terms import Term
from ..intake import Intake, unbracketed
from ..iris import OWL
from ..spreadsheet import unguard
from ..tables import headings
from ..tables.cells import NULLS, is_null, split_cell, words
from ..tables.json_values import ITEMS, Structured, subject_paths
from ..tables.subjects import Subjects
from ..tables.table import HeadedGrid

_LANGUAGE = re.compile(r"(?:[_ .@]|\s*[\[(])([a-z]{2}(?:[-_][A-Z]{2})?)[\])]?\s*$")
_TRUE = {"true", "yes", "1", "y", "x"}


def read_hierarchy(intake: Intake, table: HeadedGrid) -> None:
    table.require_all_fields()
    _Reader(intake, table).read()


class _Reader:
    def __init__(self, intake: Intake, table: HeadedGrid) -> None:
        self.intake = intake
        self.table = table
        given = intake.options.parent_column
        self.parents = (
            table.columns([given]) if given else table.matching(headings.PARENT, numbered=True)
        )
        self.child = self._child_column()
        self.taken = {self.child, *self.parents}
        self.narrower = self._take(headings.NARROWER)
        self.successors = self._take(headings.USE)
        self.obsolete = self._take(headings.OBSOLETE)
        # SPARQL results have `itemLabel` beside `item`.
        self.parent_labels = {p: self._take([self._key(p) + "label"]) for p in self.parents}
        self.labels = self._take((self._key(self.child) + "label", *headings.LABEL), only_best=True)
        self.synonyms = self._take((*headings.SYNONYM, self._key(self.child) + "altlabel"))
        if not table.header:
            self.labels = [c for c in table.filled_columns() if c not in self.taken][:1]
            if not self.parents:
                self.synonyms = table.filled_columns()[2:3]
        self.roles = dict.fromkeys([*self.taken, *self.labels, *self.synonyms], "")
        self.roles |= dict.fromkeys([*self.labels, *self.synonyms], "title")
        self.roles |= dict.fromkeys(self.narrower, "term")
        table.note_columns(
            term=[self.child],
            parent=self.parents,
            narrower=self.narrower,
            label=self.labels,
            synonym=self.synonyms,
            use=self.successors,
            obsolete=self.obsolete,
        )
        table.note_unused(list(self.roles))
        self.terms: dict[str, str] = {}
        self.subtrees = Subjects(intake)

    def _key(self, column: int) -> str:
        return self.table.plain_keys[column] if self.table.header else ""

    def _child_column(self) -> int:
        table = self.table
        found = table.columns(self.intake.options.term_columns[:1])
        found = found or table.matching(headings.CHILD)
        labelled = [c for c, key in enumerate(table.plain_keys) if key + "label" in table.keys]
        if len(table.filled_columns()) <= 2 or not table.header:
            labelled += table.filled_columns()
        found = [column for column in found + labelled if column not in self.parents]
        # Beside `term`, a column headed `narrower` lists the term's children.
        found.sort(key=lambda column: self._key(column) in headings.NARROWER)
        if not found:
            raise TaxonetError(f"give --term-column and --parent-column; {table.describe()}")
        return found[0]

    def _take(self, usual: Sequence[str], *, only_best: bool = False) -> list[int]:
        """The columns with these headings, in any language, that have no role yet."""
        keys = [headings.unnumbered(_LANGUAGE.sub("", name)) for name in self.table.header]
        found = [c for name in usual for c, key in enumerate(keys) if key == name]
        found = [column for column in dict.fromkeys(found) if column not in self.taken]
        found = [column for column in found if not only_best or keys[column] == keys[found[0]]]
        self.taken.update(found)
        return found

    def read(self) -> None:
        # Terms come first, so that a parent can be named by a label from further down.
        self._each_row(self._read_term, quietly=False)
        self.intake.edit.reread_vocabulary()
        if self.successors:
            self._each_row(self._read_successor)
            self.intake.edit.reread_vocabulary()
        if self.parents or self.narrower:
            self._each_row(self._read_relatives)
        self.subtrees.finish()

    def _each_row(self, read: Callable[[list[str]], None], *, quietly: bool = True) -> None:
        for row in self.table.rows(self.roles, quietly=quietly):
            try:
                read(row)
            except TaxonetError as error:
                self.intake.reject("an unusable term", error)

    def _read_term(self, row: list[str]) -> None:
        intake = self.intake
        written = unguard(row[self.child].strip())
        if written.startswith("<") and written.endswith(">"):
            written = written[1:-1]
        if not written or written in NULLS:
            if text := " ".join(row).strip():
                intake.skip("no term", text)
            return
        # Beside a label, the cell is an id, even if it is some other term's label.
        term = intake.id(written) if self.labels else intake.term(written)
        self.terms[row[self.child]] = term
        if not self._successors(row):
            intake.declare(term)
        for column in self.labels:
            text = unguard(row[column].partition(ITEMS)[0].strip())
            intake.label(term, "" if text in NULLS else text, self._language(column))
        for column in self.synonyms:
            for text in re.split(rf"[|\n{ITEMS}]|;\s", unguard(row[column])):
                if text.strip() and text.strip() not in NULLS:
                    if not (self.labels or intake.edit.vocabulary.labels.get(term)):
                        intake.label(term, written)  # or the synonym would be shown for it
                    intake.label(term, text, self._language(column), preferred=False)
        if any(_TRUE.intersection(words(row[column])) for column in self.obsolete):
            intake.edit.mark_obsolete(term)
        for column, labels in self.parent_labels.items():
            if labels and len(parents := self._names(row[column])) == 1:
                intake.declare(intake.id(parents[0]))
                intake.label(intake.id(parents[0]), row[labels[0]], self._language(labels[0]))

    def _language(self, column: int) -> str:
        match = self.table.header and _LANGUAGE.search(self.table.header[column])
        return match[1] if match else ""

    def _names(self, cell: str) -> list[str]:
        names = split_cell(self.intake, cell)
        return [name for name in names if not is_null(self.intake, name)]

    def _successors(self, row: list[str]) -> list[str]:
        own = unbracketed(row[self.child].strip())
        return [name for c in self.successors for name in self._names(row[c]) if name != own]

    def _read_successor(self, row: list[str]) -> None:
        intake = self.intake
        if (term := self.terms.get(row[self.child])) is None:
            return
        successors = list(map(intake.term, self._successors(row)))
        for successor in successors:
            intake.declare(successor)
            if len(successors) == 1 and successor != term:
                intake.edit.redirect(term, successor)
            elif successor != term:
                intake.label(successor, term, preferred=False)

    def _read_relatives(self, row: list[str]) -> None:
        intake = self.intake
        if row[self.child] not in self.terms:
            return
        term = intake.id(self.terms[row[self.child]])
        for column in self.parents:
            for parent in self._names(row[column]):
                if parent == OWL + "DeprecatedClass":
                    intake.edit.mark_obsolete(self.terms[row[self.child]])
                elif parent not in (OWL + "Thing", "owl:Thing") and not self._is_top(parent):
                    intake.rule([Term(term)], intake.term(parent))
        for cell in (row[column] for column in self.narrower):
            if isinstance(cell, Structured):
                for path in filter(None, subject_paths(cell.value)):
                    steps = ((term_id or name, name) for term_id, name in path)
                    self.subtrees.objects(((term, ""), *steps))
            else:
                for narrower in self._names(cell):
                    intake.rule([Term(intake.term(narrower))], term)

    def _is_top(self, parent: str) -> bool:
        """Databases give their top rows the parent 0 or -1."""
        return parent in ("0", "-1") and parent not in self.terms
