"""Run by `make test-faults`, as root, with iproute2 and nftables. Prints what it measures."""

import random
import subprocess

import pytest

from faults.namespaces import Hosts
from support import oracle
from support.crashes import crash_rounds
from support.networks import network, random_query, written
from support.processes import build, wait_until

NETWORK = network(
    a="t@b <= t; t@c & u@d <= u; o1: t; o2: u global:g",
    b="t@c <= t; u@a <= u; o3: t; o4: u",
    c="t@d <= t; global:g <= u; o5: t; o6: t global:g",
    d="t@a <= t; o5: u; o7: t global:g",
)
for name, peer in NETWORK.items():
    peer.declared = oracle.names(NETWORK, name)
EVERYTHING = sorted(oracle.answer(NETWORK, ("a", "t")))


@pytest.fixture
def hosts():
    hosts = Hosts()
    yield hosts
    hosts.close()


def join(hosts, node):
    node.start("--listen", "0.0.0.0:8468", "--bootstrap", f"{hosts.addresses['a']}:8468")


def is_settled(node, contacts):
    status = node.json("status")
    return status["contacts"] == contacts and not status["unpublished"]


@pytest.fixture
def nodes(hosts, cluster):
    nodes = build(cluster, NETWORK)
    for node in nodes:
        hosts.house(node)
        join(hosts, node)
    wait_until(lambda: all(is_settled(node, 3) for node in nodes), "the network to form")
    return nodes


def checked_answer(rng, node, *flags):
    query = random_query(rng, NETWORK, node.name)
    answer, truth = (
        node.json("query", written(query, node.name), *flags),
        oracle.answer(NETWORK, query),
    )
    assert (
        set(answer["objects"]) == truth if answer["complete"] else set(answer["objects"]) <= truth
    )
    return answer


def test_a_partition_and_its_healing(hosts, nodes):
    rng, costs = random.Random(0), []
    for size in (1, 2, 1, 2):
        rng.shuffle(order := nodes[:])
        sides = order[:size], order[size:]
        hosts.partition(*sides)
        for ours, theirs in (sides, sides[::-1]):
            around = ours[0].json("query", "t", "--fresh")
            assert around["missing"]
            costs.append(around["stats"]["elapsed_ms"])
            for answer in (around, checked_answer(rng, ours[0]), checked_answer(rng, ours[-1])):
                blamed = {lack["peer"] for lack in answer["missing"]}
                assert blamed <= {"index", *(node.id for node in theirs)}
        for node in nodes:
            hosts.drop(node)
        for node in nodes:
            answer = node.json("query", "t")
            assert (answer["objects"], answer["missing"]) == (EVERYTHING, [])
        wait_until(lambda: all(is_settled(node, 3) for node in nodes), "the DHT to heal")
    print(f"\nA query across a partition took at most {max(costs) / 1000:.1f} s")


def test_five_percent_packet_loss(hosts, nodes):
    for node in nodes:
        hosts.drop(node, "numgen random mod 100 < 5")
    rng = random.Random(0)
    answers = [checked_answer(rng, rng.choice(nodes), *["--fresh"] * (n % 2)) for n in range(200)]
    complete = sum(answer["complete"] for answer in answers)
    print(f"\nAt 5% loss, {complete} of {len(answers)} answers were complete, and none wrong")
    assert complete > len(answers) * 0.8


def test_a_changed_address_and_the_loss_of_the_bootstrap_node(hosts, nodes):
    a, b, c, _ = nodes
    assert b.json("query", "t@c", "--fresh")["complete"]
    a.stop(kill=True)
    hosts.readdress(c, "10.77.0.99")
    assert not b.json("query", "u@c", "--fresh")["complete"]

    def reaches_c():
        return c.id not in {lack["peer"] for lack in b.json("query", "t@c", "--fresh")["missing"]}

    wait_until(reaches_c, "the moved node to be found", 90)
    assert b.json("query", "t", "--fresh")["objects"] == ["o3", "o5", "o6", "o7"]


def test_a_node_that_can_only_dial_out(hosts, cluster, nodes):
    hosts.house(hidden := cluster.add("hidden"))
    hosts.drop(hidden, "ct state new")
    join(hosts, hidden)
    assert hidden.json("query", f"t@{nodes[2].id}")["objects"] == EVERYTHING
    assert hidden.json("query", "global:g")["objects"] == ["o2", "o6", "o7"]
    doctor = hidden.run("doctor")
    assert (doctor.returncode, doctor.stdout[:28]) == (0, "Reachable through the relays")
    assert "by TCP and UDP do not arrive" in doctor.stdout
    assert [node.json("status")["contacts"] for node in nodes] == [3] * 4
    assert nodes[1].json("doctor")["reachable"]
    assert nodes[1].json("invite")["address"] == f"{hosts.addresses['b']}:8468"


def test_a_disk_that_is_really_full(cluster):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", cluster.folder], check=True)
    try:
        node = cluster.add("a")
        node.json("tag", "o1", "t")
        node.start()
        with pytest.raises(OSError, match="No space"):
            (cluster.folder / "ballast").write_bytes(bytes(5_000_000))
        done = node.run("tag", "o2", "t")
        assert (done.returncode, "the disk is full" in done.stderr) == (1, True)
        assert node.json("query", "t")["objects"] == ["o1"]
        (cluster.folder / "ballast").unlink()
        node.json("tag", "o3", "t")
        assert node.json("query", "t")["objects"] == ["o1", "o3"]
        assert node.stop() == 0
    finally:
        subprocess.run(["umount", "--lazy", cluster.folder], check=True)


def test_200_rounds_of_kill_9(cluster):
    counts = crash_rounds(cluster, 200)
    print(f"\nNothing acknowledged was lost: {dict(counts)}")
    assert (
        min(counts["acknowledged"], counts["imports killed"], counts["imports acknowledged"]) > 20
    )
