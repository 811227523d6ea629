"""Ordinary situations in which the first release gave a wrong answer and called it complete."""

import pytest
import trio

from support import oracle
from support.networks import network
from support.processes import write_peer
from support.virtual import virtually
from taxonet.node.index.entries import term_key
from taxonet.node.index.placement import node_number
from taxonet.node.source import changes

TERMS = [f"global:t{number}" for number in range(40)]


async def add(world, name, text=""):
    world.add(name)
    await world.edit(name, lambda edit: write_peer(edit, name, network(**{name: text})[name]))


async def add_providers(world, names):
    for name in names:
        await add(world, name, f"of-{name}: {' '.join(TERMS)}")


async def start_all(world, **settings):
    first, *others = [name for name in world.ids if name not in world.running]
    await world.start(first, next(iter(world.running), None), **settings)
    for name in others:
        await world.start(name, next(iter(world.running)), **settings)
    await world.published()


async def answers(world, asker, queries=TERMS, **flags):
    """The different answers that the queries get, each as its objects and whom it lacks."""
    found = [await world[asker].query(query, **({"fresh": True} | flags)) for query in queries]
    return {(" ".join(answer.objects), " ".join(sorted(world.missing(answer)))) for answer in found}


def whole(*names):
    return {(" ".join(f"of-{name}" for name in sorted(names)), "")}


async def described(world, asker, item, **flags):
    found = await world[asker].describe(item, **flags)
    assert found.complete, found.missing
    return {(world.names[term.peer], term.term) for term in found.terms}


@pytest.mark.parametrize("way", ["restore", "lost index"])
@virtually
async def test_01_providers_move_or_lose_their_index_one_at_a_time(world, way):
    await add_providers(world, names := list("abcdefg"))
    await start_all(world)
    for name in names:
        await world.stop(name)
        if way == "restore":
            world.restore(name, world.back_up(name))
        else:
            world.lose_index(name)
        await world.start(name)
        await world.published()
    for name in "ad":
        assert await answers(world, name) == whole(*names)
    await world.stop("a")
    assert await described(world, "g", "of-a") == {("a", term) for term in TERMS}


@virtually
async def test_02_one_of_two_providers_stops_and_six_nodes_join_the_other(world):
    await add_providers(world, "ab")
    await start_all(world)
    await world.stop("b")
    for name in "cdefgh":
        world.add(name)
        await world.start(name, "a")
    for asker in "ah":
        assert await answers(world, asker) == {("of-a", "b")}


@virtually
async def test_03_a_private_provider_and_its_open_partner_among_empty_nodes(world):
    await add_providers(world, ["open", "private"])
    await world.edit("open", lambda edit: [edit.tag(f"o{n}", "x") for n in range(20)])
    await world.list_peer("open", "private")
    await world.list_peer("private", "open")
    await world.start("open")
    await world.start("private", private=True)
    for name in "abcdef":
        world.add(name)
        await world.start(name, "open")
    await world.published()
    for asker in ("open", "private"):
        assert await answers(world, asker) == whole("open", "private")
    for number in range(20):
        assert await described(world, "private", f"o{number}") == {("open", "x")}
    assert await answers(world, "a") == whole("open")


@virtually
async def test_04_six_private_partners_open_up_and_a_newcomer_asks(world):
    await add_providers(world, names := list("abcdef"))
    for name in names:
        for other in set(names) - {name}:
            await world.list_peer(name, other)
    await start_all(world, private=True)
    for name in names:
        await world.restart(name, private=False)
    world.add("newcomer")
    await world.start("newcomer", "a")
    assert await answers(world, "newcomer") == whole(*names)


@pytest.mark.parametrize("listers", ["ab", "a"])
@virtually
async def test_05_adding_a_peer_is_enough_to_join_its_network(world, listers):
    await add_providers(world, "ab")
    await world.start("a")
    await world.start("b")
    for name in listers:
        await world.list_peer(name, "b" if name == "a" else "a")
    assert await answers(world, "a") == whole("a", "b")
    assert await answers(world, "b") == whole("a", "b")
    await world.restart("a")
    await world.restart("b")
    assert await answers(world, "b") == whole("a", "b")
    await world.published()


@virtually
async def test_06_the_closest_nodes_are_paused_while_a_term_is_first_used(world):
    await add_providers(world, names := list("abcdefgh"))
    await start_all(world)
    key = int.from_bytes(term_key("global:new"))
    *closest, provider, _, asker = sorted(names, key=lambda n: node_number(world.ids[n]) ^ key)
    await world[asker].tag("known", "global:new")
    await world.published()
    world.pause(closest)
    await world[provider].tag("new", "global:new")
    await trio.sleep(7)
    world.pause([])
    for name in (closest[0], asker):
        for objects, missing in await answers(world, name, ["global:new"]):
            assert objects == "known new" or missing
    await trio.sleep(10)
    for name in names:
        assert await answers(world, name, ["global:new"]) == {("known new", "")}


@pytest.mark.parametrize("hours", [4, -4, 24 * 400, -24 * 400])
@virtually
async def test_07_a_clock_is_fast_or_slow(world, hours):
    await add_providers(world, "abc")
    world.hosts["b"].skew = 3600 * hours
    await start_all(world)
    for asker in "ab":
        assert await answers(world, asker) == whole("a", "b", "c")
    await world.stop("a")
    assert len(await described(world, "b", "of-a")) == len(TERMS)
    await world.start("a")
    await world.stop("b")
    assert len(await described(world, "a", "of-b")) == len(TERMS)


@pytest.mark.parametrize("publish", [True, False])
@pytest.mark.parametrize("set_back", [0, 86_400])
@virtually
async def test_08_an_object_tagged_after_the_backup_is_withdrawn(world, publish, set_back):
    await add_providers(world, "abc")
    await start_all(world)
    backup = world.back_up("a")
    await trio.sleep(5)
    await world["a"].tag("later", "x")
    await world.published()
    await world.stop("a")
    world.restore("a", backup)
    world.hosts["a"].skew = -set_back
    await world.start("a", publish=publish)
    await world.published()
    assert await described(world, "b", "later") == set()
    await world.stop("a")
    assert await described(world, "b", "later") == set()
    assert bool(await described(world, "b", "of-a")) == publish


async def all_four_agree(world, asker, term, items):
    """The objects under the term, once both engines, explain and describe --implied agree."""
    ((objects, missing),) = await answers(world, asker, [term], fresh=False, engine="paths")
    assert not missing
    assert await answers(world, asker, [term], fresh=False) == {(objects, "")}
    assert await answers(world, asker, [term]) == {(objects, "")}
    own = world[asker]._runtime.source.taxonomy.vocabulary.find(term)
    for item in items:
        explanation = await world[asker].explain(item, term)
        assert explanation.holds == (item in objects.split())
        assert all(step.kind != "unproven" for step in explanation.proof)
        if own:
            implied = await described(world, asker, item, implied=True)
            assert ((asker, own) in implied) == explanation.holds
    return objects


@virtually
async def test_09_an_id_that_one_release_has_replaced(world):
    await add(world, "old", "share HP; o1: HP:0000002; o3: Case")
    await add(world, "new", "share HP")
    await add(world, "third", "share HP; o4: HP:0000003")

    def release(edit):
        edit.declare("HP:0000003")
        edit.redirect("HP:0000002", "HP:0000003")

    await world.edit("new", release)
    await world.edit("new", lambda edit: changes.tag(edit, "o2", ["HP:0000002", "Case"]))
    await world.list_peer("old", "new")
    await start_all(world)
    for asker in world.ids:
        for term in ("HP:0000002", "HP:0000003"):
            assert await all_four_agree(world, asker, term, ["o1", "o2", "o3"]) == "o1 o2 o4"
    assert await answers(world, "old", ["(Case OR Case@new) AND NOT HP:0000002"]) == {("o3", "")}


async def bind(world, name, iri, item):
    await world.edit(name, lambda edit: edit.prefix("zoo", iri))
    await world.edit(name, lambda edit: changes.tag(edit, item, ["zoo:Lion"]))


@virtually
async def test_10_one_peer_learns_the_iri_of_a_shared_prefix(world):
    await add(world, "plain", "share zoo; o1: zoo:Lion; o3: zoo:Cub; zoo:Cub <= zoo:Lion")
    await add(world, "bound", "share zoo")
    await start_all(world)
    await bind(world, "bound", "http://example.org/zoo/", "o2")
    await world["bound"].add_rule("zoo:Lion <= zoo:Cat")
    await world.published()
    for asker in world.ids:
        for term in ("zoo:Lion", "zoo:Cat"):
            assert await all_four_agree(world, asker, term, ["o1", "o2", "o3"]) == "o1 o2 o3"
        assert await world.operations(asker).check() == []
    await world["plain"].untag("o1", "zoo:Lion")
    await trio.sleep(1)
    assert await answers(world, "bound", ["zoo:Lion"], fresh=False) == {("o2 o3", "")}


@virtually
async def test_10_two_peers_bind_one_prefix_to_different_iris(world):
    for name in "ab":
        await add(world, name, "share zoo")
        await bind(world, name, f"http://{name}.example/animals#", f"of-{name}")
    await start_all(world)
    for asker, other in ("ab", "ba"):
        assert await all_four_agree(world, asker, "zoo:Lion", ["of-a", "of-b"]) == f"of-{asker}"
        (problem,) = await world.operations(asker).check()
        assert (problem.kind, problem.peer, problem.term) == ("namespace", other, "zoo")
        assert "http://a.example/animals#" in problem.message


@pytest.mark.parametrize(
    ("ours", "theirs"), [("HP", "hp"), ("http://example.org/c/", "https://example.org/c/")]
)
@virtually
async def test_10_check_reports_other_spellings_that_cannot_meet(world, ours, theirs):
    await add(world, "a", f"share {ours}; share GO")
    await add(world, "b", f"share {theirs}; share MP")
    await start_all(world)
    assert [(p.kind, p.term) for p in await world.operations("a").check()] == [("namespace", ours)]


@virtually
async def test_11_an_obo_namespace_is_shared_by_its_iri(world):
    await add(world, "a", "share HP; of-a: HP:1")
    await add(world, "b", "share http://purl.obolibrary.org/obo/HP_; of-b: HP:1")
    await start_all(world)
    for asker in "ab":
        assert await answers(world, asker, ["HP:1"]) == whole("a", "b")
    assert await world.edit("a", lambda edit: edit.unshare("http://purl.obolibrary.org/obo/HP_"))
    assert await answers(world, "b", ["HP:1"]) == whole("b")


async def map_cranes(world):
    await add(world, "a", "o1: Animal; o2: Animal")
    await add(world, "b", "o1: b1")
    await world.edit("b", lambda edit: edit.label("b1", "Crane"))
    await world.list_peer("a", "b")
    await world.edit("a", lambda edit: changes.add_rule(edit, "Crane@b <= Bird"))


def add_machine(term):
    return lambda edit: (edit.tag("o2", term), edit.label(term, "Crane"))


@pytest.mark.parametrize("namesake", ["b2", "Crane"])
@virtually
async def test_12_a_mapping_by_label_stays_with_its_term(world, namesake):
    await map_cranes(world)
    await start_all(world)
    await world.until(lambda: not world["a"]._runtime.registrar.failures)
    await world.edit("b", add_machine(namesake))
    await world.restart("a")
    assert await all_four_agree(world, "a", "Bird", ["o1", "o2"]) == "o1"
    assert await answers(world, "a", ["Animal AND NOT Bird"]) == {("o2", "")}
    await world["a"].remove_rule("Crane@b <= Bird")
    await world["a"].add_rule("Crane@b <= Bird")
    anew = ("o2", "") if namesake == "Crane" else ("", "b")
    assert await answers(world, "a", ["Bird"]) == {anew}


@pytest.mark.parametrize("engine", ["tabled", "paths"])
@virtually
async def test_12_a_label_whose_term_was_never_learnt_makes_the_answer_incomplete(world, engine):
    await map_cranes(world)
    await world.edit("b", add_machine("b2"))
    await start_all(world)
    answer = await world["a"].query("Animal AND NOT Bird", engine=engine)
    assert (answer.objects, answer.unconfirmed) == ([], ["o1", "o2"])
    assert "Crane is the label of 2" in answer.missing[0].reason


@pytest.mark.parametrize(
    ("choosy", "how", "expected"),
    [("a", "block", "of-p"), ("a", "limit", "of-p"), ("p", "limit", "of-p of-s")],
)
@virtually
async def test_13_it_is_the_asker_who_decides_whose_objects_count(world, choosy, how, expected):
    built = network(a="share HP; HP:0 <= HP:1", p="share HP; HP:2 <= HP:1; of-p: HP:2")
    built |= network(s="share HP; of-s: HP:2")
    built[choosy].listed = {"a", "p"} - {choosy}
    if how == "block":
        built[choosy].blocked = {"s"}
    else:
        built[choosy].limited = {"HP"}
    for name in built:
        world.add(name)
    for name, peer in built.items():
        await world.edit(name, lambda edit, n=name, p=peer: write_peer(edit, n, p, world.ids))
    await world.start("p")
    await start_all(world)
    assert " ".join(sorted(oracle.answer(built, ("a", "HP:1")))) == expected
    assert await all_four_agree(world, "a", "HP:1", ["of-p", "of-s"]) == expected
