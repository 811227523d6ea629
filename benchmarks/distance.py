"""Round trips and times at 20, 100 and 600 ms, direct and relayed. Needs root and nftables."""

import json
import os
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

from million import object_ids

from faults.internet import PORT, Internet
from support.networks import network
from support.processes import build
from taxonet.cli.processes import Cluster, NodeProcess, wait_until
from taxonet.node.home.home import Home

ROUND_TRIPS = 0.02, 0.1, 0.6
IDS = 1_000_000
REPEATS = 5
IDLE_SECONDS = 60
CHAIN = network(
    a="t@b <= t; big@e <= big",
    b="t@c <= t; o1: own global:g",
    c="t@d <= t; o2: global:g",
    d="t@e <= t",
    e="o3: t",
)

# The benchmark's own process cannot reach a node's API in another namespace, so this runs there.
TIMER = """
import json, sys, time
from taxonet.cli import Client
client, began = Client(sys.argv[1]), time.perf_counter()
reply = client.call("GET", sys.argv[2], json.loads(sys.argv[3]))
print(time.perf_counter() - began if reply["complete"] else sys.exit(reply["missing"]))
"""


def seconds(node: NodeProcess, route: str, **given: Any) -> float:
    command = [*node.command[:5], "-c", TIMER, node.home, route, json.dumps(given)]
    return float(subprocess.check_output(command))


def cpu_seconds(node: NodeProcess) -> float:
    assert node.process
    tasks = Path("/proc", str(node.process.pid), "task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def report(what: str, taken: float, round_trip: float) -> None:
    print(f"  {what}: {1000 * taken:,.0f} ms, {taken / round_trip:.1f} round trips", flush=True)


def measure(cluster: Cluster, internet: Internet, *, is_relayed: bool) -> None:
    hub = cluster.add("hub")
    a, *others, e = nodes = build(cluster, CHAIN)
    with Home(e.home).store() as store, store.edit() as edit:
        for item in object_ids(IDS):
            edit.tag(item, "big")
    flags = "--listen", f"0.0.0.0:{PORT}", "--bootstrap", internet.open_host(hub)
    hub.start(*flags)
    for node in nodes:
        (internet.behind_firewall if is_relayed else internet.open_host)(node)
        node.start(*flags)

    def is_settled(node: NodeProcess) -> bool:
        now = node.json("status")
        is_connected = all(peer["state"] == "connected" for peer in now["peers"])
        return is_connected and not now["unpublished"]

    wait_until(lambda: all(map(is_settled, nodes)), "the index to be published", 1200)
    for round_trip in ROUND_TRIPS:
        internet.round_trip = round_trip
        for node in (a, *others):
            node.stop()
            node.start(*flags)
        wait_until(lambda: all(map(is_settled, nodes)), "the nodes to connect", 120)
        print(f"{'Relayed' if is_relayed else 'Direct'}, {1000 * round_trip:.0f} ms between sites")
        report("first query, four hops", seconds(a, "query", q="t"), round_trip)
        for what, route, given in [
            ("a partner's term", "query", {"q": "own@b", "fresh": True}),
            ("a global term", "query", {"q": "global:g", "fresh": True}),
            ("describe", "describe", {"object": "o1"}),
        ]:
            taken = statistics.median(seconds(a, route, **given) for _ in range(REPEATS))
            report(what, taken, round_trip)
        report("a million ids", seconds(a, "query", q="big", limit=1, timeout=300), round_trip)

    time.sleep(IDLE_SECONDS + 10)  # for the cache to expire
    before = [cpu_seconds(node) for node in (hub, others[0])]
    time.sleep(IDLE_SECONDS)
    for node, spent in zip((hub, others[0]), before, strict=True):
        print(f"Idle {node.name}: {(cpu_seconds(node) - spent) / IDLE_SECONDS:.3%} of a core")


def main(cluster: Cluster) -> None:
    if os.geteuid():
        print("Skipped: network namespaces need root")
        return
    for is_relayed in (False, True):
        # Large packets, so that our router, which is written in Python, is not what is measured.
        with Internet(mtu=16_000) as internet, Cluster(cluster.folder / str(is_relayed)) as own:
            measure(own, internet, is_relayed=is_relayed)
