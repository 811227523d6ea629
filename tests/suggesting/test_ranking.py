"""The suggester on sources made in memory."""

import math
import random
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyroaring import BitMap

from taxonet.node import limits
from taxonet.node.errors import TaxonetError
from taxonet.node.source.objects import ObjectIds
from taxonet.node.source.source import Source
from taxonet.node.source.syntax import parse_rule
from taxonet.node.source.taxonomy import Taxonomy
from taxonet.node.source.vocabulary import Label, Vocabulary
from taxonet.node.suggesting.closure import closure
from taxonet.node.suggesting.comparison import Comparison
from taxonet.node.suggesting.outline import outline
from taxonet.node.suggesting.overlap import Overlap
from taxonet.node.suggesting.ranking import Ranking
from taxonet.node.suggesting.side import Side


def source(*rules, labels=None, tags=None, shared=None, **vocabulary):
    """A term's first label is its preferred one."""
    labels, tags, ids = labels or {}, tags or {}, ObjectIds()
    parsed = [rule for text in rules for rule in parse_rule(text)]
    terms = {*labels, *tags, *(rule.head for rule in parsed)}
    terms |= {term.name for rule in parsed for term in rule.tail if not term.peer}
    named = {t: [Label(x, "", n == 0) for n, x in enumerate(texts)] for t, texts in labels.items()}
    tagged = {term: ids.bitmap(map(str, objects)) for term, objects in tags.items()}
    return Source(Taxonomy(Vocabulary(terms, named, **vocabulary), parsed, shared), tagged, ids)


def suggest(theirs, ours, min_score=0.5):
    comparison = Comparison(Side().take(outline(theirs)), Side().take(outline(ours)))
    page = Ranking(comparison, ours, "p").page(min_score=min_score)
    return {suggestion["rule"]: suggestion for suggestion in page["suggestions"]}


def name_score(their_name, our_name):
    found = suggest(source(labels={"t": [their_name]}), source(labels={"o": [our_name]}), 0)
    return found["t@p <= o"]["score"] if found else 0


@pytest.mark.parametrize(
    "pair",
    [
        ("OPÉRA", "opera"),
        ("Music, sacred", "sacred music"),
        ("Hypoplasia of the ovary", "ovary hypoplasia"),
        ("butterflies", "Butterfly"),
        ("flies", "fly"),
        ("boxes", "box"),
        ("glasses", "glass"),
        ("chansons d'amour", "chanson d’amour"),
        ("anaemia", "anemia"),
        ("hip-hop", "hiphop"),
        ("ear lobes", "earlobe"),
        ("Straße", "strasse"),
        ("ПТИЦЫ", "птицы"),
        ("古典音楽", "古典音楽"),
        ("archtecture", "architecture"),
    ],
)
def test_names_match_however_they_are_written(pair):
    assert name_score(*pair) > 0.7
    assert name_score(*reversed(pair)) > 0.7


@pytest.mark.parametrize(
    "pair",
    [
        ("microcephaly", "macrocephaly"),
        ("increased bone mass", "decreased bone mass"),
        ("non-flying bird", "flying bird"),
        ("diabetes type 1", "diabetes type 2"),
        ("vitamin A", "vitamin D"),
        ("C++", "C#"),
        ("काम", "कीमा"),
        ("???", "!!!"),
    ],
)
def test_lookalikes_stay_below_the_usual_minimum(pair):
    assert name_score(*pair) < 0.5


def test_an_extra_word_makes_a_term_narrower():
    assert name_score("church sonata", "sonata") > 0.5 > name_score("sonata", "church sonata")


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


def test_broader_terms_tell_homonyms_apart():
    theirs = source("t <= Fish", labels={"t": ["Bass"]})
    ours = source("a <= Voice", "b <= Fish", labels={"a": ["Bass"], "b": ["Bass"]})
    found = suggest(theirs, ours)
    assert found["t@p <= b"]["score"] > 0.9 > 0.7 > found["t@p <= a"]["score"]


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
    scores = [suggest(theirs, ours, 0)["Jaguar@p <= Jaguar"]["score"] for theirs in (cat, car)]
    assert scores[0] > 0.95 > 0.6 > scores[1]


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
    assert list(map(set, closure(list(map(BitMap, seeds)), dict(rules)))) == model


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
