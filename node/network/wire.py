"""Engine messages on a channel, with each object id crossing it only once.

The sender first says which ids its numbers stand for. Sets then travel as Roaring bitmaps of those
numbers, long ones in pieces. The receiver keeps the latest sets in numbered slots, so an unchanged
answer is sent again as two bytes.
"""

import hashlib
import struct
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import compress
from typing import Annotated

import msgspec
from msgspec import Meta, Raw
from pyroaring import BitMap

from ...overlay.channel import Outgoing
from ...overlay.errors import ProtocolError
from ...overlay.limits import MESSAGE_BYTES
from ...overlay.schema import Count, Record, Text, decode, encode
from .. import limits
from ..evaluation.messages import Ask, Message, PathTell, Push, Tell
from ..source.objects import ObjectIds, chunks, unite
from .kept_wants import KeptWants, NumberedAsk, Room, WantNumbers

SLOTS = 256
_IDS_PER_MESSAGE = 8192  # a few milliseconds of work at either end
_PIECE_OBJECTS = 32_768
_SLOT = struct.Struct(">H")
_SLOT_AND_STREAM = struct.Struct(">HI")


class Ids(Record, frozen=True):
    numbers: bytes
    ids: Annotated[list[Text], Meta(max_length=_IDS_PER_MESSAGE)]


class Pieces(Record, frozen=True):
    pieces: Annotated[list[tuple[Count, bytes]], Meta(max_length=2 * _PIECE_OBJECTS)]


# msgspec studies a type when it first meets it, which would hold up the first query.
for _shape in (Message, Ids, Pieces, NumberedAsk, Room):
    msgspec.msgpack.Decoder(_shape)


class Sender:
    def __init__(self, ids: ObjectIds) -> None:
        self.wants = WantNumbers()
        self._ids = ids
        self._explained = BitMap()
        self._slots: dict[bytes, int] = {}  # by digest, least recently used first
        self._last_stream = 0

    def messages(self, message: Message) -> Iterator[Outgoing]:
        """Lazy: other lanes send between our yields, so each step looks at the state anew."""
        if isinstance(message, Ask) and (numbered := self.wants.numbered(message)):
            yield "ask", 0, encode(numbered)
            return
        sets = [objects for objects in _sets_in(message) if objects]
        digests = {id(objects): hashlib.sha256(objects.serialize()).digest() for objects in sets}
        unsent = {digests[id(s)]: s for s in sets if digests[id(s)] not in self._slots}
        if unsent:
            yield from self._explain(unite(list(unsent.values())))
        streams: dict[bytes, int] = {}
        if sum(map(len, unsent.values())) > _PIECE_OBJECTS:
            streams = {digest: n for n, digest in enumerate(unsent, self._last_stream + 1)}
            self._last_stream += len(streams)
            yield from _pieces([(streams[digest], objects) for digest, objects in unsent.items()])

        def reference(objects: BitMap) -> bytes:
            if not objects:
                return b""
            digest = digests[id(objects)]
            is_held = digest in self._slots and digest not in streams
            slot = self._take_slot(digest)
            if is_held:
                return _SLOT.pack(slot)
            stream = streams.pop(digest, 0)
            return _SLOT_AND_STREAM.pack(slot, stream) + (b"" if stream else objects.serialize())

        yield "engine", 0, msgspec.msgpack.encode(message, enc_hook=reference)

    def _explain(self, objects: BitMap) -> Iterator[Outgoing]:
        for chunk in chunks(objects - self._explained, _IDS_PER_MESSAGE):
            yield from self._explain_chunk(chunk)

    def _explain_chunk(self, chunk: BitMap) -> Iterator[Outgoing]:
        if not (chunk := chunk - self._explained):
            return
        body = encode(Ids(chunk.serialize(), self._ids.ids(chunk)))
        if len(body) > MESSAGE_BYTES // 2 and len(chunk) > 1:
            for half in chunks(chunk, len(chunk) // 2):
                yield from self._explain_chunk(half)
        else:
            self._explained |= chunk
            yield "ids", 0, body

    def _take_slot(self, digest: bytes) -> int:
        if digest in self._slots:
            slot = self._slots.pop(digest)
        elif len(self._slots) < SLOTS:
            slot = len(self._slots)
        else:
            slot = self._slots.pop(next(iter(self._slots)))
        self._slots[digest] = slot
        return slot


class Receiver:
    def __init__(self, intern: Callable[[Sequence[str]], Sequence[int]]) -> None:
        self.wants = KeptWants()
        self._intern = intern
        self._numbers: dict[int, int] = {}  # theirs to ours
        self._blocks: list[tuple[BitMap, range]] = []  # the same, where ours follow one another
        self._known = 0
        self._slots: dict[int, BitMap] = {}
        self._streams: dict[int, BitMap] = {}
        self._streamed = 0
        self._translated = 0  # for the message in hand
        # The garbage collector does not free a cycle that runs through a decoder.
        self._decoder: msgspec.msgpack.Decoder[Message] = msgspec.msgpack.Decoder(
            Message, dec_hook=partial(Receiver._resolve, weakref.proxy(self))
        )

    def take_ids(self, body: Raw) -> None:
        message = decode(body, Ids)
        theirs = _bitmap(message.numbers)
        if len(theirs) != len(message.ids):
            raise ProtocolError("ids and their numbers do not match")
        self._known += len(theirs)
        if self._known > limits.ANSWER_OBJECTS:
            raise ProtocolError(f"an answer is over {limits.ANSWER_OBJECTS:,} objects")
        ours = self._intern(message.ids)
        if isinstance(ours, range) and len(ours) == _IDS_PER_MESSAGE:
            self._blocks.append((theirs, ours))
        else:
            self._numbers.update(zip(theirs.to_array(), ours, strict=True))

    def take_pieces(self, body: Raw) -> None:
        self._translated = 0
        for stream, piece in decode(body, Pieces).pieces:
            objects = self._translate(piece)
            self._streamed += len(objects)
            if self._streamed > 10 * limits.ANSWER_OBJECTS or len(self._streams) > limits.ASK_TERMS:
                raise ProtocolError("too many pieces of answers")
            self._streams.setdefault(stream, BitMap()).update(objects)

    def take_message(self, body: Raw) -> Message:
        self._translated = 0
        return decode(body, self._decoder)

    def take_ask(self, body: Raw) -> Ask:
        return self.wants.restored(decode(body, NumberedAsk))

    def _resolve(self, _: type, reference: object) -> BitMap:
        if reference == b"":
            return BitMap()
        if not isinstance(reference, bytes):
            raise ProtocolError("a set is not a Roaring bitmap")
        try:
            if len(reference) == _SLOT.size:
                return self._slots[_SLOT.unpack(reference)[0]]
            slot, stream = _SLOT_AND_STREAM.unpack_from(reference)
            if stream:
                objects = self._streams.pop(stream)
                self._streamed = max(0, self._streamed - len(objects))
            else:
                objects = self._translate(reference[_SLOT_AND_STREAM.size :])
        except (KeyError, struct.error):
            raise ProtocolError("a message refers to a set that was not sent") from None
        self._slots[slot % SLOTS] = objects
        return objects

    def _translate(self, data: bytes) -> BitMap:
        theirs = _bitmap(data)
        # A few bytes of runs can stand for billions of numbers.
        self._translated += len(theirs)
        if self._translated > limits.ANSWER_OBJECTS:
            raise ProtocolError(f"an answer is over {limits.ANSWER_OBJECTS:,} objects")
        objects = BitMap()
        for block, ours in self._blocks:
            if part := block & theirs:
                objects.update(_picked(ours, block, part))
                theirs = theirs - block
        try:
            return objects | BitMap(list(map(self._numbers.__getitem__, theirs.to_array())))
        except KeyError:
            raise ProtocolError("a set holds objects whose ids were not sent") from None


def _picked(ours: range, block: BitMap, part: BitMap) -> Iterable[int]:
    """Our numbers for a part of a block. They stand in the same order as theirs."""
    span = ours[block.rank(part.min()) - 1 : block.rank(part.max())]
    if len(span) == len(part):
        return BitMap(span)
    if len(part) < len(block) // 16:
        return [ours[block.rank(number) - 1] for number in part]
    return list(compress(ours, map(part.__contains__, block.to_array())))


def _bitmap(data: bytes) -> BitMap:
    try:
        return BitMap.deserialize(data)
    except (ValueError, IndexError):
        raise ProtocolError("a set is not a Roaring bitmap") from None


def _sets_in(message: Message) -> list[BitMap]:
    if isinstance(message, Tell):
        return [part.objects for part in message.parts]
    if isinstance(message, Push):
        return [tail.objects for tail in message.tails]
    return [message.part.objects] if isinstance(message, PathTell) else []


def _pieces(streams: list[tuple[int, BitMap]]) -> Iterator[Outgoing]:
    batch: list[tuple[int, bytes]] = []
    size = 0
    for stream, objects in streams:
        for chunk in chunks(objects, _PIECE_OBJECTS):
            batch.append((stream, chunk.serialize()))
            size += len(chunk)
            if size >= _PIECE_OBJECTS:
                yield "pieces", 0, encode(Pieces(batch))
                batch, size = [], 0
    if batch:
        yield "pieces", 0, encode(Pieces(batch))
