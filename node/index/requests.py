"""The index's requests and their replies."""

from typing import Annotated

from msgspec import Meta

from ...overlay.limits import KIB, MIB
from ...overlay.schema import Count, Record
from .. import limits
from .entries import TERM_COPIES, Bundle, IndexKey, Seal
from .pages import MANIFEST_PAGES, Manifest, Page

Cursor = tuple[IndexKey, IndexKey]
"""A key and a publisher's id: the last entry of a page."""

Bundles = Annotated[list[Bundle], Meta(max_length=limits.INDEX_KEYS)]

_Mask = Annotated[bytes, Meta(min_length=MANIFEST_PAGES // 8, max_length=MANIFEST_PAGES // 8)]
"""A bit for each page of a manifest."""


class Shipment(Record, frozen=True):
    """The seal alone renews a manifest that the holder has, and shows whether it has."""

    seal: Seal
    number: Count
    assigned: _Mask
    manifest: Manifest | None
    pages: Annotated[list[Page], Meta(max_length=MANIFEST_PAGES)]
    seconds_left: Count = 0  # when a holder passes it on


class Keep(Record, frozen=True):
    copies: Annotated[int, Meta(ge=1, le=TERM_COPIES)]
    shipments: Annotated[list[Shipment], Meta(max_length=limits.SHIPMENTS)]
    # A bit for each of the sender's own manifests that is to be kept.
    manifests: Annotated[bytes, Meta(max_length=4 * KIB)] | None = None


class Lack(Record, frozen=True):
    number: Count
    manifest: bool
    pages: _Mask


class Kept(Record, frozen=True):
    lacking: Annotated[list[Lack], Meta(max_length=limits.SHIPMENTS)]
    outdated_by: Count  # the highest sequence number that kept a manifest out; 0 if none did


class StoreEntries(Record, frozen=True):
    bundles: Bundles


class Stored(Record, frozen=True):
    outdated_by: Count  # the highest sequence number that kept an entry out; 0 if none did


class Fetch(Record, frozen=True):
    keys: Annotated[list[IndexKey], Meta(max_length=limits.INDEX_KEYS)]
    fingerprints: Annotated[list[bytes], Meta(max_length=limits.INDEX_KEYS)]  # what we have of each
    after: Cursor | None = None
    for_query: bool = False  # the reply counts as one of that query's messages
    skips_members: bool = False  # leave out publishers whose statements go ahead of the reply
    wants_coverage: bool = False  # fill in `absent`, for the one key


class Fetched(Record, frozen=True):
    bundles: Bundles
    more_after: Cursor | None
    # Publishers whose page for the key is here and lacks it, each with the manifest's sequence.
    absent: Annotated[tuple[tuple[IndexKey, Count], ...], Meta(max_length=limits.QUERY_TERMS)] = ()


def in_requests(bundles: list[Bundle]) -> list[list[Bundle]]:
    """Cuts bundles into requests that stay well under the limit on a message."""
    requests: list[list[Bundle]] = [[]]
    size = 0
    for bundle in bundles:
        weight = sum(len(entry.payload) for entry in bundle.entries)
        is_heavy = weight > MIB
        for part in [Bundle(bundle.seal, [e]) for e in bundle.entries] if is_heavy else [bundle]:
            if size > 2 * MIB:
                requests.append([])
                size = 0
            requests[-1].append(part)
            size += len(part.entries[0].payload) if is_heavy else weight
    return requests
