"""The word index is never behind the store, whatever has happened to either."""

import random
import sqlite3

import pytest
import trio

from support.virtual import virtually
from taxonet.node.search import id_ranges, word_index


async def found(world, words):
    page = await world["a"].search(words)
    assert page.complete, page.missing
    return sorted(hit.id for hit in page.results)


@virtually
async def test_a_restored_store_with_the_same_revision_is_noticed(world, museums):
    await museums(world, a=("", {"o1": "Owl"}))
    backup = world.back_up("a")
    await world.edit("a", lambda edit: edit.title("o1", "Lark"))
    assert await found(world, "lark") == ["o1"]
    await world.stop("a")
    world.restore("a", backup, elsewhere=False)
    await world.edit("a", lambda edit: edit.title("o2", "Wren"))
    await world.start("a")
    assert [await found(world, word) for word in ("owl", "lark", "wren")] == [["o1"], [], ["o2"]]


@pytest.mark.parametrize("start", [0, 4096, 12288, 16384, 24576, 32768])
@virtually
async def test_a_damaged_index_is_rebuilt(world, museums, start):
    await museums(world, a=("", {f"o{n}": f"Owl {n}" for n in range(300)}))
    assert await found(world, "owl 7") == ["o7"]
    await world.stop("a")
    with world.home("a").words_file.open("r+b") as file:
        file.seek(start)
        file.write(b"\xaa" * 8192)
    await world.start("a")
    assert await found(world, "owl 7") == ["o7"]
    assert (await world["a"].search("owl", sort="title")).results[0].id == "o0"


@virtually
async def test_a_holder_that_is_still_indexing_is_waited_for_or_named(world, museums, monkeypatch):
    await museums(world, {"a": "b"}, a=("", {}), b=("", {"o1": "Owl"}))
    assert await found(world, "owl") == ["o1"]
    server = world["b"]._runtime.catalogue_server
    follow = server._follow

    async def slowly(catalogue):
        await trio.sleep(20)
        await follow(catalogue)

    monkeypatch.setattr(server, "_follow", slowly)
    await world.edit("b", lambda edit: edit.title("o2", "Owl"))
    hasty = await world["a"].search("owl", timeout=5)
    assert (hasty.count, hasty.missing[0].name) == (0, "b")
    assert "still indexing" in hasty.missing[0].reason
    assert await found(world, "owl") == ["o1", "o2"]


@virtually
async def test_only_the_changed_block_is_indexed_again(world, museums, monkeypatch):
    monkeypatch.setattr(word_index, "_BLOCK", 10)
    await museums(world, a=("", {f"o{n:02}": "Owl" for n in range(50)}))
    assert await found(world, "lark") == []
    read, entries = [], word_index._entries
    monkeypatch.setattr(word_index, "_entries", lambda rows: read.append(rows) or entries(rows))
    await world.edit("a", lambda edit: edit.title("o23", "Lark"))
    assert (await found(world, "lark"), len(read)) == (["o23"], 1)


@virtually
async def test_each_field_is_indexed_from_the_last_file_that_fills_it(world, museums):
    def write(edit):
        for path, fields in {"one": ("Owl", "Bewick", "1797"), "two": ("Lark", "", "")}.items():
            edit.start_file(path)
            edit.record("o1", (*fields, "", ""))

    await museums(world, a=("", {}))
    await world.edit("a", write)
    assert [await found(world, words) for words in ("lark bewick", "owl")] == [["o1"], []]
    assert (await world["a"].search(last_year=1800)).count == 1
    await world.edit("a", lambda edit: edit.withdraw_file("two"))
    assert [await found(world, words) for words in ("lark", "owl")] == [[], ["o1"]]


@virtually
async def test_objects_added_after_foreign_ids_were_learnt_keep_their_tags(world, museums):
    await museums(world, {"a": "b"}, a=("X@b <= Bird", {}), b=("b1: X; b2: X", {}))
    assert (await world["a"].query("Bird")).count == 2
    await world["a"].tag("a1", "Bird")
    assert await found(world, "bird") == ["a1", "b1", "b2"]


def test_ranges_cover_every_id_and_are_contested_wherever_two_holders_meet():
    rng = random.Random(0)
    for _ in range(60):
        held, ranges = {}, {}
        for peer in "abc":
            letters = rng.choice(
                ["ab", "bcd", "é\U0010ffffb", [chr(0x4E00 + n) for n in range(99)]]
            )
            held[peer] = {"".join(rng.choices(letters, k=rng.randint(1, 5))) for _ in range(150)}
            with sqlite3.connect(":memory:") as store:
                store.execute("CREATE TABLE objects (id TEXT UNIQUE)")
                store.executemany("INSERT INTO objects VALUES (?)", zip(held[peer]))
                ranges[peer] = id_ranges.read_ranges(store)
            assert len(ranges[peer]) <= 48
            assert all(id_ranges.covers(ranges[peer], each) for each in held[peer])
        contested = id_ranges.contested(ranges)
        for peer, own in held.items():
            shared = own & set().union(*(ids for other, ids in held.items() if other != peer))
            assert all(id_ranges.covers(contested[peer], each) for each in shared)
