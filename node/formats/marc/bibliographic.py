"""A bibliographic record's id, title, creator, date, link, image and subjects."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from ...errors import TaxonetError
from ...source.dates import year_span
from ..intake import Intake
from ..options import NO_COLUMN
from . import thesauri
from .headings import Heading, heading_in, unpunctuated
from .records import Field, Record
from .terms import HeadingTerms

_SELECTOR = re.compile(r"(\d[\dxX]{2})\s*[$._|]?([a-z\d]*)")
_USUAL = {
    "object": ["001"],
    "term": ["6XX"],
    "title": ["245"],
    "creator": ["1XX", "7XX"],
    "date": ["264", "260", "008"],
    "link": ["856"],
    "image": [],
}
_OTHER_IDS = (("035", "a"), ("010", "a"), ("020", "a"), ("022", "a"), ("856", "u"))
_PICTURE = re.compile(r"cover|thumbnail|^image|umschlag", re.IGNORECASE)


class Selector:
    """Fields as a user names them: `650`, `69X` or `035$a`."""

    def __init__(self, written: str) -> None:
        if not (match := _SELECTOR.fullmatch(written.strip())):
            raise TaxonetError(f"{written!r} is no MARC field; give one such as 650, 69X or 035a")
        self._tags = re.compile(re.sub("[xX]", r"\\d", match[1]))
        self.codes = match[2]

    def fields(self, record: Record) -> list[Field]:
        return record.fields(*filter(self._tags.fullmatch, record.by_tag))

    def texts(self, record: Record) -> list[str]:
        return list(filter(None, (field.text(self.codes).strip() for field in self.fields(record))))


class Bibliographic:
    def __init__(self, intake: Intake, terms: HeadingTerms) -> None:
        self._intake = intake
        self._terms = terms
        options = intake.options
        self._object = Selector(options.object_column) if options.object_column else None
        subjects = options.term_columns or _USUAL["term"]
        self._subjects = [Selector(name) for name in subjects if name != NO_COLUMN]
        self._readers = {
            name: _reader(name, given) for name, given in options.field_columns.items()
        }
        given = {"object": options.object_column, **options.field_columns}
        self._columns = (
            _USUAL | {name: [g] for name, g in given.items() if g} | {"term": [*subjects]}
        )

    def read(self, record: Record, identifier: str = "") -> None:
        """`identifier` is the one that a repository gave it."""
        intake = self._intake
        if "245" not in record.by_tag and "200" in record.by_tag:
            raise TaxonetError("it is UNIMARC, which is not read; convert it to MARC 21")
        object_id = intake.object(identifier or self._id(record))
        texts = {name: read(record) for name, read in self._readers.items()}
        intake.record(object_id, **texts)
        position = intake.edit.position(object_id)
        for heading in dict.fromkeys(self._headings(record)):
            self._terms.objects(heading).append(position)
        if not intake.report.columns:
            columns = self._columns | (
                {"object": ["the header's identifier"]} if identifier else {}
            )
            intake.report.columns = {role: names for role, names in columns.items() if names}

    def _id(self, record: Record) -> str:
        if self._object:
            if found := self._object.texts(record):
                return found[0]
            raise TaxonetError(f"it has no field {self._intake.options.object_column}")
        if number := record.control("001").strip():
            return number
        for tag, code in _OTHER_IDS:
            for field in record.fields(tag):
                if value := field.first(code):
                    self._intake.warn(f"no field 001, so the id is from {tag}", value)
                    return value
        raise TaxonetError("it has no field 001; name its id's field, as in --object-column 907a")

    def _headings(self, record: Record) -> Iterator[Heading]:
        for selector in self._subjects:
            for field in selector.fields(record):
                if field.tag == "653" or field.tag[0] != "6":  # each subfield is a term
                    texts = field.values(selector.codes or "a")
                    parts = [Field("653", "  ", [("a", text)]) for text in texts]
                else:
                    parts = [_limited(field, selector.codes)]
                for part in parts:
                    if heading := _heading(part.tag, part.indicators, tuple(part.subfields)):
                        yield heading
                        other = record.in_other_script(part)
                        if translated := other and heading_in(other, heading.thesaurus):
                            self._terms.synonym(heading, translated.text)
                    elif part.first("0") or part.text():
                        text = " ".join(value for _, value in part.subfields)
                        self._intake.skip("a subject field with no heading", f"{part.tag} {text}")


@lru_cache(maxsize=1 << 15)
def _heading(tag: str, indicators: str, subfields: tuple[tuple[str, str], ...]) -> Heading | None:
    """A catalogue repeats few headings many times."""
    field = Field(tag, indicators, list(subfields))
    return heading_in(field, thesauri.of_subject(field))


def _limited(field: Field, codes: str) -> Field:
    """With part of a heading left out, its IRI no longer stands for it."""
    kept = [(code, value) for code, value in field.subfields if code in f"{codes}26"]
    is_whole = not codes or field.text(codes) == field.text()
    return field if is_whole else field._replace(subfields=kept)


def _reader(name: str, given: str | None) -> Callable[[Record], str]:
    if given is None:
        return {"title": _title, "creator": _creator, "date": _date, "link": _link}.get(
            name, _image
        )
    if given == NO_COLUMN:
        return lambda _: ""
    selector = Selector(given)
    if name in ("link", "image"):
        selector.codes = selector.codes or "u"
    count = None if name == "creator" else 1
    return lambda record: "; ".join(map(unpunctuated, selector.texts(record)[:count]))


def _in_both_scripts(record: Record, field: Field, codes: str) -> str:
    forms = filter(None, (field, record.in_other_script(field)))
    return " = ".join(filter(None, (unpunctuated(form.text(codes)) for form in forms)))


def _title(record: Record) -> str:
    return next((_in_both_scripts(record, field, "abknps") for field in record.fields("245")), "")


def _creator(record: Record) -> str:
    """An added entry with a title names another work, and a body is usually only the issuer."""

    def names(*tags: str) -> list[str]:
        fields = (f for f in record.fields(*tags) if f.tag[0] == "1" or not f.first("t"))
        return [_in_both_scripts(record, field, "abcdnq") for field in fields]

    return "; ".join(dict.fromkeys(names("100", "110", "111", "700") or names("710", "711")))


def _date(record: Record) -> str:
    published = sorted(record.fields("264", "260"), key=lambda f: f.indicators[1] not in "1 ")
    dates = (field.first("c").rstrip(" .,;") for field in published)
    written = next(filter(None, dates), "") or "".join(f.first("f") for f in record.fields("245"))
    coded = record.control("008")[7:11]
    if year_span(written)[0] is None and year_span(coded)[0] is not None:
        return f"{written} [{coded}]" if written else coded
    return written


def _addresses(record: Record, *, pictures: bool) -> Iterator[str]:
    """The resource itself, then a version of it, then what is only related."""
    for field in sorted(record.fields("856"), key=lambda f: "01 82".find(f.indicators[1])):
        if any(map(_PICTURE.search, field.values("3qy"))) == pictures:
            yield from (url for url in field.values("u") if url.lower().startswith("http"))


def _link(record: Record) -> str:
    return next(_addresses(record, pictures=False), "")


def _image(record: Record) -> str:
    return next(_addresses(record, pictures=True), "")
