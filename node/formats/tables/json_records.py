"""The records in JSON: one a line, in an array, wrapped in an API's reply, or one a file.

Only one record is in memory at a time. The standard library decodes each, and this module
steps over the punctuation between them, which keeps line numbers and the spelling of numbers.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

from ...errors import TaxonetError
from .. import limits
from ..document import UNDECODED, Document
from . import headings

Path = tuple[str, ...]

EACH = "*"
"""As a path's last step: the records are an object's values, and their keys are ids."""

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
_SPACE = re.compile(r"\s*")
_OUTLINED = 1000
_DEEPEST = 4
_WRAPPERS = {
    *("records", "record", "items", "item", "data", "results", "result", "docs", "hits", "rows"),
    *("objects", "object", "artobjects", "artworks", "works", "entries", "features", "graph"),
    *("bindings", "response", "documents"),
}


class BadRecord:
    def __init__(self, cause: str) -> None:
        self.cause = cause


class NotJson(TaxonetError):
    def __init__(self, cause: str, line: int) -> None:
        super().__init__(f"not JSON: {cause}")
        self.line = line


def in_document(
    document: Document, path: Path | None, unused: set[str]
) -> Iterator[tuple[int, object]]:
    """Each record with its line. `unused` gets the keys that stand beside the records."""
    if _is_json_lines(document):
        for line, text in enumerate(document.lines(), 1):
            if text.strip():
                try:
                    value = _DECODER.decode(text)
                except json.JSONDecodeError as error:
                    if UNDECODED.search(text):  # half of a Japanese character can be a backslash
                        raise document.undecodable(text) from error
                    yield line, BadRecord(f"not JSON, with one record a line: {error.msg}")
                    continue
                for record in in_value(value, path, unused):
                    yield line, record
        return
    if path is None:
        probe = _Stream(document)
        path = records_path(probe.outline(_DEEPEST)) if probe.peek() == "{" else ()
    stream = _Stream(document)
    while stream.peek():
        yield from stream.records(path, unused)


def decoded(content: bytes) -> object:
    """None unless it is one value, in UTF-8."""
    with suppress(ValueError):
        return _DECODER.decode(content.decode("utf-8-sig"))
    return None


def in_value(value: object, path: Path | None, unused: set[str]) -> list[object]:
    for step in records_path(value) if path is None else path:
        if not isinstance(value, dict):
            return []
        if step == EACH:
            return [_keyed(key, record) for key, record in value.items()]
        unused.update(value.keys() - {step})
        value = value.get(step, [])
    return value if isinstance(value, list) else [value]


def records_path(value: object) -> Path:
    """Empty if the value is itself a record, or a list of them."""
    if not isinstance(value, dict) or any(map(headings.names_subjects, value)):
        return ()
    found = _lists_of_records(value, _DEEPEST)
    usual = [path for path in found if all(headings.key(step) in _WRAPPERS for step in path)]
    if _is_record(value):  # a collection may have an id and a title too
        found = [path for path in usual if isinstance(value[path[0]], list)]
    elif not found and len(value) == 1 and isinstance(inner := next(iter(value.values())), dict):
        return (*value, *records_path(inner)) if headings.key(*value) in _WRAPPERS else (EACH,)
    elif not found and value and all(isinstance(record, dict) for record in value.values()):
        return (EACH,) if all(map(_is_record, value.values())) else ()
    found = usual if len(usual) == 1 and found else found
    if len(found) > 1:
        choices = " or ".join(f"--records {'.'.join(path)}" for path in found[:5])
        raise TaxonetError(f"it has several lists that may be the records; give {choices}")
    return found[0] if found else ()


def _is_record(value: dict[str, object]) -> bool:
    return any(
        headings.has_role(key)
        and not (isinstance(v, list | dict) and headings.key(key) in _WRAPPERS)
        for key, v in value.items()
    )


def _lists_of_records(value: dict[str, object], depth: int) -> list[Path]:
    found: list[Path] = []
    for key, inner in value.items():
        is_usual = headings.key(key) in _WRAPPERS
        if isinstance(inner, list):
            if isinstance(inner[0], dict) if inner else is_usual:
                found.append((key,))
        elif isinstance(inner, dict) and depth:
            records = [
                each for each in inner.values() if isinstance(each, dict) and _is_record(each)
            ]
            if is_usual and len(records) == len(inner) > 1:
                found.append((key, EACH))
            elif not any(map(headings.names_subjects, inner)) and (
                is_usual or not _is_record(inner)
            ):
                found += [(key, *path) for path in _lists_of_records(inner, depth - 1)]
    return found


def _keyed(key: str, record: object) -> object:
    return {"key": key} | record if isinstance(record, dict) else record


def _is_json_lines(document: Document) -> bool:
    """By any of its first lines, since the very first may be the broken one."""
    lines = [line for line in document.head.split("\n", 50)[:50] if line.strip()]
    if len(lines) < 2 or lines[0].lstrip().startswith("[") or lines[0].strip() == "{":
        return False
    is_whole = [decoded(line.encode(errors="replace")) is not None for line in lines[:3]]
    return is_whole[0] or (document.suffix in (".jsonl", ".ndjson") and any(is_whole))


class _Stream:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._chunks = document.chunks()
        self._text = ""
        self._at = 0
        self._line = 1
        self._counted = 0  # the place in `_text` that `_line` is true of
        self._is_outlined = False

    def records(self, path: Path, unused: set[str]) -> Iterator[tuple[int, object]]:
        mark = self.peek()
        if mark == "[":
            for _ in self._members("]"):
                if path:
                    yield from self.records(path, unused)
                else:
                    yield self._line_at(self._at), self._value()
        elif not path:
            yield self._line_at(self._at), self._value()
        elif mark != "{":
            self._value()
        else:
            for key in self._keys():
                if path[0] == EACH:
                    yield self._line_at(self._at), _keyed(key, self._value())
                elif key == path[0]:
                    yield from self.records(path[1:], unused)
                else:
                    unused.add(key)
                    self._skip()

    def outline(self, depth: int) -> object:
        """The next value, as far as the first long list in it."""
        mark = self.peek()
        if mark == "[":
            items = []
            for _ in self._members("]"):
                items.append(self._value())
                if len(items) == _OUTLINED:
                    self._is_outlined = True
                    break
            return items
        if mark != "{" or not depth:
            return self._value()
        found = {}
        for key in self._keys():
            found[key] = self.outline(depth - 1)
            self._is_outlined |= len(found) == _OUTLINED
            if self._is_outlined:
                break
        return found

    def peek(self) -> str:
        """The next character but for white space; empty at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            assert space
            self._at = space.end()
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def _skip(self) -> None:
        if self.peek() == "[":
            for _ in self._members("]"):
                self._value()
        else:
            self._value()

    def _members(self, closing: str) -> Iterator[None]:
        """Stops before each member, which the caller must read."""
        self._at += 1
        while self.peek() != closing:
            yield
            if self.peek() != closing:
                self._expect(",")
        self._at += 1

    def _keys(self) -> Iterator[str]:
        for _ in self._members("}"):
            key = str(self._value())
            self._expect(":")
            self.peek()
            yield key

    def _expect(self, mark: str) -> None:
        if (found := self.peek()) != mark:
            cause = f"expected {mark!r}, not {found!r}" if found else "the file ends too soon"
            raise NotJson(cause, self._line_at(self._at))
        self._at += 1

    def _value(self) -> object:
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                is_cut = error.msg.startswith("Unterm") or error.pos > len(self._text) - 16
                if is_cut and self._read_more():
                    continue
                if UNDECODED.search(near := self._text[max(0, error.pos - 20) : error.pos + 20]):
                    raise self._document.undecodable(near) from error
                cause = "the file ends too soon" if error.pos == len(self._text) else error.msg
                raise NotJson(cause, self._line_at(error.pos)) from error
            if end < len(self._text) - 16 or not self._read_more():  # a number may go on
                self._at = end
                return value

    def _read_more(self) -> bool:
        """At least doubles what is unread, so that a long record is not decoded too often."""
        unread = len(self._text) - self._at
        if unread > limits.RECORD_CHARACTERS:
            cause = f"a record of over {limits.RECORD_CHARACTERS:,} characters"
            raise NotJson(
                f"{cause}; name the list of records with --records", self._line_at(self._at)
            )
        more = ""
        while len(more) <= unread and (chunk := next(self._chunks, None)) is not None:
            more += chunk
        if more:
            self._line_at(self._at)
            self._text = self._text[self._at :] + more
            self._at = self._counted = 0
        return bool(more)

    def _line_at(self, place: int) -> int:
        self._line += self._text.count("\n", self._counted, place)
        self._counted = place
        return self._line
