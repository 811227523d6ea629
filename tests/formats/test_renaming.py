"""Renaming, merging and removing terms and aliases, whichever file they came from."""

import random

import pytest

from taxonet.node.errors import TaxonetError
from taxonet.node.source.renaming import remove_term, rename_peer, rename_term

ZOO = """
    Penguin <= Bird & Flightless
    Emperor <= Penguin
    Pinguino@p <= Penguin
    Penguin & Young <= Chick
    rejected Pesce@p Penguin
    label Penguin "Penguins"@en
    tag o1 Penguin
    tag o2 Emperor
    tag o3 Bird
"""


@pytest.fixture
def zoo(desk):
    desk.name_peer("p").read("zoo.taxo", ZOO)
    return desk


def change(desk, function, *arguments, **options):
    with desk.store.edit() as edit:
        return function(edit, *arguments, **options)


def test_a_renamed_term_keeps_everything_and_leaves_a_redirect(zoo, new_desk):
    expected = new_desk().name_peer("p")
    renamed = ZOO.replace("Penguin ", "Auk ").replace("Penguin\n", "Auk\n")
    expected.read("zoo.taxo", renamed + "    redirect Penguin Auk\n")
    change(zoo, rename_term, "Penguin", "Auk")
    assert zoo.text() == expected.text()
    assert zoo.beneath("Penguin") == {"o1", "o2"}


def test_a_rename_outlasts_a_new_release_of_the_file(zoo):
    change(zoo, rename_term, "Penguin", "Auk")
    zoo.read("zoo.taxo", ZOO + "    tag o4 Penguin\n", replace=True)
    assert zoo.beneath("Auk") == {"o1", "o2", "o4"}
    assert zoo.vocabulary.label("Auk") == "Penguins"


def test_renaming_on_and_back_leaves_every_name_leading_to_the_term(zoo):
    for old, new in (("Penguin", "Auk"), ("Auk", "Diver"), ("Diver", "Penguin")):
        change(zoo, rename_term, old, new)
    assert {zoo.vocabulary.find(name) for name in ("Penguin", "Auk", "Diver")} == {"Penguin"}
    assert zoo.beneath("Bird") == {"o1", "o2", "o3"}


def test_a_term_that_is_named_by_its_label_gets_a_new_label(zoo):
    assert change(zoo, rename_term, "penguins", '"Diving birds"')["renamed"] == "label"
    assert zoo.vocabulary.label("Penguin") == "Diving birds"
    assert zoo.vocabulary.find("Penguins") == "Penguin"


def test_merging_into_a_broader_term_does_not_narrow_that(zoo):
    change(zoo, remove_term, "Penguin", "Bird")
    assert zoo.rules == {"Emperor <= Bird", "Emperor <= Flightless", "Pinguino@p <= Bird"}
    assert zoo.beneath("Penguin") == zoo.beneath("Penguins") == {"o1", "o2", "o3"}
    assert not zoo.store.notes()


def test_a_term_in_use_goes_only_by_force_and_its_narrower_terms_stay(zoo):
    with pytest.raises(TaxonetError, match=r"in use .*--into"):
        change(zoo, remove_term, "Penguin")
    change(zoo, remove_term, "Penguin", force=True)
    assert zoo.rules == {"Emperor <= Bird", "Emperor <= Flightless"}
    assert "Penguin" not in zoo.text()


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (rename_term, ("Pengin", "Auk"), "did you mean Penguin"),
        (rename_term, ("Penguin", "Bird"), "--into Bird"),
        (rename_term, ("Bird", "Penguins"), "--into Penguin"),
        (rename_term, ("Penguins", "Bird"), "--into Bird"),
        (rename_term, ("Penguin", "Penguin"), "already"),
        (rename_term, ("Penguin@p", "Auk"), "another peer's"),
        (remove_term, ("Penguin", "Penguins"), "into itself"),
        (remove_term, ("Penguin", "Auk"), "unknown term Auk"),
        (rename_peer, ("q", "r"), "no peer has the alias q"),
        (rename_peer, ("p", "p"), "is taken"),
        (rename_peer, ("p", "a b"), "cannot be an alias"),
    ],
)
def test_a_wrong_request_changes_nothing(zoo, function, arguments, words):
    before = zoo.text()
    with pytest.raises(TaxonetError, match=words):
        change(zoo, function, *arguments)
    assert zoo.text() == before


def test_an_alias_is_renamed_in_rules_notes_and_remembered_options(zoo):
    table = "subject_id\tpredicate_id\tobject_id\nB:1\tskos:broadMatch\tBird\n"
    zoo.name_peer("pp", "q" * 32).read("two.taxo", "a@p & b@pp <= Bird\n")
    zoo.read("m.tsv", table, peers={"B": "p"})
    before = zoo.text()
    assert change(zoo, rename_peer, "p", "pa")["rules"] == 3
    zoo.read("m.tsv", table, replace=True)
    assert zoo.text() == before.replace("@p ", "@pa ").replace("peer p ", "peer pa ")


@pytest.mark.parametrize("seed", range(12))
def test_answers_are_as_before_under_every_name_after_random_renames(desk, seed):
    chance = random.Random(seed)
    names = [f"t{n}" for n in range(7)]
    edges = [chance.sample(names, 2) for _ in range(7)]
    lines = [f"{a} <= {b}" for a, b in edges] + [f"tag o-{name} {name}" for name in names]
    desk.read("s.taxo", "\n".join(lines))
    model = {name: {f"o-{name}"} for name in names}
    for narrower, broader in edges * 7:
        model[broader] |= model[narrower]
    known_as = {name: [name] for name in names}
    for step in range(8):
        aliases = known_as[chance.choice(names)]
        new = chance.choice([f"n{step}", *aliases[:-1]])
        if new != aliases[-1]:
            change(desk, rename_term, chance.choice(aliases), new)
            aliases.append(new)
    for name, aliases in known_as.items():
        assert {desk.vocabulary.find(alias) for alias in aliases} == {aliases[-1]}
        assert desk.beneath(name) == model[name]
