"""What a provider says of itself, and a compact summary of its global terms."""

import hashlib
from collections.abc import Collection, Mapping
from typing import Annotated, Self
from zlib import crc32

from msgspec import Meta
from pyroaring import BitMap

from ....overlay.errors import ProtocolError
from ....overlay.identity import Identity, is_signed
from ....overlay.schema import Count, PublicKey, Record, Signature, Text, decode, encode
from ... import limits
from ...source.terms import GLOBAL

_CONTEXT = b"taxonet/1 statement"
_FEW_TERMS = 256
_SPARE_BITS = 10  # about one term in a thousand is then taken for one that the provider has


class Namespace(Record, frozen=True):
    stem: Text  # what its terms start with
    terms: Count
    curie_stem: Text = ""  # the provider answers to this spelling too


class Statement(Record, frozen=True):
    name: Annotated[str, Meta(max_length=64)]
    sequence: Count
    namespaces: tuple[Namespace, ...]
    publishes_objects: bool
    is_private: bool  # it is not to be passed on
    summary_digest: Annotated[bytes, Meta(max_length=32)]  # empty if there is no summary

    @property
    def stems(self) -> tuple[str, ...]:
        """Those under which it has terms."""
        spellings = ((n.stem, n.curie_stem) for n in self.namespaces if n.terms)
        return tuple(stem for both in spellings for stem in both if stem)

    @property
    def is_of_interest(self) -> bool:
        """False for a node that only asks, or only has mappings: strangers need not know of it."""
        shares = any(n.terms or n.stem != f"{GLOBAL}:" for n in self.namespaces)
        return shares or self.publishes_objects


class SignedStatement(Record, frozen=True):
    """The body stays encoded, so that fields of a later release keep their signature."""

    key: PublicKey
    body: Annotated[bytes, Meta(max_length=limits.STATEMENT_BYTES)]
    signature: Signature

    @classmethod
    def by(cls, identity: Identity, statement: Statement) -> Self:
        body = encode(statement)
        return cls(identity.public_key, body, identity.sign(_CONTEXT + body))

    def read(self) -> Statement:
        return decode(self.body, Statement)

    def verify(self) -> None:
        if not is_signed(self.key, self.signature, _CONTEXT + self.body):
            raise ProtocolError("a provider's statement has a bad signature")


class Summary:
    """The terms' checksums, cut short: about two bytes a term. It never denies a term that the
    provider has. Wrongly affirming one costs only an Ask."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.digest = hashlib.sha256(data).digest()
        try:
            self._mask = (1 << data[0]) - 1
            self._checksums = BitMap.deserialize(data[1:])
        except (ValueError, IndexError):
            raise ProtocolError("a summary of terms cannot be read") from None

    @classmethod
    def of(cls, terms: Collection[str]) -> Self:
        bits = 32 if len(terms) <= _FEW_TERMS else min(32, len(terms).bit_length() + _SPARE_BITS)
        mask = (1 << bits) - 1
        kept = BitMap(checksum & mask for checksum in checksums(terms).values())
        return cls(bytes([bits]) + kept.serialize())

    def among(self, sought: Mapping[str, int]) -> set[str]:
        mask = self._mask
        return {term for term, checksum in sought.items() if checksum & mask in self._checksums}


def checksums(terms: Collection[str]) -> dict[str, int]:
    return {term: crc32(term.encode()) for term in terms}
