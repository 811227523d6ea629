"""Field types for messages. Decoding checks each, so handlers see only well-formed values."""

from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta

from . import limits
from .errors import ProtocolError

T = TypeVar("T")

Text = Annotated[str, Meta(max_length=limits.TEXT_LENGTH)]
Count = Annotated[int, Meta(ge=0, le=2**53)]
Seconds = Annotated[float, Meta(ge=0, le=1e9)]
Token = Annotated[bytes, Meta(min_length=16, max_length=16)]
Digest = Annotated[bytes, Meta(min_length=32, max_length=32)]
PublicKey = Annotated[bytes, Meta(min_length=32, max_length=32)]
Signature = Annotated[bytes, Meta(min_length=64, max_length=64)]

encode = msgspec.msgpack.Encoder().encode


class Record(msgspec.Struct, frozen=True, array_like=True):
    """Travels as an array of its fields. Later versions may add fields at the end."""


def decode(
    data: bytes | memoryview | msgspec.Raw, shape: type[T] | msgspec.msgpack.Decoder[T]
) -> T:
    try:
        if isinstance(shape, msgspec.msgpack.Decoder):
            return shape.decode(data)
        return msgspec.msgpack.decode(data, type=shape)
    except (msgspec.MsgspecError, UnicodeError, RecursionError, OverflowError) as error:
        raise ProtocolError(f"malformed message: {error}") from None
