"""Real nodes behind NATs, firewalls and a proxy, with delay and loss. Run by `make test-faults`."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from faults.internet import PORT, Internet
from support import oracle
from support.networks import network
from support.processes import build, wait_until
from taxonet.node.home.home import Home

HIDDEN = ["nat1", "nat2", "walled", "tcp", "proxied"]
LISTEN = "--listen", f"0.0.0.0:{PORT}"


def everyone_maps_everyone(names):
    return network(
        **{
            name: f"of-{name}: own global:g;"
            + ";".join(f"own@{other} <= from-{other}" for other in names if other != name)
            for name in names
        }
    )


class Consortium:
    def __init__(self, cluster, internet):
        self.internet, self.network = internet, everyone_maps_everyone(["hub", *HIDDEN])
        self.nodes = {node.name: node for node in build(cluster, self.network)}
        hub = internet.open_host(self.nodes["hub"])
        self.flags = {name: [*LISTEN, "--bootstrap", hub] for name in self.nodes}
        internet.behind_nat(self.nodes["nat1"])
        internet.behind_nat(self.nodes["nat2"])
        internet.behind_firewall(self.nodes["walled"])
        internet.behind_firewall(self.nodes["tcp"], has_udp=False)
        self.flags["proxied"] += ["--proxy", internet.behind_proxy(self.nodes["proxied"])]
        for name in self.nodes:
            self.start(name)
        wait_until(lambda: all(map(self.has_relays, HIDDEN)), "relays", 60)

    def start(self, name):
        self.nodes[name].start(*self.flags[name])

    def ask(self, name, *arguments):
        return self.nodes[name].json(*arguments)

    def has_relays(self, name, count=1):
        return len(self.ask(name, "status")["reachability"]["relays"]) >= count

    def seconds_until_whole(self, names):
        """For all of them at once. No answer on the way may be wrong."""

        def wait(name):
            def is_whole():
                posed_at.append(time.monotonic())
                query = " OR ".join(f"from-{other}" for other in names if other != name)
                answer = self.ask(name, "query", query, "--fresh")
                truth = {f"of-{other}" for other in names if other != name}
                assert set(answer["objects"]) == truth or not answer["complete"]
                return answer["complete"]

            posed_at = []
            wait_until(is_whole, f"whole answers on {name}", 60)
            return posed_at[-1] - began

        began = time.monotonic()
        with ThreadPoolExecutor(len(names)) as threads:
            return max(threads.map(wait, names))

    def assert_every_pair_answers(self, names):
        gone = {self.nodes[name].id for name in self.nodes.keys() - names}
        for name in names:
            answer = self.ask(name, "query", "global:g", "--fresh")
            truth = oracle.answer({n: self.network[n] for n in names}, (name, "global:g"))
            assert (set(answer["objects"]), {m["peer"] for m in answer["missing"]}) == (truth, gone)
            for other in set(names) - {name}:
                term, item = f"from-{other}", f"of-{other}"
                answer = self.ask(name, "query", term, "--fresh")
                truth = oracle.answer(self.network, (name, term))
                assert (set(answer["objects"]), answer["missing"]) == (truth, [])
                found = self.ask(name, "describe", item)
                assert {m["peer"] for m in found["missing"]} <= gone
                assert {(t["name"], t["term"]) for t in found["terms"]} == {
                    (other, "own"),
                    (other, "global:g"),
                }
                assert self.ask(name, "explain", item, term)["holds"]


@pytest.fixture
def consortium(cluster):
    with Internet(round_trip=0.08, loss=0.01) as internet:
        yield Consortium(cluster, internet)


def test_one_open_host_serves_every_pair_also_after_restarts(consortium):
    names = list(consortium.nodes)
    consortium.seconds_until_whole(names)
    consortium.assert_every_pair_answers(names)
    doctor = consortium.nodes["nat1"].run("doctor")
    assert (doctor.returncode, doctor.stdout[:31]) == (0, "Reachable through the relay hub")
    invitation = consortium.ask("proxied", "invite")
    assert invitation["address"] == f"{consortium.internet.addresses['hub']}:{PORT}"
    assert "connected through hub" in consortium.nodes["tcp"].run("status").stdout
    for name in ("nat1", "proxied", "hub"):
        consortium.nodes[name].stop(kill=True)
        consortium.start(name)
        seconds = consortium.seconds_until_whole(names)
        print(f"\nAfter a restart of {name}, all answers were whole in {seconds:.1f} s")
    consortium.assert_every_pair_answers(names)


def test_idle_connections_outlive_a_nat_and_an_untag_invalidates_through_a_relay(consortium):
    consortium.flags["nat1"] += ["--lease", "600"]
    consortium.flags["nat2"] += ["--lease", "600"]
    for name in ("nat1", "nat2"):
        consortium.nodes[name].stop()
        consortium.start(name)
    consortium.seconds_until_whole(list(consortium.nodes))
    lost = consortium.ask("nat1", "status")["counters"]["connections_lost"]
    wait_until(lambda: consortium.ask("nat1", "status")["uptime_s"] > 100, "idleness", 120)
    assert consortium.ask("nat1", "status")["counters"]["connections_lost"] == lost
    consortium.ask("nat1", "query", "from-nat2")
    cached = consortium.ask("nat1", "query", "from-nat2")
    assert (cached["objects"], cached["stats"]["messages"]) == (["of-nat2"], 0)
    consortium.ask("nat2", "untag", "of-nat2", "own")
    wait_until(
        lambda: not consortium.ask("nat1", "query", "from-nat2")["objects"], "the notice", 10
    )


def test_another_relay_takes_over_from_one_that_vanishes(consortium, cluster):
    consortium.seconds_until_whole(HIDDEN)
    spare = cluster.add("spare")
    consortium.internet.open_host(spare)
    spare.start(*consortium.flags["hub"])
    wait_until(lambda: all(consortium.has_relays(n, 2) for n in HIDDEN), "a second relay", 60)
    consortium.internet.cut_off("hub")
    seconds = consortium.seconds_until_whole(HIDDEN)
    print(f"\nAfter their relay vanished, all answers were whole in {seconds:.1f} s")
    consortium.assert_every_pair_answers(HIDDEN)


def three_open_hosts(cluster, internet):
    nodes = build(cluster, everyone_maps_everyone(["a", "b", "c"]))
    entrance, *_ = map(internet.open_host, nodes)
    for node in nodes:
        node.start(*LISTEN, "--bootstrap", entrance)
    return nodes


def test_a_peer_one_and_a_half_seconds_away_is_never_blamed(cluster):
    with Internet(round_trip=1.5) as internet:
        for node in three_open_hosts(cluster, internet)[::-1] * 2:
            for query in (f"from-{'b' if node.name == 'a' else 'a'}", "global:g"):
                assert node.json("query", query, "--fresh")["missing"] == []
            assert node.json("describe", "of-b")["missing"] == []


@pytest.mark.parametrize("queue_seconds", [0.5, 5])
def test_a_peer_on_a_saturated_link_is_never_blamed(cluster, queue_seconds):
    with Internet(round_trip=0.04) as internet:
        a, b, c = three_open_hosts(cluster, internet)
        wait_until(lambda: not any(n.json("status")["unpublished"] for n in (a, b, c)), "calm")
        internet.throttle("a", "1mbit", queue_seconds)
        rng = random.Random(0)
        with Home(a.home).store() as store, store.edit() as edit:
            for _ in range(40_000):
                edit.tag(rng.randbytes(12).hex(), "big")
        a.json("tag", "last", "big")
        asked = 0
        while a.json("status")["unpublished"]:
            for node, query in ((b, "from-a"), (a, "from-c"), (c, "global:g")):
                assert node.json("query", query, "--fresh")["missing"] == []
                asked += 1
        assert b.json("query", "big@a", "--limit", "1")["count"] == 40_001
        assert a.json("status")["counters"]["connections_lost"] == 0
        print(f"\n{asked} answers were whole while a link of 1 Mbit/s was saturated")
        assert asked > 3
