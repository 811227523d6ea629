"""Reads the annotation files of biology: HPOA (diseases) and GAF (gene products)."""

import re
from functools import cache

from ...errors import TaxonetError
from ..intake import Intake
from ..tables import headings
from ..tables.cells import resolve, skip_ambiguous, words
from ..tables.table import HeadedGrid

GAF_COLUMNS = 15

_NEVER = re.compile(r"0+\s*/\s*\d+|0+(\.0+)?\s*%|HP:0040285")  # the last is HPO's "Excluded"


class _Annotations:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._resolve = cache(lambda name: resolve(intake, intake.expand(name)))

    def add(self, written: str, name: str, title: str) -> None:
        try:
            self._add(written, name, title)
        except TaxonetError as error:
            self._intake.reject("a row with an unusable id", error)

    def _add(self, written: str, name: str, title: str) -> None:
        intake = self._intake
        if not written.strip() or not name.strip():
            intake.skip("no term" if written.strip() else "no object id", written + name)
        elif term := self._resolve(name):
            object_id = intake.object(written)
            intake.tag(object_id, term)
            if title:
                intake.record(object_id, title)
        else:
            skip_ambiguous(intake, name)


def read_hpoa(intake: Intake, table: HeadedGrid) -> None:
    names = (*headings.HPOA, "diseasename", "qualifier", "frequency")
    columns = [table.column(None, [name]) for name in names]
    if None in columns[:2]:
        raise TaxonetError(f"HPOA needs the columns database_id and hpo_id; {table.describe()}")
    table.note_columns(object=columns[:1], term=columns[1:2], title=columns[2:3])
    table.note_unused(columns)
    annotations = _Annotations(intake)
    for row in filter(any, table.rows()):
        disease, term, title, qualifier, frequency = [
            "" if column is None else row[column].strip() for column in columns
        ]
        if "not" in words(qualifier):
            intake.skip_negative("marked NOT", f"{disease} NOT {term}")
        elif _NEVER.fullmatch(frequency):
            intake.skip_negative("frequency of zero", f"{disease} {term} {frequency}")
        else:
            annotations.add(disease, term, title)


def read_gaf(intake: Intake) -> None:
    annotations = _Annotations(intake)
    for line in intake.lines():
        if not line.strip() or line.lstrip('" ').startswith("!"):
            continue
        cells = [cell.strip().strip('"') for cell in line.split("\t")]
        if len(cells) < GAF_COLUMNS:
            cause = f"a GAF row has at least {GAF_COLUMNS} columns with tabs between"
            intake.reject("a row with too few cells", f"{cause}, and this has {len(cells)}")
            continue
        database, local, symbol, qualifiers, term = cells[:5]
        # MGI repeats its name in its ids.
        product = local if not local or local.startswith(f"{database}:") else f"{database}:{local}"
        if "not" in words(qualifiers):
            intake.skip_negative("marked NOT", f"{product} {qualifiers} {term}")
        else:
            annotations.add(product, term, ": ".join(filter(None, (symbol, cells[9]))))
