"""A file as text, however it was compressed, encoded or ended. It can be read many times."""

import codecs
import gzip
import io
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import BinaryIO, cast

from ..errors import TaxonetError

Progress = Callable[[str, int, int], None]
"""Told a file's name, the bytes read so far and its size."""

UNDECODED = re.compile("[\udc80-\udcff]")

_HEAD_BYTES = 1 << 16
_BATCH_CHARACTERS = 1 << 18
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# The fence around text pasted from Markdown, and DOS's end-of-file mark.
_WRAPPING = re.compile(r"^```\w*$|\x1a$", re.MULTILINE)
_USUAL_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "gbk", "cp950", "cp932", "cp949")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Document:
    """Bytes that do not decode become lone surrogates, and matter only in a field that is used."""

    def __init__(self, name: str, path: Path, encoding: str | None, progress: Progress) -> None:
        self.name = name
        self.path = path
        self.suffix = Path(name.lower().removesuffix(".gz")).suffix
        self._given_encoding = encoding
        self._progress = progress
        with self.binary() as (stream, _):
            self._start = stream.read(_HEAD_BYTES)

    @property
    def is_workbook(self) -> bool:
        return self._start.startswith(_WORKBOOK_MARKS)

    @contextmanager
    def binary(self) -> Iterator[tuple[BinaryIO, Callable[[], int]]]:
        """The uncompressed bytes, and a way to ask how much of the file has been read."""
        with self.path.open("rb") as file:
            compressed = file.peek(2).startswith(b"\x1f\x8b")
            try:
                yield cast(BinaryIO, gzip.GzipFile(fileobj=file)) if compressed else file, file.tell
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise TaxonetError(f"its gzip data is cut short or damaged ({error})") from error

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _MARKS.items():
            if self._start.startswith(mark):
                return encoding
        even, odd = self._start[0::2].count(0), self._start[1::2].count(0)
        if max(even, odd) > max(len(self._start) // 16, 4 * min(even, odd)):
            return "utf-16-be" if even > odd else "utf-16-le"
        # One command may mix files, and text in a code page is hardly ever valid UTF-8.
        if self._given_encoding:
            given = _known_encoding(self._given_encoding)
            return "utf-8" if self._is_utf8() else given
        declared = _XML_ENCODING.match(self._start)
        # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        if declared and not declared[1].lower().startswith(b"utf"):
            return _known_encoding(declared[1].decode())
        return "utf-8"

    def _is_utf8(self) -> bool:
        with self.binary() as (stream, _):
            try:
                for _text in codecs.iterdecode(
                    iter(lambda: stream.read(_HEAD_BYTES), b""), "utf-8"
                ):
                    pass
            except UnicodeError:
                return False
        return True

    @cached_property
    def head(self) -> str:
        """The start of the text, for telling its format."""
        text = self._start.decode(self.encoding, "replace")
        if text.count("\0", 0, 1024) > 2 or text.startswith("%PDF-"):
            raise TaxonetError("it is not text, a spreadsheet or gzip; unpack or convert it first")
        return _WRAPPING.sub("", re.sub("\r\n?", "\n", text).lstrip("\ufeff"))

    def lines(self, *, quietly: bool = False) -> Iterator[str]:
        """Each ends in a line feed, except perhaps the last."""
        return chain.from_iterable(self._batches(quietly))

    def _batches(self, quietly: bool) -> Iterator[list[str]]:
        size = self.path.stat().st_size
        with self.binary() as (stream, position):
            text = io.TextIOWrapper(stream, self.encoding, "surrogateescape")
            try:
                batch = [_WRAPPING.sub("", text.readline().lstrip("\ufeff"))]
                while batch:
                    yield batch
                    if not quietly:
                        self._progress(self.name, position(), size)
                    batch = text.readlines(_BATCH_CHARACTERS)
                    batch[-1:] = [_WRAPPING.sub("", line) for line in batch[-1:]]
            except UnicodeError as error:
                raise TaxonetError(f"it is not valid {self.encoding} ({error})") from error

    def undecodable(self, text: str) -> TaxonetError:
        """Code pages cannot be told apart for sure, so the user chooses among the likely ones."""
        from charset_normalizer import from_bytes

        word = next((word for word in text.split() if UNDECODED.search(word)), text)[:80]
        raw = word.encode("utf-8", "surrogateescape")
        likely = [match.encoding for match in from_bytes(self._start + b"\n" + raw)]
        readings: dict[str, str] = {}
        for encoding in [*_USUAL_CODE_PAGES, *likely[:1]]:
            with suppress(UnicodeError):
                readings.setdefault(codecs.getincrementaldecoder(encoding)().decode(raw), encoding)
        choices = "".join(f"\n  --encoding {e} reads {word!r}" for word, e in readings.items())
        return TaxonetError(
            f"the text is not {self.encoding.removesuffix('-sig').upper()}. "
            f"Save it as UTF-8 or name its code page:{choices}"
        )


@contextmanager
def open_document(name: str, encoding: str | None, progress: Progress) -> Iterator[Document]:
    path = Path(name)
    if "://" in name and not path.exists():
        raise TaxonetError("nothing is ever fetched; download the file and import that")
    if path.is_dir():
        raise TaxonetError("it is a folder; name the files in it, vocabularies first")
    if path.is_file():
        yield Document(name, path, encoding, progress)
        return
    # A pipe can be read only once.
    with path.open("rb") as pipe, tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, "input")).open("wb") as file:
            shutil.copyfileobj(pipe, file)
        yield Document(name, copy, encoding, progress)


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise TaxonetError(f"{name!r} is not an encoding; try one such as cp1252") from None
    return name
