"""The index's requests and their replies."""

from typing import Annotated

from msgspec import Meta

from ...overlay.limits import MIB
from ...overlay.schema import Count, Record
from .. import limits
from .entries import Bundle, IndexKey

Cursor = tuple[IndexKey, IndexKey]
"""A key and a publisher's id: the last entry of a page."""

Bundles = Annotated[list[Bundle], Meta(max_length=limits.INDEX_KEYS)]


class StoreEntries(Record, frozen=True):
    bundles: Bundles


class Stored(Record, frozen=True):
    outdated_by: Count  # the highest sequence number that kept an entry out; 0 if none did


class Fetch(Record, frozen=True):
    keys: Annotated[list[IndexKey], Meta(max_length=limits.INDEX_KEYS)]
    fingerprints: Annotated[list[bytes], Meta(max_length=limits.INDEX_KEYS)]  # what we have of each
    after: Cursor | None = None
    for_query: bool = False  # the reply counts as one of that query's messages


class Fetched(Record, frozen=True):
    bundles: Bundles
    more_after: Cursor | None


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
