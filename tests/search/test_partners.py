"""Peers that are private, blocked, unwilling or changing; and what a search costs between peers."""

import pytest
import trio

from support.virtual import run, virtually
from taxonet.node import limits
from taxonet.node.search import catalogue
from taxonet.node.search.results import SearchRequest


def owl(name, rules=""):
    return f"{name}1: Owl; {rules}", {f"{name}1": f"Night bird of {name}"}


def summary(world, page):
    return sorted(hit.id for hit in page.results), world.missing(page)


async def on_portal(world, name, words):
    return await world.operations(name).search(SearchRequest(words, for_portal=True))


@virtually
async def test_partners_of_partners_are_searched_but_not_strangers(world, museums):
    await museums(world, {"a": "b", "b": "c", "d": "a"}, **{name: owl(name) for name in "abcd"})
    assert summary(world, await world["a"].search("night")) == (["a1", "b1", "c1"], set())
    assert summary(world, await world["a"].search("night", local=True)) == (["a1"], set())
    await world.edit("b", lambda edit: edit.remove_peer("c"))
    assert summary(world, await world["a"].search("night")) == (["a1", "b1"], set())


@virtually
async def test_a_peer_that_refuses_words_still_gives_records_for_terms(world, museums):
    settings = {"b": {"word_search": False, "publish": False}}
    await museums(world, {"a": "b"}, settings, a=owl("a", "Owl@b <= Owl"), b=owl("b"))
    for words in ("night", ""):
        page = await world["a"].search(words)
        assert summary(world, page) == (["a1"], {"b"})
        assert page.missing[0].reason == "refused: it does not answer word searches"
    page = await world["a"].search(within="Owl", sort="title")
    assert ([hit.title for hit in page.results], page.complete) == (
        ["Night bird of a", "Night bird of b"],
        True,
    )
    assert (await world["b"].search("night")).count == 1


@virtually
async def test_blocked_peers_are_reported_on_both_sides(world, museums):
    await museums(world, {"a": "b", "b": "a"}, a=owl("a"), b=owl("b"))
    assert (await world["a"].search("night")).count == 2
    await world.edit("a", lambda edit: edit.block(world.ids["b"]))
    page = await world["a"].search("night")
    assert summary(world, page) == (["a1"], set())
    assert page.warnings == ["b was not searched, since it is blocked"]
    assert summary(world, await world["b"].search("night")) == (["b1"], {"a"})
    await world["a"].add_rule("Owl@b <= Owl")
    assert summary(world, await world["a"].search(within="Owl")) == (["a1"], {"b"})


@virtually
async def test_a_partners_private_partner_gives_only_what_a_query_would(world, museums):
    lists = {"a": "b", "b": "c", "c": "b"}
    given = {"a": owl("a", "Owl@b <= Owl"), "b": owl("b", "Owl@c <= Owl"), "c": owl("c")}
    await museums(world, lists, {"c": {"private": True}}, **given)
    assert summary(world, await world["a"].search("night")) == (["a1", "b1"], {"c"})
    page = await world["a"].search("owl")
    assert summary(world, page) == (["a1", "b1", "c1"], {"c"})
    assert [(hit.title, hit.holders) for hit in page.results if hit.id == "c1"] == [("", [])]
    public = await on_portal(world, "a", "owl")
    assert sorted(hit.id for hit in public.results) == ["a1", "b1"]
    assert [(each.peer, each.name) for each in public.missing] == [("", "a partner")]

    theirs = await world["c"].search("night")
    assert summary(world, theirs) == (["b1", "c1"], set())


@pytest.mark.parametrize(
    ("settings", "is_shown"),
    [
        ({"private": True}, False),
        ({"private": True, "allow_portals": True}, True),
        ({"allow_portals": False}, False),
        ({}, True),
    ],
)
@virtually
async def test_a_portal_shows_a_partner_only_if_it_allows(world, museums, settings, is_shown):
    theirs = "b1: Owl; both: Owl", {"b1": "Night bird", "both": ("Secret name", "Secret maker")}
    ours = "Owl@b <= Owl; both: Thing", {"both": "Loan"}
    await museums(world, {"a": "b", "b": "a"}, {"b": settings}, a=ours, b=theirs)
    assert (await world["a"].search("owl")).count == 2
    request = SearchRequest("owl", for_portal=True)
    seen = [await on_portal(world, "a", words) for words in ("", "owl", "secret", "loan")]
    assert [page.count for page in seen] == ([2, 2, 1, 1] if is_shown else [1, 0, 0, 1])
    assert all(page.complete for page in seen)
    for item in ("b1", "both"):
        seen.append(await world.operations("a").object_page(item, request))
        assert bool(seen[-1].proof) == is_shown
    for secret in (world.ids["b"], "Night bird", "Secret"):
        assert (secret in str(seen)) == is_shown
    if settings.get("private"):
        await world.stop("b")
        assert world.ids["b"] not in str(await on_portal(world, "a", "owl"))


@virtually
async def test_the_index_gives_the_title_of_an_object_whose_holder_is_down(world, museums):
    await museums(world, {"a": "bc"}, **{name: owl(name) for name in "abc"})
    await world.published()
    await world.stop("b")
    page = await world.operations("a").object_page("b1", SearchRequest())
    assert (page.object.title, world.missing(page)) == ("Night bird of b", {"b"})
    assert [holder.name for holder in page.object.holders] == ["b"]


@pytest.mark.parametrize("event", ["edit", "stop"])
@virtually
async def test_a_holder_that_changes_or_stops_amid_a_long_list(world, museums, monkeypatch, event):
    monkeypatch.setattr(limits, "SEARCH_BATCH", 2)
    titles = {f"b{n:02}": "Owl" for n in range(20)}
    await museums(world, {"a": "b"}, a=("", {"a1": "Owl"}), b=("", titles))
    await world["a"].search("warm")

    async def meanwhile():
        await trio.sleep(0.07)
        if event == "stop":
            await world.stop("b")
        else:
            await world.edit("b", lambda edit: edit.title("b00", "Lark"))

    async with trio.open_nursery() as tasks:
        tasks.start_soon(meanwhile)
        page = await world["a"].search("owl", limit=100)
    expected = (["a1"], {"b"}) if event == "stop" else (["a1", *sorted(titles)[1:]], set())
    assert summary(world, page) == expected
    assert page.count == len(expected[0])


@virtually
async def test_a_holder_whose_rows_contradict_its_count_is_dropped(world, museums, monkeypatch):
    await museums(world, {"a": "b"}, a=("", {}), b=owl("b"))
    monkeypatch.setattr(catalogue.Catalogue, "rows", lambda *_, **__: [])
    page = await world["a"].search("night")
    assert (page.count, page.missing[0].reason) == (0, "dropped: its replies contradict each other")


@pytest.mark.parametrize("overlaps", [False, True])
def test_round_trips_and_bytes_follow_the_page(museums, overlaps):
    """With mappings both ways, a conjunction, and all of the larger catalogue matching."""

    def cost(size):
        async def scenario(world):
            titles = {f"b{n:05}": ("Study of an owl", "", str(1800 + n % 90)) for n in range(size)}
            tags = "".join(f"{item}: Animale Alato;" for item in titles)
            ours = {"a1": "Owl", **({"b00007": "Owl on loan"} if overlaps else {})}
            await museums(
                world,
                {"a": "b", "b": "a"},
                {"a": {"publish": False}, "b": {"publish": False}},
                a=("Animale@b & Alato@b <= Bird; Cat <= Pet", ours),
                b=(tags + "Bird@a <= Animale", titles),
            )
            await world["a"].search("warm")
            await trio.sleep(1)
            began, sent = trio.current_time(), world.network.sent.total()
            page = await world["a"].search("owl", fresh=True)
            assert (page.count, page.facets.terms[0].count) == (size + 1, size)
            return round((trio.current_time() - began) / 0.1), world.network.sent.total() - sent

        return run(scenario, delay=0.05)

    (trips, few), (more_trips, many) = cost(100), cost(5000)
    assert trips == more_trips == (2 if overlaps else 1)
    assert many < 1.1 * few < 6000


@virtually
async def test_terms_mean_what_they_mean_to_a_query(world, museums):
    """With IRIs and CURIEs, former ids, labels in mappings and a choosy sharer."""
    iri = "http://example.org/zoo/"
    given = {
        "a": ("share zoo; zoo:bird <= Animal; Uccello@d <= zoo:owl; a1: zoo:bird", {}),
        "b": ("share zoo; zoo:owl <= zoo:bird; global:night <= zoo:owl; b1: zoo:owl", {}),
        "c": (f"share {iri}; c1: {iri}bird; c2: {iri}old; c3: global:night", {}),
        "d": ("share zoo; d1: D7; d2: zoo:owl; Animal@a & D7 <= zoo:bird", {}),
    }
    await museums(world, {"a": "d", "d": "a"}, **given)
    await world.edit("a", lambda edit: edit.prefix("zoo", iri))
    await world.edit("c", lambda edit: edit.redirect(f"{iri}old", f"{iri}owl"))
    await world.edit("d", lambda edit: edit.label("D7", "Uccello"))
    answers = set()
    for is_limited in (False, True):
        await world.edit("a", lambda edit, limited=is_limited: edit.share("zoo", limited=limited))
        await world.published()
        for name, query in [
            *(("a", query) for query in ("Animal", "zoo:owl", "Animal AND NOT zoo:owl")),
            *(("b", "zoo:bird"), ("c", f"<{iri}bird>"), ("d", "zoo:bird"), ("d", "global:night")),
        ]:
            answer = await world[name].query(query, fresh=True)
            page = await world[name].search(within=query)
            assert summary(world, page) == (answer.objects, set()), (name, query)
            answers.add(tuple(answer.objects))
    assert ("a1", "b1", "c1", "c2", "c3", "d1", "d2") in answers
    assert len(answers) > 4
