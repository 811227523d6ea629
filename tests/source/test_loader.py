"""A snapshot that was amended edit by edit must equal one that is read afresh."""

from support.networks import seeded
from taxonet.node.source import changes
from taxonet.node.source.loader import Loader
from taxonet.node.source.store import Store
from taxonet.node.source.terms import Rule, Term

OWN, OTHER = "a" * 32, "b" * 32
NAMES = ["x", "y", "z", "global:g", "global:h", "ns:old", "ns:new", "ns:other", "labelled"]


def random_edit(rng, edit, written):
    kind = rng.choice(["add"] * 5 + ["remove"] * 3 + ["tag", "tag", "redirect", "label", "share"])
    if kind == "add":
        terms = (
            Term(rng.choice(NAMES), rng.choice(["", "", "p"])) for _ in range(rng.randint(1, 2))
        )
        written.append(Rule(tuple(sorted(set(terms))), rng.choice(NAMES)))
        edit.add_rule(written[-1])
    elif kind == "remove" and written:
        edit.remove_rule(rng.choice(written))
    elif kind == "tag":
        edit.tag(f"o{rng.randrange(3)}", rng.choice(NAMES))
    elif kind == "redirect":
        edit.redirect("ns:old", "ns:new")
    elif kind == "label":
        edit.label("labelled", "A label")
    elif kind == "share":
        edit.share("ns")


def contents(source):
    taxonomy = source.taxonomy
    vocabulary = taxonomy.vocabulary
    return (
        vocabulary,
        taxonomy.tails,
        taxonomy.narrower,
        taxonomy.heads,
        taxonomy.articulations,
        taxonomy.published_terms,
        {term: set(rules) for term, rules in taxonomy.uses.items()},
        [vars(taxonomy.region((name,))) for name in NAMES],
        vocabulary.candidates("a label"),
        sorted(vocabulary.close_matches("global:x")),
        sorted(source.ids.ids(source.objects)),
    )


def test_an_amended_snapshot_equals_a_fresh_one_and_leaves_the_older_alone(tmp_path):
    amendments = 0
    for number, rng in enumerate(seeded(25)):
        with Store(tmp_path / f"{number}.db") as store:
            store._connection.execute("PRAGMA synchronous = OFF")
            with store.edit() as edit:
                edit.add_peer("p", OTHER)
            loader, written = Loader(store, OWN), []
            older, older_afresh = loader.load(), Loader(store, OWN).load()
            for _ in range(15):
                with store.edit() as edit:
                    for _ in range(rng.randint(1, 2)):
                        random_edit(rng, edit, written)
                newer, afresh = loader.load(), Loader(store, OWN).load()
                assert contents(newer) == contents(afresh)
                assert contents(older) == contents(older_afresh)
                differing = newer.taxonomy.differing_terms(older.taxonomy)
                assert differing == afresh.taxonomy.differing_terms(older_afresh.taxonomy)
                is_shared = newer.taxonomy.vocabulary.labels is older.taxonomy.vocabulary.labels
                amendments += is_shared and newer.taxonomy is not older.taxonomy
                older, older_afresh = newer, afresh
    assert amendments > 100


def test_a_vocabulary_is_reused_only_while_it_is_current(tmp_path):
    with Store(tmp_path / "source.db") as store:
        stale = Loader(store, OWN).load()
        with store.edit() as edit:
            edit.declare("b1")
            edit.label("b1", "Bird")
        with store.edit() as edit:
            edit.reuse_vocabulary(stale.taxonomy.vocabulary, stale.revision)
            assert changes.tag(edit, "o1", ["Bird"])["terms"] == ["b1"]
