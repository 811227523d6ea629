import time

import pytest
import trio
from msgspec.structs import replace

from support.embedded import open_nodes
from support.networks import network
from support.singles import seal
from taxonet.node import limits
from taxonet.node.index import entries, fetching, holdings
from taxonet.node.index.entries import Bundle, ObjectPayload, object_key
from taxonet.node.index.requests import Fetch, Fetched
from taxonet.overlay.errors import PeerUnavailable
from taxonet.overlay.identity import Identity
from taxonet.overlay.schema import encode


@pytest.fixture
def publisher(tmp_path):
    return Identity.create(tmp_path / "publisher.pem", "publisher")


def bundle(publisher, term, sequence=1, items=("o",), lifetime=3600):
    payload = encode(ObjectPayload(((term, ""),)))
    drafts = [(object_key(item), sequence, payload) for item in items]
    return seal(publisher, drafts, int(time.time()) + lifetime, entries.OBJECT_COPIES)


async def store(nodes, *bundles):
    """From a to b, over their connection."""
    await nodes["a"]._runtime.index.holder.store_at(nodes.ids["b"], list(bundles))


async def terms(node, item="o"):
    return [term.term for term in (await node.describe(item)).terms]


def forgeries(publisher, other):
    true = bundle(publisher, "true", 2)
    lie = bundle(other, "forged", 3)
    (entry,) = true.entries
    return [
        Bundle(true.seal, [replace(entry, payload=lie.entries[0].payload)]),
        Bundle(true.seal, [replace(entry, sequence=9)]),
        Bundle(replace(true.seal, expires=true.seal.expires + 1), [entry]),
        Bundle(replace(true.seal, name="someone else"), [entry]),
        Bundle(replace(lie.seal, publisher=publisher.public_key), lie.entries),
    ]


def misdated(publisher):
    """Only holders judge these, and only when a first-release node passes them on."""
    return [
        bundle(publisher, "for ever", 4, lifetime=10 * entries.LIFETIME_SECONDS),
        bundle(publisher, "expired", 5, lifetime=-1),
    ]


async def test_holders_drop_forged_entries(tmp_path, publisher):
    async with open_nodes(tmp_path, network(a="", b="")) as nodes:
        for forged in forgeries(publisher, nodes["a"]._runtime.identity) + misdated(publisher):
            with pytest.raises(PeerUnavailable, match="refused: 1 entries are forged"):
                await store(nodes, forged)
        assert (await nodes["b"].status())["index"]["held"] == 0


@pytest.mark.parametrize("which", range(5))
async def test_readers_drop_what_a_dishonest_holder_forges(tmp_path, publisher, which):
    async with open_nodes(tmp_path, network(a="", b="")) as nodes:
        forged = forgeries(publisher, nodes["a"]._runtime.identity)[which]
        database = nodes["b"]._runtime.index.holder.database
        await database.run(holdings.store, [(forged, time.time() + 3600)], b"", 10**6)
        assert await terms(nodes["b"]) != []
        assert await terms(nodes["a"]) == []


async def test_an_old_entry_never_replaces_a_newer_one(tmp_path, publisher):
    async with open_nodes(tmp_path, network(a="", b="")) as nodes:
        await store(nodes, bundle(publisher, "new", 2))
        await store(nodes, bundle(publisher, "old", 1, lifetime=7200))
        await nodes["b"]._runtime.index.holder.store_at(nodes.ids["a"], [bundle(publisher, "old")])
        assert await terms(nodes["a"]) == await terms(nodes["b"]) == ["new"]


async def test_a_key_with_1000_concurrent_publishers_reads_back_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "_REPLY_BYTES", 2000)  # so that it takes several pages
    publishers = [Identity.create(tmp_path / f"{n}.pem", f"p{n}") for n in range(1000)]
    bundles = [bundle(publisher, publisher.name) for publisher in publishers]
    async with open_nodes(tmp_path, network(a="", b="")) as nodes:
        async with trio.open_nursery() as tasks:
            for start in range(0, 1000, 50):
                tasks.start_soon(store, nodes, *bundles[start : start + 50])
        found = await nodes["a"].describe("o")
        assert {(t.peer, t.term) for t in found.terms} == {(p.id, p.name) for p in publishers}
        assert found.complete


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("ENTRIES_PER_PUBLISHER", 3),
        ("ENTRY_BYTES_PER_PUBLISHER", 1000),
        ("index_bytes", 1000),
    ],
)
async def test_a_quota_refuses_more_and_keeps_what_was_stored(
    tmp_path, publisher, monkeypatch, limit, value
):
    settings = {limit: value} if limit.islower() else {}
    if not settings:
        monkeypatch.setattr(limits, limit, value)
    async with open_nodes(tmp_path, network(a="", b=""), **settings) as nodes:
        await store(nodes, bundle(publisher, "first"))
        with pytest.raises(PeerUnavailable, match=r"refused: .*(quota|full)"):
            await store(nodes, bundle(publisher, "more", items="abcdefgh"))
        assert (await nodes["b"].status())["index"]["held"] == 1
        assert await terms(nodes["a"]) == ["first"]


async def test_a_holder_with_endless_pages_is_given_up(tmp_path):
    async with open_nodes(tmp_path, network(a="", b="")) as nodes:
        pages = []

        async def endless(_, request):
            pages.append(request)
            return Fetched([], (bytes(20), bytes(20)))

        nodes["b"]._runtime.overlay.serve("fetch", Fetch, endless)
        assert not (await nodes["a"].describe("o")).complete
        assert len(pages) == limits.FETCH_PAGES
