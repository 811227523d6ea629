"""One real node under a memory cap, and handmade peers to try its guards."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from support import handmade
from support.networks import network
from support.processes import load, prepare, wait_until
from taxonet.node.home.home import Home

MEMORY_CAP = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))"


class Bench:
    """The node tags o1 with t, and maps x from the term y of the handmade peer `friend`."""

    def __init__(self, cluster):
        self.node, self.friend = cluster.add("node"), handmade.Handmade()
        self.peers, self.threads = [self.friend], ThreadPoolExecutor()

    def start(self, source="", **limits):
        with Home(self.node.home).store() as store, store.edit() as edit:
            edit.add_peer("friend", self.friend.id)
        load(self.node.home, "node", network(node=f"o1: t; y@friend <= x; {source}")["node"])
        prepare(self.node, MEMORY_CAP, {"SILENCE_SECONDS": 60} | limits)
        self.node.start()
        return self

    def stranger(self, **options):
        self.peers.append(handmade.Handmade())
        return self.peers[-1].connect(self.node, **options)

    def ask_friend(self, query="x", **given):
        """Starts a query that needs the friend. Returns its future, and the Ask that it causes."""
        if not self.friend.streams:
            self.friend.connect(self.node).sync()
        call = self.node.client.call
        answer = self.threads.submit(call, "POST", "query", {"q": query, **given})
        return answer, self.friend.engine_message()

    def assert_dropped(self, peer, reason, send=lambda: None):
        with suppress(OSError):  # the node may hang up before all is sent
            send()
        assert handmade.is_closed(peer.stream)
        wait_until(lambda: reason in self.node.log.read_text(), f"{reason!r} in the log")

    def assert_serves(self):
        peer = self.stranger()
        peer.send("engine", asked := handmade.ask(["t"]))
        assert peer.receive("ids")[2][1] == ["o1"]
        peer.send("engine", ["end", asked[1]])
        peer.close()


@pytest.fixture
def bench(cluster):
    """Whatever the test did, the node must still answer a newcomer afterwards."""
    bench = Bench(cluster)
    yield bench
    for peer in bench.peers:
        peer.close()
    bench.threads.shutdown()
    wait_until(lambda: not bench.node.client.status()["connections"], "the peers to be let go")
    wait_until(lambda: not bench.node.client.status()["open_queries"], "their tables to be freed")
    bench.assert_serves()
