"""Index entries, signed a batch at a time: one signature on a Merkle root, one proof per entry."""

import hashlib
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, NamedTuple

from msgspec import Meta
from msgspec.structs import replace

from ...overlay.identity import Identity, is_signed
from ...overlay.ids import ID_BYTES
from ...overlay.schema import Count, Digest, PublicKey, Record, Signature, Text, encode
from .. import limits

OBJECT_COPIES = 5
TERM_COPIES = 12  # losing a term entry loses a whole provider's objects, and there are few of them
LIFETIME_SECONDS = 48 * 3600  # a publisher may be off for a day and lose nothing
WITHDRAWN = b""

_BATCH = 64  # past this, longer proofs cost more than the signatures saved
_HASH_BYTES = 32

IndexKey = Annotated[bytes, Meta(min_length=ID_BYTES, max_length=ID_BYTES)]


def object_key(object_id: str) -> bytes:
    return hashlib.sha256(b"object:" + object_id.encode()).digest()[:ID_BYTES]


def term_key(name: str) -> bytes:
    return hashlib.sha256(b"term:" + name.encode()).digest()[:ID_BYTES]


class ObjectPayload(Record, frozen=True):
    """The payload of an object entry. That of a term entry is the term's name."""

    terms: tuple[tuple[Text, Text], ...]  # with their labels
    title: Text = ""
    is_cut_short: bool = False


class Seal(Record, frozen=True):
    publisher: PublicKey
    name: Annotated[str, Meta(max_length=64)]
    expires: Count  # in seconds since 1970
    copies: Annotated[int, Meta(ge=1, le=TERM_COPIES)]
    root: Digest
    signature: Signature
    is_private: bool = (
        False  # a holder shows these only to peers that it lists, and never relays them
    )


class Entry(Record, frozen=True):
    key: IndexKey
    sequence: Count
    payload: Annotated[bytes, Meta(max_length=limits.ENTRY_BYTES)]
    position: Annotated[int, Meta(ge=0, lt=2**16)]
    proof: Annotated[bytes, Meta(max_length=16 * _HASH_BYTES)]


class Bundle(Record, frozen=True):
    """Any of the entries of one batch."""

    seal: Seal
    entries: Annotated[list[Entry], Meta(max_length=limits.INDEX_KEYS)]


class Draft(NamedTuple):
    key: bytes
    sequence: int
    payload: bytes


def seal(
    identity: Identity, drafts: Sequence[Draft], expires: int, copies: int, is_private: bool = False
) -> Iterator[Bundle]:
    for start in range(0, len(drafts), _BATCH):
        batch = drafts[start : start + _BATCH]
        level = [_leaf(*draft) for draft in batch]
        levels = []
        while len(level) > 1:
            level += level[-1:] * (len(level) % 2)
            levels.append(level)
            level = [_branch(level[i], level[i + 1]) for i in range(0, len(level), 2)]
        entries = [
            Entry(*draft, n, b"".join([tier[(n >> up) ^ 1] for up, tier in enumerate(levels)]))
            for n, draft in enumerate(batch)
        ]
        blank = Seal(identity.public_key, identity.name, expires, copies, level[0], b"", is_private)
        yield Bundle(replace(blank, signature=identity.sign(_signed_bytes(blank))), entries)


def genuine(bundle: Bundle, now: float) -> list[Entry]:
    """The entries that the publisher signed and that are in date."""
    stamp = bundle.seal
    if not now < stamp.expires <= now + LIFETIME_SECONDS + limits.CLOCK_SKEW_SECONDS:
        return []
    if not (bundle.entries and is_signed(stamp.publisher, stamp.signature, _signed_bytes(stamp))):
        return []
    return [entry for entry in bundle.entries if _root_of(entry) == stamp.root]


def fingerprint(versions: Iterable[tuple[bytes, int]]) -> bytes:
    """Of a key's publishers and sequence numbers, to tell whether two replicas agree."""
    return hashlib.sha256(encode(sorted(versions))).digest()[:8]


def _root_of(entry: Entry) -> bytes:
    digest, position, proof = (
        _leaf(entry.key, entry.sequence, entry.payload),
        entry.position,
        entry.proof,
    )
    for start in range(0, len(proof), _HASH_BYTES):
        sibling = proof[start : start + _HASH_BYTES]
        digest = _branch(sibling, digest) if position & 1 else _branch(digest, sibling)
        position >>= 1
    return digest


def _leaf(key: bytes, sequence: int, payload: bytes) -> bytes:
    return hashlib.sha256(b"\0" + key + sequence.to_bytes(8) + payload).digest()


def _branch(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\1" + left + right).digest()


def _signed_bytes(stamp: Seal) -> bytes:
    terms = struct.pack(">QB?", stamp.expires, stamp.copies, stamp.is_private)
    return b"taxonet/1 index" + stamp.root + terms + stamp.name.encode()
