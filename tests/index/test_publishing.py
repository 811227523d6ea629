from support.embedded import open_nodes, until
from support.networks import network
from taxonet.node.index import entries, holdings
from taxonet.node.index.pages import LEAST_DEPTH, first_key, place_of
from taxonet.node.index.requests import Fetch
from taxonet.overlay.ids import id_to_bytes

CATALOGUE = "share ns; o0: ns:t;" + ";".join(f"o{n}: x" for n in range(40))


def with_holders(count, **peers):
    return network(**{f"h{n}": "" for n in range(count)}, **peers)


async def copies(nodes, publisher):
    """How many of the publisher's entries the other running nodes hold in all."""
    databases = [node._runtime.index.holder.database for node in nodes.values()]
    databases.remove(nodes[publisher]._runtime.index.holder.database)
    held = [await database.run(holdings.usage) for database in databases]
    return sum(usage.get(id_to_bytes(nodes.ids[publisher]), 0) for usage in held)


async def holders_of(nodes, item):
    """A publisher has all of its own entries."""
    request = Fetch([entries.object_key(item)], [])
    found = {"p"}
    for name, node in nodes.items():
        if (await node._runtime.index.holder.fetch_from(node.id, request)).bundles:
            found.add(name)
    return found


def closest(nodes, item):
    key = first_key(LEAST_DEPTH, *place_of(entries.object_key(item), LEAST_DEPTH))
    return set(sorted(nodes, key=lambda n: int.from_bytes(id_to_bytes(nodes.ids[n])) ^ key)[:5])


async def is_on_the_closest(nodes, items):
    return all([await holders_of(nodes, item) >= closest(nodes, item) for item in items])


async def test_objects_have_five_copies_and_terms_more(tmp_path):
    async with open_nodes(tmp_path, with_holders(7, p=CATALOGUE), only=[]) as nodes:
        for name in nodes.ids:
            await nodes.start(name)
        await nodes.published()
        own = sum("p" in closest(nodes, f"o{n}") for n in range(40))
        assert await copies(nodes, "p") == 5 * 40 - own + 7


async def test_a_node_that_started_alone_publishes_once_it_has_company(tmp_path):
    async with open_nodes(tmp_path, network(p=CATALOGUE, h=""), only=["p"]) as nodes:
        assert (await nodes["p"].status())["unpublished"] == 41
        await nodes.start("h")
        await nodes.published()
        assert (await nodes["h"].status())["index"]["held"] == 41


async def test_an_edit_publishes_only_what_changed_and_untag_and_unshare_withdraw(tmp_path):
    async with open_nodes(tmp_path, network(p=CATALOGUE, h="share ns; mine: ns:t")) as nodes:
        before = (await nodes["p"].status())["counters"]["bytes_sent"]
        await nodes["p"].tag("o1", "y")
        await nodes["p"].untag("o2", "x")
        await nodes.published()
        assert (await nodes["p"].status())["counters"]["bytes_sent"] - before < 1500 < before
        assert await nodes.described("h", "o1") == {("p", "x"), ("p", "y")}
        assert await nodes.described("h", "o2") == set()

        assert (await nodes["h"].query("ns:t")).objects == ["mine", "o0"]
        await nodes["p"]._runtime.edit(lambda edit: edit.unshare("ns"))
        await nodes.published()
        await nodes.stop("p")
        answer = await nodes["h"].query("ns:t", fresh=True)
        assert (answer.objects, answer.complete) == (["mine"], True)


async def test_entries_outlive_their_publisher_and_a_restart_of_every_holder(tmp_path):
    async with open_nodes(tmp_path, with_holders(2, p=CATALOGUE)) as nodes:
        for name in list(nodes):
            await nodes.stop(name)
        await nodes.start("h0")
        await nodes.start("h1")
        (term,) = (await nodes["h1"].describe("o7")).terms
        assert (term.name, term.term) == ("p", "x")


async def test_entries_follow_as_holders_come_and_go_with_or_without_their_publisher(tmp_path):
    items = [f"o{n}" for n in range(40)]
    first = ["h0", "p", "h1", "h2", "h3", "h4", "h5"]
    async with open_nodes(tmp_path, with_holders(8, p=CATALOGUE), only=first) as nodes:
        await nodes.start("h6")
        await nodes.stop("h1")
        await until(lambda: is_on_the_closest(nodes, items))
        await nodes.stop("p")
        await nodes.start("h7")
        await until(lambda: is_on_the_closest(nodes, items), 90)


async def test_no_publish_keeps_objects_out_and_still_answers(tmp_path):
    built = network(h="x@p <= y; share ns", p=CATALOGUE)
    async with open_nodes(tmp_path, built) as nodes:
        await nodes.stop("p")
        await nodes.start("p", publish=False)
        await nodes.published()
        assert await nodes.described("h", "o1") == set()
        assert (await nodes["h"].query("y")).count == 40
        assert (await nodes["h"].query("ns:t")).objects == ["o0"]


async def test_a_limited_namespace_takes_nothing_from_strangers(tmp_path):
    built = network(a="o1: global:t", friend="o2: global:t", stranger="spam: global:t")
    async with open_nodes(tmp_path, built) as nodes:
        assert (await nodes["a"].query("global:t")).count == 3
        await nodes["a"].add_peer("friend", nodes.ids["friend"])
        await nodes["a"]._runtime.edit(lambda edit: edit.share("global", limited=True))
        answer = await nodes["a"].query("global:t")
        assert (answer.objects, answer.complete) == (["o1", "o2"], True)
