"""Signed frames. No I/O: bytes go in and come out.

A signature covers the connection, the sender, the recipient and the frame's position in the
stream. So a frame cannot be altered, replayed, reordered, reflected or shown to a third peer.
"""

import hashlib
import struct
import zlib
from collections.abc import Iterator

from . import limits
from .errors import ProtocolError
from .identity import SIGNATURE_BYTES, Identity, is_signed
from .ids import id_of_key, id_to_bytes

LAST, MORE, LAST_COMPRESSED, PING, PONG = range(5)

_HEADER = struct.Struct(f">IB{SIGNATURE_BYTES}s")
_CONTEXT = b"taxonet/1 frame"
_COMPRESS_FROM_BYTES = 1024


def _signed_bytes(route: bytes, position: int, kind: int, payload: bytes | bytearray) -> bytes:
    return route + struct.pack(">QB", position, kind) + hashlib.sha256(payload).digest()


class FrameWriter:
    def __init__(self, identity: Identity, recipient: str, connection: bytes) -> None:
        self._identity = identity
        self._route = _CONTEXT + connection + id_to_bytes(identity.id) + id_to_bytes(recipient)
        self._position = 0

    def frame(self, kind: int, payload: bytes = b"") -> bytes:
        signature = self._identity.sign(_signed_bytes(self._route, self._position, kind, payload))
        self._position += 1
        return _HEADER.pack(len(payload), kind, signature) + payload


def cut(message: bytes, *, compress: bool) -> Iterator[tuple[int, bytes]]:
    """The kinds and payloads of the frames that carry one message."""
    last = LAST
    if compress and len(message) >= _COMPRESS_FROM_BYTES:
        message, last = zlib.compress(message, 1), LAST_COMPRESSED
    for start in range(0, len(message), limits.FRAME_BYTES):
        end = start + limits.FRAME_BYTES
        yield last if end >= len(message) else MORE, message[start:end]


class FrameReader:
    def __init__(self, sender_key: bytes, recipient: str, connection: bytes) -> None:
        self._key = sender_key
        sender = id_to_bytes(id_of_key(sender_key))
        self._route = _CONTEXT + connection + sender + id_to_bytes(recipient)
        self._position = 0
        self._buffer = bytearray()
        self._message = bytearray()

    @property
    def held_bytes(self) -> int:
        return len(self._buffer) + len(self._message)

    def feed(self, data: bytes | bytearray) -> Iterator[tuple[int, bytes]]:
        """Yields each ping, pong and whole message that `data` completes."""
        self._buffer += data
        while len(self._buffer) >= _HEADER.size:
            length, kind, signature = _HEADER.unpack_from(self._buffer)
            if length > limits.FRAME_BYTES:
                raise ProtocolError(f"a frame is over {limits.FRAME_BYTES} bytes")
            if len(self._buffer) < _HEADER.size + length:
                return
            payload = self._buffer[_HEADER.size : _HEADER.size + length]
            del self._buffer[: _HEADER.size + length]
            signed = _signed_bytes(self._route, self._position, kind, payload)
            if kind > PONG or not is_signed(self._key, signature, signed):
                raise ProtocolError("a frame has a bad signature")
            self._position += 1
            if kind in (PING, PONG):
                yield kind, b""
                continue
            self._message += payload
            if len(self._message) > limits.MESSAGE_BYTES:
                raise ProtocolError(f"a message is over {limits.MESSAGE_BYTES} bytes")
            if kind != MORE:
                message, self._message = bytes(self._message), bytearray()
                yield LAST, _inflate(message) if kind == LAST_COMPRESSED else message


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        message = inflater.decompress(data, limits.MESSAGE_BYTES)
    except zlib.error as error:
        raise ProtocolError(f"a message cannot be decompressed: {error}") from None
    if not inflater.eof:
        raise ProtocolError(
            f"a message is cut short, or inflates to over {limits.MESSAGE_BYTES} bytes"
        )
    return message
