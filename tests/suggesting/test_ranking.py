"""The suggester on sources made in memory."""

import itertools
import math
import random
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyroaring import BitMap

from support.suggestions import compare, source, suggest
from taxonet.node import limits
from taxonet.node.errors import TaxonetError
from taxonet.node.suggesting.closure import Closure
from taxonet.node.suggesting.hierarchy import Hierarchy
from taxonet.node.suggesting.overlap import Overlap


def test_synonyms_count_for_less_and_are_quoted():
    theirs = source(labels={"t": ["Uccello", "Bird"], "u": ["Fish"]})
    found = suggest(theirs, source(labels={"b": ["Bird"], "f": ["Fish"]}))
    assert list(found) == ["u@p <= f", "t@p <= b"]
    assert found["t@p <= b"]["evidence"] == ["Both are called “Bird”."]


def test_ids_stand_in_for_labels_unless_they_are_serial_numbers():
    theirs = source("<http://a.example/FlyingObject> <= A:0001")
    assert list(suggest(theirs, source("flying_objects <= B:0001"), 0)) == [
        "<http://a.example/FlyingObject>@p <= flying_objects"
    ]


def test_obsolete_terms_are_left_out():
    live, dead = source(tags={"Bird": [1]}), source(tags={"Bird": [1]}, obsolete={"Bird"})
    assert suggest(live, live)
    assert not suggest(dead, live, 0)
    assert not suggest(live, dead, 0)


ZOO = {"Penguin": range(30), "Eagle": range(30, 60), "Cat": range(60, 120), "Car": range(120, 200)}
ANIMALS = "Penguin | Eagle <= Bird", "Bird | Cat <= Animal"


def test_shared_objects_suggest_the_narrowest_head_and_count_what_is_new():
    theirs = source(tags={"Alato": [*range(15, 45), "x", "y"], "Resto": range(200)})
    found = suggest(theirs, source(*ANIMALS, tags=ZOO), 0)
    assert list(found) == ["Alato@p <= Bird"]
    assert found["Alato@p <= Bird"]["adds"] == 2
    assert found["Alato@p <= Bird"]["evidence"] == [
        "Our term has 30 of the 30 shared objects under theirs, and 30% of all 200."
    ]


def test_few_objects_are_weak_evidence():
    theirs = source(tags={"a": [0], "b": range(5), "c": range(25), "z": range(200)})
    found = suggest(theirs, source(*ANIMALS, tags=ZOO), 0)
    assert list(found) == ["c@p <= Penguin", "b@p <= Penguin"]
    assert found["b@p <= Penguin"]["score"] < 0.5 < 0.8 < found["c@p <= Penguin"]["score"]


def test_unrelated_tags_suggest_nothing():
    chance = random.Random(0)
    theirs, ours = (
        source(tags={f"{side}:{n}": chance.sample(range(200), 3 + n % 90) for n in range(200)})
        for side in "AB"
    )
    assert not suggest(theirs, ours, 0.3)


def test_objects_that_disagree_lower_a_name_match():
    ours = source(tags={"Jaguar": range(40), "Car": range(40, 80)})
    cat, car = (source(tags={"Jaguar": r, "z": range(80)}) for r in (range(40), range(40, 80)))
    onto_jaguar = (suggest(theirs, ours, 0, head="Jaguar") for theirs in (cat, car))
    scores = [found["Jaguar@p <= Jaguar"]["score"] for found in onto_jaguar]
    assert scores[0] > 0.95 > 0.6 > scores[1]
    assert "Jaguar@p <= Car" in suggest(car, ours)


@pytest.mark.parametrize("written", ["B", "Birds", "old"])
def test_what_rules_imply_is_left_out_however_they_name_the_term(written):
    theirs = source(
        "Sparrow <= B", "B | Cat <= Animal", labels={"B": ["Birds"]}, redirects={"old": "B"}
    )
    plain = "Bird <= Sparrow", "Sparrow <= Animal"
    assert len(suggest(theirs, source(*plain), 0)) == 3
    assert list(suggest(theirs, source(*plain, f"{written}@p <= Bird"), 0)) == [
        "Animal@p <= Animal"
    ]
    assert len(suggest(theirs, source(*plain, f"{written}@other <= Bird"), 0)) == 3


def test_a_namespace_that_both_share_needs_no_mapping():
    sharing, keeping = (source(tags={"z:Bird": [1]}, shared=s) for s in ({"z": False}, {}))
    assert not suggest(sharing, sharing)
    assert list(suggest(keeping, sharing)) == ["z:Bird@p <= z:Bird"]


def test_adds_counts_beneath_their_term_and_not_what_mappings_bring_already():
    tags = {"a": [1, 2, 3], "b": [2, 3, 4], "c": [3], "Birds": [5, 6]}
    theirs = source("a & b <= Birds", tags=tags)
    ours = source("c@p & a@p <= Auk", "Auk <= Bird", tags={"Auk": [5]})
    assert suggest(theirs, ours)["Birds@p <= Bird"]["adds"] == len({2, 6})


def test_one_that_a_better_one_implies_sinks_and_says_so():
    found = suggest(source('"church sonata" <= sonata'), source(tags={"sonata": [1]}), 0)
    best, covered = found.values()
    assert covered["evidence"][-1] == f"Not needed if you accept {best['rule']}."
    assert covered["score"] < 0.5


@given(st.data())
@settings(deadline=None)
def test_closure_is_the_least_model(data):
    terms = st.integers(0, 6)
    seeds = data.draw(st.lists(st.sets(st.integers(0, 4)), min_size=7, max_size=7))
    edges = data.draw(st.lists(st.tuples(st.lists(terms, min_size=1, max_size=2), terms)))
    rules, model = defaultdict(list), [set(seed) for seed in seeds]
    for tail, head in edges:
        rules[head].append(tuple(tail))
    for tail, head in edges * 7:
        model[head] |= set.intersection(*(model[term] for term in tail))
    closed = Closure(lambda term: BitMap(seeds[term]), dict(rules))
    assert [set(closed[term]) for term in range(7)] == model


@given(st.dictionaries(st.integers(0, 6), st.lists(st.integers(0, 6), min_size=1)))
@settings(deadline=None)
def test_ancestry_is_the_transitive_closure(parents):
    model = [{term} for term in range(7)]
    for term in [*range(7)] * 7:
        model[term].update(*(model[parent] for parent in parents.get(term, ())))
    edges = [(term, head) for term, heads in parents.items() for head in heads]
    hierarchy = Hierarchy(7, [term for term, _ in edges], [head for _, head in edges], {})
    above = [hierarchy.above[term] for term in range(7)]
    assert list(map(sorted, above)) == list(map(sorted, model))
    assert [terms[0] for terms in above] == list(range(7))


def test_a_deep_chain_works_until_it_passes_the_limit(monkeypatch):
    chain = source(
        *(f"T:{n} <= T:{n + 1}" for n in range(3000)), "T:3000 <= Top", tags={"T:0": "a"}
    )
    assert suggest(chain, source(tags={"Top": "b"}))["Top@p <= Top"]["adds"] == 1
    monkeypatch.setattr(limits, "CLOSURE_BYTES", 10_000)
    with pytest.raises(TaxonetError, match="too deep"):
        suggest(chain, chain)


@pytest.mark.parametrize("counts", [(3, 3, 5, 20), (7, 10, 12, 40), (30, 40, 100, 200)])
def test_chance_is_the_hypergeometric_tail(counts):
    k, n, m, total = counts
    ways = sum(math.comb(m, i) * math.comb(total - m, n - i) for i in range(k, n + 1))
    assert Overlap(*counts).chance == pytest.approx(ways / math.comb(total, n), rel=1e-4)


def test_a_rejection_is_not_offered_again_and_the_next_head_takes_its_place():
    theirs = source(labels={"t": ["Bird", "Fowl"]})
    ours = source(labels={"bird": ["Bird"], "fowl": ["Fowl"]})
    assert list(suggest(theirs, ours, 0)) == ["t@p <= bird"]
    assert list(suggest(theirs, ours, 0, rejected=[("Bird", "bird")])) == ["t@p <= fowl"]
    assert not suggest(theirs, ours, 0, rejected=[("t", "bird"), ("t", "fowl")])
    assert list(suggest(theirs, ours, 0, head="fowl")) == ["t@p <= fowl"]
    assert not suggest(theirs, ours, 0, head="fowl", rejected=[("t", "fowl")])


@pytest.mark.parametrize("chosen", ["bird", "fowl"])
def test_a_term_that_was_mapped_to_one_head_is_not_offered_another(chosen):
    theirs = source(labels={"t": ["Bird", "Fowl"]})
    ours = source(f"t@p <= {chosen}", labels={"bird": ["Bird"], "fowl": ["Fowl"]})
    assert not suggest(theirs, ours, 0)


def test_a_partners_mapping_is_offered_in_reverse():
    theirs, ours = source(tags={"Uccello": "a", "Bestia": "b"}), source(*ANIMALS, tags=ZOO)
    mapped = [("Bird", "Uccello"), ("Eagle", "Uccello"), ("Cat", "Bestia"), ("Bird", "Bestia")]
    found = suggest(theirs, ours, counterparts=[*mapped, ("Gone", "Uccello"), ("Cat", "Gone")])
    assert list(found) == ["Uccello@p <= Bird"]  # Bestia is broader than either of its two
    assert found["Uccello@p <= Bird"]["signals"] == ["partner"]
    assert "They map our “Bird” under this term" in found["Uccello@p <= Bird"]["evidence"][0]


@pytest.mark.parametrize("seed", range(25))
def test_on_random_sources_each_term_has_one_head_and_the_counts_are_exact(seed):
    chance = random.Random(seed)
    words = ["red", "bird", "birds", "of", "sea", "(toy)", "not", "hip", "hop", "hiphop", "?"]

    def made(side):
        terms = [f"{side}:{n}" for n in range(chance.randint(1, 14))]
        rules = [
            (chance.sample(terms, min(len(terms), chance.choice([1, 1, 1, 2]))), head)
            for head in chance.choices(terms, k=len(terms))
        ]
        starts = {term: chance.randrange(0, 200, 20) for term in terms}
        tags = {t: range(at, at + chance.choice([1, 3, 9, 30])) for t, at in starts.items()}
        tags = {t: {f"{n}:{words[n % 7]}" for n in objects} for t, objects in tags.items()}
        labels = {t: [" ".join(chance.choices(words, k=chance.randint(1, 3)))] for t in terms}
        written = [f"{' & '.join(tail)} <= {head}" for tail, head in rules]
        model = {term: set(objects) for term, objects in tags.items()}
        for tail, head in rules * len(rules):
            model[head] |= set.intersection(*(model[term] for term in tail))
        return source(*written, labels=labels, tags=tags), model

    (theirs, their_model), (ours, our_model) = made("A"), made("B")
    shared = set().union(*their_model.values()) & set().union(*our_model.values())
    found = list(suggest(theirs, ours, 0).values())
    assert len({s["their"]["id"] for s in found}) == len(found)
    for suggestion in found:
        their, our = their_model[suggestion["their"]["id"]], our_model[suggestion["our"]["id"]]
        assert suggestion["adds"] == len(their - our)
        assert (suggestion["their"]["objects"], suggestion["our"]["objects"]) == (
            len(their),
            len(our),
        )
        assert {sample["id"] for sample in suggestion["their"]["samples"]} <= their
        counts = f"has {len(their & our)} of the {len(their & shared)} shared"
        assert (counts in " ".join(suggestion["evidence"])) == bool(their & shared)
    # The first pass takes short cuts, which must not change its result.
    comparison = compare(theirs, ours)
    for term, head in enumerate(comparison.best_heads):
        best = [(rival.head, rival.score) for rival in comparison.contest(term)[:1]]
        assert best == ([(head, comparison.best_scores[term])] if head >= 0 else [])


def test_empty_sources_suggest_nothing():
    for sides in itertools.product(
        [source(), source(labels={"t": ["?"]}), source("a <= b")], repeat=2
    ):
        assert not suggest(sides[0], sides[1]) or sides[0] is sides[1]
