import pytest

HEADER = """\
# curie_map:
#   A: http://a.org/
#   hp: "http://purl.obolibrary.org/obo/HP_"
# confidence: 0.5
object_id\tobject_label\tpredicate_id\tsubject_id\tsubject_label\tpredicate_modifier\tconfidence
"""


def sssom(*rows):
    """Each row is a subject, a predicate, an object, and perhaps a modifier and a confidence."""
    cells = ((*row.split(" "), "", "") for row in rows)
    return HEADER + "".join(
        f"{o}\tTheirs\t{p}\t{s}\tOurs\t{m}\t{c}\n" for s, p, o, m, c, *_ in cells
    )


MATCHES = sssom(
    "A:1 skos:exactMatch hp:1",
    "A:2 skos:broadMatch hp:2",
    "A:3 skos:narrowMatch hp:3",
    "A:4 skos:closeMatch hp:4",
    "A:5 skos:exactMatch hp:5 Not",
    "A:6 skos:exactMatch sssom:NoTermFound",
)


@pytest.fixture
def desk(desk):
    return desk.name_peer("p")


@pytest.mark.parametrize("stem", ["HP", "hp", "HP:", "http://purl.obolibrary.org/obo/HP_"])
def test_a_node_takes_the_rules_whose_head_is_its_own(desk, stem):
    report = desk.read("m.tsv", MATCHES, peers={stem: "p"})
    assert desk.rules == {"HP:1@p <= <http://a.org/1>", "HP:3@p <= <http://a.org/3>"}
    assert report.negative == 1
    assert sum(finding.count for finding in report.skipped.values()) == 4
    assert desk.vocabulary.find("A:2") == "http://a.org/2"


@pytest.mark.parametrize("stem", ["A", "http://a.org/"])
def test_the_partner_takes_the_others(desk, stem):
    desk.read("m.tsv", MATCHES, peers={stem: "p"})
    assert desk.rules == {"<http://a.org/1>@p <= HP:1", "<http://a.org/2>@p <= HP:2"}


def test_both_partners_can_give_the_same_options(desk):
    desk.name_peer("me", desk.id).read("m.tsv", MATCHES, peers={"A": "p", "HP": "me"})
    assert desk.rules == {"<http://a.org/1>@p <= HP:1", "<http://a.org/2>@p <= HP:2"}


def test_other_predicates_only_on_request(desk):
    text = sssom("A:1 skos:closeMatch hp:1", "A:2 rdfs:subClassOf hp:2", "A:3 my:rel hp:3")
    report = desk.read("m.tsv", text, peers={"A": "p"})
    assert not desk.rules and all("--predicate" in reason for reason in report.skipped)
    assert "say what my:rel means" in desk.refusal("m.tsv", text, predicates=["my:rel"])
    asked = ["closeMatch", "rdfs:subClassOf=narrow", "my:rel=broad"]
    desk.read("m.tsv", text, peers={"A": "p"}, predicates=asked)
    assert desk.rules == {"<http://a.org/1>@p <= HP:1", "<http://a.org/3>@p <= HP:3"}


def test_minimum_confidence_falls_back_on_that_of_the_set(desk):
    rows = [
        "A:1 skos:exactMatch hp:1  0,9",
        "A:2 skos:exactMatch hp:2  ０．２",
        "A:3 skos:exactMatch hp:3",
    ]
    desk.read("m.tsv", sssom(*rows), peers={"A": "p"}, min_confidence=0.9)
    assert desk.rules == {"<http://a.org/1>@p <= HP:1"}
    message = desk.refusal("m.tsv", sssom("A:1 skos:exactMatch hp:1  high"), min_confidence=0.9)
    assert message.startswith("m.tsv, line 6: the confidence 'high'")


def test_a_third_partys_terms_are_not_adopted(desk):
    desk.read("v.taxo", "term HP:9")
    text = sssom("A:1 skos:exactMatch hp:1", "A:2 skos:exactMatch MONDO:2")
    report = desk.read("m.tsv", text, peers={"A": "p"})
    assert desk.rules == {"<http://a.org/1>@p <= HP:1"}
    assert list(report.skipped) == ["no --peer PREFIX=ALIAS says who has MONDO"]


def test_a_shared_namespace_needs_no_peer(desk):
    desk.read("v.taxo", "shared HP\nterm A:2")
    desk.read("m.tsv", sssom("A:2 skos:broadMatch hp:2"))
    assert "A:2" in desk.descendants("HP:2")


def test_metadata_may_lie_beside_the_table(desk):
    desk.file("m.sssom.yml", "curie_map: {A: 'http://a.org/'}\n")
    desk.read(
        "m.sssom.tsv",
        "subject_id\tpredicate_id\tobject_id\nA:1\tskos:broadMatch\tB:1\n",
        peers={"A": "p"},
    )
    assert desk.rules == {"<http://a.org/1>@p <= B:1"}


def test_mappings_in_skos_and_owl(desk):
    text = """
        @prefix skos: <http://www.w3.org/2004/02/skos/core#> .
        @prefix owl: <http://www.w3.org/2002/07/owl#> .
        @prefix us: <urn:us:> . @prefix them: <urn:them:> .
        us:a a skos:Concept ; skos:narrowMatch them:a ; skos:broadMatch them:z .
        them:b a skos:Concept ; skos:exactMatch us:b ; skos:closeMatch us:a .
        us:c owl:equivalentClass them:c .
    """
    desk.read("m.ttl", text, peers={"them": "p"})
    assert desk.rules == {f"urn:them:{name}@p <= urn:us:{name}" for name in "abc"}
    assert desk.vocabulary.terms == {f"urn:us:{name}" for name in "abc"}


def test_samples_are_sentences_with_both_sides_labelled(desk):
    report = desk.read("m.tsv", sssom("A:1 skos:narrowMatch hp:1"), peers={"HP": "p"})
    assert report.samples == ['Whatever is "Theirs" (HP:1@p) is also "Ours" (<http://a.org/1>).']


def test_an_unknown_alias_is_refused(desk):
    assert "taxonet peer add rome" in desk.refusal("m.tsv", MATCHES, peers={"A": "rome"})


def test_a_usual_predicate_can_be_ignored(desk):
    report = desk.read("m.tsv", MATCHES, peers={"HP": "p"}, predicates=["narrowMatch=ignore"])
    assert desk.rules == {"HP:1@p <= <http://a.org/1>"}
    assert report.skipped["followed only with --predicate skos:narrowMatch"].count == 1


def test_a_partners_term_does_not_borrow_the_label_of_our_namesake(desk):
    report = desk.read("m.taxo", "term Seal\nlabel Seal Stamp\nSeal@p <= Mammal")
    assert report.samples == ["Whatever is Seal@p is also Mammal."]


def test_samples_start_with_one_way_mappings_even_those_of_the_partner(desk):
    text = sssom("A:1 skos:exactMatch hp:1", "A:2 skos:broadMatch hp:2")
    assert desk.read("m.tsv", text, peers={"HP": "p"}).samples == [
        'Whatever is "Ours" (<http://a.org/2>) is also "Theirs" (HP:2@p). '
        "That rule is for p to take.",
        'Whatever is "Theirs" (HP:1@p) is also "Ours" (<http://a.org/1>).',
    ]
