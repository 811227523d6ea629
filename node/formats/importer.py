"""Imports files into one edit, so that all of them take effect or none."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..errors import TaxonetError
from ..source.edit import Edit
from ..source.store import Store
from .document import Progress, open_document, suffix_of
from .intake import Intake
from .options import ImportOptions
from .readers.predicates import Predicates
from .reading import read
from .releases import earlier_release, named_release, origin_of
from .remembered import recall, remember
from .report import FileReport, ImportReport

_DETECT = ImportOptions()
_ERROR_CHARACTERS = 1000


class _Reading(NamedTuple):
    report: FileReport
    options: ImportOptions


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
    Predicates(options.predicates)
    files = [FileReport(os.fspath(path)) for path in paths]
    successors = _successors(edit, files, options)
    earlier = {successor: path for path, successor in successors.items()}
    readings = [
        reading
        for file in files
        for reading in _readings(edit, file, earlier.get(origin_of(file.path)), options)
    ]
    had_content = {s: path for path, s in successors.items() if edit.withdraw_file(path, s)}
    for reading in readings:
        _read(edit, reading, progress, sample_languages)
    report = ImportReport([reading.report for reading in readings], list(successors))
    if not options.replaces:
        _refuse_empty_releases(report, had_content)
    return report


def preview_files(
    store: Store,
    paths: Sequence[str | os.PathLike[str]],
    options: ImportOptions = _DETECT,
    languages: Sequence[str] = (),
) -> ImportReport:
    """How the files would be understood by this source, which stays as it is."""
    with store.edit(dry_run=True) as edit:
        return import_files(edit, paths, options, sample_languages=list(languages))


def _readings(
    edit: Edit, file: FileReport, earlier: str | None, options: ImportOptions
) -> list[_Reading]:
    """A new release is read as the earlier one was, but for the options that are given now."""
    ways = recall(edit.connection, earlier) if earlier and not options.forget_options else []
    if not (earlier and ways):
        return [_Reading(file, options)]
    given = options.chosen()
    readings = []
    for way in ways[-1:] if given else ways:
        if suffix_of(earlier) != suffix_of(file.path):
            way.pop("format", None)
        report = FileReport(file.path, options={k: v for k, v in way.items() if k not in given})
        readings.append(_Reading(report, replace(options, **(way | given))))
    return readings


def _read(
    edit: Edit, reading: _Reading, progress: Progress | None, languages: list[str] | None
) -> None:
    file, options = reading
    intake = None
    try:
        with open_document(file.path, options.encoding, progress) as document:
            edit.start_file(origin_of(file.path))
            intake = Intake(edit, document, options, file)
            read(intake)
            intake.finish()
    except (TaxonetError, RecursionError) as error:
        cause = str(error) if isinstance(error, TaxonetError) else "it is nested too deeply"
        cause = _shortened(cause)
        raise TaxonetError(f"{file.path}{intake.place if intake else ''}: {cause}") from error
    if intake.first_rejection and not (file.taken.terms or file.records):
        raise TaxonetError(file.path + _shortened(intake.first_rejection))
    remember(edit.connection, edit.origin, options, file.format)
    if languages is not None:
        intake.sample_rules(languages)
    if not (file.taken.terms or file.records or file.skipped or file.notes):
        intake.warn("no terms, rules or tags were found", "")


def _shortened(cause: str) -> str:
    """A parser may quote any amount of the file. The advice is at the end."""
    half = _ERROR_CHARACTERS // 2
    return cause if len(cause) <= _ERROR_CHARACTERS else f"{cause[:half]} … {cause[-half:]}"


def _refuse_empty_releases(report: ImportReport, had_content: dict[str, str]) -> None:
    fruitful = {origin_of(f.path) for f in report.files if f.taken.terms or f.records}
    for file in report.files:
        origin = origin_of(file.path)
        if origin in had_content and origin not in fruitful:
            causes = "".join(f" (skipped: {reason})" for reason in list(file.skipped)[-1:])
            raise TaxonetError(
                f"{file.path}: nothing can be taken from it{causes}, so the earlier release "
                f"stays; to withdraw that all the same, give --replaces {had_content[origin]}"
            )


def _successors(edit: Edit, files: list[FileReport], options: ImportOptions) -> dict[str, str]:
    """The releases to withdraw, each with the file that takes its place."""
    origins = list(edit.origins())
    given = [origin_of(file.path) for file in files]
    successors = {named_release(name, origins): given[0] for name in options.replaces}
    if options.replace or options.replaces:
        successors |= {origin: origin for origin in given if origin in origins}
    if options.replace and not options.replaces:
        others = [origin for origin in origins if origin not in given and "://" not in origin]
        for file, origin in zip(files, given, strict=True):
            if origin in origins:
                continue
            if earlier := earlier_release(file.path, others):
                successors[earlier] = origin
            elif others:
                advice = "no earlier release was found; name one with --replaces"
                file.warnings.add(advice, 0, "")
    return successors
