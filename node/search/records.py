"""Fetches records from their holders, and from the index where no holder can be asked."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import trio

from ...overlay.errors import PeerUnavailable, ProtocolError
from ...overlay.schema import decode
from .. import limits
from ..index.entries import ObjectPayload, object_key
from ..index.reader import Reader
from ..source.dates import year_span
from .inquiry import Inquiry
from .messages import Fields, ReadRecords, Records
from .overlap import first_batch
from .partners import together

ByHolder = dict[str, dict[str, Fields]]
"""For each object, what each of its holders says."""

_INDEX_SECONDS = 2.0  # and a little for each object


async def from_holders(
    inquiry: Inquiry, wanted: Mapping[str, Sequence[str]], *, with_terms: bool = False
) -> ByHolder:
    """`wanted` has the ids to ask of each holder. Raises `Interrupted`."""
    request = inquiry.request
    records: ByHolder = defaultdict(dict)

    async def fetch(peer: str) -> None:
        ids = wanted[peer]
        done = 0
        while done < len(ids):
            batch = first_batch(ids[done : done + limits.SEARCH_BATCH])
            asked = ReadRecords(batch, request.for_portal, with_terms, request.languages[:16])
            try:
                reply = await inquiry.request_of(peer, asked, Records)
            except PeerUnavailable as error:
                raise inquiry.interrupt(peer, error.failure) from None
            if not 0 < len(reply.records) <= len(batch):
                raise inquiry.inconsistent(peer)
            for object_id, fields in zip(batch, reply.records, strict=False):
                if fields is not None:
                    records[object_id][peer] = fields
            done += len(reply.records)

    if peers := [peer for peer, ids in wanted.items() if ids]:
        await together(fetch, peers)
    return records


async def from_index(inquiry: Inquiry, reader: Reader, ids: Collection[str]) -> ByHolder:
    """What the peers that could not be asked have published: a title and terms."""
    records: ByHolder = defaultdict(dict)
    if not (ids and inquiry.failures) or inquiry.request.for_portal:
        return records
    with trio.move_on_after(_INDEX_SECONDS + len(ids) / 1000):
        reading = await reader.objects(ids)
        for object_id in ids:
            for peer, version in sorted(reading.by_publisher(object_key(object_id)).items()):
                is_absent = peer not in inquiry.found and not inquiry.partners.roster.has_left(peer)
                if version.payload and is_absent:
                    with suppress(ProtocolError):  # signed nonsense describes nothing
                        published = decode(version.payload, ObjectPayload)
                        records[object_id][peer] = Fields(published.title, terms=published.terms)
                        inquiry.names.setdefault(peer, version.publisher_name)
    return records


def combined(records: Sequence[Fields]) -> Fields:
    """Each field from the first that fills it. A date that names years is preferred."""
    if len(records) == 1:
        return records[0]
    dates = sorted((r.date for r in records if r.date), key=lambda date: year_span(date)[0] is None)
    return Fields(
        next((r.title for r in records if r.title), ""),
        next((r.creator for r in records if r.creator), ""),
        next(iter(dates), ""),
        next((r.link for r in records if r.link), ""),
        next((r.image for r in records if r.image), ""),
    )
