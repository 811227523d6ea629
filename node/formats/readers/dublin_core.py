"""Reads one Dublin Core record, as OAI-PMH repositories give them."""

import re
from collections import defaultdict
from xml.etree.ElementTree import Element

from ...errors import TaxonetError
from ..intake import Intake
from ..options import NO_COLUMN
from ..tables.cells import split_cell
from ..tables.subjects import Subjects
from ..xml_records import text_in

_ROOTS = ("dc", "qualifieddc", "dcterms", "simpledc", "qdc")
_USUAL = {
    "title": ("title",),
    "creator": ("creator", "contributor"),
    "date": ("created", "issued", "date"),
    "link": ("isShownAt", "identifier"),
    "image": ("preview", "thumbnail", "isShownBy", "identifier"),
}
_PICTURE = re.compile(r"\.(jpe?g|png|gif|webp)(\?|$)", re.IGNORECASE)
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT")


def is_dublin_core(root: Element) -> bool:
    return root.tag.lower() in _ROOTS


class DublinCore:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._subjects = Subjects(intake, adds_main_headings=True)
        options = intake.options
        self._elements = {
            name: _USUAL[name] if given is None else (_local(given),)
            for name, given in options.field_columns.items()
        }
        self._subject_elements = list(map(_local, options.term_columns or ["subject"]))
        self._split: dict[str, list[str]] = {}
        self._seen: dict[str, None] = {}
        self._used: dict[str, dict[str, None]] = defaultdict(dict)

    def read(self, identifier: str, root: Element) -> None:
        intake = self._intake
        values = defaultdict(list)
        for element in root:
            if text := text_in(element) or element.get("rdf:resource", ""):
                values[element.tag].append(text)
        self._seen.update(dict.fromkeys(values))
        object_id = intake.object(identifier)
        intake.record(object_id, **{name: self._field(name, values) for name in self._elements})
        position = intake.edit.position(object_id)
        for name in self._subject_elements:
            for text in values.get(name, ()):
                self._used["term"][name] = None
                for subject in self._names(text):
                    self._subjects.objects(subject).append(position)

    def _field(self, field: str, values: dict[str, list[str]]) -> str:
        for name in self._elements[field]:
            texts = values.get(name, [])
            if field in ("link", "image"):
                texts = [text for text in texts if text.lower().startswith(("http:", "https:"))]
                if name == "identifier":
                    texts = [t for t in texts if bool(_PICTURE.search(t)) == (field == "image")]
            elif field == "date":  # DSpace puts the moment of deposit before the work's own date
                texts = sorted(texts, key=lambda text: bool(_TIMESTAMP.match(text)))
            if texts:
                self._used[field][name] = None
                return "; ".join(dict.fromkeys(texts)) if field == "creator" else texts[0]
        return ""

    def _names(self, text: str) -> list[str]:
        if text not in self._split:
            try:
                self._split[text] = split_cell(self._intake, " ".join(text.split()), ";")
            except TaxonetError as error:
                self._intake.reject("an unusable subject", error)
                return []
        return self._split[text]

    def finish(self) -> None:
        if not self._seen:
            return
        self._subjects.finish()
        report = self._intake.report
        report.columns = {"object": ["the header's identifier"]}
        report.columns |= {
            role: [*self._used[role]] for role in ("term", *_USUAL) if self._used[role]
        }
        used = {name for names in self._used.values() for name in names}
        report.note_unused(name for name in self._seen if name not in used)


def _local(name: str) -> str:
    """`subject` for `dc:subject`."""
    return "" if name == NO_COLUMN else re.split("[:.]", name)[-1]
