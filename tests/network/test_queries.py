"""Queries across real node processes."""

import random
import signal
import subprocess

import pytest

from support import oracle
from support.networks import (
    MODES,
    clique,
    network,
    paper_network,
    random_network,
    random_query,
    written,
)
from support.processes import ask, build, freeze, status, thaw, wait_until

CHAIN = network(a="o1: x; o2: x; y@b <= y", b="o1: y; z@c <= y", c="o2: z")


def sent(nodes):
    return sum(status(node)["counters"]["query_messages_sent"] for node in nodes)


def open_queries(*nodes):
    return [status(node)["open_queries"] for node in nodes]


def test_the_papers_network(cluster):
    a, *_ = build(cluster, paper_network())
    cluster.start()
    assert a.run("query", "a2").stdout == "o1\no2\no4\no6\no7\n"
    for query, asks in (("a2", 11), ("a2 AND a3", 13)):
        trace = a.json("query", query, "--engine", "paths", "--fresh", "--trace")["trace"]
        assert sum(line["kind"] == "ask" for line in trace) == asks
    assert "a -> b  Ask b1 & b2, b3" in a.run("query", "a2", "--fresh", "--trace").stderr


@pytest.mark.parametrize("seed", range(3))
def test_random_networks_in_mixed_modes_equal_the_oracle(cluster, seed):
    rng, built = random.Random(seed), {}
    while len(built) < 4:
        built = random_network(rng, tacit=True)
    first, *others = nodes = build(cluster, built)
    first.start()
    for node in others:
        node.start("--bootstrap", first.address, "--cache", rng.choice(MODES))
    cluster.wait_until_published()
    for _ in range(30):
        node = rng.choice(nodes)
        query = random_query(rng, built, node.name)
        answer = ask(node, written(query, node.name))
        assert (answer["objects"], answer["complete"]) == (
            sorted(oracle.answer(built, query)),
            True,
        )


def test_stats_count_every_message_that_was_sent(cluster):
    nodes = build(cluster, clique(4))
    cluster.start()
    cluster.wait_until_published()
    for engine in ("tabled", "paths"):
        before = sent(nodes)
        answer = ask(nodes[0], "t OR global:none@p1", fresh=True, engine=engine)
        wait_until(lambda: not any(open_queries(*nodes)), "the tables to be freed")
        assert answer["stats"]["messages"] == sent(nodes) - before > 0
        assert answer["warnings"] == ["p1 does not know the term global:none"]


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_a_lost_peer_is_named_and_used_again_when_it_returns(cluster, fault):
    a, _, c = build(cluster, CHAIN)
    cluster.start()
    assert ask(a, "y", fresh=True)["objects"] == ["o1", "o2"]
    c.stop(kill=True) if fault == "killed" else freeze(c)

    done = a.run("query", "y")
    assert (done.returncode, done.stdout) == (3, "o1\n")
    assert done.stderr.startswith("incomplete: c: ")
    answer = ask(a, "x AND NOT y")
    assert (answer["objects"], answer["unconfirmed"]) == ([], ["o2"])
    assert [lack["peer"] for lack in answer["missing"]] == [c.id]

    c.start() if fault == "killed" else thaw(c)  # at a new address, and with no bootstrap peer
    answer = ask(a, "y")
    assert (answer["objects"], answer["complete"]) == (["o1", "o2"], True)


PATIENT = {"SILENCE_SECONDS": 600, "DIAL_SECONDS": 600}


@pytest.mark.parametrize("ending", ["ctrl-c", "origin-killed", "peer-killed"])
def test_a_query_that_is_cut_short_is_freed_on_every_peer(cluster, ending):
    built = network(a="y@b <= x", b="o1: y; y@c <= y", c="y@b <= y; y@d <= y", d="o2: y")
    a, b, c, d = build(cluster, built, limits=PATIENT)
    cluster.start()
    ask(a, "x", fresh=True)
    freeze(d)
    command = [*a.command, "--home", a.home, "query", "x", "--timeout", "3000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as query:
        wait_until(lambda: open_queries(a, b, c) == [1, 1, 1], "the query to spread")
        if ending == "ctrl-c":
            query.send_signal(signal.SIGINT)
        else:
            (a if ending == "origin-killed" else d).stop(kill=True)
        printed, complaint = query.communicate(timeout=30)
    assert b"Traceback" not in complaint
    assert (query.returncode, printed) == ((3, b"o1\n") if ending == "peer-killed" else (1, b""))
    if d.process:
        thaw(d)
    wait_until(lambda: not any(open_queries(*cluster.running())), "the tables to be freed")


def test_a_timeout_blames_the_silent_peer_and_not_the_one_between(cluster):
    a, b, c = build(cluster, CHAIN, limits=PATIENT)
    cluster.start()
    ask(a, "y", fresh=True)
    freeze(c)
    answer = a.json("query", "y", "--timeout", "4")
    assert (answer["objects"], [lack["name"] for lack in answer["missing"]]) == (["o1"], ["c"])
    thaw(c)
    wait_until(lambda: not any(open_queries(a, b, c)), "the tables to be freed")


def test_a_large_answer_arrives_whole_over_two_hops(cluster):
    built = network(a="y@b <= x", b="z@c <= y", c="")
    objects = [f"urn:example:{number:07}" for number in range(150_000)]
    built["c"].tags = {(item, "z") for item in objects}
    a, *_ = build(cluster, built)
    cluster.start("--no-publish")
    assert a.json("query", "x")["objects"] == objects
    assert a.run("query", "x", "--count").stdout == "150000\n"
    assert a.run("query", "x", "--limit", "2").stdout.split() == objects[:2]


def test_the_paths_budget_points_to_the_default_engine(cluster):
    first, *_ = build(cluster, clique(4), limits={"PATH_ASKS": 3})
    cluster.start()
    done = first.run("query", "t", "--engine", "paths")
    assert done.returncode == 1
    assert "--engine tabled" in done.stderr


def test_many_mapped_terms_are_sent_once_and_still_follow_edits(cluster):
    mappings = "; ".join(f"subject{n}@b <= x" for n in range(500))
    tags = "; ".join(f"o{n}: subject{n}" for n in range(500))
    a, b = build(cluster, network(a=mappings, b=tags))
    cluster.start()
    cluster.wait_until_published()

    def bytes_to_ask(count):
        before = status(a)["counters"]["bytes_sent"]
        assert ask(a, "x", fresh=True)["count"] == count
        return status(a)["counters"]["bytes_sent"] - before

    assert bytes_to_ask(500) > 5000
    wait_until(lambda: bytes_to_ask(500) < 1000, "the terms to be kept")
    b.json("tag", "newcomer", "subject7")
    assert ask(a, "x", fresh=True)["count"] == 501
    b.json("term", "remove", "subject7", "--force")
    answer = ask(a, "x", fresh=True)
    assert (answer["count"], len(answer["warnings"])) == (499, 1)
    b.stop()
    b.start("--listen", b.address)
    assert ask(a, "x", fresh=True)["count"] == 499
