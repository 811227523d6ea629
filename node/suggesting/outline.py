"""What a node shows of itself to one that wants suggestions, page by page.

All comparing is done by the asker, which therefore sends nothing of its own.
"""

import secrets
import struct
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from typing import Annotated
from weakref import WeakKeyDictionary

from msgspec import Meta

from ...overlay.schema import Count, Record, Text, Token, encode
from .. import limits
from ..network.source_requests import SourceRequest
from ..source.objects import chunks
from ..source.source import Source

DIGEST_BYTES = 8


class Survey(Record, frozen=True):
    """One page of your outline, unless I hold this edition already."""

    page: Count = 0
    held: Token | None = None


class Concept(Record, frozen=True, tag=0):
    """A current term. Other records name it by its position among these."""

    id: Text
    labels: tuple[tuple[Text, Text, bool], ...]  # text, language, is preferred
    is_global: bool
    is_obsolete: bool


class Subsumption(Record, frozen=True, tag=1):
    tail: Annotated[tuple[Count, ...], Meta(min_length=1)]
    head: Count


class Redirect(Record, frozen=True, tag=2):
    old: Text
    new: Text


class Prefix(Record, frozen=True, tag=3):
    prefix: Text
    iri: Text


class Objects(Record, frozen=True, tag=4):
    digests: bytes  # of their ids


class Tagging(Record, frozen=True, tag=5):
    term: Count
    objects: bytes  # positions among the digests, as 32-bit little-endian numbers


Item = Concept | Subsumption | Redirect | Prefix | Objects | Tagging


class Page(Record, frozen=True):
    edition: Token  # changes with every edit
    is_last: bool
    items: tuple[Item, ...]


_OUTLINES = WeakKeyDictionary[Source, list[Page]]()


def survey(source: Source, request: Survey) -> Page:
    if source not in _OUTLINES:
        _OUTLINES[source] = _paged(outline(source))
    pages = _OUTLINES[source]
    if request.held == pages[0].edition or request.page >= len(pages):
        return Page(pages[0].edition, True, ())
    return pages[request.page]


def _paged(items: Iterable[Item]) -> list[Page]:
    edition = secrets.token_bytes(16)
    pages, size = [list[Item]()], 0
    for item in items:
        if size >= limits.OUTLINE_PAGE_BYTES:
            pages.append([])
            size = 0
        pages[-1].append(item)
        size += len(encode(item))
    return [Page(edition, page is pages[-1], tuple(page)) for page in pages]


def outline(source: Source) -> Iterator[Item]:
    """Leaves out articulations, so nothing is said of third peers."""
    taxonomy, vocabulary = source.taxonomy, source.taxonomy.vocabulary
    current = {term: vocabulary.canonical(term) for term in taxonomy.terms}
    positions = {term: n for n, term in enumerate(sorted(set(current.values())))}
    for term in positions:
        labels = tuple(sorted(vocabulary.labels.get(term, ()))[: limits.OUTLINE_LABELS])
        is_global = taxonomy.namespace(term) is not None
        yield Concept(term, labels, is_global, term in vocabulary.obsolete)
    positions |= {term: positions[today] for term, today in current.items()}
    rules = {
        (tuple(positions[term.name] for term in tail), positions[head])
        for head, tails in taxonomy.tails.items()
        for tail in tails
        if all(not term.peer and term.name in positions for term in tail)
    }
    yield from (Subsumption(tail, head) for tail, head in sorted(rules) if head not in tail)
    yield from (Redirect(*pair) for pair in vocabulary.redirects.items())
    yield from (Prefix(*pair) for pair in vocabulary.prefixes.items())

    at_once = limits.OUTLINE_PAGE_BYTES // DIGEST_BYTES
    for some in chunks(source.objects, at_once):
        yield Objects(b"".join(map(_digest, source.ids.ids(some))))
    places = {number: place for place, number in enumerate(source.objects)}
    for term, objects in sorted(source.tags.items()):
        for some in chunks(objects, at_once):
            packed = struct.pack(f"<{len(some)}I", *map(places.__getitem__, some))
            yield Tagging(positions[term], packed)


def _digest(object_id: str) -> bytes:
    return blake2b(object_id.encode(), digest_size=DIGEST_BYTES).digest()


SURVEY = SourceRequest("survey", Survey, Page, survey)
