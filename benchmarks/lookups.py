"""DHT lookups among simulated nodes, with 50 ms links and a quarter of them dead."""

import math
import statistics

import trio
import trio.testing
from measuring import percentile

from support.dht import Network

SIZES, LOOKUPS = (64, 250, 1000), 300


async def look_up(size: int) -> None:
    async with trio.open_nursery() as tasks:
        network = Network(tasks)
        await network.grow(size)
        for address in network.random.sample(sorted(network.nodes), size // 4):
            network.kill(address)
        living, seconds, hops, found = list(network.nodes.values()), [], [], []

        async def once() -> None:
            asker, target = network.random.choice(living), network.random.getrandbits(160)
            began, near = trio.current_time(), await asker.lookup(target)
            seconds.append(trio.current_time() - began)
            hops.append(near.hops)
            closest = sorted((n.id for n in living if n is not asker), key=target.__xor__)[:5]
            found.append([contact.id for contact in near.answered[:5]] == closest)

        # All at once, so that no node has yet learnt who is dead.
        async with trio.open_nursery() as lookups:
            for _ in range(LOOKUPS):
                lookups.start_soon(once)
        tasks.cancel_scope.cancel()
    slow = percentile(seconds, 0.95)
    print(
        f"{size:,} nodes: {statistics.mean(hops):.2f} hops, "
        f"{statistics.mean(hops) / math.log2(size):.2f} per doubling; "
        f"median {statistics.median(seconds):.2f} s; 95th percentile {slow:.2f} s; "
        f"the 5 closest living nodes found in {sum(found)} of {LOOKUPS}",
        flush=True,
    )


def main(_: object) -> None:
    for size in SIZES:
        trio.run(look_up, size, clock=trio.testing.MockClock(autojump_threshold=0))
