import random

import pytest

from support import oracle
from support.embedded import open_nodes
from support.networks import MODES, OBJECTS, network, random_network, random_query, written
from support.processes import load


@pytest.mark.parametrize("seed", range(24))
async def test_queries_and_all_four_descriptions_equal_the_oracle(tmp_path, seed):
    rng, built = random.Random(seed), {}
    while len(built) < 3:
        built = random_network(rng, tacit=True)
    async with open_nodes(tmp_path, built, cache=MODES[seed % len(MODES)]) as nodes:
        for name, node in nodes.items():
            for other in built.keys() - {name}:
                await node.add_peer(other, nodes.ids[other])
            for _ in range(4):
                query = random_query(rng, built, name)
                answer = await node.query(written(query, name))
                assert (answer.objects, answer.complete) == (
                    sorted(oracle.answer(built, query)),
                    True,
                )
        for item in OBJECTS:
            asker = rng.choice(sorted(built))
            tagged = {(peer, term) for peer in built for o, term in built[peer].tags if o == item}
            alone = oracle.implied({asker: built[asker]}, item)
            assert await nodes.described(asker, item) == tagged
            assert await nodes.described(asker, item, implied=True) == oracle.implied(built, item)
            assert await nodes.described(asker, item, local=True) == {
                t for t in tagged if t[0] == asker
            }
            assert await nodes.described(asker, item, local=True, implied=True) == alone


async def test_implied_terms_reach_a_mediator_whose_conjuncts_come_from_two_peers(tmp_path):
    built = network(a="o: x", b="o: y", m="x@a & y@b <= both", top="both@m <= far", asker="")
    async with open_nodes(tmp_path, built) as nodes:
        implied = await nodes.described("asker", "o", implied=True)
        assert implied == {("a", "x"), ("b", "y"), ("m", "both"), ("top", "far")}
        await nodes.stop("m")
        found = await nodes["asker"].describe("o", implied=True)
        assert [lack.peer for lack in found.missing] == [nodes.ids["m"]]


async def test_an_unknown_object_is_told_apart_from_a_failed_lookup(tmp_path):
    async with open_nodes(tmp_path, network(a="", b="o: t")) as nodes:
        assert await nodes.described("a", "nothing") == set()
        await nodes.stop("b")
        assert await nodes.described("a", "o") == {("b", "t")}
        found = await nodes["a"].describe("nothing")
        assert [lack.peer for lack in found.missing] == ["index"]


def test_one_global_term_on_30_peers_costs_at_most_4_messages_each(cluster):
    """In processes: so many nodes in one event loop miss each other's deadlines."""
    built = network(asker="", **{f"p{n}": f"o{n}: global:t" for n in range(30)})
    asker, *providers = nodes = [cluster.add(name) for name in built]
    for node in nodes:
        load(node.home, node.name, built[node.name])
    asker.start()
    for node in providers:
        node.start("--bootstrap", asker.address)
    cluster.wait_until_published()
    answer = asker.client.query("global:t")
    assert (answer["count"], answer["complete"]) == (30, True)
    assert answer["stats"]["messages"] <= 4 * 30
