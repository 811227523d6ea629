"""What an OAI-PMH response says, whether it was harvested or saved as a file."""

import html
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .xml_records import PREFIX, Piece, pieces

_HEADER = re.compile(rf"<{PREFIX}header\b([^<>]*)>")
_CDATA = re.compile(r"<!\[CDATA\[(.*?)\]\]>", re.DOTALL)


class Item(NamedTuple):
    """Its header is found by pattern, so that even broken XML can be named and set aside."""

    line: int
    identifier: str
    is_deleted: bool
    xml: str


class Response:
    """All but `items` is known only once the items have been read."""

    def __init__(self, chunks: Iterable[str]) -> None:
        self._pieces = pieces(chunks, "header")
        self._opening = self._closing = next(self._pieces).text

    def items(self) -> Iterator[Item]:
        for piece in self._pieces:
            item = _item(piece)
            self._closing = piece.text[len(item.xml) :] or piece.text
            yield item

    def value(self, name: str) -> str:
        """The text of an element before the records, such as `responseDate`."""
        return _element(self._opening, name)[1]

    @property
    def is_oai(self) -> bool:
        return bool(re.search(rf"<{PREFIX}OAI-PMH\b", self._opening))

    @property
    def is_whole(self) -> bool:
        return bool(re.search(rf"</{PREFIX}OAI-PMH\s*>", self._closing))

    @property
    def is_list(self) -> bool:
        return bool(re.search(rf"<{PREFIX}(ListRecords|GetRecord)\b", self._opening))

    @property
    def error(self) -> tuple[str, str]:
        """Its code and its message. Both are empty if there is none."""
        attributes, message = _element(self._opening, "error")
        return _attribute(attributes, "code"), message

    @property
    def token(self) -> str:
        return self._resumption[1]

    @property
    def list_size(self) -> int | None:
        size = _attribute(self._resumption[0], "completeListSize")
        return int(size) if size.isdecimal() and len(size) < 16 else None

    @property
    def _resumption(self) -> tuple[str, str]:
        """A few repositories put the token before the records."""
        found = _element(self._closing, "resumptionToken")
        return found if any(found) else _element(self._opening, "resumptionToken")


def _item(piece: Piece) -> Item:
    xml = piece.record(is_nested=True)
    header = _HEADER.search(xml)
    is_deleted = bool(header and _attribute(header[1], "status") == "deleted")
    before_metadata = re.split(rf"<{PREFIX}metadata\b", xml, maxsplit=1)[0]
    return Item(piece.line, _element(before_metadata, "identifier")[1], is_deleted, xml)


def _element(xml: str, name: str) -> tuple[str, str]:
    """The attributes and the text of the first one."""
    pattern = rf"<{PREFIX}{name}(\s[^<>]*?|)(?:/>|>(.*?)</{PREFIX}{name}\s*>)"
    if not (match := re.search(pattern, xml, re.DOTALL)):
        return "", ""
    return match[1], _unescaped(_CDATA.sub(lambda data: html.escape(data[1]), match[2] or ""))


def _attribute(attributes: str, name: str) -> str:
    match = re.search(rf"""\b{name}\s*=\s*(["'])(.*?)\1""", attributes)
    return match[2] if match else ""


def _unescaped(text: str) -> str:
    """Only whole references: a token may hold a bare `&set=`, which HTML would respell."""
    text = re.sub(r"&#?\w+;", lambda reference: html.unescape(reference[0]), text)
    return text.encode(errors="replace").decode().strip()
