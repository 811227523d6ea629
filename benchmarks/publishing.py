"""Publishing 100,000 objects on 16 processes, beside stock `kademlia`; then four nodes die."""

import asyncio
import random
import statistics
import time
from contextlib import ExitStack

from kademlia.network import Server
from measuring import percentile, timed
from million import object_ids

from support.stock import stock_server
from taxonet.cli.processes import Cluster
from taxonet.node.home.home import Home
from taxonet.node.index.entries import OBJECT_COPIES

NODES, OBJECTS, STOCK_KEYS, SAMPLE = 16, 100_000, 300, 1000


def stock_rates() -> dict[int, float]:
    """Keys a second, with as many copies as ours, by how many calls are under way at once."""

    async def set_keys(port: int, at_once: int) -> float:
        server, slots = Server(ksize=OBJECT_COPIES), asyncio.Semaphore(at_once)
        await server.listen(0, "127.0.0.1")
        await server.bootstrap([("127.0.0.1", port)])

        async def set_key(key: str) -> None:
            async with slots:
                assert await server.set(key, "t1 t2 t3")

        began = time.perf_counter()
        await asyncio.gather(*map(set_key, object_ids(STOCK_KEYS)))
        server.stop()
        return STOCK_KEYS / (time.perf_counter() - began)

    rates = {}
    for at_once in (1, 8):
        with ExitStack() as stack:
            ports: list[str] = []
            for _ in range(NODES - 1):
                ports.append(stack.enter_context(stock_server(*ports[:1], copies=OBJECT_COPIES)))
            rates[at_once] = asyncio.run(set_keys(int(ports[0]), at_once))
    return rates


def main(cluster: Cluster) -> None:
    stock, rng, ids = stock_rates(), random.Random(0), object_ids(OBJECTS)
    nodes = [cluster.add(f"n{number}") for number in range(NODES)]
    cluster.start()
    cluster.wait_until_published()
    publisher, reader = nodes[0], nodes[-1]
    tags = {item: sorted(f"t{n}" for n in rng.sample(range(1000), 3)) for item in ids}
    with Home(publisher.home).store() as store, store.edit() as edit:
        for item, terms in tags.items():
            for term in terms:
                edit.tag(item, term)

    def publish() -> None:
        publisher.client.call("POST", "refresh")
        while publisher.client.status()["unpublished"]:
            time.sleep(0.2)

    rate = OBJECTS / timed(publish)
    held = sum(node.client.status()["index"]["held"] for node in nodes[1:])
    print(f"Taxonet: {rate:,.0f} entries a second; {held / OBJECTS:.2f} copies on other nodes")
    for at_once, keys in stock.items():
        print(f"Server.set, {at_once} at once: {keys:.0f} keys a second; {rate / keys:.0f} times")

    for node in [publisher, *rng.sample(nodes[1:-1], 3)]:
        node.stop(kill=True)
    described, seconds = 0, []
    for item in rng.sample(ids, SAMPLE):
        began, found = time.perf_counter(), reader.client.describe(item)
        seconds.append(time.perf_counter() - began)
        described += found["complete"] and [term["term"] for term in found["terms"]] == tags[item]
    slow = percentile(seconds, 0.95)
    print(
        f"After 4 were killed: {described:,} of {SAMPLE:,} described; median "
        f"{1000 * statistics.median(seconds):.0f} ms; 95th percentile {1000 * slow:.0f} ms; worst "
        f"{1000 * max(seconds):.0f} ms"
    )
