"""What a node shows of itself to one that wants suggestions, page by page.

All comparing is done by the asker, which therefore sends nothing of its own.
"""

import sys
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Annotated

from msgspec import Meta
from pyroaring import BitMap

from ...overlay.schema import Count, Record, Text, Token
from .. import limits
from ..source.objects import chunks
from ..source.source import Source
from ..source.terms import Tail
from ..source.vocabulary import NOTATION

DIGEST_BYTES = 8


Titles = Callable[[Sequence[str]], Mapping[str, str]]
"""Looks up the titles of objects by their ids."""

_SAMPLES_AT_ONCE = 200  # of which even the longest fit in a page


class Survey(Record, frozen=True):
    """One page of your outline, unless I hold this edition already."""

    page: Count = 0
    held: Token | None = None
    with_samples: bool = False  # released nodes cannot read them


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


class Samples(Record, frozen=True, tag=6):
    """Some of the objects by name, a few for each term."""

    objects: bytes  # as in `Tagging`
    ids: tuple[Text, ...]
    titles: tuple[Text, ...]


Item = Concept | Subsumption | Redirect | Prefix | Objects | Tagging | Samples


class Page(Record, frozen=True):
    edition: Token  # changes when the outline does
    is_last: bool
    items: tuple[Item, ...]


def outline(source: Source, titles: Titles | None = None) -> Iterator[Item]:
    """Leaves out articulations, so nothing is said of third peers. Samples need `titles`."""
    taxonomy, vocabulary = source.taxonomy, source.taxonomy.vocabulary
    replaced = {
        term: today for term in taxonomy.terms if (today := vocabulary.canonical(term)) != term
    }
    current = taxonomy.terms.difference(replaced).union(replaced.values())
    positions = {term: n for n, term in enumerate(sorted(current))}
    for term in positions:
        # Two schemes' notations are alike only by chance.
        names = [each for each in vocabulary.labels.get(term, ()) if each.language != NOTATION]
        labels = tuple(sorted(names)[: limits.OUTLINE_LABELS])
        yield Concept(term, labels, term in taxonomy.global_terms, term in vocabulary.obsolete)
    positions |= {term: positions[today] for term, today in replaced.items()}
    for head, tails in _own_rules(source).items():
        for tail in tails:
            terms = tuple([positions.get(term.name, -1) for term in tail])
            if -1 not in terms and positions[head] not in terms:
                yield Subsumption(terms, positions[head])
    yield from (Redirect(*pair) for pair in vocabulary.redirects.items())
    yield from (Prefix(*pair) for pair in vocabulary.prefixes.items())

    at_once = limits.OUTLINE_PAGE_BYTES // DIGEST_BYTES
    for some in chunks(source.objects, at_once):
        yield Objects(_digests(source.ids.ids(some)))
    packed = _packer(source.objects)
    for term in sorted(source.tags):
        objects = source.tags[term]
        for some in (objects,) if len(objects) <= at_once else chunks(objects, at_once):
            yield Tagging(positions[term], packed(some))
    if titles is not None:
        for some in chunks(_sampled(source), _SAMPLES_AT_ONCE):
            ids = source.ids.ids(some)
            found = titles(ids)
            yield Samples(packed(some), tuple(ids), tuple([found.get(id_, "") for id_ in ids]))


def has_same_outline(one: Source, other: Source) -> bool:
    """Much quicker than making both. True where only mappings or peers differ."""
    return (
        one.ids is other.ids
        and one.titles_revision == other.titles_revision
        and not one.retagged_terms(other)
        and one.taxonomy.shared == other.taxonomy.shared
        and one.taxonomy.vocabulary == other.taxonomy.vocabulary
        and _own_rules(one) == _own_rules(other)
    )


def _own_rules(source: Source) -> dict[str, list[Tail]]:
    rules = dict(source.taxonomy.tails)
    for head in source.taxonomy.heads:
        rules[head] = [tail for tail in rules[head] if not any(term.peer for term in tail)]
        if not rules[head]:
            del rules[head]
    return rules


def _digests(object_ids: Iterable[str]) -> bytes:
    new = blake2b(digest_size=DIGEST_BYTES).copy  # twice as quick as setting one up
    digests = bytearray()
    for object_id in object_ids:
        (digest := new()).update(object_id.encode())
        digests += digest.digest()
    return bytes(digests)


def _packer(objects: BitMap) -> Callable[[BitMap], bytes]:
    """Turns some of `objects` into their positions among all."""
    size = objects.max() + 1 if objects else 0
    places = array("I", bytes(4 * size if size > len(objects) else 0))
    for place, number in enumerate(objects if places else ()):
        places[number] = place

    def packed(some: BitMap) -> bytes:
        positions = array("I", map(places.__getitem__, some)) if places else some.to_array()
        if sys.byteorder == "big":
            positions.byteswap()
        return positions.tobytes()

    return packed


def _sampled(source: Source) -> BitMap:
    """As many of each term's objects as there is room for. They are spread evenly, since
    neighbouring ids are often parts of one work."""
    tagged = source.tags.values()
    sizes = Counter(map(len, tagged))

    def fit(each: int) -> bool:
        total = sum(min(size, each) * terms for size, terms in sizes.items())
        return min(total, len(source.objects)) <= limits.SAMPLES

    each = next(filter(fit, range(limits.SAMPLES_PER_TERM, 1, -1)), 1)
    return BitMap(
        objects[place]
        for objects in tagged
        for place in range(0, len(objects), -(-len(objects) // each) or 1)
    )
