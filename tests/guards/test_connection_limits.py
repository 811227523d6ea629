import os
import socket
import struct
import zlib
from contextlib import suppress

import msgpack
import pytest

from support import handmade
from support.handmade import LAST, LAST_COMPRESSED, MORE, PING, PONG, Refused, ask, is_closed
from support.processes import status, wait_until
from taxonet.overlay import limits

MANY_OBJECTS = ";".join(f"urn:{n:04}:{'x' * 4000}: big" for n in range(5000))


def test_frame_size(bench):
    peer = bench.start().stranger()
    peer.stream.sendall(struct.pack(">IB", 2**32 - 1, LAST) + bytes(64))
    bench.assert_dropped(peer, "a frame is over")


def test_message_size(bench):
    peer = bench.start().stranger()
    too_long = bytes(limits.MESSAGE_BYTES + 1)
    bench.assert_dropped(peer, "a message is over", lambda: peer.send_bytes(too_long))


def test_decompressed_size(bench):
    packer, megabyte = zlib.compressobj(), bytes(limits.MIB)
    head, block = (packer.compress(megabyte) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    peer, four_gigabytes = bench.start().stranger(), head + block * 4096
    bench.assert_dropped(peer, "inflates", lambda: peer.send_bytes(four_gigabytes, LAST_COMPRESSED))


@pytest.mark.parametrize(
    "body",
    [b"\x91" * 1_000_000 + b"\x90", b"\xdd\xff\xff\xff\xff", b"\xc6\xff\xff\xff\xff"],
    ids=["deep", "long-array", "long-bytes"],
)
def test_msgpack_nesting_and_claimed_lengths(bench, body):
    peer, message = bench.start().stranger(), b"\x94\xa6engine\0\0" + body
    bench.assert_dropped(peer, "malformed message", lambda: peer.send_bytes(message))


def test_half_sent_messages_in_all(bench):
    bench.start()
    with suppress(OSError):
        for peer in (bench.stranger() for _ in range(12)):
            for _ in range(60):
                peer.stream.sendall(peer.frame(MORE, bytes(limits.FRAME_BYTES)))
    wait_until(lambda: "too many long messages" in bench.node.log.read_text(), "the refusal")


def test_handshake_time(bench):
    node = bench.start(HANDSHAKE_SECONDS=2).node
    assert all(map(is_closed, [handmade.dial(node), handmade.secure(node)]))


def test_handshake_size(bench):
    stream = handmade.secure(bench.start(HANDSHAKE_SECONDS=600).node)
    stream.sendall(struct.pack(">I", limits.HANDSHAKE_BYTES + 1))
    assert is_closed(stream)


def test_idle_sockets_cannot_lock_peers_out(bench):
    node = bench.start(HANDSHAKE_SECONDS=600).node
    idle = [handmade.dial(node) for _ in range(limits.HANDSHAKES + 20)]
    bench.assert_serves()
    assert is_closed(idle[0])
    for stream in idle:
        stream.close()


def test_connections_per_peer(bench):
    peer = bench.start().stranger()
    for _ in range(limits.CONNECTIONS_PER_PEER - 1):
        peer.connect(bench.node)
    with pytest.raises(Refused, match="too many connections from one peer"):
        peer.connect(bench.node)


def test_connections_in_all_give_way_strangers_first(bench):
    bench.start(CONNECTIONS=5).friend.connect(bench.node)
    first, *_ = [bench.stranger() for _ in range(8)]
    assert is_closed(first.stream)
    assert status(bench.node)["connections"] == 5
    bench.friend.sync()


def test_an_idle_connection_is_closed(bench):
    assert is_closed(bench.start(IDLE_SECONDS=2).stranger().stream)


def test_a_half_open_connection_is_found_out_by_its_silence(bench):
    answer, _ = bench.start(SILENCE_SECONDS=2).ask_friend()
    assert [(m["name"], m["reason"]) for m in answer.result()["missing"]] == [("friend", "silent")]


def test_a_peer_that_accepts_and_says_nothing_is_given_up(bench):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        bench.start().node.json("peer", "add", "friend", bench.friend.id, address)
        (lack,) = bench.node.client.query("x", timeout=3000)["missing"]
    assert lack["reason"] == f"unreachable: no answer at {address}"


def test_a_slow_reader_gets_back_pressure_while_others_are_served(bench):
    slow = bench.start(MANY_OBJECTS).stranger()
    slow.send("engine", ask(["big"]))
    wait_until(
        lambda: status(bench.node)["counters"]["bytes_sent"] > limits.FRAME_BYTES, "the answer"
    )
    bench.assert_serves()
    assert status(bench.node)["counters"]["bytes_sent"] < 5000 * 4000
    received = 0
    while (message := slow.receive("ids", "engine"))[0] == "ids":
        received += len(message[2][1])
    assert received == 5000


def test_a_peer_that_stops_reading_is_dropped(bench):
    bench.start(MANY_OBJECTS, STALL_SECONDS=2).stranger().send("engine", ask(["big"]))
    wait_until(lambda: "it stopped reading" in bench.node.log.read_text(), "the hang-up")


def test_a_peer_that_only_sends_is_not_read_from(bench):
    peer = bench.start(MANY_OBJECTS, QUEUED_MESSAGES=400).stranger()
    peer.send("engine", ask(["big"]))
    peer.stream.settimeout(2)
    with pytest.raises(TimeoutError):
        for number in range(1, 100_000):
            peer.send("no-such-request", bytes(4000), number)
    bench.assert_serves()


@pytest.mark.parametrize("limit", ["REQUESTS_PER_PEER", "REQUESTS"])
def test_requests_at_once(bench, limit):
    peer = bench.start(**{limit: 3}).stranger()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for number in range(1, 5):
            peer.send("call-back", [mute.getsockname()[1]], number)
        assert peer.receive("reply", "refusal") == ("refusal", 4, ["too many requests at once"])


def test_a_flood_silences_no_keep_alive_and_starves_no_other_peer(bench):
    flooder, watcher = bench.start().stranger(), bench.stranger()
    watcher.receive("inventory")
    heavy = handmade.envelope("engine", ["invalidate", [f"t{n}" for n in range(300_000)], []])
    rounds = []

    def flood():
        while len(rounds) < 10:
            flooder.send_bytes(heavy)

    flooding = bench.threads.submit(flood)
    try:
        for _ in range(10):
            watcher.stream.sendall(watcher.frame(PING))
            assert watcher.next_frame()[0] == PONG
            bench.assert_serves()
            rounds.append(None)
    finally:
        rounds += [None] * 10
    flooding.result()


def test_newcomers_are_probed_only_so_many_at_once(bench):
    host, _, port = bench.start(PROBES=4).node.address.rpartition(":")
    calm = status(bench.node)["tasks"]
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(30)
        for _ in range(100):
            ping = b"\0" + (token := os.urandom(20)) + msgpack.packb(["ping", [os.urandom(20)]])
            udp.sendto(ping, (host, int(port)))
            while udp.recv(1000)[1:21] != token:
                pass
        assert status(bench.node)["tasks"] < calm + 20
    assert status(bench.node)["contacts"] == 0
