"""The files in a folder, a zip or a tar archive. Nothing is unpacked to disk."""

import gzip
import io
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple, cast

from . import limits
from .document import GZIP_MARK, Document, Unreadable

SMALL_BYTES = 4 << 20
"""A file up to this size is read into memory, which spares seeking back in the archive."""

_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError),
    *(NotImplementedError, UnicodeDecodeError),  # zipfile's words for a broken directory
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "[Content_Types].xml", "mimetype"}


class Member(NamedTuple):
    """It can be read only until the next member is asked for."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]
    path: Path | None = None

    def read(self) -> bytes:
        with _damage(), self.open() as file:
            return file.read()

    def document(self, encoding: str | None) -> Document:
        if self.path or self.size > SMALL_BYTES:
            return Document(self.name, self._opened, self.size, encoding, path=self.path)
        content = self.read()
        if content.startswith(GZIP_MARK):  # or gzip within gzip would escape the limit
            with _damage(), gzip.GzipFile(fileobj=io.BytesIO(content)) as inner:
                blocks = iter(partial(inner.read, SMALL_BYTES), b"")
                unpacked = 0
                for block in blocks:
                    unpacked += len(block)
                    _check_size(unpacked, len(content))
        return Document.of_bytes(self.name, content, encoding)

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        with _damage(), self.open() as file:
            yield cast(BinaryIO, file)


def kind_of(document: Document) -> str | None:
    """`folder`, `zip` or `tar`; None for a single file."""
    if document.path and document.path.is_dir():
        return "folder"
    if document.start[257:262] == b"ustar":
        return "tar"
    if document.start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        try:
            with document.binary() as (stream, _), zipfile.ZipFile(stream) as archive:
                return "zip" if _WORKBOOK_PARTS.isdisjoint(archive.namelist()) else None
        except _DAMAGE as error:
            if document.suffix == ".zip":
                raise Unreadable(f"the archive is cut short or damaged ({error})") from error
    return None


def members(document: Document, kind: str) -> Iterator[Member]:
    """Regular files only, and no hidden ones. Each call starts from the first."""
    listed = {"folder": _in_folder, "zip": _in_zip, "tar": _in_tar}[kind](document)
    unpacked = 0
    with _damage():
        for count, member in enumerate(listed, 1):
            if kind != "folder":
                unpacked += member.size
                _check_size(unpacked, document.size)
                if count > limits.ARCHIVE_FILES:
                    raise Unreadable(f"it has over {limits.ARCHIVE_FILES:,} files; divide it")
            if member.name and not any(map(_is_hidden, member.name.split("/"))):
                yield member


def _is_hidden(name: str) -> bool:
    return name not in (".", "..") and name.startswith((".", "__MACOSX", "~$"))


def _check_size(unpacked: int, packed: int) -> None:
    if unpacked > (most := max(limits.ARCHIVE_BYTES, limits.ARCHIVE_RATIO * packed)):
        raise Unreadable(
            f"it unpacks to over {most:,} bytes, which is too much for its size; "
            "if you trust it, unpack it and import the folder"
        )


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise Unreadable(f"the archive is cut short or damaged ({error})") from error


def _in_folder(document: Document) -> Iterator[Member]:
    def refuse(error: OSError) -> None:
        raise error

    assert document.path
    for folder, folders, names in os.walk(document.path, onerror=refuse):
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        inner = Path(folder).relative_to(document.path)
        for name in sorted(names):
            if (path := Path(folder, name)).is_file():
                opener = cast(Callable[[], IO[bytes]], partial(path.open, "rb"))
                yield Member((inner / name).as_posix(), path.stat().st_size, opener, path)


def _in_zip(document: Document) -> Iterator[Member]:
    with document.binary() as (stream, position), zipfile.ZipFile(stream) as archive:

        def open_entry(entry: zipfile.ZipInfo) -> IO[bytes]:
            if entry.header_offset < 0:
                raise zipfile.BadZipFile("a file starts before the archive")
            try:
                return archive.open(entry)
            except RuntimeError as error:
                raise Unreadable(
                    "it has a password or an unusual compression; unpack it"
                ) from error

        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.is_dir():
                yield Member(entry.filename, entry.file_size, partial(open_entry, entry))
                document.progress(document.name, position(), document.size)


def _in_tar(document: Document) -> Iterator[Member]:
    with (
        document.binary() as (stream, position),
        tarfile.open(fileobj=stream, mode="r:") as archive,
    ):
        while entry := archive.next():
            vars(archive)["members"].clear()  # tarfile would keep every header
            opener = cast(Callable[[], IO[bytes]], partial(archive.extractfile, entry))
            name = entry.name.removeprefix("./") if entry.isreg() else ""
            yield Member(name, entry.size, opener)
            document.progress(document.name, position(), document.size)
        # tarfile takes a missing or damaged header for the end, which is really a run of zeros.
        ending = stream.read(SMALL_BYTES)
        if not ending or ending[: tarfile.BLOCKSIZE].strip(b"\0"):
            raise Unreadable("the archive is cut short or damaged")
