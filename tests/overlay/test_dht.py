import random

import pytest
import trio
from kademlia.node import Node

from support.dht import Network
from taxonet.overlay import limits
from taxonet.overlay.address import Address
from taxonet.overlay.dht.contact_store import ContactStore
from taxonet.overlay.dht.lookup import Lookup
from taxonet.overlay.dht.protocol import Role
from taxonet.overlay.dht.routing import Contact, K, RoutingTable
from taxonet.overlay.dht.sweep import RegionSweep, closest
from taxonet.overlay.errors import TaxonetError
from taxonet.overlay.ids import id_from_bytes


@pytest.fixture
def network(nursery):
    return Network(nursery)


def nearest(ids, key, count):
    return set(sorted(ids, key=lambda node: node ^ key)[:count])


def test_the_table_gives_the_k_closest_that_it_knows():
    rng = random.Random(0)
    table = RoutingTable(Node(rng.randbytes(20)))
    for port in range(1, 500):
        table.add_contact(Contact(rng.getrandbits(160), Address("10.0.0.1", port)).as_node())
    known = [contact.id for contact in table.contacts()]
    for _ in range(200):
        target = Node(rng.randbytes(20))
        found = {node.long_id for node in table.find_neighbors(target)}
        assert found == nearest(known, target.long_id, K)


def test_keys_are_grouped_by_their_closest_nodes():
    rng = random.Random(0)
    nodes, keys = ([rng.getrandbits(160) for _ in range(count)] for count in (40, 500))
    placed = {key: set(near) for near, group in closest(nodes, keys, 5) for key in group}
    assert placed == {key: nearest(nodes, key, 5) for key in keys}


async def test_bulk_placement_finds_the_closest_live_nodes_with_few_lookups(
    autojump_clock, network
):
    await network.grow(90)
    for address in network.random.sample(sorted(network.nodes), 15):
        network.kill(address)
    asker, lookups = next(iter(network.nodes.values())), []
    look_up = asker.lookup
    asker.lookup = lambda target: lookups.append(target) or look_up(target)

    async def has_answered(_, answered):
        return answered

    keys = sorted(network.random.getrandbits(160) for _ in range(2000))
    groups = await RegionSweep(asker, has_answered, own=True).place(keys, 5)
    ids = [node.id for node in network.nodes.values()]
    placed = {key: set(near) for near, group in groups for key in group}
    assert placed == {key: nearest(ids, key, 5) for key in keys}
    assert len(lookups) < 20


async def test_a_node_that_can_only_dial_out_enters_no_table(autojump_clock, network):
    await network.grow(5)
    others = list(network.nodes.values())
    address, hidden = network.add()
    network.firewalled.add(address)
    await network.upkeep(hidden).join([next(iter(network.nodes))])
    await trio.sleep(60)
    assert len(hidden.table.contacts()) == 5
    assert [other.table.get(hidden.id) for other in others] == [None] * 5


async def test_a_claimed_id_does_not_displace_its_living_owner(autojump_clock, network):
    await network.grow(3)
    (entry, first), (owners_address, owner) = list(network.nodes.items())[:2]
    _, impostor = network.add(id_from_bytes(owner.id.to_bytes(20)))
    await network.upkeep(impostor).join([entry])
    await trio.sleep(60)
    assert first.table.get(owner.id).address == owners_address


async def test_a_node_that_stops_just_after_its_contact_has_moved_finds_it_again(
    autojump_clock, network, tmp_path
):
    file = tmp_path / "contacts.json"
    staying_address, staying = network.add(contacts_file=file)
    old_address, moving = network.add()
    await network.upkeep(moving).call_everyone([staying_address])
    await trio.sleep(5)
    network.kill(old_address)
    new_address, moved = network.add(id_from_bytes(moving.id.to_bytes(20)))
    await moved.protocol.ask_id(staying_address)
    assert staying.table.get(moved.id).address == old_address
    staying.contact_store.save()
    network.kill(staying_address)

    _, restarted = network.add(id_from_bytes(staying.id.to_bytes(20)), file)
    assert await network.upkeep(restarted).call_everyone([]) == []
    assert restarted.table.get(moved.id).address == new_address


async def test_a_join_is_retried_and_dead_contacts_are_dropped(autojump_clock, network, caplog):
    address, late = network.add()
    network.firewalled.add(address)
    _, node = network.add()
    await network.upkeep(node).join([address])
    assert "could not join" in caplog.text
    network.firewalled.clear()
    await trio.sleep(5)
    assert node.table.get(late.id)
    network.kill(address)
    await trio.sleep(60)
    assert node.table.contacts() == []


@pytest.mark.parametrize("text", ["example.org:8468", "[::1]:1", "10.0.0.1:65535"])
def test_an_address_reads_back(text):
    assert str(Address.parse(text)) == text


@pytest.mark.parametrize("text", ["", "example.org", "::1:80", "a:65536", "a b:1", "a:-1"])
def test_a_bad_address_is_explained(text):
    with pytest.raises(TaxonetError, match="HOST:PORT"):
        Address.parse(text)


async def test_invented_contacts_cannot_keep_a_lookup_going(autojump_clock, network):
    _, node = network.add()
    asked = []

    async def ever_closer(address, target):
        asked.append(address)
        await trio.sleep(0.01)
        return [Contact(2**159 - 20 * len(asked) - n, address) for n in range(K)]

    node.protocol.ask_neighbours = ever_closer
    await Lookup(node.protocol, 0).run([Contact(2**159, Address("10.0.0.9", 1))])
    assert len(asked) == limits.LOOKUP_REQUESTS


def test_only_so_many_contacts_are_remembered(tmp_path):
    contact_store = ContactStore(tmp_path / "contacts.json")
    for number in range(1, limits.REMEMBERED_CONTACTS + 50):
        contact_store.note(Contact(number, Address("10.0.0.1", number)), Role.HOLDER)
    contact_store.save()
    assert len(ContactStore(tmp_path / "contacts.json").entries) == limits.REMEMBERED_CONTACTS
