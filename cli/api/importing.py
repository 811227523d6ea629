"""Routes with which the console sends a file, shows how it is understood, and imports it."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import msgspec
import trio
from msgspec import Meta, Struct

from ...node.formats.options import ImportOptions
from ...node.formats.report import FindingJson, SampleRecord
from ...node.operations import Operations
from ...overlay.errors import TaxonetError
from .asking import Languages
from .http import route

T = TypeVar("T")


class Piece(Struct):
    data: bytes
    name: Annotated[str, Meta(description="The file's name, with its first piece")] = ""
    upload: Annotated[str, Meta(description="From the reply to the first piece")] = ""
    offset: Annotated[int, Meta(ge=0)] = 0


class Upload(Struct):
    upload: str
    size: int


@route("POST", "/api/upload")
async def upload(node: Operations, given: Piece) -> Upload:
    """Take the next piece of a file that is to be imported."""
    token = given.upload or await _on_disk(lambda: node.uploads.begin(given.name))
    return Upload(
        token, await _on_disk(lambda: node.uploads.append(token, given.offset, given.data))
    )


class Choices(Struct, forbid_unknown_fields=True):
    """As the flags of `taxonet import`."""

    format: str | None = None
    encoding: str | None = None
    object_column: str | None = None
    term_columns: list[str] = []
    title_column: str | None = None
    creator_column: str | None = None
    date_column: str | None = None
    link_column: str | None = None
    image_column: str | None = None
    records: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    sheet: str | None = None
    separator: str | None = None
    path_separator: str | None = None
    object_prefix: str = ""


class Import(Struct):
    upload: str
    dry_run: Annotated[bool, Meta(description="Only report how it is understood")] = False
    choices: dict[str, Any] = {}
    lang: Languages = ""


class Amounts(Struct):
    terms: int
    rules: int
    tags: int


class ImportedFile(Amounts):
    path: str
    format: str
    records: int
    added: Amounts
    columns: dict[str, list[str]]
    unused: list[str]
    sample_record: SampleRecord | None
    samples: list[str]
    unit: str
    skipped: list[FindingJson]
    warnings: list[FindingJson]
    notes: list[FindingJson]


class Imported(Struct):
    files: list[ImportedFile]
    replaces: Annotated[bool, Meta(description="An earlier file of this name gives way")]


@route("POST", "/api/import")
async def import_upload(node: Operations, given: Import) -> Imported:
    """Import a file that has been sent. `choices` are flags of the command, as `title_column`."""
    try:
        choices = msgspec.structs.asdict(msgspec.convert(given.choices, Choices))
    except msgspec.ValidationError as error:
        raise TaxonetError(f"bad choices: {error}") from None
    options = ImportOptions(own_id=node.id, **choices)
    languages = given.lang.split(",")
    report = await _on_disk(
        lambda: node.uploads.take_in(given.upload, options, languages, dry_run=given.dry_run)
    )
    await node.refresh()
    files = msgspec.convert([file.to_json() for file in report.files], list[ImportedFile])
    return Imported(files, bool(report.replaced))


async def _on_disk(job: Callable[[], T]) -> T:
    try:
        return await trio.to_thread.run_sync(job)
    except OSError as error:
        raise TaxonetError(f"the file cannot be kept: {error.strerror or error}") from None
