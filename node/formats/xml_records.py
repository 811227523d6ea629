"""The records of an XML file, each parsed alone, so that a broken one costs only itself.

No document type is ever read, so no entity can be fetched or expanded. Names lose their prefixes.
"""

import html.entities
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..errors import TaxonetError
from . import limits
from .document import Unreadable

PREFIX = r"(?:[\w.-]+:)?"

_VERBATIM = r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
_END = re.compile(rf"</{PREFIX}record\s*>")
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\ud800-\udfff]")
_REFERENCE = re.compile(rf"{_VERBATIM}|&(#\d{{1,8}};|#x[0-9a-fA-F]{{1,8}};|\w+;|)", re.DOTALL)
_PREDEFINED = ("amp;", "lt;", "gt;", "quot;", "apos;")


class Piece(NamedTuple):
    """The text from the start of one record to the start of the next."""

    line: int
    text: str

    def record(self, *, is_nested: bool = False) -> str:
        """Without what follows the record. A nested one may hold another `record` element."""
        ends = [end.end() for end in _END.finditer(self.text)]
        return self.text[: ends[-1 if is_nested else 0]] if ends else self.text


def pieces(chunks: Iterable[str], first_children: str) -> Iterator[Piece]:
    """Cuts before each `record` that opens with such a child. The first piece is no record."""
    starts = re.compile(
        rf"{_VERBATIM}|(<{PREFIX}record(?:\s[^<>]*)?>\s*(?:<!--[^<>]*-->\s*)*"
        rf"<{PREFIX}(?:{first_children})[\s/>])",
        re.DOTALL,
    )
    text = ""
    line = 1
    skipped = 0  # the start of the record that `text` opens with has been found already
    for chunk in chunks:
        text += chunk
        start = 0
        for match in starts.finditer(text, skipped):
            if match[1]:
                yield Piece(line, text[start : match.start()])
                line += text.count("\n", start, match.start())
                start, skipped = match.start(), 1
        text = text[start:]
        if len(text) > limits.RECORD_CHARACTERS:
            raise Unreadable(f"it has a record of over {limits.RECORD_CHARACTERS:,} characters")
    yield Piece(line, text)


def parse(text: str) -> tuple[Element, bool]:
    """The element, and whether characters that XML forbids had to be mended first."""
    try:
        return _parse(text), False
    except (expat.ExpatError, UnicodeError):
        mended = _REFERENCE.sub(_mend_reference, _FORBIDDEN.sub(_mend_character, text))
    try:
        return _parse(mended), True
    except expat.ExpatError as error:
        raise TaxonetError(f"not valid XML: {expat.ErrorString(error.code)}") from error


def text_in(element: Element | None) -> str:
    return "" if element is None else "".join(element.itertext()).strip()


def _parse(text: str) -> Element:
    builder = TreeBuilder()
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = lambda name, given: builder.start(name.rpartition(":")[2], given)
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(text.encode(), True)
    return builder.close()


def _mend_character(match: re.Match[str]) -> str:
    """A stray byte among UTF-8 is nearly always Windows' Western code page."""
    if "\udc80" <= match[0] <= "\udcff":
        return match[0].encode(errors="surrogateescape").decode("cp1252", "replace")
    return " "


def _mend_reference(match: re.Match[str]) -> str:
    name = match[1]
    if name is None or name in _PREDEFINED:
        return match[0]
    if name.startswith("#"):
        code = int(name[2:-1], 16) if name[1] == "x" else int(name[1:-1])
        return " " if code > 0x10FFFF or _FORBIDDEN.match(chr(code)) else match[0]
    return html.escape(html.entities.html5.get(name, f"&{name}"))
