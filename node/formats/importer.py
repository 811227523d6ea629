"""Imports files into one edit, so that all of them take effect or none."""

import os
from collections.abc import Callable, Sequence

from ..errors import TaxonetError
from ..source.edit import Edit
from .detect import table_format, text_format
from .document import Progress, open_document
from .intake import Intake
from .options import ImportOptions
from .readers.annotations import read_gaf, read_hpoa
from .readers.catalogue import read_catalogue
from .readers.graph import SYNTAXES
from .readers.hierarchy import read_hierarchy, read_paths
from .readers.mappings import directions
from .readers.obo import read_obo
from .readers.rdf import read_rdf
from .readers.sssom import read_sssom
from .readers.taxo import read_taxo
from .releases import earlier_release, named_release, origin_of
from .report import FileReport, ImportReport
from .tables.table import HeadedGrid

_DETECT = ImportOptions()
_TEXT_READERS: dict[str, Callable[[Intake], None]] = {
    "taxo": read_taxo,
    "obo": read_obo,
    "gaf": read_gaf,
    "paths": read_paths,
    **dict.fromkeys(SYNTAXES, read_rdf),
}
_TABLE_READERS: dict[str, Callable[[Intake, HeadedGrid], None]] = {
    "table": read_catalogue,
    "hierarchy": read_hierarchy,
    "paths": read_paths,
    "hpoa": read_hpoa,
    "sssom": read_sssom,
}


def import_files(
    edit: Edit,
    paths: Sequence[str | os.PathLike[str]],
    options: ImportOptions = _DETECT,
    progress: Progress | None = None,
    *,
    sample_languages: list[str] | None = None,
) -> ImportReport:
    """With `sample_languages`, each file's report words some rules, labelled in those."""
    # A mistake in the options is no file's fault.
    for alias in options.peers.values():
        edit.peers.id_of(alias)
    directions(options.predicates)
    report = ImportReport([FileReport(os.fspath(path)) for path in paths])
    at_stake = _withdraw_earlier(edit, report, options)
    for file in report.files:
        intake = None
        try:
            with open_document(file.path, options.encoding, progress or _ignore) as document:
                edit.start_file(origin_of(file.path))
                intake = Intake(edit, document, options, file)
                _read(intake)
                intake.finish()
        except (TaxonetError, RecursionError) as error:
            line = f", line {intake.line}" if intake and intake.line else ""
            cause = error if isinstance(error, TaxonetError) else "it is nested too deeply"
            raise TaxonetError(f"{file.path}{line}: {cause}") from error
        if not file.taken.terms and (earlier := at_stake.get(origin_of(file.path))):
            causes = "".join(f" (skipped: {reason})" for reason in list(file.skipped)[-1:])
            raise TaxonetError(
                f"{file.path}: nothing can be taken from it{causes}, so the earlier release "
                f"stays; to withdraw that all the same, give --replaces {earlier}"
            )
        if sample_languages is not None:
            intake.sample_rules(sample_languages)
        if not (file.taken.terms or file.skipped):
            intake.warn("no terms, rules or tags were found", "")
    return report


def _read(intake: Intake) -> None:
    document, report = intake.document, intake.report
    kind = intake.options.format or text_format(document)
    is_column = kind == "paths" and (document.is_workbook or intake.options.term_columns)
    if kind in _TEXT_READERS and not is_column:
        report.format = kind
        _TEXT_READERS[kind](intake)
        return
    table = HeadedGrid(intake)
    report.format = kind or table_format(table, intake.options)
    if table.width:
        _TABLE_READERS[report.format](intake, table)


def _withdraw_earlier(edit: Edit, report: ImportReport, options: ImportOptions) -> dict[str, str]:
    """Returns, by successor, the releases that had terms and that the user did not name."""
    origins = list(edit.origins())
    given = [origin_of(file.path) for file in report.files]
    successors = {named_release(name, origins): given[0] for name in options.replaces}
    if options.replace or options.replaces:
        successors |= {origin: origin for origin in given if origin in origins}
    if options.replace and not options.replaces:
        others = [origin for origin in origins if origin not in given]
        for file, origin in zip(report.files, given, strict=True):
            if origin in origins:
                continue
            if earlier := earlier_release(file.path, others):
                successors[earlier] = origin
            elif others:
                advice = "no earlier release was found; name one with --replaces"
                file.warnings.add(advice, 0, "")
    at_stake = {}
    for earlier, successor in successors.items():
        if edit.withdraw_file(earlier, successor) and not options.replaces:
            at_stake[successor] = earlier
    report.replaced = list(successors)
    return at_stake


def _ignore(name: str, done: int, size: int) -> None:
    pass
