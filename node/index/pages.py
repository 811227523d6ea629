"""Entries in bulk: pages, and the manifests that list them. No I/O.

A publisher has two *volumes*, of objects and of global terms. It cuts each into pages by the first
`depth` bits of the keys. A page is compressed, and placed, as a whole. A *manifest* has the Merkle
roots of 128 neighbouring pages, empty ones too, and one seal signs it. So a holder with a manifest
and a page can tell that a key is absent, and comparing one root checks thousands of entries.

The tree runs from the entries up to the seal without a break. A single entry can therefore be
served with a proof, in the form that the first release reads.
"""

import hashlib
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, NamedTuple

from msgspec import Meta

from ...overlay.dht.routing import ID_BITS
from ...overlay.errors import ProtocolError
from ...overlay.ids import ID_BYTES
from ...overlay.schema import Count, Record, decode, encode
from .. import limits
from .entries import HASH_BYTES, TERM_COPIES, Entry, branch, leaf, proof_in, tiers_over

MANIFEST_BITS = 7
MANIFEST_PAGES = 1 << MANIFEST_BITS
ALL_PAGES = (1 << MANIFEST_PAGES) - 1
LEAST_DEPTH = 10  # enough pages to spread over some thousands of holders
MOST_DEPTH = 22
PAGE_ENTRIES = 256  # a proof has 16 steps at most, and the manifest takes 8 of them

_USUAL_ENTRIES = 96
_EMPTY = bytes(HASH_BYTES)
_SLOT_BYTES = 1 + HASH_BYTES

_Payloads = list[Annotated[bytes, Meta(max_length=limits.ENTRY_BYTES)]]


class Manifest(Record, frozen=True):
    copies: Annotated[int, Meta(ge=1, le=TERM_COPIES)]  # which also tells the volume
    depth: Annotated[int, Meta(ge=LEAST_DEPTH, le=MOST_DEPTH)]
    number: Annotated[int, Meta(ge=0, lt=2 ** (MOST_DEPTH - MANIFEST_BITS))]
    sequence: Count
    slots: Annotated[bytes, Meta(max_length=MANIFEST_PAGES * _SLOT_BYTES)]  # position and root

    def roots(self) -> dict[int, bytes]:
        """Of the pages that have entries, by their position here."""
        slots = self.slots
        return {
            slots[at] % MANIFEST_PAGES: slots[at + 1 : at + _SLOT_BYTES]
            for at in range(0, len(slots), _SLOT_BYTES)
        }


class Page(Record, frozen=True):
    position: Annotated[int, Meta(ge=0, lt=MANIFEST_PAGES)]
    sequence: Count
    keys: Annotated[bytes, Meta(min_length=ID_BYTES, max_length=PAGE_ENTRIES * ID_BYTES)]
    payloads: bytes  # compressed

    @property
    def size(self) -> int:
        return len(self.keys) + len(self.payloads)

    @property
    def count(self) -> int:
        return len(self.keys) // ID_BYTES

    def key_list(self) -> list[bytes]:
        return [self.keys[at : at + ID_BYTES] for at in range(0, len(self.keys), ID_BYTES)]

    def entries(self) -> dict[bytes, bytes]:
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(self.payloads, limits.PAGE_BYTES)
            return dict(zip(self.key_list(), decode(data, _Payloads), strict=True))
        except (zlib.error, ValueError):
            raise ProtocolError("a page of entries cannot be read") from None


class Place(NamedTuple):
    manifest: int
    position: int


def depth_for(entries: int) -> int:
    return min(MOST_DEPTH, max(LEAST_DEPTH, (max(0, entries - 1) // _USUAL_ENTRIES).bit_length()))


def manifest_count(depth: int) -> int:
    return 1 << depth - MANIFEST_BITS


def place_of(key: bytes, depth: int) -> Place:
    page = int.from_bytes(key[:4]) >> 32 - depth
    return Place(page >> MANIFEST_BITS, page % MANIFEST_PAGES)


def first_key(depth: int, manifest: int, position: int) -> int:
    """The page's holders are the nodes closest to this."""
    return (manifest << MANIFEST_BITS | position) << ID_BITS - depth


def positions_in(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def mask_of(positions: Mapping[int, object] | Sequence[int]) -> int:
    return sum(1 << position for position in positions)


def make_page(position: int, sequence: int, entries: Mapping[bytes, bytes]) -> tuple[Page, bytes]:
    """The page, and its root."""
    keys = sorted(entries)
    payloads = zlib.compress(encode([entries[key] for key in keys]))
    root = tiers_over([leaf(key, sequence, entries[key]) for key in keys])[-1][0]
    return Page(position, sequence, b"".join(keys), payloads), root


def root_of_page(page: Page) -> bytes:
    entries = page.entries()
    if len(entries) != page.count:
        raise ProtocolError("a page of entries repeats a key")
    return tiers_over([leaf(key, page.sequence, entries[key]) for key in entries])[-1][0]


def join_slots(roots: Mapping[int, bytes]) -> bytes:
    return b"".join(bytes([position]) + roots[position] for position in sorted(roots))


class ManifestTree:
    """The Merkle tree over a manifest's pages and its own description."""

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.roots = manifest.roots()
        self._tiers = [self.roots]
        for _ in range(MANIFEST_BITS):
            below = self._tiers[-1]
            self._tiers.append(
                {
                    at: branch(below.get(2 * at, _EMPTY), below.get(2 * at + 1, _EMPTY))
                    for at in {position // 2 for position in below}
                }
            )
        fields = manifest.copies, manifest.depth, manifest.number, manifest.sequence
        self._description = hashlib.sha256(b"\2" + struct.pack(">BBIQ", *fields)).digest()
        self.root = branch(self._tiers[-1].get(0, _EMPTY), self._description)

    def prove(self, page: Page, keys: Sequence[bytes] | None = None) -> list[Entry]:
        """The page's entries, or those with these keys, each with its way up to the root."""
        entries = page.entries()
        tiers = tiers_over([leaf(key, page.sequence, entries[key]) for key in entries])
        above = b"".join(
            tier.get(page.position >> height ^ 1, _EMPTY)
            for height, tier in enumerate(self._tiers[:-1])
        )
        first = page.position << len(tiers) - 1
        return [
            Entry(
                key,
                page.sequence,
                payload,
                first + n,
                proof_in(tiers, n) + above + self._description,
            )
            for n, (key, payload) in enumerate(entries.items())
            if keys is None or key in keys
        ]
