import csv
import io

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from taxonet.node.errors import TaxonetError
from taxonet.node.formats.export.lossless import write_tags, write_taxo, write_taxonomy
from taxonet.node.formats.export.standards import write_skos, write_sssom
from taxonet.node.formats.spreadsheet import guard, unguard, write_csv
from taxonet.node.source.rows import read_rules
from taxonet.node.source.terms import Rule, Term, clean_id, clean_label


def is_id(text):
    try:
        return clean_id(text, "id") == text
    except TaxonetError:
        return False


AWKWARD = [
    *("bird", "Bird.", "NULL", "NA", "[]", "Bird--x", "['a']"),
    *("Bird", "term", "tag", "AND", "object", "a | b", "a > b", "a; b", "x, y", "<x>", "#1", "a@b"),
    *(
        "007",
        "'007",
        "=1+1",
        "-x",
        'say "hi"\\',
        "a <= b",
        "é 鳥",
        "a\xa0b",
        "a b",
        "```",
        "\ufeffx",
    ),
    *("ex:1", "ex:2", "http://e.org/1", "HP:1", "http://purl.obolibrary.org/obo/HP_1", "global:x"),
    "urn:taxonet:" + "p" * 32 + ":Bird",
]
PEERS = {"rome": "r" * 32, "gone": "g" * 32}
texts = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6).filter(is_id)


@st.composite
def histories(draw):
    """Edits as (method, arguments, keywords), on few names so that they meet."""
    name = st.sampled_from(draw(st.lists(texts, min_size=2, max_size=6, unique=True)))
    term = st.builds(Term, name, st.sampled_from(["", "", "", "me", *PEERS]))
    rule = st.builds(Rule, st.lists(term, min_size=1, max_size=3).map(tuple), name)
    field = st.just("") | texts.map(clean_label)
    address = st.sampled_from(["", "https://e.org/a?b=1|2"])

    def call(method, *arguments, **keywords):
        return st.tuples(st.just(method), st.tuples(*arguments), st.fixed_dictionaries(keywords))

    edit = st.one_of(
        call("add_rule", rule),
        call("tag", texts, name),
        call("tag", name, name),
        call("title", name, texts),
        call("record", name, st.tuples(*[field] * 3, address, address)),
        call("declare", name),
        call("label", name, texts, st.sampled_from(["", "en", "pt-br"]), preferred=st.booleans()),
        call("redirect", name, name),
        call("mark_obsolete", name),
        call("prefix", st.just("ex"), st.just("http://e.org/")),
        call("share", st.sampled_from(["ex", "HP", "http://e.org/"]), limited=st.booleans()),
        call("block", st.just("b" * 32)),
    )
    return draw(st.lists(edit, min_size=6, max_size=25))


def answers(desk, written):
    """The least model by plain iteration. Each foreign term holds one object of its own."""
    source = desk.source
    model = {Term(term): set(source.ids.ids(objects)) for term, objects in source.tags.items()}
    rules = [(tail, Term(head)) for head, tails in source.taxonomy.tails.items() for tail in tails]
    for term in {term for tail, _ in rules for term in tail if term.peer}:
        model[term] = {term, *written}
    for _ in range(len(rules)):
        for tail, head in rules:
            found = set.intersection(*(model.get(term, set()) for term in tail))
            model[head] = model.get(head, set()) | found

    def answer(name):
        terms = desk.vocabulary.candidates(name)
        return [
            (term, model.get(Term(term), set()), source.taxonomy.is_limited(term)) for term in terms
        ]

    return {name: answer(name) for name in written}


@settings(max_examples=120, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
@given(histories(), st.booleans())
def test_export_then_import_gives_the_same_answers(new_desk, history, is_one_file):
    old, new = new_desk(), new_desk()
    with old.store, new.store:
        with old.store.edit() as edit:
            for alias, peer in {**PEERS, "me": old.id}.items():
                edit.add_peer(alias, peer, "[::1]:8468")
            for method, arguments, keywords in history:
                getattr(edit, method)(*arguments, **keywords)
            edit.remove_peer("gone")
            # An edit cannot know that `me` is this node, so it leaves those terms undeclared.
            for rule in list(read_rules(edit.connection)):
                for name in (name for name, peer in rule.tail if peer == "me"):
                    edit.declare(name)
        writers = {"s.taxo": write_taxo}
        if not is_one_file:
            writers = {"s.taxo": write_taxonomy, "t.csv": write_tags}
        new.load(*(new.file(name, old.text(write).encode()) for name, write in writers.items()))

        words = {word for _, arguments, _ in history for word in arguments if isinstance(word, str)}
        written = sorted(filter(is_id, words | old.vocabulary.terms))
        assert answers(new, written) == answers(old, written)
        assert new.records == old.records
        assert new.store.peers() == old.store.peers()
        assert new.store.shared() == old.store.shared()
        assert new.text() == old.text()


def test_exported_tags_alone_keep_variants_apart(desk, new_desk):
    desk.read("s.taxo", "tag a Polish\ntag b polish")
    (other := new_desk()).read("tags.csv", desk.text(write_tags))
    assert other.tags == desk.tags == {("a", "Polish"), ("b", "polish")}


SOURCE = f"""
peer rome {"p" * 32}
prefix ex <http://e.org/>
label Bird "Oiseau"@fr
redirect HP:9 HP:1
"Flying thing" | ex:1 | HP:1 | Alato@rome | HP:2@rome <= Bird
Animal & Flying <= Bird
tag <http://o.org/1> ex:1
tag 007 Bird
"""


def test_skos_comes_back_and_says_what_it_lost(desk, new_desk):
    desk.read("s.taxo", SOURCE)
    other = new_desk().name_peer("rome")
    other.read("s.ttl", desk.text(write_skos), peers={"HP:2": "rome"})
    assert other.rules == desk.rules - {"Animal & Flying <= Bird"}
    assert other.tags == {("http://o.org/1", "http://e.org/1")}
    assert [other.vocabulary.find(name) for name in ("Oiseau", "HP:9")] == ["Bird", "HP:1"]
    assert desk.left_out[:2] == [
        "rules with a conjunction (1)",
        "tags of objects whose id is no IRI (1)",
    ]


def test_sssom_comes_back_and_is_read_the_right_way_by_the_partner(desk, new_desk):
    partner = new_desk().name_peer("us", desk.id)
    desk.read("s.taxo", SOURCE.replace(desk.PARTNER, partner.id))
    text = desk.text(write_sssom)
    assert "rules between this node's own terms (3)" in desk.left_out

    other = new_desk().name_peer("rome", partner.id)
    other.read("m.tsv", text, peers={"HP": "rome"})
    assert other.rules == {"Alato@rome <= Bird", "HP:2@rome <= Bird"}
    partner.read("v.taxo", "term Bird")
    partner.read("m.tsv", text, predicates=["narrowMatch=exact"])
    assert partner.rules == {"Bird@us <= Alato"}


@pytest.mark.parametrize(
    "cell", ["=1+1", "+1", "-2", "@x", "\t=1", " =1", "007", "9780140449136", "1E5", "1-2", "SEPT2"]
)
def test_cells_that_a_spreadsheet_would_change_are_guarded(cell):
    stream = io.StringIO()
    write_csv(stream, ["object", "title"], [[cell, "HP:1; 42"]])
    assert list(csv.reader(io.StringIO(stream.getvalue())))[1] == [f"'{cell}", "HP:1; 42"]


@settings(derandomize=True, database=None)
@given(st.text("'=-0179e. a", max_size=6))
def test_the_guard_comes_off_again(cell):
    assert unguard(guard(cell)) == cell
