"""Whole nodes on random networks, against the oracle: results, holders, order and every facet."""

import os
import random
from itertools import pairwise

import pytest
import trio

from support import networks
from support.processes import write_peer
from support.search_oracle import Expected, Museum, Record, Search, disguised
from support.virtual import run
from taxonet.node import limits
from taxonet.node.search import server, word_index
from taxonet.node.search.results import SearchRequest
from taxonet.node.source import changes

SEEDS = range(int(os.environ.get("TAXONET_SEARCH_SEEDS", "20")))
WORDS = ["red", "sea", "venice", "owl"]


def some_words(rng, most=3):
    return tuple(rng.choices(WORDS, k=rng.randint(0, most)))


def random_record(rng, peer):
    first = rng.randrange(1780, 1930)
    years = rng.choice([None, (first, first), (first, first + rng.randrange(1, 40))])
    return Record(some_words(rng), some_words(rng, 1), years, rng.choice(["", f"http://{peer}/"]))


def random_museums(rng):
    """Ids are a peer's own, or interleave with the others', or are the very same."""
    has_global_terms = rng.random() < 0.5
    peers = networks.random_network(rng, tacit=has_global_terms)
    for name, peer in peers.items():
        if has_global_terms and rng.random() < 0.5:  # one that other providers must be told of
            narrower, broader = rng.sample(["global:x", "global:y", "global:z"], 2)
            peer.declared |= {narrower, broader}
            peer.rules.add((((name, narrower),), broader))
    schemes = rng.choice([["own"], ["own", "same"], ["mingled", "same"], ["same"]])
    museums, pools = {}, {}
    for name, peer in peers.items():
        ids = {
            "own": [f"{name}:{n}" for n in range(10)],
            "mingled": [f"{n}.{name}" for n in range(rng.choice([3, 20]))],
            "same": [f"o{n}" for n in range(8)],
        }
        pool = pools[name] = [each for scheme in schemes for each in ids[scheme]]
        terms = sorted(peer.declared)
        museum = museums[name] = Museum(
            rules=peer.rules, declared=peer.declared, shared=peer.shared
        )
        museum.tags = {(rng.choice(pool), rng.choice(terms)) for _ in range(rng.randint(0, 20))}
        museum.records = {each: random_record(rng, name) for each in pool if rng.random() < 0.6}
        museum.labels = {term: words for term in terms if (words := some_words(rng, 2))}
        museum.listed = {owner for tail, _ in peer.rules for owner, _ in tail} - {name}
        museum.listed |= {other for other in peers if other != name and rng.random() < 0.3}
        museum.allows_portals = rng.random() < 0.7
    return museums, pools


def date_of(years):
    return "" if years is None else f"{years[0]} to {years[1]}"


def write_record(rng, edit, item, record):
    title, creator = disguised(rng, record.title), disguised(rng, record.creator)
    edit.record(item, (title, creator, date_of(record.years) or "undated", record.link, ""))


class Trial:
    def __init__(self, world, rng):
        self.world, self.rng = world, rng
        self.museums, self.pools = random_museums(rng)
        self.stopped = set()

    async def start(self):
        world, rng = self.world, self.rng
        for name in self.museums:
            world.add(name)
        for name, museum in self.museums.items():

            def write(edit, name=name, museum=museum):
                write_peer(edit, name, museum, world.ids)
                for term, words in museum.labels.items():
                    edit.label(term, disguised(rng, words))
                for item, record in museum.records.items():
                    write_record(rng, edit, item, record)

            await world.edit(name, write)
            await world.start(
                name,
                next(iter(world.running), None),
                allow_portals=museum.allows_portals,
                publish=rng.random() < 0.5,
            )
        if len(world.running) > 1:  # a node that is alone has nowhere to publish
            await world.published()

    async def change(self):
        rng = self.rng
        name = rng.choice(sorted(self.world.running))
        museum = self.museums[name]
        item, term = rng.choice(self.pools[name]), rng.choice(sorted(museum.declared))
        kind = rng.choice(["tag", "untag", "record", "rule", "unrule"])
        if kind == "tag":
            museum.tags.add((item, term))
            await self.world[name].tag(item, term)
        elif kind == "untag" and museum.tags:
            museum.tags.remove(tag := rng.choice(sorted(museum.tags)))
            await self.world[name].untag(*tag)
        elif kind == "record":
            record = museum.records.get(item, Record())._replace(title=(*some_words(rng), "sea"))
            museum.records[item] = record
            await self.world.edit(name, lambda edit: write_record(rng, edit, item, record))
        elif kind == "unrule" and museum.rules:
            museum.rules.remove(rule := rng.choice(sorted(museum.rules)))
            await self.world.edit(name, lambda e: changes.remove_rule(e, written_rule(rule, name)))
        else:
            museum.rules.add(rule := networks.random_rule(rng, self.museums, name))
            museum.listed |= {owner for owner, _ in rule[0]} - {name}
            await self.world.edit(name, lambda e: write_peer(e, name, museum, self.world.ids))

    def random_search(self, origin, for_portal):
        rng = self.rng
        own = self.museums[origin]
        label = own.label_of(rng.choice(sorted(own.declared)))
        words = rng.choice([(), label, some_words(rng, 2), some_words(rng, 2)])
        phrases = (words,) if words and rng.random() < 0.3 else tuple((word,) for word in words)
        known = {origin} if for_portal else own.listed | {origin}
        within = networks.random_query(rng, {p: self.museums[p] for p in known}, origin)
        first = rng.choice([None, None, None, rng.randrange(1780, 1900)])
        return Search(
            phrases,
            rng.choice([None, None, None, within, within, ["not", within]]),
            rng.choice(["", "", "", rng.choice(sorted(self.museums))]),
            first,
            rng.choice([None, None, None, (first or 1800) + rng.randrange(50)]),
        )

    async def check_a_search(self):
        world, rng = self.world, self.rng
        origin = rng.choice(sorted(world.running))
        for_portal = rng.random() < 0.25
        search = self.random_search(origin, for_portal)
        expected = Expected(
            self.museums,
            origin,
            search,
            lambda peer: (peer != origin, world.ids[peer]),
            self.stopped,
            for_portal,
        )
        text = " ".join(
            f'"{disguised(rng, each)}"' if each[1:] else disguised(rng, each)
            for each in search.phrases
        )
        given = {
            "words": text,
            "within": networks.written(search.within, origin) if search.within else "",
            "holder": world.ids.get(search.holder, ""),
            "first_year": search.first,
            "last_year": search.last,
            "sort": rng.choice(["relevance", "title", "date", "newest"]),
            "fresh": rng.random() < 0.3,
            "for_portal": for_portal,
        }
        ask = world.operations(origin).search
        page = await ask(SearchRequest(**given, limit=1000))
        listed = [hit.id for hit in page.results]
        assert len(listed) == len(set(listed)) == page.count, given

        absent = expected.reached & self.stopped
        is_cut_off = self.stopped and world.missing(page) == {"index"}
        assert page.complete == (not absent) or is_cut_off, page.missing
        assert for_portal or world.missing(page) - {"index"} == absent
        if absent and "NOT" in given["within"]:  # what they might rule out is left out
            whole = Expected(self.museums, origin, search._replace(first=None, last=None), str)
            assert set(listed) <= expected.matches
            assert for_portal or set(listed) <= whole.matches
            return
        assert set(listed) == expected.matches, given
        self.check_records(page, expected, given["sort"])
        self.check_facets(page, expected, search)

        size, offset = rng.randint(1, 6), rng.randint(0, page.count)
        part = await ask(SearchRequest(**given, limit=size, offset=offset))
        assert part.results == page.results[offset : offset + size]
        assert (part.count, part.facets) == (page.count, page.facets)

    def check_records(self, page, expected, sort):
        records = [expected.record(hit.id) for hit in page.results]
        for hit, record in zip(page.results, records, strict=True):
            assert {self.world.names[each.peer] for each in hit.holders} == expected.holders(hit.id)
            assert (plain(hit.title), plain(hit.creator), hit.link) == (*record[:2], record.link)
            assert hit.date.replace("undated", "") == date_of(record.years)
        keys = {
            "title": lambda record: (not record.title, record.title),
            "date": lambda record: record.years[0] if record.years else 9999,
            "newest": lambda record: -record.years[0] if record.years else 0,
        }
        if sort in keys:
            assert all(one <= other for one, other in pairwise(map(keys[sort], records)))

    def check_facets(self, page, expected, search):
        facets = page.facets
        holders = {self.world.names[each.peer]: each.count for each in facets.holders}
        assert holders == expected.holder_counts()
        assert {each.term for each in page.named} == (expected.named if search.phrases else set())
        for each in (*facets.terms, *page.named):
            assert each.count == expected.term_count(each.term), each
        if search.phrases:
            assert page.by_terms_alone == len(expected.matches - expected.by_words)
        for each in facets.years:
            assert each.count == expected.year_count(each.first, each.last) > 0
        for item in expected.matches:
            if expected.record(item).years:
                assert any(expected.overlaps(item, each.first, each.last) for each in facets.years)
        if isinstance(search.within, tuple) and search.within[0] == expected.origin:
            _, focus = search.within
            rules = self.museums[expected.origin].rules
            beneath = {
                t[0][1] for t, head in rules if head == focus and t == ((expected.origin, t[0][1]),)
            }
            counted = {term for term in beneath - {focus} if expected.term_count(term)}
            assert {each.term for each in facets.terms} == counted


def written_rule(rule, peer):
    tail, head = rule
    return f"{' & '.join(networks.written(term, peer) for term in tail)} <= {head}"


def plain(text):
    text = text.lower().replace("é", "e").replace("è", "e").replace("\u0300", "")
    return tuple(text.replace(",", " ").replace("-", " ").split())


@pytest.mark.parametrize("seed", SEEDS)
def test_searches_agree_with_the_oracle_through_edits_and_faults(seed, monkeypatch):
    rng = random.Random(seed)
    if seed % 2:  # so that small networks take the ways that are meant for large ones
        monkeypatch.setattr(limits, "SEARCH_BATCH", 3)
        monkeypatch.setattr(limits, "SEARCH_ID_RANGES", rng.choice([1, 4]))
        monkeypatch.setattr(server, "_IDS_UNASKED", 1)
        monkeypatch.setattr(limits, "SEARCH_RECORDS_UNASKED", 1)
        monkeypatch.setattr(word_index, "_FEW", 0)
        monkeypatch.setattr(word_index, "_BLOCK", 4)

    async def scenario(world):
        trial = Trial(world, rng)
        await trial.start()
        for _ in range(8):
            await trial.check_a_search()
            await trial.change()
        if len(world.running) > 1:
            trial.stopped = {name := rng.choice(sorted(world.running))}
            is_cut_off = rng.random() < 0.5
            if is_cut_off:
                world.partition([name])
                node = world.running.pop(name)
            else:
                await world.stop(name)
            for _ in range(4):
                await trial.check_a_search()
            trial.stopped = set()
            if is_cut_off:
                world.partition([])
                world.running[name] = node
            else:
                await world.start(name, next(iter(world.running)))
            await trio.sleep(10)
            await trial.check_a_search()

    run(scenario, seed)
