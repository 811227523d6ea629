"""How two peers prove their ids to each other, inside TLS 1.3.

The listener's certificate holds its key, so TLS proves the listener. The standard library cannot
accept a client certificate that no known authority signed. So the dialler signs a fresh challenge
together with the listener's id instead, which makes the signature useless to anyone else.
"""

import hashlib
import os
import ssl
import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, TypeVar

import trio
from msgspec import Meta

from . import limits
from .address import Address
from .errors import PeerUnavailable, ProtocolError, Refusal, refused, unreachable
from .identity import Identity, certificate_key, is_signed
from .ids import id_of_key, id_to_bytes
from .schema import Count, PublicKey, Record, Signature, Text, Token, decode, encode

T = TypeVar("T")

VERSIONS = (1,)

Stream = trio.SSLStream[trio.SocketStream]
STREAM_ERRORS = (trio.BrokenResourceError, trio.ClosedResourceError, OSError)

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

    @property
    def peer(self) -> str:
        return id_of_key(self.key)


def server_context(identity: Identity) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.num_tickets = 0
    context.load_cert_chain(identity.path)
    return context


@cache
def _client_context() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    # No authority vouches for a peer: `connect` checks the key against the id instead.
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


async def connect(address: Address, peer: str) -> tuple[Stream, bytes]:
    """A TLS stream whose far end holds the key of `peer`, and that key."""
    try:
        plain = await trio.open_tcp_stream(*address)
    except UnicodeError as error:
        raise OSError(f"{address.host} is not a host name") from error
    try:
        stream = trio.SSLStream(plain, _client_context(), https_compatible=True)
        await stream.do_handshake()
        key = certificate_key(stream.getpeercert(binary_form=True) or b"")
        if id_of_key(key) != peer:
            raise PeerUnavailable(unreachable(f"another peer answers at {address}"))
    except BaseException:
        plain.socket.close()
        raise
    return stream, key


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
    await _send(
        stream, _Hello(version, identity.public_key, nonce, channel, identity.name, signature)
    )
    welcome = await _receive(stream, _Welcome)
    if welcome.refusal:
        raise PeerUnavailable(refused(welcome.refusal[:200]))
    return Greeting(key, welcome.name, welcome.channel, connection)


async def receive_caller(
    stream: Stream, identity: Identity, admit: Callable[[Greeting], bytes]
) -> Greeting:
    """The listener's part. `admit` returns our channel token for the caller, or refuses."""
    nonce = os.urandom(16)
    await _send(stream, _Challenge(VERSIONS, nonce))
    hello = await _receive(stream, _Hello)
    connection = _connection_id(
        hello.version, nonce, hello.nonce, id_of_key(hello.key), identity.id
    )
    if not is_signed(hello.key, hello.signature, b"taxonet/1 hello" + connection):
        raise ProtocolError("the hello has a bad signature")
    greeting = Greeting(hello.key, hello.name, hello.channel, connection)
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
    (length,) = struct.unpack(">I", await _exactly(stream, 4))
    if length > limits.HANDSHAKE_BYTES:
        raise ProtocolError(f"a handshake message is over {limits.HANDSHAKE_BYTES} bytes")
    return decode(await _exactly(stream, length), shape)


async def _exactly(stream: Stream, length: int) -> bytes:
    data = b""
    while len(data) < length:
        if not (more := await stream.receive_some(length - len(data))):
            raise trio.BrokenResourceError("closed during the handshake")
        data += more
    return data
