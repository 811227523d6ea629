"""A million objects: memory, restart, two hops, and a selective conjunction."""

import random
import socket
import subprocess
import threading
import time
from functools import partial

import msgpack
from measuring import Api, peak_megabytes, percentile, ratio, spread, timed

from taxonet.cli.processes import Cluster, NodeProcess, wait_until
from taxonet.node.home.home import Home
from taxonet.node.source.terms import Rule, Term

OBJECTS, TERMS, ROUNDS = 1_000_000, 100_000, 5


def object_ids(count: int, prefix: str = "object") -> list[str]:
    return [f"urn:example:{prefix}:{number:07}" for number in range(count)]


def fill(node: NodeProcess, objects: int, terms: int, prefix: str = "object") -> None:
    """A tree of terms under t0, ten beneath each, with labels. Every object has ten of them."""
    rng, names = random.Random(0), [f"t{number}" for number in range(terms)]
    with Home(node.home).store() as store, store.edit() as edit:
        for number, name in enumerate(names):
            edit.label(name, f"Subject number {number}", "en")
            if number:
                edit.add_rule(Rule((Term(name),), names[(number - 1) // 10]))
        for object_id in object_ids(objects, prefix):
            for term in rng.sample(names, 10):
                edit.tag(object_id, term)
        for object_id in object_ids(objects, prefix)[:: objects // 10]:
            edit.tag(object_id, "rare")


def main(cluster: Cluster) -> None:
    asker, relay, owner = (cluster.add(name) for name in ("asker", "relay", "owner"))
    cluster.introduce()
    fill(owner, OBJECTS, TERMS)
    relay.json("rule", "add", "t0@owner <= all")
    relay.json("rule", "add", "rare@owner <= few")
    restart(owner)
    publish(relay, asker, owner)
    two_hops(asker, relay, owner)
    conjunction(asker, owner)


def restart(owner: NodeProcess) -> None:
    def serve() -> None:
        owner.start()
        assert Api(owner).query("t0", limit=0)["count"] == OBJECTS

    seconds = []
    for _ in range(ROUNDS):
        owner.stop()
        seconds.append(timed(serve))
    print(f"From start to counting all objects: {spread(seconds)}")


def two_hops(asker: NodeProcess, relay: NodeProcess, owner: NodeProcess) -> None:
    ids, first, again, plain, small = object_ids(OBJECTS), [], [], [], []

    def newcomers() -> Api:
        """Restarts the relay and the asker, so that they have seen none of the ids."""
        for node in (relay, asker):
            node.stop()
            node.start("--bootstrap", owner.address)
        wait_until(lambda: not owner.client.status()["unpublished"], "the index", 600)
        Api(asker).query("few@relay", fresh=1)
        return Api(asker)

    for _ in range(ROUNDS):
        ask = partial(newcomers().query, "all@relay", fresh=1)
        first.append(timed(ask))
        again.append(timed(ask))
        assert ask()["objects"] == ids
        plain.append(timed(lambda: send(send(ids))))
    for _ in range(ROUNDS):
        ask = partial(newcomers().query, "few@relay", fresh=1)
        command = [*asker.command, "--home", asker.home, "query", "all@relay", "--fresh"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as large:
            while large.poll() is None:
                small.append(timed(ask))
                time.sleep(0.01)  # sets the pace
        assert large.returncode == 0
    print(f"Packing, sending and unpacking the ids twice: {spread(plain)}")
    for name, seconds in (("the first time", first), ("again, uncached", again)):
        cost = ratio(seconds, plain)
        print(f"Two hops, {name}: {spread(seconds)}; {cost:.1f} times")
    print(
        f"{len(small)} small queries meanwhile: {spread(small)}; 99th percentile "
        f"{1000 * percentile(small, 0.99):.0f} ms; "
        f"worst {1000 * max(small):.0f} ms"
    )
    peaks = {node.name: round(peak_megabytes(node)) for node in (owner, relay, asker)}
    print(f"Peak resident MB: {peaks}")


def send(ids: list[str]) -> list[str]:
    """With msgpack over plain TCP on loopback."""
    data = msgpack.packb(ids)
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()) as sending,
        server.accept()[0] as receiving,
    ):
        threading.Thread(target=sending.sendall, args=(data,)).start()
        return list(msgpack.unpackb(receiving.recv(len(data), socket.MSG_WAITALL)))


def conjunction(asker: NodeProcess, owner: NodeProcess) -> None:
    def received() -> int:
        return int(asker.client.status()["counters"]["bytes_received"])

    asker.stop()
    asker.start("--bootstrap", owner.address)
    settled = -1
    while settled != (settled := received()):  # the owner first checks what the asker holds for it
        time.sleep(2)
    for query in ("rare@owner AND t0@owner", "t0@owner"):
        before = received()
        count = Api(asker).query(query, fresh=1, limit=0)["count"]
        print(f"{query}: {count:,} objects, {received() - before:,} bytes received")


def publish(relay: NodeProcess, asker: NodeProcess, owner: NodeProcess) -> None:
    for node in (relay, asker):
        node.start("--bootstrap", owner.address)
    began = time.perf_counter()
    while owner.client.status()["unpublished"]:
        time.sleep(1)
    print(f"Publishing all to two peers: {time.perf_counter() - began:.0f} s")
