"""Tells a peer which of its terms we map, and onto what. It learns nothing of third peers."""

from typing import Annotated

from msgspec import Meta

from ...overlay.schema import Count, Record, Text
from .. import limits
from ..network.source_requests import SourceRequest
from ..source.source import Source


class ListCounterparts(Record, frozen=True):
    """Your mappings whose tail is one term of mine."""

    offset: Count = 0


class Counterparts(Record, frozen=True):
    pairs: Annotated[tuple[tuple[Text, Text], ...], Meta(max_length=limits.COUNTERPARTS_PAGE)]
    """The asker's term as it is written here, and the head."""
    is_last: bool


def counterparts(source: Source, request: ListCounterparts, asker: str = "") -> Counterparts:
    taxonomy = source.taxonomy
    pairs = sorted(
        (tail[0].name, head)
        for head in taxonomy.heads
        for tail in taxonomy.tails[head]
        if asker and len(tail) == 1 and tail[0].peer == asker
    )
    page, size = [], 0
    for pair in pairs[request.offset : request.offset + limits.COUNTERPARTS_PAGE]:
        if size < limits.OUTLINE_PAGE_BYTES:
            page.append(pair)
            size += len("".join(pair).encode())
    return Counterparts(tuple(page), request.offset + len(page) >= len(pairs))


COUNTERPARTS = SourceRequest("counterparts", ListCounterparts, Counterparts, counterparts)
