"""Answers the requests of a peer that wants suggestions."""

from collections.abc import Iterable
from hashlib import blake2b
from weakref import WeakKeyDictionary

from ...overlay.schema import encode
from .. import limits
from ..network.source_requests import SourceRequest, SourceRequests
from ..source.source import Source
from .counterparts import COUNTERPARTS, counterparts
from .outline import Item, Page, Survey, Titles, outline


class Outlines:
    """Keeps the pages for as long as their snapshot lives. Without `titles` it names no object."""

    def __init__(self, titles: Titles | None = None) -> None:
        self._titles = titles
        self._pages = WeakKeyDictionary[Source, dict[bool, list[Page]]]()

    def survey(self, source: Source, request: Survey) -> Page:
        titles = self._titles if request.with_samples else None
        editions = self._pages.setdefault(source, {})
        if (titles is not None) not in editions:
            editions[titles is not None] = _paged(outline(source, titles))
        pages = editions[titles is not None]
        if request.held == pages[0].edition or request.page >= len(pages):
            return Page(pages[0].edition, True, ())
        return pages[request.page]


def _paged(items: Iterable[Item]) -> list[Page]:
    """The edition is a digest, so that an edit which leaves the outline alone costs askers
    no new comparison."""
    digest = blake2b(digest_size=16)
    pages, size = [list[Item]()], 0
    for item in items:
        if size >= limits.OUTLINE_PAGE_BYTES:
            pages.append([])
            size = 0
        pages[-1].append(item)
        encoded = encode(item)
        digest.update(encoded)
        size += len(encoded)
    return [Page(digest.digest(), page is pages[-1], tuple(page)) for page in pages]


SURVEY = SourceRequest("survey", Survey, Page, Outlines().survey)


def serve_suggesting(requests: SourceRequests, titles: Titles | None) -> None:
    requests.serve(SURVEY._replace(answer=Outlines(titles).survey))
    requests.serve(COUNTERPARTS, for_asker=counterparts)
