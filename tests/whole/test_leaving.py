"""How a provider stops counting, and what a holder does when it is full or a week has passed."""

import pytest
import trio

from support.networks import network
from support.processes import write_peer
from support.virtual import DAY, virtually
from taxonet.node import TaxonetError
from taxonet.node.home.forgetting import forget_while_stopped

CATALOGUE = ";".join(f"o{n}: x" for n in range(300))


async def start(world, settings=None, **peers):
    for name, peer in network(**peers).items():
        world.add(name)
        await world.edit(name, lambda edit, n=name, p=peer: write_peer(edit, n, p))
        await world.start(name, next(iter(world.running), None), **(settings or {}).get(name, {}))
    await trio.sleep(10)


async def lacks(world, query="global:t"):
    return world.missing(await world["a"].query(query, fresh=True))


def states(world):
    return {p["name"]: p["state"] for p in world.operations("a").providers("global")["providers"]}


@virtually
async def test_a_stranger_lapses_after_a_week_and_a_listed_peer_never(world):
    await start(world, a="", hub="", listed="o1: global:t", stranger="o2: global:t")
    await world.list_peer("a", "listed")
    await world.stop("listed")
    await world.stop("stranger")
    await trio.sleep(6 * DAY)
    assert await lacks(world) == {"listed", "stranger"}
    await trio.sleep(2 * DAY)
    assert await lacks(world) == {"listed"}
    assert (states(world)["listed"], states(world)["stranger"]) == ("down", "lapsed")
    await world.start("stranger")
    await trio.sleep(10)
    assert (await world["a"].query("global:t")).objects == ["o2"]


@pytest.mark.parametrize("is_running", [True, False])
@virtually
async def test_a_forgotten_provider_counts_again_only_when_it_returns(world, is_running):
    await start(world, a="o0: global:t", hub="", b="o1: global:t")
    await world.stop("b")
    assert await lacks(world) == {"b"}
    if is_running:
        with pytest.raises(TaxonetError, match="nobody"):
            await world.operations("a").forget_peer("nobody")
        await world.operations("a").forget_peer(world.ids["b"])
    await world.stop("a")
    if not is_running:
        forget_while_stopped(world.home("a"), world.ids["b"])
    await world.start("a")
    assert (await lacks(world), states(world)["b"]) == (set(), "forgotten")
    await world.start("b")
    await trio.sleep(10)
    assert (await world["a"].query("global:t")).objects == ["o0", "o1"]


@virtually
async def test_a_listed_provider_that_is_down_may_have_gained_any_term_of_its_namespace(world):
    await start(world, a="share ns; o0: ns:new global:t", hub="", b="share ns; o1: ns:old")
    await world.list_peer("a", "b")
    world.partition(["b"])
    await world["b"].tag("o2", "ns:new")
    assert (await lacks(world, "ns:new"), await lacks(world, "global:t")) == ({"b"}, set())


@virtually
async def test_so_may_one_that_refuses_us(world):
    await start(world, a="share ns; o0: ns:new", hub="", b="share ns; o1: ns:old")
    await world.list_peer("a", "b")
    await world.edit("b", lambda edit: (edit.block(world.ids["a"]), edit.tag("o2", "ns:new")))
    world.partition(["hub"])
    await trio.sleep(5)
    assert "b" in await lacks(world, "ns:new")


@virtually
async def test_entries_that_find_no_room_are_shown_and_never_denied(world):
    small = {"index_bytes": 20_000}
    await start(world, {"a": small, "hub": small}, a="", hub="", p=CATALOGUE)
    publisher = await world["p"].status()
    assert 0 < publisher["index"]["without_room"] == publisher["unpublished"] < 300
    assert 0 < (await world["a"].status())["index"]["held_bytes"] <= 20_000
    await world.stop("p")
    found = [await world["a"].describe(f"o{n}") for n in range(300)]
    unknown = [description for description in found if not description.terms]
    assert len(unknown) == publisher["index"]["without_room"]
    assert all(world.missing(description) == {"p"} for description in unknown)

    await world.start("p")
    await world.restart("hub", index_bytes=10**6)
    await world.published("p")
    assert (await world["p"].status())["index"]["without_room"] == 0


@virtually
async def test_an_unchanged_catalogue_is_renewed_by_its_seals_alone(world):
    await start(world, a="", hub="", p=CATALOGUE)
    traffic = world["p"]._runtime.overlay.pool.traffic
    await trio.sleep(9 * DAY)
    before = traffic.bytes_sent
    await trio.sleep(DAY)
    assert traffic.bytes_sent - before < before / 9
    await world.stop("p")
    await trio.sleep(6 * DAY)
    assert [term.term for term in (await world["a"].describe("o7")).terms] == ["x"]
