"""Index entries, signed many at a time: one signature on a Merkle root, one proof per entry."""

import hashlib
import struct
from collections.abc import Iterable
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from ...overlay.identity import Identity, is_signed
from ...overlay.ids import ID_BYTES
from ...overlay.schema import Count, Digest, PublicKey, Record, Signature, Text, encode
from .. import limits

OBJECT_COPIES = 5
TERM_COPIES = 12  # losing a term entry loses a whole provider's objects, and there are few of them
LIFETIME_SECONDS = 48 * 3600  # of a single entry, and of a seal in the first release's eyes
WITHDRAWN = b""

HASH_BYTES = 32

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
    expires: Count  # in seconds since 1970; only the first release goes by it
    copies: Annotated[int, Meta(ge=1, le=TERM_COPIES)]
    root: Digest
    signature: Signature
    # A holder shows private entries only to peers that it lists, and never passes them on.
    is_private: bool = False


class Entry(Record, frozen=True):
    key: IndexKey
    sequence: Count
    payload: Annotated[bytes, Meta(max_length=limits.ENTRY_BYTES)]
    position: Annotated[int, Meta(ge=0, lt=2**16)]
    proof: Annotated[bytes, Meta(max_length=16 * HASH_BYTES)]


class Bundle(Record, frozen=True):
    """Any of the entries under one seal."""

    seal: Seal
    entries: Annotated[list[Entry], Meta(max_length=limits.INDEX_KEYS)]
    seconds_left: Count | None = None  # when a holder passes them on


def seal_root(identity: Identity, root: bytes, expires: int, copies: int, is_private: bool) -> Seal:
    blank = Seal(identity.public_key, identity.name, expires, copies, root, b"", is_private)
    return replace(blank, signature=identity.sign(_signed_bytes(blank)))


def is_sealed(stamp: Seal) -> bool:
    return is_signed(stamp.publisher, stamp.signature, _signed_bytes(stamp))


def genuine(bundle: Bundle) -> list[Entry]:
    """The entries that the publisher signed."""
    if not (bundle.entries and is_sealed(bundle.seal)):
        return []
    return [entry for entry in bundle.entries if _root_of(entry) == bundle.seal.root]


def tiers_over(leaves: list[bytes]) -> list[list[bytes]]:
    """A Merkle tree, from its leaves up to a last tier that is the root alone."""
    tiers = [leaves]
    while len(tiers[-1]) > 1:
        tier = tiers[-1]
        tier += tier[-1:] * (len(tier) % 2)
        tiers.append([branch(tier[i], tier[i + 1]) for i in range(0, len(tier), 2)])
    return tiers


def proof_in(tiers: list[list[bytes]], position: int) -> bytes:
    return b"".join([tier[position >> height ^ 1] for height, tier in enumerate(tiers[:-1])])


def fingerprint(versions: Iterable[tuple[bytes, int]]) -> bytes:
    """Of a key's publishers and sequence numbers, to tell whether two replicas agree."""
    return hashlib.sha256(encode(sorted(versions))).digest()[:8]


def _root_of(entry: Entry) -> bytes:
    digest, position, proof = (
        leaf(entry.key, entry.sequence, entry.payload),
        entry.position,
        entry.proof,
    )
    for start in range(0, len(proof), HASH_BYTES):
        sibling = proof[start : start + HASH_BYTES]
        digest = branch(sibling, digest) if position & 1 else branch(digest, sibling)
        position >>= 1
    return digest


def leaf(key: bytes, sequence: int, payload: bytes) -> bytes:
    return hashlib.sha256(b"\0" + key + sequence.to_bytes(8) + payload).digest()


def branch(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\1" + left + right).digest()


def _signed_bytes(stamp: Seal) -> bytes:
    terms = struct.pack(">QB?", stamp.expires, stamp.copies, stamp.is_private)
    return b"taxonet/1 index" + stamp.root + terms + stamp.name.encode()
