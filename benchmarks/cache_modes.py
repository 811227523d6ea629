"""A Zipf workload on the rare-disease network, in each cache mode."""

import random
import statistics
import time
from collections import Counter
from pathlib import Path

from diseases import Diseases, federation
from measuring import Api, percentile, spread

from taxonet.caching.policy import POLICIES
from taxonet.cli.processes import Cluster, wait_until

OPERATIONS, TERMS = 5000, 200


def workload(data: Diseases, edit_share: float) -> list[tuple[str, str, str]]:
    """(node, term, object) for an edit, and with no object for a query."""
    rng = random.Random(0)
    terms = rng.sample(data.branches, TERMS)
    operations = []
    for term in rng.choices(terms, [1 / rank for rank in range(1, TERMS + 1)], k=OPERATIONS):
        catalogue, chance = rng.choice(sorted(data.tags)), rng.random()
        if chance < edit_share:
            operations.append((catalogue, term, f"NEW:{len(operations)}"))
        else:
            operations.append((catalogue if chance > 0.9 else "mediator", term, ""))
    return operations


def counters(cluster: Cluster) -> Counter[str]:
    return sum(
        (Counter(node.client.status()["counters"]) for node in cluster.nodes.values()), Counter()
    )


def replay(cluster: Cluster, operations: list[tuple[str, str, str]], truth: dict[int, int]) -> int:
    """Prints one row, and returns its messages. The first replay, uncached, fills `truth`."""
    apis = {name: Api(node) for name, node in cluster.nodes.items()}
    before, seconds, hits, stale = counters(cluster), [], 0, 0
    for position, (name, term, item) in enumerate(operations):
        if item:
            cluster.nodes[name].client.tag(item, term)
            continue
        began, answer = time.perf_counter(), apis[name].query(term)
        if name == "mediator":
            seconds.append(time.perf_counter() - began)
            hits += not answer["stats"]["messages"]
        digest = hash(tuple(answer["objects"]))
        stale += truth.setdefault(position, digest) != digest
    used = counters(cluster) - before
    messages = used["query_messages_sent"] + used["invalidations_sent"]
    print(
        f"{messages:,} messages; {used['bytes_sent'] / 1e6:.1f} MB; "
        f"{hits / len(seconds):.0%} hits; "
        f"mean {1000 * statistics.mean(seconds):.1f} ms; 95th percentile "
        f"{1000 * percentile(seconds, 0.95):.1f} ms; {stale} stale",
        flush=True,
    )
    for name, term, item in operations:
        if item:
            cluster.nodes[name].client.untag(item, term)
    return messages


def untag_around_a_ring(folder: Path) -> None:
    with Cluster(folder) as ring:
        first, *_, last = nodes = [ring.add(name) for name in "abcd"]
        ring.introduce()
        for node, following in zip(nodes, [*nodes[1:], first], strict=True):
            node.json("rule", "add", f"t@{following.name} <= t")
        ring.start()
        seconds = []
        for _ in range(20):
            last.client.tag("o", "t")
            wait_until(lambda: first.client.query("t")["objects"], "the tag")
            began = time.perf_counter()
            last.client.untag("o", "t")
            wait_until(lambda: not first.client.query("t")["objects"], "the untag")
            seconds.append(time.perf_counter() - began)
    print(f"An untag three peers away shows in {spread(seconds)}")


def main(cluster: Cluster) -> None:
    untag_around_a_ring(cluster.folder / "ring")
    data, messages = Diseases(), {}
    for edit_share, modes in ((0.01, list(POLICIES)), (0, ["none", "extended"])):
        operations, truth = workload(data, edit_share), {}
        for mode in modes:
            federation(cluster, "--cache", mode, "--no-publish")
            print(f"{edit_share:.0%} edits, {mode}: ", end="")
            messages[mode] = replay(cluster, operations, truth)
            for node in cluster.nodes.values():
                node.stop()
    share = messages["extended"] / messages["none"]
    print(f"No edits: extended sends {share:.1%} of what none does")
