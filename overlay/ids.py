"""Peer ids: 160 bits of a hash of the public key, written in base 32."""

import base64
import hashlib
import re
from functools import lru_cache

ID_BYTES = 20
_PEER_ID = re.compile(r"[a-z2-7]{32}")


def id_of_key(public_key: bytes) -> str:
    return id_from_bytes(hashlib.sha256(public_key).digest()[:ID_BYTES])


@lru_cache(maxsize=4096)
def id_from_bytes(kademlia_id: bytes) -> str:
    return base64.b32encode(kademlia_id).decode().lower()


@lru_cache(maxsize=4096)
def id_to_bytes(peer: str) -> bytes:
    """The peer's Kademlia id, so that a contact names the key which it must prove."""
    return base64.b32decode(peer.upper())


def is_peer_id(text: str) -> bool:
    return _PEER_ID.fullmatch(text) is not None
