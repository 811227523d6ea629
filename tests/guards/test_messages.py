"""Altered, replayed, misaddressed and unsolicited messages, on real sockets."""

import socket

import msgpack
import pytest

from support.handmade import LAST, Handmade, HungUp, Refused, ask, envelope

ASK = envelope("engine", ask(["t"]))


def test_a_peer_written_from_the_protocol_can_answer(bench):
    answer, asked = bench.start().ask_friend()
    assert asked[5] == [["all", ["y"], ""]]
    bench.friend.tell(asked, ["o2", "o3"])
    assert (answer.result()["objects"], answer.result()["complete"]) == (["o2", "o3"], True)


def test_an_altered_message(bench):
    peer = bench.start().stranger()
    peer.stream.sendall(peer.frame(LAST, ASK).replace(b"\xa1t", b"\xa1x"))
    bench.assert_dropped(peer, "bad signature")


def test_a_message_replayed_on_its_connection(bench):
    peer = bench.start().stranger()
    peer.stream.sendall(frame := peer.frame(LAST, ASK))
    assert peer.engine_message()[0] == "tell"
    bench.assert_dropped(peer, "bad signature", lambda: peer.stream.sendall(frame))


def test_a_message_replayed_on_another_connection(bench):
    peer = bench.start().stranger()
    frame = peer.frame(LAST, ASK)
    peer.connect(bench.node).stream.sendall(frame)
    bench.assert_dropped(peer, "bad signature")


def test_a_message_meant_for_another_peer(bench):
    peer = bench.start().stranger()
    peer.stream.sendall(peer.frame(LAST, ASK, recipient=bench.friend.raw_id))
    bench.assert_dropped(peer, "bad signature")


def test_a_hello_that_is_replayed_or_meant_for_another_peer(bench):
    hello = bench.start().stranger().hello
    for options in ({"hello": hello}, {"meant_for": bench.friend.id}):
        with pytest.raises(HungUp):
            bench.stranger(**options)


def test_an_unknown_protocol_version_is_refused_in_words(bench):
    with pytest.raises(Refused, match="protocol 99"):
        bench.start().stranger(version=99)


def test_another_node_at_a_peers_address_is_not_taken_for_it(bench):
    node = bench.start().node
    node.json("peer", "add", "friend", Handmade().id, node.address)
    assert "another peer answers" in node.client.query("x")["missing"][0]["reason"]


def test_a_tell_counts_only_from_the_peer_that_was_asked(bench):
    answer, asked = bench.start().ask_friend()
    silencer, injector = bench.stranger(), bench.stranger()
    silencer.send("engine", ["tell", asked[1], 0, 1, [asked[2]], [[0, b"", True]]])
    silencer.send("engine", ["end", asked[1]])
    silencer.send("engine", ["refuse", asked[1], [bench.friend.id, "made up"]])
    silencer.sync()
    bench.assert_dropped(injector, "nobody asked", lambda: injector.tell(asked, ["forged"]))
    bench.friend.tell(asked, ["true"])
    assert (answer.result()["objects"], answer.result()["complete"]) == (["true"], True)


def test_a_tell_for_a_want_that_was_not_asked(bench):
    answer, asked = bench.start().ask_friend()
    bench.friend.tell(asked, ["o2"], slot=5)
    assert answer.result()["objects"] == []
    assert answer.result()["missing"][0]["reason"] == "sent what was not asked"


def test_a_push_from_a_stranger_is_not_cached(bench):
    peer = bench.start().stranger()
    peer.send("engine", ["push", [[["y"], b"", [60, 0]]]])
    peer.sync()
    assert bench.node.client.status()["cache"]["entries"] == 0


def test_control_characters_from_a_peer_never_reach_the_terminal(bench):
    bench.start().friend.connect(bench.node).sync()
    done = bench.threads.submit(bench.node.run, "query", "x")
    gaps = [["someone", "\x1b]0;title\x07\nincomplete: forged", "\x9b2J"]]
    bench.friend.tell(bench.friend.engine_message(), ["\x1b[2Jo\nsecond line"], missing=gaps)
    bench.friend.send("engine", ["end", bytes(16)])
    printed = done.result().stdout + done.result().stderr
    assert printed.count("\n") == 2
    assert printed.replace("\n", "").isprintable()


def test_malformed_datagrams_are_ignored(bench):
    host, _, port = bench.start().node.address.rpartition(":")
    bodies = [None, [], ["ping"], ["ping", [1]], ["find_node", [bytes(20), b"x"]], ["__init__", []]]
    datagrams = [b"", b"\0" * 21 + b"\x91" * 8000, b"\0" * 60_000, b"\1" * 30]
    datagrams += [b"\0" * 21 + msgpack.packb(body) for body in bodies]
    oversize = msgpack.packb(["store", [bytes(20), bytes(20), bytes(9000)]])
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(30)
        udp.connect((host, int(port)))
        for datagram in [
            *datagrams,
            b"\0" * 21 + oversize,
            b"\0" + b"T" * 20 + b"\x92\xa4stun\x90",
        ]:
            udp.send(datagram)
        assert udp.recv(1000)[:21] == b"\1" + b"T" * 20
