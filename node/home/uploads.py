"""Files that the console sends to be imported.

One arrives in pieces in `uploads/`. Once imported it stays in `imported/`, so that it can be read
again, and so that a later file of that name replaces it.
"""

import re
import secrets
import shutil
import time
from dataclasses import replace
from pathlib import Path

from .. import limits
from ..errors import TaxonetError
from ..formats.importer import import_files
from ..formats.options import ImportOptions
from ..formats.releases import origin_of
from ..formats.report import ImportReport
from ..source.store import Store

_ABANDONED_SECONDS = 86_400
_PLAIN_NAME = re.compile(r"[^./\\:\x00-\x1f][^/\\:\x00-\x1f]*")


class Uploads:
    """Its methods block."""

    def __init__(self, store_file: Path) -> None:
        self._store_file = store_file
        self._arriving = store_file.with_name("uploads")
        self._imported = store_file.with_name("imported")

    def begin(self, name: str) -> str:
        """Returns the token by which the file is known from now on."""
        if not _PLAIN_NAME.fullmatch(name) or len(name.encode()) > 200:
            raise TaxonetError(f"{name[:80]!r} cannot be a file's name here; rename the file")
        for folder in self._arriving.glob("*"):
            if time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
        folder = self._arriving / secrets.token_hex(16)
        folder.mkdir(parents=True)
        (folder / name).touch()
        return folder.name

    def append(self, token: str, offset: int, data: bytes) -> int:
        """Returns the size so far."""
        file = self._file(token)
        if offset != file.stat().st_size:
            raise TaxonetError(f"a piece of {file.name} was lost; choose the file again")
        if offset + len(data) > limits.UPLOAD_BYTES:
            raise TaxonetError(f"{file.name} is too large to send; use `taxonet import`")
        with file.open("ab") as stream:
            stream.write(data)
        return offset + len(data)

    def take_in(
        self, token: str, options: ImportOptions, languages: list[str], *, dry_run: bool
    ) -> ImportReport:
        file = self._file(token)
        kept = self._imported / file.name
        try:
            with Store(self._store_file) as store, store.edit(dry_run=dry_run) as edit:
                if origin_of(str(kept)) in edit.origins():
                    options = replace(options, replaces=[str(kept)])
                report = import_files(edit, [file], options, sample_languages=languages)
                if report.replaced and not any(f.records or f.taken.terms for f in report.files):
                    raise TaxonetError(
                        f"{file}: nothing can be taken from it; the earlier one stays"
                    )
                if not dry_run:
                    edit.connection.execute(
                        "UPDATE origins SET path = ? WHERE path = ?",
                        (origin_of(str(kept)), origin_of(str(file))),
                    )
        except TaxonetError as error:
            raise TaxonetError(str(error).replace(str(file), file.name)) from error
        if not dry_run:
            self._imported.mkdir(exist_ok=True)
            file.replace(kept)
            shutil.rmtree(file.parent, ignore_errors=True)
        for each in report.files:
            each.path = file.name
        return report

    def _file(self, token: str) -> Path:
        found = list((self._arriving / token).glob("*")) if token.isalnum() else []
        if not found:
            raise TaxonetError("the file is no longer here; choose it again")
        return found[0]
