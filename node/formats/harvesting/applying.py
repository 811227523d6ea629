"""Imports the records that a harvest has stored, in place of their earlier versions."""

from collections import Counter

from ...errors import TaxonetError
from ...source.edit import Edit
from .. import limits
from ..document import Document
from ..intake import Intake
from ..oai import Item
from ..options import ImportOptions
from ..readers.library import LibraryRecords
from ..report import FileReport
from . import state
from .state import Harvest


def apply_pending(
    edit: Edit, harvest: Harvest, options: ImportOptions, report: FileReport
) -> Counter[str] | None:
    """One batch. Counts the records `added`, `changed` and `deleted`; None if none awaited."""
    items = state.take_pending(edit.connection, harvest, limits.HARVEST_BATCH_BYTES)
    if not items:
        return None
    edit.start_file(report.path)
    intake = Intake(edit, Document.of_bytes(report.path, b""), options, report)
    records = LibraryRecords(intake)
    held = {item: name for item in items if (name := _held_object(intake, item))}
    # A record that arrives broken keeps its earlier version.
    gone = {item: name for item, name in held.items() if item.is_deleted or records.can_read(item)}
    edit.withdraw_objects(list(gone.values()))
    before = report.records
    records.read_items(item for item in items if not item.is_deleted)
    records.finish()
    intake.finish()
    edit.withdraw_unused_terms()
    deleted = sum(item.is_deleted for item in gone)
    changed = len(gone) - deleted
    added = max(0, report.records - before - changed)
    if intake.first_rejection and not (report.records or report.taken.terms or _has_records(edit)):
        raise TaxonetError(intake.first_rejection.removeprefix(": "))
    return Counter(added=added, changed=changed, deleted=deleted)


def _held_object(intake: Intake, item: Item) -> str | None:
    try:
        object_id = intake.object_id(item.identifier)
    except TaxonetError:
        return None
    edit = intake.edit
    query = "SELECT 1 FROM records WHERE object = ? AND origin = ?"
    return (
        object_id if edit.connection.execute(query, (object_id, edit.origin)).fetchone() else None
    )


def _has_records(edit: Edit) -> bool:
    query = "SELECT 1 FROM records WHERE origin = ?"
    return bool(edit.connection.execute(query, (edit.origin,)).fetchone())
