"""Hands a file, or the files of a folder or an archive, to the reader of its format."""

import copy
import re
from collections import Counter
from collections.abc import Callable, Iterator

from ..errors import TaxonetError
from . import archives
from .detect import BY_SUFFIX, TABLE_SUFFIXES, text_format
from .document import Document, Unreadable, suffix_of
from .intake import Intake
from .readers.annotations import read_gaf, read_hpoa
from .readers.catalogue import read_catalogue
from .readers.graph import SYNTAXES
from .readers.hierarchy import read_hierarchy
from .readers.library import LibraryRecords
from .readers.obo import read_obo
from .readers.outlines import read_indented, read_levels, read_paths, read_relations
from .readers.rdf import read_rdf
from .readers.sssom import read_sssom
from .readers.taxo import read_taxo
from .tables import json_records
from .tables.grids import (
    JSON_SUFFIXES,
    Grid,
    JsonGrid,
    LateField,
    json_values,
    open_grid,
    records_option,
)
from .tables.shape import table_format
from .tables.table import HeadedGrid

_LIBRARY_FORMATS = ("marc", "marcxml", "oai")
_TEXT_READERS: dict[str, Callable[[Intake], None]] = {
    "taxo": read_taxo,
    "obo": read_obo,
    "gaf": read_gaf,
    "paths": read_paths,
    "indented": read_indented,
    **dict.fromkeys(SYNTAXES, read_rdf),
}
_TABLE_READERS: dict[str, Callable[[Intake, HeadedGrid], None]] = {
    "table": read_catalogue,
    "hierarchy": read_hierarchy,
    "terms": read_hierarchy,
    "levels": read_levels,
    "relations": read_relations,
    "paths": read_paths,
    "hpoa": read_hpoa,
    "sssom": read_sssom,
}
# The files of a folder are read in this order.
_STAGES = {
    "vocabularies": (*BY_SUFFIX.keys() - {".gaf"}, ".rdf", ".owl"),
    "tables": (*set(TABLE_SUFFIXES) - set(JSON_SUFFIXES), ".gaf", ".xlsx", ".xls", ".ods"),
    "text": (".txt",),
    "library": (".mrc", ".marc", ".xml", ".marcxml"),
    "json": JSON_SUFFIXES,
}
_STAGE_OF = {suffix: stage for stage, suffixes in _STAGES.items() for suffix in suffixes}
_ABOUT_THE_DATA = re.compile(r"(^|/)(readme|licen[cs]e|changelog|copying|citation)[^/]*$", re.I)


def read(intake: Intake) -> None:
    if kind := archives.kind_of(intake.document):
        _Collection(intake, kind).read()
    else:
        _read_document(intake, intake.options.format or text_format(intake.document))


def _read_document(intake: Intake, kind: str | None) -> None:
    document = intake.document
    is_column = kind == "paths" and (document.is_workbook or intake.options.term_columns)
    if kind in _LIBRARY_FORMATS:
        records = LibraryRecords(intake)
        records.read(document, kind)
        records.finish()
    elif kind in _TEXT_READERS and not is_column:
        intake.report.format = kind
        _TEXT_READERS[kind](intake)
    else:
        _read_table(intake, kind, lambda survey: open_grid(intake, survey=survey))
    if document.is_encoding_guessed:
        intake.line = 0
        intake.report.encoding = document.encoding
        intake.warn(f"not UTF-8, so read as {document.encoding}; --encoding names another", "")


def _read_table(intake: Intake, kind: str | None, grid: Callable[[bool], Grid]) -> None:
    """JSON is read in one pass, unless its first records turn out to lack a field."""
    before = copy.deepcopy(vars(intake.report))
    for survey in (False, True):
        table = HeadedGrid(intake, grid(survey))
        try:
            intake.report.format = kind or table_format(intake, table)
            if table.width:
                _TABLE_READERS[intake.report.format](intake, table)
            else:
                list(table.rows())  # there may be bad ones to report
            return
        except (LateField, TaxonetError) as error:
            if isinstance(error, Unreadable) or not table.may_have_more_fields:
                raise
        intake.edit.discard_buffers()
        vars(intake.report).update(before)


class _Collection:
    """Many files as one import. Its JSON files are one table, and its MARC files one catalogue."""

    def __init__(self, intake: Intake, kind: str) -> None:
        self._intake = intake
        self._whole = intake.document
        self._kind = kind
        self._formats: dict[str, None] = {}

    def read(self) -> None:
        intake = self._intake
        stages: Counter[str | None] = Counter()
        first_text = ""
        for member in archives.members(self._whole, self._kind):
            stages[stage := _stage(member.name)] += 1
            if stage == "text":
                first_text = first_text or member.name
            if stage is None:
                intake.skip("a file of another kind", member.name)
        if stages.keys() <= {None}:
            raise TaxonetError("it holds no file of a kind that is read")
        if first_text and stages.keys() - {None, "text"}:  # beside data, they are usually notes
            intake.skip(
                "a .txt file, which must be imported by itself", first_text, stages.pop("text")
            )
        for stage in ("vocabularies", "tables", "text"):
            for document in self._documents(stage) if stages[stage] else ():
                self._read_one(document, self._format(document))
        if stages["library"]:
            self._read_library()
        if stages["json"]:
            intake.next_member()
            _read_table(intake, intake.options.format, self._json_grid)
            self._formats[intake.report.format] = None
        intake.report.format = ", ".join(self._formats)

    def _documents(self, stage: str) -> Iterator[Document]:
        intake = self._intake
        for member in archives.members(self._whole, self._kind):
            if _stage(member.name) == stage:
                intake.member, intake.line = member.name, 0
                intake.document = member.document(intake.options.encoding)
                yield intake.document
        intake.member, intake.line = "", 0

    def _format(self, document: Document) -> str | None:
        return self._intake.options.format or text_format(document)

    def _read_one(self, document: Document, kind: str | None) -> None:
        intake = self._intake
        intake.next_member()
        _read_document(intake, kind)
        self._formats[intake.report.format] = None

    def _read_library(self) -> None:
        intake = self._intake
        intake.next_member()
        records = LibraryRecords(intake)
        for document in self._documents("library"):
            try:
                kind = self._format(document)
            except TaxonetError as error:
                intake.reject("a file that is not read", TaxonetError(error))
                continue
            if kind in _LIBRARY_FORMATS:
                records.read(document, kind)
                self._formats[kind] = None
            else:
                records.finish()
                self._read_one(document, kind)
                intake.next_member()
                records = LibraryRecords(intake)
        records.finish()

    def _json_grid(self, survey: bool) -> Grid:
        return JsonGrid(self._intake, self._json_values, survey=survey)

    def _json_values(self) -> Iterator[tuple[int, object]]:
        intake = self._intake
        path = records_option(intake)
        beside: set[str] = set()
        for member in archives.members(self._whole, self._kind):
            if _stage(member.name) != "json":
                continue
            intake.member = member.name
            is_small = member.size <= archives.SMALL_BYTES
            value = json_records.decoded(member.read()) if is_small else None
            if value is not None:
                for record in json_records.in_value(value, path, beside):
                    yield 0, record
                continue
            intake.document = member.document(intake.options.encoding)
            try:
                yield from json_values(intake, intake.document)
            except json_records.NotJson as error:
                yield error.line, json_records.BadRecord(str(error))
        intake.member = ""
        intake.report.note_unused(sorted(beside))


def _stage(name: str) -> str | None:
    return None if _ABOUT_THE_DATA.search(name) else _STAGE_OF.get(suffix_of(name))
