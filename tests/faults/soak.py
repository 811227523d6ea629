"""Twelve nodes under steady queries, descriptions and edits, with a kill -9 every 10 s.

The killed node comes back as it was, without its index, or in a new home from a backup. A
thirteenth, which only holds entries, is replaced each time by one with a new id.

Run by `make soak`, on Linux. Four nodes are never restarted, so that a leak would show in them.
"""

import copy
import random
import shutil
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support import oracle
from support.networks import (
    MODES,
    OBJECTS,
    random_network,
    random_query,
    random_rule,
    written,
)
from support.processes import Cluster, build
from taxonet.cli import TaxonetError
from taxonet.node.home import backup
from taxonet.node.home.home import Home

STEADY = 4
GLOBAL_TERMS = ["global:x", "global:y", "global:z", "ns:x", "ns:y", "ns:z"]
INVALIDATION_SECONDS = 1.0  # how long a cached answer may lag behind an edit
ALLOWED_GROWTH = {"MiB": 1.05, "tasks": 1.25, "descriptors": 1.25}


class Soak:
    def __init__(self, cluster):
        self.rng, self.network = random.Random(6), {}
        while len(self.network) < 12:
            self.network = random_network(self.rng, tacit=True, most_peers=12)
        self.cluster, self.passer_by = cluster, None
        self.nodes = build(cluster, self.network)
        self.restarting, self.over = threading.Lock(), threading.Event()
        self.past, self.counts, self.samples = deque(), Counter(), []
        for number, node in enumerate(self.nodes):
            bootstrap = ("--bootstrap", self.nodes[0].address) if number else ()
            node.start("--cache", MODES[(number + 3) % len(MODES)], *bootstrap)
        cluster.wait_until_published()

    def restart_and_sample(self):
        rng = random.Random(1)
        while not self.over.wait(10 - time.monotonic() % 10):
            self.samples.append([measure(node) for node in self.nodes[:STEADY]])
            node = rng.choice(self.nodes[STEADY:])
            with self.restarting:
                while node.client.status()["unpublished"]:  # so that the index has its last edit
                    time.sleep(0.05)
                node.stop(kill=True)
                mishap = rng.choice([keep_home, lose_index, move_home])
                mishap(Home(node.home))
                node.start("--cache", rng.choice(MODES))
            self.counts[mishap.__name__] += 1
            if self.passer_by:
                self.passer_by.stop(kill=True)
            self.passer_by = self.cluster.add(f"passer-by-{len(self.samples)}")
            self.passer_by.start("--bootstrap", self.nodes[0].address)

    def edit(self, node):
        rng, own = self.rng, self.network[node.name]
        before = copy.deepcopy(self.network)
        if rng.random() < 0.05:
            tag = rng.choice(OBJECTS), rng.choice(GLOBAL_TERMS)
            node.client.tag(*tag)
            own.tags.add(tag)
            own.declared.add(tag[1])
        elif rng.random() < 0.7:
            tag = rng.choice(OBJECTS), rng.choice(sorted(own.declared))
            tag = rng.choice(sorted(own.tags)) if len(own.tags) > 3 else tag
            (node.client.untag if tag in own.tags else node.client.tag)(*tag)
            own.tags ^= {tag}
        else:
            rule = random_rule(rng, self.network, node.name)
            tail, head = rule = rng.choice(sorted(own.rules)) if len(own.rules) > 3 else rule
            text = f"{' & '.join(written(term, node.name) for term in tail)} <= {head}"
            (node.client.remove_rule if rule in own.rules else node.client.add_rule)(text)
            own.rules ^= {rule}
        self.past.append((before, time.monotonic()))
        self.counts["edits"] += 1

    def ask(self, node):
        while self.past and self.past[0][1] < time.monotonic() - INVALIDATION_SECONDS:
            self.past.popleft()
        is_fresh = self.rng.random() < 0.3
        states = [self.network] + [state for state, _ in self.past if not is_fresh]
        query = random_query(self.rng, self.network, node.name, depth=2 * (len(states) == 1))
        try:
            answer = node.client.query(written(query, node.name), fresh=is_fresh)
        except TaxonetError:
            assert self.nodes.index(node) >= STEADY
            self.counts["asked of a node that was down"] += 1
            return
        (least, most), found = oracle.bounds(states, query), set(answer["objects"])
        is_right = found <= most and (least <= found or not answer["complete"])
        self.counts[
            "wrong" if not is_right else "complete" if answer["complete"] else "incomplete"
        ] += 1
        if not is_right:
            print("Wrong:", node.name, query, answer, least, most, flush=True)

    def describe(self, node):
        item = self.rng.choice(OBJECTS)
        try:
            found = node.client.describe(item)
        except TaxonetError:
            assert self.nodes.index(node) >= STEADY
            return
        names = {other.id: other.name for other in self.nodes}
        said = {(names[term["peer"]], term["term"]) for term in found["terms"]}
        truth = {(n, t) for n, peer in self.network.items() for o, t in peer.tags if o == item}
        named = {names.get(lack["peer"]) for lack in found["missing"]}
        if said <= truth and {name for name, _ in truth - said} <= named:
            self.counts["incomplete descriptions" if named else "complete descriptions"] += 1
        else:
            self.counts["wrong"] += 1
            print("Wrong:", node.name, found, truth, flush=True)

    def work(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            if self.rng.random() < 0.04 and self.restarting.acquire(blocking=False):
                try:
                    self.edit(self.rng.choice(self.nodes))
                finally:
                    self.restarting.release()
            (self.describe if self.rng.random() < 0.2 else self.ask)(self.rng.choice(self.nodes))
            time.sleep(0.04)  # sets the pace


def keep_home(_):
    pass


def lose_index(home):
    for file in home.path.glob("index.db*"):
        file.unlink()


def move_home(home):
    copy = home.path.with_name("backup")
    backup.back_up(home, copy)
    log = (home.path / "node.log").read_text()
    shutil.rmtree(home.path)
    backup.restore(Home(copy), home)
    (home.path / "node.log").write_text(log)
    shutil.rmtree(copy)


def measure(node):
    process = Path("/proc", str(node.process.pid))
    return {
        "MiB": int((process / "statm").read_text().split()[1]) / 256,
        "tasks": node.client.status()["tasks"],
        "descriptors": len(list((process / "fd").iterdir())),
    }


def main(minutes):
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        soak = Soak(cluster)
        with ThreadPoolExecutor(1) as threads:
            restarts = threads.submit(soak.restart_and_sample)
            try:
                soak.work(60 * minutes)
            finally:
                soak.over.set()
            restarts.result()
        failures = [n.log.read_text() for n in soak.nodes if "Traceback" in n.log.read_text()]
    print(dict(soak.counts))
    quarter = len(soak.samples) // 4
    for name, allowed in ALLOWED_GROWTH.items():
        series = [statistics.mean(sample[name] for sample in each) for each in soak.samples]
        medians = [statistics.median(series[n * quarter : (n + 1) * quarter]) for n in range(4)]
        print(f"{name} per steady node, by quarter: {', '.join(f'{m:.1f}' for m in medians)}")
        failures += [f"{name} grew"] * (medians[3] > allowed * medians[1])
    failures += ["wrong answers"] * bool(soak.counts["wrong"])
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main(float(sys.argv[1]))
