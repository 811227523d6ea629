"""How two peers prove their ids to each other, inside TLS 1.3.

The listener's certificate holds its key, so TLS proves the listener. The standard library cannot
accept a client certificate that no known authority signed. So the dialler signs a fresh challenge
together with the listener's id instead, which makes the signature useless to anyone else.
"""

import hashlib
import os
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

import trio
from msgspec import Meta
from trio.abc import Stream

from . import limits
from .address import Address
from .errors import PeerUnavailable, ProtocolError, Refusal, refused, unreachable
from .identity import Identity, is_signed
from .ids import id_of_key, id_to_bytes
from .machine import Connection, Machine
from .schema import Count, PublicKey, Record, Signature, Text, Token, decode, encode

T = TypeVar("T")

VERSIONS = (1,)

_Name = Annotated[str, Meta(max_length=64)]


class _Challenge(Record, frozen=True):
    versions: tuple[Count, ...]
    nonce: Token


class _Hello(Record, frozen=True):
    version: Count
    key: PublicKey
    nonce: Token
    channel: Token
    name: _Name
    signature: Signature


class _Welcome(Record, frozen=True):
    refusal: Text  # empty if the dialler is admitted
    channel: Token
    name: _Name


@dataclass(frozen=True)
class Greeting:
    """What a handshake established about the far end."""

    key: bytes
    name: str
    channel: bytes  # changes whenever that peer has lost its connection to us
    connection: bytes  # the same at both ends, and for no other connection
    round_trip: float = 0.0

    @property
    def peer(self) -> str:
        return id_of_key(self.key)


class AnotherPeer(PeerUnavailable):
    def __init__(self, peer: str, address: Address) -> None:
        super().__init__(unreachable(f"another peer answers at {address}"))
        self.peer = peer


async def prove(machine: Machine, plain: Connection, peer: str) -> tuple[Connection, bytes]:
    """A TLS connection whose far end holds the key of `peer`, and that key."""
    try:
        connection, key = await machine.secure_as_caller(plain)
        if id_of_key(key) != peer:
            raise AnotherPeer(id_of_key(key), plain.address)
    except BaseException:
        plain.close()
        raise
    return connection, key


async def introduce(stream: Stream, key: bytes, identity: Identity, channel: bytes) -> Greeting:
    """The dialler's part."""
    challenge = await _receive(stream, _Challenge)
    version = max(set(VERSIONS) & set(challenge.versions), default=None)
    if version is None:
        theirs = list(challenge.versions[:5])
        raise PeerUnavailable(refused(f"it speaks protocol {theirs}, and we {list(VERSIONS)}"))
    nonce = os.urandom(16)
    connection = _connection_id(version, challenge.nonce, nonce, identity.id, id_of_key(key))
    signature = identity.sign(b"taxonet/1 hello" + connection)
    began = trio.current_time()
    await _send(
        stream, _Hello(version, identity.public_key, nonce, channel, identity.name, signature)
    )
    welcome = await _receive(stream, _Welcome)
    if welcome.refusal:
        raise PeerUnavailable(refused(welcome.refusal[:200]))
    return Greeting(key, welcome.name, welcome.channel, connection, trio.current_time() - began)


async def receive_caller(
    stream: Stream, identity: Identity, admit: Callable[[Greeting], bytes]
) -> Greeting:
    """The listener's part. `admit` returns our channel token for the caller, or refuses."""
    nonce = os.urandom(16)
    began = trio.current_time()
    await _send(stream, _Challenge(VERSIONS, nonce))
    hello = await _receive(stream, _Hello)
    connection = _connection_id(
        hello.version, nonce, hello.nonce, id_of_key(hello.key), identity.id
    )
    if not is_signed(hello.key, hello.signature, b"taxonet/1 hello" + connection):
        raise ProtocolError("the hello has a bad signature")
    greeting = Greeting(
        hello.key, hello.name, hello.channel, connection, trio.current_time() - began
    )
    try:
        if hello.version not in VERSIONS:
            raise Refusal(f"protocol {hello.version} is not spoken here")
        channel = admit(greeting)
    except Refusal as refusal:
        await _send(stream, _Welcome(str(refusal), bytes(16), ""))
        raise
    await _send(stream, _Welcome("", channel, identity.name))
    return greeting


def _connection_id(
    version: int, challenge: bytes, nonce: bytes, dialler: str, listener: str
) -> bytes:
    ends = id_to_bytes(dialler) + id_to_bytes(listener)
    return hashlib.sha256(struct.pack(">Q", version) + challenge + nonce + ends).digest()


async def _send(stream: Stream, record: Record) -> None:
    body = encode(record)
    await stream.send_all(struct.pack(">I", len(body)) + body)


async def _receive(stream: Stream, shape: type[T]) -> T:
    (length,) = struct.unpack(">I", await exactly(stream, 4))
    if length > limits.HANDSHAKE_BYTES:
        raise ProtocolError(f"a handshake message is over {limits.HANDSHAKE_BYTES} bytes")
    return decode(await exactly(stream, length), shape)


async def exactly(stream: Stream, length: int) -> bytes:
    data = b""
    while len(data) < length:
        if not (more := await stream.receive_some(length - len(data))):
            raise trio.BrokenResourceError("closed during the handshake")
        data += more
    return data
