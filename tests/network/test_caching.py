"""The cache across real node processes, with a lease so long that it cannot be what refreshes."""

from support.networks import network
from support.processes import ask, build, status, wait_until

RING = network(a="t@b <= t; o1: t", b="t@c <= t", c="t@d <= t", d="t@a <= t; o2: t; o3: t")
LONG_LEASE = "--lease", "3600"


def counter(node, name):
    return status(node)["counters"][name]


def test_a_repeat_over_a_cycle_is_free_and_an_untag_three_peers_away_shows(cluster):
    a, _, _, d = nodes = build(cluster, RING)
    cluster.start(*LONG_LEASE)
    cluster.wait_until_published()
    assert ask(a, "t")["stats"]["messages"] > 0
    wait_until(lambda: not any(status(n)["open_queries"] for n in nodes), "the query to end")
    before = [counter(node, "query_messages_sent") for node in nodes]
    for node in nodes:
        again = ask(node, "t")
        assert (again["objects"], again["stats"]["messages"]) == (["o1", "o2", "o3"], 0)
        assert again["stats"]["cache_age_s"] > 0
    assert [counter(node, "query_messages_sent") for node in nodes] == before

    d.json("untag", "o3", "t")
    wait_until(lambda: ask(a, "t")["objects"] == ["o1", "o2"], "the untag to show")


def test_a_forwarded_tail_spares_an_ask_that_was_never_sent(cluster):
    a, b = build(cluster, network(a="x@b & y@b <= t", b="o1: x y; o2: x"))
    cluster.start(*LONG_LEASE)
    cluster.wait_until_published()
    ask(b, "x OR y")
    wait_until(lambda: status(a)["cache"]["entries"], "the push")
    assert ask(a, "t")["objects"] == ["o1"]
    assert counter(a, "query_messages_sent") == 0

    b.json("tag", "o2", "y")
    wait_until(lambda: ask(a, "t")["objects"] == ["o1", "o2"], "the pushed answer to be dropped")


def test_renewing_an_unchanged_answer_does_not_resend_its_objects(cluster):
    built = network(a="y@b <= x", b=";".join(f"urn:example:{n}: y" for n in range(5000)))
    a, b = build(cluster, built)
    cluster.start("--lease", "0.2", "--no-publish")
    cluster.wait_until_published()
    assert ask(a, "x")["count"] == 5000
    before = counter(b, "bytes_sent")
    wait_until(lambda: ask(a, "x", limit=0)["stats"]["messages"], "the lease to end")
    assert counter(b, "bytes_sent") - before < before / 20


def test_what_came_from_a_peer_goes_with_it_and_edits_made_meanwhile_show(cluster):
    a, b = build(cluster, network(a="y@b <= x", b="o1: y"))
    cluster.start(*LONG_LEASE)
    ask(a, "x")
    b.stop(kill=True)
    b.json("tag", "o2", "y")
    b.start()
    assert ask(a, "x")["objects"] == ["o1", "o2"]


def test_a_mapping_by_label_follows_the_label_and_its_term(cluster, tmp_path):
    a, b = build(cluster, network(a="Bird@b <= x", b="o1: B:1"))
    cluster.start(*LONG_LEASE)
    assert ask(a, "x")["warnings"] == ["b does not know the term Bird"]
    (tmp_path / "labels.obo").write_text("[Term]\nid: B:1\nname: Bird\n")
    b.json("import", tmp_path / "labels.obo")
    wait_until(lambda: ask(a, "x")["objects"] == ["o1"], "the label to show")
    b.json("tag", "o2", "B:1")
    wait_until(lambda: ask(a, "x")["objects"] == ["o1", "o2"], "the tag to show")


def test_the_cache_command_lists_and_clears(cluster):
    a, _ = build(cluster, network(a="y@b <= x", b="o1: y"))
    cluster.start(*LONG_LEASE)
    for _ in range(3):
        ask(a, "x")
    (entry,) = a.json("cache")["entries"]
    assert (entry["key"], entry["objects"], entry["hits"]) == ("x", 1, 2)
    assert entry["bytes"] > 0 <= entry["age_s"]
    assert a.json("cache", "clear") == {"cleared": 1}
    assert ask(a, "x")["stats"]["messages"] > 0
