"""A file as text, however it was compressed, encoded or ended. It can be read many times."""

import codecs
import gzip
import io
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import BinaryIO, Self, cast

from ..errors import TaxonetError
from . import code_pages

Progress = Callable[[str, int, int], None]
"""Told a file's name, the bytes read so far and its size."""
Opener = Callable[[], AbstractContextManager[BinaryIO]]

GZIP_MARK = b"\x1f\x8b"
UNDECODED = re.compile("[\ud800-\udfff]")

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


class Unreadable(TaxonetError):
    """A fault of the whole file, which leaving out one record would not mend."""


class Document:
    """Bytes that do not decode become lone surrogates, and matter only in a field that is used."""

    def __init__(
        self,
        name: str,
        opener: Opener,
        size: int,
        encoding: str | None = None,
        progress: Progress | None = None,
        path: Path | None = None,
    ) -> None:
        self.name = name
        self.size = size
        self.path = path  # None inside an archive
        self.suffix = suffix_of(name)
        self.progress = progress or (lambda *_: None)
        self.is_encoding_guessed = False
        self._opener = opener
        self._given_encoding = encoding
        self._is_partly_utf8 = False
        with self.binary() as (stream, _):
            self.start = stream.read(_HEAD_BYTES)

    @classmethod
    def of_bytes(cls, name: str, content: bytes, encoding: str | None = None) -> Self:
        return cls(name, lambda: io.BytesIO(content), len(content), encoding)

    @property
    def is_workbook(self) -> bool:
        return self.start.startswith(_WORKBOOK_MARKS)

    @contextmanager
    def binary(self) -> Iterator[tuple[BinaryIO, Callable[[], int]]]:
        """The uncompressed bytes, and a way to ask how much of the file has been read."""
        with self._opener() as file:
            compressed = file.read(2) == GZIP_MARK
            file.seek(0)
            try:
                stream = gzip.GzipFile(fileobj=file, mode="rb") if compressed else file
                yield cast(BinaryIO, stream), file.tell
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise Unreadable(f"its gzip data is cut short or damaged ({error})") from error

    def blocks(self) -> Iterator[bytes]:
        with self.binary() as (stream, position):
            while block := stream.read(_BATCH_CHARACTERS):
                yield block
                self.progress(self.name, position(), self.size)

    @property
    def given_encoding(self) -> str | None:
        return self._given_encoding and _known_encoding(self._given_encoding)

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _MARKS.items():
            if self.start.startswith(mark):
                return encoding
        even, odd = self.start[0::2].count(0), self.start[1::2].count(0)
        if max(even, odd) > max(len(self.start) // 16, 4 * min(even, odd)):
            return "utf-16-be" if even > odd else "utf-16-le"
        # One command may mix files, and text in a code page is hardly ever valid UTF-8.
        if given := self.given_encoding:
            return "utf-8" if self._is_utf8() else given
        declared = _XML_ENCODING.match(self.start)
        # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        if declared and not declared[1].lower().startswith(b"utf"):
            return _known_encoding(declared[1].decode())
        return "utf-8" if self._is_utf8() else self._guess_code_page() or "utf-8"

    def _guess_code_page(self) -> str | None:
        words = code_pages.foreign_words(self.blocks())
        self._is_partly_utf8 = code_pages.is_partly_utf8(words)
        guess = None if self._is_partly_utf8 else code_pages.only_plausible(words)
        self.is_encoding_guessed = guess is not None
        return guess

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
        text = self.start.decode(self.encoding, "replace")
        if text.count("\0", 0, 1024) > 2 or text.startswith("%PDF-"):
            raise Unreadable("it is not text, a spreadsheet, zip or gzip; unpack or convert it")
        return _WRAPPING.sub("", re.sub("\r\n?", "\n", text).lstrip("\ufeff"))

    def lines(self, *, quietly: bool = False) -> Iterator[str]:
        """Each ends in a line feed, except perhaps the last."""
        return chain.from_iterable(self._batches(quietly))

    def _batches(self, quietly: bool) -> Iterator[list[str]]:
        with self.binary() as (stream, position):
            text = io.TextIOWrapper(stream, self.encoding, "surrogateescape")
            try:
                batch = [_WRAPPING.sub("", text.readline().lstrip("\ufeff"))]
                while batch:
                    yield batch
                    if not quietly:
                        self.progress(self.name, position(), self.size)
                    batch = text.readlines(_BATCH_CHARACTERS)
                    batch[-1:] = [_WRAPPING.sub("", line) for line in batch[-1:]]
            except UnicodeError as error:
                raise Unreadable(f"it is not valid {self.encoding} ({error})") from error

    def chunks(self) -> Iterator[str]:
        """The text in pieces of bounded size, for formats that may have no line ends."""
        with self.binary() as (stream, position):
            text = io.TextIOWrapper(stream, self.encoding, "surrogateescape")
            try:
                chunk = text.read(_BATCH_CHARACTERS).lstrip("\ufeff")
                chunk = re.sub(r"\A```\w*$", "", chunk, flags=re.MULTILINE)
                while following := text.read(_BATCH_CHARACTERS):
                    yield chunk
                    self.progress(self.name, position(), self.size)
                    chunk = following
                yield chunk[:-8] + re.sub(r"\n```\s*\Z|\x1a\Z", "", chunk[-8:])
            except UnicodeError as error:
                raise Unreadable(f"it is not valid {self.encoding} ({error})") from error

    def undecodable(self, text: str) -> TaxonetError:
        """Where the code page is in doubt, the user chooses among the likely ones."""
        if self._is_partly_utf8:
            return TaxonetError(f"{text[:80]!r} has bytes that are not UTF-8, unlike the rest")
        from charset_normalizer import from_bytes

        word = next((word for word in text.split() if UNDECODED.search(word)), text)[:80]
        try:
            raw = word.encode("utf-8", "surrogateescape")
        except UnicodeError:
            return TaxonetError(f"{word!r} holds half a character")
        likely = [match.encoding for match in from_bytes(self.start + b"\n" + raw)]
        readings: dict[str, str] = {}
        for encoding in [*_USUAL_CODE_PAGES, *likely[:1]]:
            with suppress(UnicodeError):
                readings.setdefault(codecs.getincrementaldecoder(encoding)().decode(raw), encoding)
        choices = "".join(f"\n  --encoding {e} reads {word!r}" for word, e in readings.items())
        return Unreadable(
            f"the text is not {self.encoding.removesuffix('-sig').upper()}. "
            f"Save it as UTF-8 or name its code page:{choices}"
        )


def suffix_of(name: str) -> str:
    return os.path.splitext(name.lower().removesuffix(".gz"))[1]


@contextmanager
def open_document(name: str, encoding: str | None, progress: Progress | None) -> Iterator[Document]:
    """A folder has no text of its own."""

    def document(path: Path) -> Document:
        return Document(
            name, lambda: path.open("rb"), path.stat().st_size, encoding, progress, path
        )

    path = Path(name)
    if "://" in name and not path.exists():
        raise TaxonetError(
            "nothing is ever fetched; download the file and import that, "
            "or use `taxonet harvest` for an OAI-PMH repository"
        )
    if path.is_dir():
        yield Document(name, io.BytesIO, 0, encoding, progress, path)
        return
    if path.is_file():
        yield document(path)
        return
    # A pipe can be read only once.
    with path.open("rb") as pipe, tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, "input")).open("wb") as file:
            shutil.copyfileobj(pipe, file)
        yield document(copy)


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise Unreadable(f"{name!r} is not an encoding; try one such as cp1252") from None
    return name
