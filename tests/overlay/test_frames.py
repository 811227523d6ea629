import os
import zlib

import pytest

from taxonet.overlay import frames, limits
from taxonet.overlay.errors import ProtocolError
from taxonet.overlay.identity import Identity

CONNECTION = bytes(32)


@pytest.fixture
def ends(tmp_path):
    sender, recipient = (Identity.create(tmp_path / name, name) for name in "ab")
    return (
        frames.FrameWriter(sender, recipient.id, CONNECTION),
        frames.FrameReader(sender.public_key, recipient.id, CONNECTION),
    )


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("size", [1, limits.FRAME_BYTES, limits.FRAME_BYTES + 1, 1_000_000])
def test_a_message_survives_any_cutting_of_the_stream(ends, size, compress):
    writer, reader = ends
    message = os.urandom(size)
    data = b"".join(writer.frame(*piece) for piece in frames.cut(message, compress=compress))
    received = [m for n in range(0, len(data), 7001) for m in reader.feed(data[n : n + 7001])]
    assert received == [(frames.LAST, message)]
    assert reader.held_bytes == 0


def test_a_ping_may_pass_between_the_pieces_of_a_message(ends):
    writer, reader = ends
    pieces = (frames.MORE, b"ab"), (frames.PING, b""), (frames.LAST, b"c")
    data = b"".join(writer.frame(*piece) for piece in pieces)
    assert list(reader.feed(data)) == [(frames.PING, b""), (frames.LAST, b"abc")]


def test_every_bit_after_the_length_is_signed(tmp_path):
    sender, recipient = (Identity.create(tmp_path / name, name) for name in "ab")
    frame = frames.FrameWriter(sender, recipient.id, CONNECTION).frame(frames.LAST, b"hello")
    for position in range(4, len(frame)):
        altered = bytearray(frame)
        altered[position] ^= 1
        with pytest.raises(ProtocolError, match="bad signature"):
            list(frames.FrameReader(sender.public_key, recipient.id, CONNECTION).feed(altered))


def test_compressed_data_that_is_cut_short_is_refused(ends):
    writer, reader = ends
    with pytest.raises(ProtocolError, match="cut short"):
        list(reader.feed(writer.frame(frames.LAST_COMPRESSED, zlib.compress(b"x" * 99)[:-6])))
