"""Nodes that can only dial out, and nodes that are far away."""

import pytest
import trio

from support import oracle, virtual
from support.networks import network
from support.processes import write_peer
from support.virtual import virtually
from taxonet.overlay import limits
from taxonet.overlay.errors import PeerUnavailable
from taxonet.overlay.relays.messages import CircuitOpened, OpenCircuit, show_ticket

RING = network(
    a="t@b <= t; o1: t; o2: global:g",
    b="t@c <= t; o3: t global:g",
    c="t@a <= t; o4: t; o5: global:g",
)


async def consortium(world, built=RING, relays=("hub",), *, has_udp=True, **settings):
    """Open relays, and peers behind firewalls that know one another by id alone."""
    for name in (*relays, *built):
        world.add(name)
    for name in relays:
        await world.start(name, next(iter(world.running), None), **settings)
    for name, peer in built.items():
        peer.listed = set(built) - {name}
        await world.edit(name, lambda edit, n=name, p=peer: write_peer(edit, n, p, world.ids))
        world.hide(name, has_udp=has_udp)
        await world.start(name, relays[0])
    await world.published()


async def assert_whole(world, built=RING):
    for name in built:
        for term in ("t", "global:g"):
            answer = await world[name].query(term, fresh=True)
            assert (set(answer.objects), answer.missing) == (oracle.answer(built, (name, term)), [])
        found = await world[name].describe("o3")
        assert ({t.term for t in found.terms}, found.missing) == ({"t", "global:g"}, [])


async def status(world, name):
    return await world[name].status()


@pytest.mark.parametrize("has_udp", [True, False])
@virtually
async def test_one_open_node_is_enough(world, has_udp):
    await consortium(world, has_udp=has_udp)
    await trio.sleep(5)
    await assert_whole(world)
    now = await status(world, "a")
    assert (now["reachability"]["direct"], now["reachability"]["udp"]) == (False, has_udp)
    assert [relay["name"] for relay in now["reachability"]["relays"]] == ["hub"]
    assert [peer["via"] for peer in now["peers"]] == ["hub", "hub"]
    assert (await world["a"].query("t")).count == 3
    await world["c"].untag("o4", "t")
    await trio.sleep(0.5)
    assert (await world["a"].query("t")).objects == ["o1", "o3"]
    await world["c"].tag("o4", "t")
    for name, away in (("b", 0), ("hub", 0), ("hub", 300)):
        await world.stop(name)
        await trio.sleep(away)
        await world.start(name)
        await trio.sleep(10)
        await assert_whole(world)


@pytest.mark.parametrize("has_udp", [True, False])
@pytest.mark.parametrize("how", ["stops", "freezes"])
@virtually
async def test_another_relay_takes_over(world, how, has_udp):
    await consortium(world, relays=("hub", "spare"), has_udp=has_udp)
    await trio.sleep(5)
    await assert_whole(world)
    used = (await status(world, "a"))["peers"][0]["via"]
    await world.stop(used) if how == "stops" else world.pause([used])
    await trio.sleep(10)
    await assert_whole(world)


@virtually
async def test_a_direct_path_is_preferred_and_an_open_node_keeps_no_relay(world):
    await consortium(world)
    world.add("open")
    await world.start("open", "hub")
    await trio.sleep(limits.IDLE_SECONDS + 100)
    await world.edit("open", lambda edit: edit.add_peer("a", world.ids["a"]))
    assert (await world["open"].query("t@a")).count == 3
    now = await status(world, "open")
    assert [peer["via"] for peer in now["peers"]] == [""]
    assert (now["reachability"]["direct"], now["reachability"]["relays"]) == (True, [])


@virtually
async def test_a_hidden_node_is_found_in_a_network_too_large_to_ask_everyone(world):
    await consortium(world, network(a="o1: t", b=""), [f"n{n}" for n in range(45)])
    await trio.sleep(30)
    for name in ("n7", "n21", "n44", "b"):
        answer = await world[name].query(f"t@{world.ids['a']}")
        assert (answer.objects, answer.missing) == (["o1"], [])


@virtually
async def test_an_invitation_with_the_relays_address_is_enough(world):
    await consortium(world)
    world.add("new")
    world.hide("new", has_udp=False)
    await world.start("new")
    await world["new"].add_peer("a", world.ids["a"], world.address("hub"))
    assert (await world["new"].query("t@a")).count == 3
    await trio.sleep(10)
    assert (await world["new"].query("global:g")).count == 3


@virtually
async def test_no_relay_relays_for_nobody(world):
    await consortium(world, relay=False)
    assert world.missing(await world["a"].query("t")) == {"b"}
    diagnosis = await world.operations("a").diagnose()
    assert "It has no relay" in diagnosis.advice[-1]


@virtually
async def test_a_private_node_relays_for_its_listed_peers_only(world):
    await consortium(world)
    for name in "ab":
        await world.list_peer("hub", name)
        await world.list_peer(name, "hub")
    await world.restart("hub", private=True)
    await trio.sleep(10)
    answer = await world["a"].query("t")
    assert (answer.objects, world.missing(answer)) == (["o1", "o3"], {"c"})
    assert (await status(world, "hub"))["reachability"]["relaying_for"] == 2


async def circuit(world, caller, callee):
    overlay = world[caller]._runtime.overlay
    request = OpenCircuit(world.ids.get(callee, callee))
    return await overlay.request(world.ids["hub"], "circuit", request, CircuitOpened)


@virtually
async def test_a_relay_dials_nobody_on_request_and_a_ticket_serves_once(world):
    await consortium(world)
    world.add("open")
    await world.start("open", "hub")
    await trio.sleep(limits.IDLE_SECONDS + 100)
    world.hosts["hub"].dialled.clear()
    assert (await circuit(world, "a", "open")).ticket is None
    assert (await circuit(world, "a", "z" * 32)).ticket is None
    ticket = (await circuit(world, "a", "b")).ticket
    hub = world["hub"]._runtime.overlay.address
    first, again, invented = [
        await show_ticket(world.hosts["a"], "", hub, shown) for shown in (ticket, ticket, bytes(16))
    ]
    _, key = await world.hosts["a"].secure_as_caller(first)
    assert key == world.home("b").identity().public_key
    assert await again.stream.receive_some() == await invented.stream.receive_some() == b""
    assert world.hosts["hub"].dialled == set()


@virtually
async def test_a_relay_holds_its_limits_on_circuits_and_shares_them(world, monkeypatch):
    await consortium(world, network(a="", b="", c=""))
    relay = world["hub"]._runtime.relay
    await trio.sleep(limits.IDLE_SECONDS + 100)
    monkeypatch.setattr(limits, "CIRCUITS", 6)
    monkeypatch.setattr(limits, "CIRCUITS_PER_PEER", 5)

    async def open_many(caller):
        with pytest.raises(PeerUnavailable, match="too many circuits"):
            for _ in range(7):
                await circuit(world, caller, "c")
        return sorted(world.names[circuit.caller] for circuit in relay.circuits)

    assert await open_many("a") == list("aaaaa")
    assert await open_many("b") == list("aaabbb")
    await trio.sleep(30)
    assert not relay.circuits, "tickets that nobody showed have lapsed"


@virtually
async def test_a_relay_holds_its_limits_on_reservations_and_bytes(world, monkeypatch):
    monkeypatch.setattr(limits, "RESERVATIONS", 2)
    many = ";".join(f"{n * 7919 % 10007:x}-{n * 104729:x}: t" for n in range(5000))
    await consortium(world, network(a="", b=many, c=""))
    assert (await status(world, "c"))["reachability"]["relays"] == []
    bandwidth = world["hub"]._runtime.relay.bandwidth
    monkeypatch.setattr(limits, "RELAY_BYTES_PER_SECOND", 20_000)
    began, before = trio.current_time(), bandwidth.carried
    assert (await world["c"].query("t@b")).count == 5000
    seconds, carried = trio.current_time() - began, bandwidth.carried - before
    assert 20_000 < carried < 20_000 * (seconds + 0.3)

    monkeypatch.setattr(limits, "RELAY_BYTES_PER_DAY", carried)
    await world["c"].query("t@b", fresh=True)
    (lack,) = (await world["c"].query("t@b", fresh=True)).missing
    assert "all that it will for this node today" in lack.reason
    assert (await world["a"].query("t@b")).complete


@virtually
async def test_callers_get_equal_shares_of_bandwidth_however_many_circuits_they_have(world):
    await consortium(world, {})
    bandwidth, spent = world["hub"]._runtime.relay.bandwidth, {"greedy": 0, "modest": 0}

    async def spend(caller):
        while True:
            await bandwidth.spend(caller, limits.MIB)
            spent[caller] += 1

    with trio.move_on_after(10):
        async with trio.open_nursery() as circuits:
            for caller in ["greedy"] * 20 + ["modest"]:
                circuits.start_soon(spend, caller)
    assert abs(spent["greedy"] - spent["modest"]) <= 2 < spent["modest"]


async def open_ring(world):
    for name in RING:
        world.add(name)
    for name, peer in RING.items():
        peer.listed = set(RING) - {name}
        await world.edit(name, lambda edit, n=name, p=peer: write_peer(edit, n, p, world.ids))
        await world.start(name, next(iter(world.running), None))


@pytest.mark.parametrize("round_trip", [0.6, 0.8, 1.5])
@pytest.mark.parametrize("is_relayed", [False, True])
def test_a_live_peer_that_is_far_away_is_never_blamed(round_trip, is_relayed):
    async def scenario(world):
        await (consortium if is_relayed else open_ring)(world)
        await trio.sleep(10 * round_trip * is_relayed)
        await assert_whole(world)
        await trio.sleep(2 * limits.IDLE_SECONDS)
        await assert_whole(world)

    virtual.run(scenario, delay=round_trip / 2)


@pytest.mark.parametrize("is_relayed", [False, True])
@virtually
async def test_a_near_dead_peer_costs_about_three_seconds(world, is_relayed):
    await (consortium if is_relayed else open_ring)(world)
    await trio.sleep(10)
    world.pause(["b"])
    for _ in range(3):
        began = trio.current_time()
        assert world.missing(await world["a"].query("t", fresh=True)) == {"b"}
        assert trio.current_time() - began < 3.3


@pytest.mark.parametrize("others", [0, 9])
def test_with_warm_connections_a_global_term_and_a_description_take_one_round_trip(others):
    async def scenario(world):
        await open_ring(world)
        for number in range(others):
            world.add(f"n{number}")
            await world.start(f"n{number}", "a")
        await trio.sleep(30)
        for _ in range(2):
            began = trio.current_time()
            assert (await world["a"].query("global:g", fresh=True)).count == 3
            asked = trio.current_time()
            assert (await world["a"].describe("o3")).complete
        assert asked - began < 0.13
        assert trio.current_time() - asked < 0.13

    virtual.run(scenario, delay=0.05)
