from support.networks import network
from support.processes import ask, load, status, wait_until


def meet(node, other):
    node.json("peer", "add", other.name, other.id, other.address)


def test_a_private_node_deals_with_listed_peers_alone(cluster):
    stranger, private, friend = (cluster.add(n) for n in ("stranger", "private", "friend"))
    load(private.home, "private", network(private="secret: t global:t")["private"])
    stranger.json("tag", "spam", "global:t")
    stranger.start()
    private.start("--private", "--bootstrap", stranger.address)
    friend.start("--bootstrap", stranger.address)
    meet(private, friend)
    for node in (friend, stranger):
        meet(node, private)
    wait_until(lambda: not any(status(n)["unpublished"] for n in (private, stranger)), "publishing")

    assert ask(friend, "t@private")["objects"] == ["secret"]
    (lack,) = ask(stranger, "t@private")["missing"]
    assert lack["reason"].startswith("refused: the node is private")
    assert "refused" in stranger.run("terms", "--peer", "private").stderr
    assert ask(private, "global:t")["objects"] == ["secret"]
    own_entries = 2  # an object and a global term
    assert [status(node)["index"]["held"] for node in (private, stranger)] == [own_entries] * 2
    assert friend.client.describe("secret")["terms"]
    assert stranger.client.describe("secret")["terms"] == []


def test_blocking_takes_effect_at_once_and_can_be_lifted(cluster):
    a, b = cluster.add("a"), cluster.add("b")
    cluster.introduce()
    b.json("tag", "o", "t")
    cluster.start()
    assert ask(a, "t@b")["complete"]
    b.json("peer", "block", "a")
    (lack,) = ask(a, "t@b", fresh=True)["missing"]
    assert lack["reason"] == "refused: the peer is blocked"
    b.json("peer", "unblock", "a")
    assert ask(a, "t@b")["objects"] == ["o"]
