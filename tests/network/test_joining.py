import signal
import socket
from contextlib import ExitStack

import pytest

from support.networks import network
from support.processes import ask, build, prepare, status, wait_until
from support.stock import stock_server

PAIR = network(a="y@b <= x", b="o1: y; o2: global:t")


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def port_of(node):
    return node.address.rpartition(":")[2]


def test_an_unmodified_kademlia_server_is_bootstrap_enough(cluster):
    a, b = build(cluster, PAIR)
    with stock_server() as port:
        for node in (b, a):
            node.start("--bootstrap", f"127.0.0.1:{port}")
        assert ask(a, "x")["objects"] == ["o1"]


def test_plain_nodes_in_the_majority_cause_no_loss(cluster):
    built = PAIR | network(c=";".join(f"c{n}: t" for n in range(50)))
    a, _, c = nodes = build(cluster, built)
    with ExitStack() as stack:
        first = stack.enter_context(stock_server())
        for _ in range(7):
            stack.enter_context(stock_server(first))
        for node in nodes:
            node.start("--bootstrap", f"127.0.0.1:{first}")
        wait_until(lambda: all(status(n)["index"]["held"] == 53 for n in nodes), "all entries")
        c.stop(kill=True)
        assert ask(a, "global:t")["objects"] == ["o2"]
        for number in range(50):
            found = a.client.describe(f"c{number}")
            assert (len(found["terms"]), found["complete"]) == (1, True)


@pytest.mark.parametrize(
    ("listen", "host"),
    [
        ("127.0.0.1:0", "localhost"),
        pytest.param(
            "[::1]:0", "[::1]", marks=pytest.mark.skipif(not has_ipv6(), reason="no IPv6")
        ),
    ],
)
def test_host_names_and_ipv6(cluster, listen, host):
    a, b = build(cluster, PAIR)
    b.start("--listen", listen)
    a.start("--listen", listen, "--bootstrap", f"{host}:{port_of(b)}")
    assert ask(a, "x")["objects"] == ["o1"]


def test_a_failed_join_is_said_and_retried(cluster):
    a, b = build(cluster, PAIR)
    b.start()
    b.stop()
    a.start("--bootstrap", b.address)
    assert f"could not join through {b.address} (no answer)" in a.log.read_text()
    assert ask(a, "x")["missing"][0]["name"] == "b"
    b.start("--listen", b.address)
    wait_until(lambda: status(a)["contacts"], "the join")
    assert ask(a, "x")["objects"] == ["o1"]


def test_a_restart_needs_no_bootstrap_peer_nor_the_old_address(cluster):
    hub, a, b = build(cluster, network(hub="") | PAIR)
    cluster.start()
    cluster.wait_until_published()
    hub.stop(kill=True)
    for node in (a, b):
        node.stop()
        node.start()
        assert ask(a, "x", fresh=True)["objects"] == ["o1"]


def test_an_invitation_serves_for_pairing_and_for_bootstrap(cluster):
    a, b, c = (cluster.add(name) for name in "abc")
    b.json("tag", "o1", "y")
    b.start()
    invitation = b.run("invite").stdout.strip()
    assert invitation == f"{b.id}@{b.address}"
    a.json("peer", "add", "b", invitation)
    a.start()
    assert ask(a, "y@b")["objects"] == ["o1"]
    c.start("--bootstrap", invitation)
    assert ask(c, f"y@{b.id}")["objects"] == ["o1"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_signals_stop_a_node_cleanly(cluster, stop):
    a = cluster.add("a")
    a.start()
    a.process.send_signal(stop)
    assert a.process.wait(30) == 0
    assert not (a.home / "api.json").exists()


def test_mistakes_in_running_get_one_line_each(cluster):
    a, b = cluster.add("a"), cluster.add("b")
    a.start()
    for done, advice in [
        (a.run("run", "--listen", "127.0.0.1:0"), "already running"),
        (b.run("run", "--listen", a.address), "is in use"),
        (b.run("query", "x"), "start one with `taxonet run`"),
    ]:
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
        assert advice in done.stderr
    assert "--no-publish" in a.log.read_text()


def test_doctor_has_a_peer_call_back(cluster):
    a, b = cluster.add("a"), cluster.add("b")
    a.start()
    alone = a.run("doctor")
    assert alone.returncode == 3
    assert "--bootstrap" in alone.stdout
    a.json("peer", "add", "b", b.id)
    assert "None of the peers that it knows answers" in a.run("doctor").stdout
    b.start("--bootstrap", a.address)
    found = b.json("doctor")
    assert (found["reachable"], found["address"]) == (True, b.address)
    assert "--listen 0.0.0.0:" in found["advice"][0]


@pytest.mark.parametrize("skew", [-3600, 3600])
def test_a_clock_that_is_an_hour_out_changes_no_answer(cluster, skew):
    a, b = build(cluster, PAIR)
    prepare(b, f"import time; now = time.time; time.time = lambda: now() + {skew}")
    cluster.start()
    cluster.wait_until_published()
    assert ask(a, "x OR global:t")["objects"] == ["o1", "o2"]
    assert "60 minutes" in b.run("doctor").stdout
    b.stop()
    prepare(b)  # the clock is put right
    b.json("untag", "o1", "y")
    b.start()
    cluster.wait_until_published()
    assert a.client.describe("o1")["terms"] == []
