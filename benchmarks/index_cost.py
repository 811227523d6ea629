"""What a million titled objects cost their owner and two small partners, with publishing on."""

import random
import time

import trio
from million import object_ids

from support import virtual
from taxonet.cli.processes import Cluster, NodeProcess
from taxonet.node.home.home import Home
from taxonet.node.source.edit import Edit

OBJECTS = 1_000_000
SIMULATED_OBJECTS = 100_000
TERMS = 5000
TAGS_EACH = 8
DAYS = 4


def fill(edit: Edit, count: int) -> None:
    """Titles of five words, and labels of two, from 20,000 made-up words."""
    rng = random.Random(0)
    words = [
        "".join(rng.choices("aeioubcdfghklmnprstv", k=rng.randint(3, 9))) for _ in range(20_000)
    ]
    terms = [f"subject:{number}" for number in range(TERMS)]
    weights = [1 / rank for rank in range(1, TERMS + 1)]
    drawn = rng.choices(terms, weights, k=count * TAGS_EACH)
    for term in terms:
        edit.label(term, " ".join(rng.choices(words, k=2)))
    for number, item in enumerate(object_ids(count)):
        edit.title(item, " ".join(rng.choices(words, k=5)))
        for term in drawn[number * TAGS_EACH : (number + 1) * TAGS_EACH]:
            edit.tag(item, term)


def size_of(node: NodeProcess, name: str) -> int:
    return sum(file.stat().st_size for file in node.home.glob(f"{name}*"))


async def publish_and_idle(world: virtual.World) -> tuple[int, float]:
    """The bytes that the owner sends to publish, and then on each day."""
    for name in ("one", "other", "owner"):
        world.add(name)
    await world.edit("owner", lambda edit: fill(edit, SIMULATED_OBJECTS))
    for name in world.ids:
        await world.start(name, next(iter(world.running), None))
    await world.published()
    published = world.network.sent.pop(world.hosts["owner"].ip)
    await trio.sleep(DAYS * virtual.DAY)
    return published, world.network.sent[world.hosts["owner"].ip] / DAYS


def main(cluster: Cluster) -> None:
    nodes = [cluster.add(name) for name in ("owner", "one", "other")]
    with Home(nodes[0].home).store() as store, store.edit() as edit:
        fill(edit, OBJECTS)
    began = time.perf_counter()
    cluster.start()
    while nodes[0].client.status()["unpublished"]:
        time.sleep(1)
    sent = nodes[0].client.status()["counters"]["bytes_sent"]
    print(f"Published in {time.perf_counter() - began:.0f} s, sending {sent / 1e6:.0f} MB")
    for node in nodes:
        size = size_of(node, "index.db")
        print(f"index.db of {node.name}: {size / OBJECTS:.0f} bytes an object")
    print(f"source.db of owner: {size_of(nodes[0], 'source.db') / OBJECTS:.0f} bytes an object")
    published, daily = virtual.run(publish_and_idle)
    print(
        f"On a virtual clock, with {SIMULATED_OBJECTS:,} objects: {published / 1e6:.1f} MB to "
        f"publish, then {daily / 1000:.0f} kB a day in all, which is {daily / published:.2%}"
    )
