"""Reads library records: MARC 21, MARCXML, and OAI-PMH's items in MARCXML or Dublin Core."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from ...errors import TaxonetError
from .. import oai, xml_records
from ..document import Document
from ..intake import Intake
from ..marc import records
from ..marc.authority import Authorities
from ..marc.bibliographic import Bibliographic
from ..marc.terms import HeadingTerms
from .dublin_core import DublinCore, is_dublin_core

_BROKEN = "a record that cannot be read"
_MARC = ".//datafield/.."
_NOT_DESCRIBING = dict.fromkeys("uvxy", "holdings") | {"w": "classification", "q": "community"}


class LibraryRecords:
    """One catalogue, from any number of files. Its subjects become terms at `finish`."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._terms = HeadingTerms(intake)
        self._authorities = Authorities(intake, self._terms)
        self._bibliographic: Bibliographic | None = None
        self._dublin_core = DublinCore(intake)
        self._tags: set[str] = set()
        self._used_tags: set[str] = set()
        self._has_authorities = False

    def read(self, document: Document, kind: str) -> None:
        self._intake.report.format = kind
        {"marc": self._read_binary, "marcxml": self._read_xml, "oai": self._read_response}[kind](
            document
        )

    def finish(self) -> None:
        report = self._intake.report
        self._terms.finish()
        self._authorities.finish()
        self._dublin_core.finish()
        report.note_unused(sorted(self._tags - self._used_tags))
        if self._has_authorities and not self._bibliographic:
            report.format += " authorities"

    def _read_binary(self, document: Document) -> None:
        intake = self._intake
        intake.report.unit = "record"
        for intake.line, data in enumerate(records.split(document.blocks()), 1):
            try:
                self._read_marc(records.from_bytes(intake, data))
            except TaxonetError as error:
                intake.reject(_BROKEN, error)

    def _read_xml(self, document: Document) -> None:
        intake = self._intake
        pieces = xml_records.pieces(document.chunks(), "leader|controlfield|datafield")
        opening = last = next(pieces)
        for last in pieces:
            intake.line = last.line
            try:
                self._read_marc(records.from_xml(self._parse(last.record())))
            except TaxonetError as error:
                intake.reject(_BROKEN, error)
        is_open = re.search(rf"<{xml_records.PREFIX}collection\b[^<>]*(?<!/)>", opening.text)
        if is_open and not re.search(rf"</{xml_records.PREFIX}collection\s*>", last.text):
            intake.reject("the end is missing", "the file ends too soon, so records may be lost")

    def _read_response(self, document: Document) -> None:
        intake = self._intake
        response = oai.Response(document.chunks())
        if response.error[0] not in ("", "noRecordsMatch"):
            raise TaxonetError(f"it is a repository's error: {' '.join(response.error)[:200]}")
        self.read_items(response.items())
        intake.line = 0
        if not response.is_whole:
            intake.reject("the end is missing", "the file ends too soon, so records may be lost")
        if response.token and not intake.member:
            intake.warn("this is one page of a longer list; `taxonet harvest URL` takes all", "")

    def read_items(self, items: Iterable[oai.Item]) -> None:
        intake = self._intake
        for item in items:
            intake.line = item.line
            try:
                if item.is_deleted:
                    intake.skip("a record marked as deleted", item.identifier)
                else:
                    self._read_item(item)
            except TaxonetError as error:
                intake.reject(_BROKEN, error, item.identifier)

    def can_read(self, item: oai.Item) -> bool:
        try:
            metadata = _metadata(xml_records.parse(item.xml)[0])
        except TaxonetError:
            return False
        return metadata.find(_MARC) is not None or is_dublin_core(metadata[0])

    def _read_item(self, item: oai.Item) -> None:
        if not item.identifier:
            raise TaxonetError("its header has no identifier")
        metadata = _metadata(self._parse(item.xml, item.identifier))
        if (marc := metadata.find(_MARC)) is not None:
            self._read_marc(records.from_xml(marc), item.identifier)
        elif is_dublin_core(metadata[0]):
            self._dublin_core.read(item.identifier, metadata[0])
        else:
            raise TaxonetError(f"it is in <{metadata[0].tag}>, neither Dublin Core nor MARCXML")

    def _parse(self, xml: str, name: str = "") -> Element:
        element, was_mended = xml_records.parse(xml)
        if was_mended:
            name = name or xml_records.text_in(element.find("controlfield"))
            self._intake.warn_mended("a character that XML forbids", name)
        return element

    def _read_marc(self, record: records.Record, identifier: str = "") -> None:
        intake = self._intake
        status, kind = record.leader[5], record.leader[6]
        if kind == "z":
            self._has_authorities = True
            self._authorities.read(record)
        elif kind in _NOT_DESCRIBING:
            intake.skip(f"a {_NOT_DESCRIBING[kind]} record", record.control("001"))
        elif status == "d" and "245" not in record.by_tag:
            intake.skip("a record marked as deleted", record.control("001").strip())
        else:
            if status == "d":  # exports of current holdings have these too
                reason = "a whole record whose leader marks it as deleted, which was kept"
                intake.warn(reason, record.control("001").strip())
            self._bibliographic = self._bibliographic or Bibliographic(intake, self._terms)
            self._bibliographic.read(record, identifier)
        self._tags.update(record.by_tag)
        self._used_tags.update(record.used_tags)


def _metadata(item: Element) -> Element:
    metadata = item.find("metadata")
    if metadata is None or not len(metadata):
        raise TaxonetError("it has no metadata")
    return metadata
