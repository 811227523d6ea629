"""A MARC record's fields, from ISO 2709 (in UTF-8 or MARC-8) or from MARCXML."""

import logging
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import pymarc
from pymarc.marc8_mapping import CODESETS

from ...errors import TaxonetError
from .. import limits
from ..document import Unreadable
from ..intake import Intake

_RECORD_END = b"\x1d"
_FIELD_END = 0x1E
_LEADER = re.compile(rb"(?=(\d{5})[ -~]{7}\d{5}[ -~]{7}(?:\w{3}\d{9})+\x1e)")
_ENTRY = re.compile(rb"(...)(\d{4})(\d{5})", re.DOTALL)
_ANSEL = CODESETS[0x45]
_ACCENTS = re.escape(bytes(code for code, (_, combines) in _ANSEL.items() if combines))
# A byte that MARC-8 lacks, or an accent with no letter after it, as Latin-1 text would have.
_NOT_MARC8 = re.compile(
    rb"[^\x00-\x7f%s]|[%s](?:[ .,;:)]|$)" % (re.escape(bytes(_ANSEL)), _ACCENTS)
)
_CHARACTER_REFERENCE = re.compile(r"&#x([0-9A-Fa-f]{4,5});")
_SORTING_MARKS = re.compile("[\x88\x89\x98\x9c]|<<(?=[^<>]{1,8}>>)|(?<=[\\w' ])>>")

# pymarc would print a line for each field that lacks an indicator.
logging.getLogger("pymarc").addHandler(logging.NullHandler())


class Field(NamedTuple):
    """A control field has one subfield, whose code is empty."""

    tag: str
    indicators: str
    subfields: list[tuple[str, str]]

    def values(self, codes: str = "") -> list[str]:
        """Of these subfields, or else of all that hold text."""
        return [
            value
            for code, value in self.subfields
            if value and (code in codes if codes else not code.isdigit())
        ]

    def text(self, codes: str = "") -> str:
        return " ".join(self.values(codes))

    def first(self, code: str) -> str:
        return next(iter(self.values(code)), "")


class Record:
    """Fields are decoded when asked for, so a bad byte matters only in one that is used."""

    def __init__(self, leader: str, read: Callable[[Any], Field | None]) -> None:
        self.leader = leader.ljust(24)
        self.by_tag: dict[str, list[Any]] = {}
        self._read = read
        self._fields: dict[str, list[Field]] = {}

    def fields(self, *tags: str) -> list[Field]:
        found = []
        for tag in tags:
            if tag in self.by_tag:
                if tag not in self._fields:
                    self._fields[tag] = list(filter(None, map(self._read, self.by_tag[tag])))
                found += self._fields[tag]
        return found

    def control(self, tag: str) -> str:
        return next((field.text() for field in self.fields(tag)), "")

    @property
    def used_tags(self) -> Iterable[str]:
        return self._fields

    def in_other_script(self, field: Field) -> Field | None:
        """The field 880 that gives the same in its original script."""
        if "880" in self.by_tag and (link := re.match(r"880-(\d+)", field.first("6"))):
            for other in self.fields("880"):
                if re.match(rf"{field.tag}-{link[1]}(?!\d)", other.first("6")):
                    return other._replace(tag=field.tag, indicators=field.indicators)
        return None


def from_xml(element: Element) -> Record:
    record = Record(element.findtext("leader") or "", _xml_field)
    for child in element:
        if tag := child.get("tag"):
            record.by_tag.setdefault(tag, []).append(child)
    return record


def _xml_field(element: Element) -> Field:
    indicators = "".join((element.get(name) or " ")[0] for name in ("ind1", "ind2"))
    subfields = [(child.get("code", "?"), _tidied(child.text or "")) for child in element]
    return Field(element.get("tag", ""), indicators, subfields or [("", element.text or "")])


def _tidied(text: str) -> str:
    """Without the marks around words that sorting skips."""
    if (">>" in text and "<<" in text) or not text.isascii():
        text = _SORTING_MARKS.sub("", text)
    return " ".join(text.split())


def split(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """At the marks that end records, since the length in a broken leader would lose the rest."""
    rest = b""
    for block in blocks:
        *whole, rest = (rest + block).split(_RECORD_END)
        for data in whole:
            yield from _separated(data.lstrip(b"\r\n\0\xef\xbb\xbf") + _RECORD_END)
        if len(rest) > limits.RECORD_CHARACTERS:
            raise Unreadable("it is not MARC 21: its records have no end marks")
    if rest.strip(b"\r\n\0\x1a "):
        yield from _separated(rest.lstrip(b"\r\n"))


def _separated(data: bytes) -> Iterator[bytes]:
    """A record that has lost its end runs into the next one."""
    start = 0
    if data[:5] != b"%05d" % len(data):
        for leader in _LEADER.finditer(data, 1):
            if int(leader[1]) == len(data) - leader.start():
                start = leader.start()
    yield from (part for part in (data[:start], data[start:]) if part.strip(b" \r\n\x1d"))


def from_bytes(intake: Intake, data: bytes) -> Record:
    _check_directory(data)
    if data[:5] != b"%05d" % len(data):
        intake.warn_mended("a wrong length in a leader", data[:24].decode("ascii", "replace"))
    try:
        with warnings.catch_warnings(action="ignore"):
            raw = pymarc.Record(b"00000" + data[5:], to_unicode=False)
    except (pymarc.PymarcException, ValueError, IndexError) as error:
        raise TaxonetError(f"not MARC 21 ({error})") from error
    record = Record(str(raw.leader), partial(_binary_field, intake, _decoder(intake, data)))
    for field in raw.fields:
        record.by_tag.setdefault(field.tag, []).append(field)
    return record


def _check_directory(data: bytes) -> None:
    """pymarc trusts it, and would take text from the wrong places."""
    if not data[12:17].isdigit():
        raise TaxonetError(f"its leader is broken: {data[:24].decode('ascii', 'replace')!r}")
    base = int(data[12:17])
    entries = _ENTRY.findall(data, 24, base)
    if 24 + 12 * len(entries) + 1 != base:
        raise TaxonetError("its directory is broken or cut short")
    for tag, length, offset in entries:
        start = base + int(offset)
        end = start + int(length)
        if end > len(data):
            raise TaxonetError("it is cut short")
        if data[start - 1] != _FIELD_END or data[end - 1] != _FIELD_END:
            name = tag.decode("ascii", "replace")
            raise TaxonetError(f"field {name} is not where its directory says")


def _decoder(intake: Intake, data: bytes) -> Callable[[bytes], str]:
    """Leaders often name the wrong encoding, but MARC-8 is hardly ever valid UTF-8."""
    is_unicode = data[9:10] == b"a"
    try:
        data.decode()
    except UnicodeError:
        if encoding := intake.document.given_encoding:
            return partial(str, encoding=encoding)
    else:
        is_unicode |= not data.isascii()
    return bytes.decode if is_unicode else _from_marc8


def _from_marc8(data: bytes) -> str:
    if b"\x1b" not in data and _NOT_MARC8.search(data):
        raise UnicodeError
    is_plain = data.isascii() and b"\x1b" not in data
    text = data.decode() if is_plain else pymarc.marc8_to_unicode(data, hide_utf8_warnings=True)
    return _CHARACTER_REFERENCE.sub(lambda reference: chr(int(reference[1], 16)), text)


def _binary_field(intake: Intake, decode: Callable[[bytes], str], raw: Any) -> Field | None:
    try:
        if raw.control_field:
            return Field(raw.tag, "  ", [("", decode(raw.data))])
        subfields = [(code, _tidied(decode(value))) for code, value in raw.subfields]
    except UnicodeError:
        expected = "MARC-8" if decode is _from_marc8 else "UTF-8"
        intake.reject(
            "a field that cannot be decoded",
            f"field {raw.tag} is not {expected}; name its code page with --encoding",
        )
        return None
    return Field(raw.tag, "".join(raw.indicators), subfields)
