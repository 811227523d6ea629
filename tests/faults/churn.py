"""Large simulated networks: answers while half of the nodes are replaced, and idle traffic.

`python -m faults.churn 300` is run by `make test-lifetimes`.
"""

import gc
import math
import random
import statistics
import sys
from collections import Counter

import trio

from support import virtual
from support.promise import RECOVERY

PROVIDERS = 10
TERMS = [f"global:t{number}" for number in range(5)]
HOUR = 3600
IDLE_HOURS = 3


class Crowd:
    def __init__(self, world):
        self.world, self.rng, self.tags = world, random.Random(0), {}

    async def join(self, *, provides):
        world, name = self.world, f"n{len(self.world.ids)}"
        world.add(name)
        if provides:
            terms = self.tags[name] = set(self.rng.sample(TERMS, 2))
            await world.edit(name, lambda edit: [edit.tag(f"of-{name}", t) for t in sorted(terms)])
        await world.start(name, self.rng.choice(sorted(world.running) or [None]))
        return name

    async def grow(self, size):
        for number in range(size):
            await self.join(
                provides=number % (size // PROVIDERS) == 0 and len(self.tags) < PROVIDERS
            )
        await trio.sleep(300)
        for name in self.tags:
            await self.world.published(name, seconds=600)

    async def ask(self, tally):
        """Every provider that there has ever been must be answered for, or named."""
        world, term = self.world, self.rng.choice(TERMS)
        asker = world[self.rng.choice(sorted(world.running))]
        answer = await asker.query(term, fresh=True)
        providers = {name for name, terms in self.tags.items() if term in terms}
        assert set(answer.objects) == {f"of-{n}" for n in providers & world.running.keys()}
        assert world.missing(answer) == providers - world.running.keys(), answer.missing
        tally["complete answers" if answer.complete else "incomplete answers"] += 1

        name = self.rng.choice(sorted(self.tags))
        found = await asker.describe(f"of-{name}")
        said = {attribution.term for attribution in found.terms}
        assert said == self.tags[name] or (not said and name in world.missing(found))
        assert world.missing(found).isdisjoint(world.running)
        tally["complete descriptions" if found.complete else "incomplete descriptions"] += 1


def replace_half(size):
    async def scenario(world):
        crowd, tally = Crowd(world), Counter()
        await crowd.grow(size)
        began = trio.current_time()
        for turn, name in enumerate(crowd.rng.sample(sorted(world.running), size // 2), 1):
            await world.stop(name)
            await crowd.join(provides=name in crowd.tags)
            await trio.sleep(RECOVERY)
            for _ in range(2):
                await crowd.ask(tally)
            await trio.sleep_until(began + turn * HOUR / (size // 2))
        return tally

    return virtual.run(scenario)


def idle_bytes_an_hour(size):
    """The mean of all nodes, and that of the providers."""

    async def scenario(world):
        crowd = Crowd(world)
        await crowd.grow(size)
        await trio.sleep(2 * HOUR)
        world.network.sent.clear()
        await trio.sleep(IDLE_HOURS * HOUR)
        sent = {
            name: world.network.sent[host.ip] / IDLE_HOURS for name, host in world.hosts.items()
        }
        return statistics.mean(sent.values()), statistics.mean(sent[name] for name in crowd.tags)

    return virtual.run(scenario)


def main(largest):
    print(
        f"{largest} nodes, half replaced in an hour, none wrong: {dict(replace_half(largest))}",
        flush=True,
    )
    per_bit = []
    for size in (largest // 8, largest // 3, largest):
        mean, providers = idle_bytes_an_hour(size)
        per_bit.append(mean / math.log2(size))
        print(
            f"{size} idle nodes: {mean / 1000:.0f} kB an hour each, {per_bit[-1] / 1000:.1f} for "
            f"each bit of log n; a provider {providers / 1000:.0f} kB",
            flush=True,
        )
    assert per_bit[-1] <= per_bit[0], "idle traffic grows faster than log n"


if __name__ == "__main__":
    gc.set_threshold(200_000)
    main(int(sys.argv[1]))
