import pytest

TURTLE = """
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix xl: <http://www.w3.org/2008/05/skos-xl#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix dct: <http://purl.org/dc/terms/> .
@prefix obo: <http://purl.obolibrary.org/obo/> .
@prefix ex: <http://e.org/> .
"""
XML = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
  xmlns:skos="http://www.w3.org/2004/02/skos/core#" xmlns:ex="http://e.org/">
<skos:Concept rdf:about="http://e.org/a"><skos:prefLabel>café</skos:prefLabel>
<skos:broader rdf:resource="http://e.org/b"/></skos:Concept>
</rdf:RDF>"""


def short(rules):
    return {rule.replace("<http://e.org/", "").replace(">", "") for rule in rules}


def stanzas(*terms):
    return "".join("[Term]\nid: " + term.replace("; ", "\n") + "\n\n" for term in terms)


def test_taxo_lines_may_come_in_any_order(desk):
    desk.read(
        "a.taxo",
        """
        Manchot | term & Rome@rome <= ex:bird  # `term` is a term here
        tag urn:1 Manchot
        label P1 "Manchot"@fr
        term P1
        prefix ex <http://e.org/>
        peer rome pppppppppppppppppppppppppppppppp
        shared ex known-peers
        """,
    )
    assert short(desk.rules) == {"P1 <= bird", "Rome@rome & term <= bird"}
    assert desk.tags == {("urn:1", "P1")}
    assert desk.source.taxonomy.is_limited("http://e.org/bird")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a <= b | c", "column 8: a rule cannot have OR"),
        ("Penguin < Bird", "column 9"),
        ("Penguin Bird", "'Penguin Bird' is not a rule"),
        ("term Flying object", "expected `term TERM`"),
        ("x@nobody <= y", "no peer has the alias nobody"),
        ("peer rome " + "q" * 32, "the alias rome already means"),
    ],
)
def test_taxo_refusals(desk, line, cause):
    message = desk.name_peer("rome").refusal("a.taxo", f"a <= b\n\n{line}\n")
    assert message.startswith(f"a.taxo, line 3: {cause}")


def test_obo_reads_past_flaws_in_unused_fields(desk):
    text = stanzas(
        r'X:1; name: a\, b {source="s"} ! note; xref: a\:b "open; def: caf' + "\udce9",
        'X:2; is_a: X:1 {is_inferred="true"} ! a; synonym: "two" EXACT []; synonym: "2" BROAD []',
        'X:3; is_a: X:1 {gci_relation="part_of", gci_filler="Y:1"}',
    )
    desk.read("x.obo", (text + "[Typedef]\nid: r\nis_a: s\n").encode(errors="surrogateescape"))
    assert desk.rules == {"X:2 <= X:1"}
    assert desk.vocabulary.terms == {"X:1", "X:2", "X:3"}
    assert [desk.vocabulary.find(name) for name in ("a, b", "two", "2")] == ["X:1", "X:2", None]


DEFINITIONS = {
    "x.obo": stanzas(
        "X:both; intersection_of: X:a; intersection_of: X:b",
        "X:part; intersection_of: X:a; intersection_of: X:b; intersection_of: part_of X:whole",
        "X:either; union_of: X:c; union_of: X:d",
        "X:same; equivalent_to: X:c; relationship: part_of X:whole; relationship: eats X:d",
    ),
    "x.ttl": TURTLE
    + """
    obo:X_both owl:equivalentClass [ owl:intersectionOf (obo:X_a obo:X_b) ] .
    obo:X_part owl:equivalentClass [ owl:intersectionOf (obo:X_a obo:X_b _:part) ] .
    _:part owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom obo:X_whole .
    obo:X_either owl:unionOf (obo:X_c obo:X_d) .
    obo:X_same owl:equivalentClass obo:X_c ; rdfs:subClassOf owl:Thing, _:part,
        [ owl:onProperty ex:eats ; owl:someValuesFrom obo:X_d ] .
    """,
}


@pytest.mark.parametrize("part_of", [False, True])
@pytest.mark.parametrize("name", DEFINITIONS)
def test_definitions_become_only_true_rules(desk, name, part_of):
    desk.read(name, DEFINITIONS[name], part_of=part_of)
    parts = {"part <= whole", "same <= whole"} if part_of else set()
    assert {rule.replace("X:", "") for rule in desk.rules} == parts | {
        *("a & b <= both", "both <= a", "both <= b", "part <= a", "part <= b"),
        *("c <= either", "d <= either", "same <= c", "c <= same"),
    }


def test_nested_and_broken_class_expressions(desk):
    text = """
        [ owl:intersectionOf (ex:a [ owl:unionOf (ex:b [ owl:complementOf ex:c ]) ]) ]
            rdfs:subClassOf ex:d .
        [ owl:intersectionOf [ rdf:first ex:a ] ] rdfs:subClassOf ex:cut .
        _:loop owl:intersectionOf (ex:a _:loop) ; rdfs:subClassOf ex:loop .
        [ owl:intersectionOf _:ring ] rdfs:subClassOf ex:ring .
        _:ring rdf:first ex:a ; rdf:rest _:ring .
    """
    desk.read("x.ttl", TURTLE + text)
    assert short(desk.rules) == {"a & b <= d"}


def test_old_ids_resolve_in_chains_and_loops_whatever_came_first(desk):
    desk.read("t.csv", "object,term\nearly,X:old\n")
    text = stanzas(
        "X:old; is_obsolete: true; replaced_by: X:alt",
        "X:new; alt_id: X:alt; is_a: X:top",
        "X:r1; is_obsolete: true; replaced_by: X:r2",
        "X:r2; is_obsolete: true; replaced_by: X:r1",
        "X:split; is_obsolete: true; replaced_by: X:new; replaced_by: X:top",
    )
    desk.read("x.obo", text)
    desk.read("u.csv", "object,term\nlate,http://purl.obolibrary.org/obo/X_old\nring,X:r2\n")
    assert desk.beneath("X:top") == desk.beneath("X:alt") == {"early", "late"}
    assert desk.beneath("X:r1") == desk.beneath("X:r2") == {"ring"}
    assert desk.vocabulary.find("X:split") == "X:split"
    assert "X:new" not in desk.vocabulary.obsolete and "X:r2" not in desk.vocabulary.terms


def test_skos_hierarchy(desk):
    text = """
        ex:a a skos:Concept, ex:Kind ; skos:broader ex:b, ex:c, ex:a ; skos:related ex:z .
        ex:b skos:broader ex:d . ex:a skos:broaderTransitive ex:d, ex:far .
        ex:a skos:narrower ex:d, ex:undeclared .
        ex:Kind a owl:Class ; rdfs:subClassOf skos:Concept .
        ex:scheme a skos:ConceptScheme ; dct:subject ex:topic ; dct:source <not an IRI> .
        ex:gone owl:deprecated true ; dct:isReplacedBy ex:b .
    """
    desk.read("x.ttl", TURTLE + text)
    assert short(desk.rules) == {
        "a <= b",
        "a <= c",
        "b <= d",
        "d <= a",
        "undeclared <= a",
        "a <= far",
    }
    assert len(desk.vocabulary.terms) == 6 and not desk.tags
    assert desk.vocabulary.find("ex:gone") == "http://e.org/b"
    assert desk.vocabulary.prefixes == {"ex": "http://e.org/"}


def test_skos_labels_in_all_languages(desk):
    text = """
        ex:a a skos:Concept ; skos:prefLabel "lintu"@fi, "bird"@en-GB ; skos:altLabel "fowl"@en .
        ex:b a skos:Concept ; xl:prefLabel [ xl:literalForm "fisk"@sv ] ; xl:altLabel ex:l .
        ex:l xl:literalForm "kala"@fi .
    """
    desk.read("x.ttl", TURTLE + text)
    vocabulary = desk.vocabulary
    assert [vocabulary.label("ex:a", [code]) for code in ("fi", "de")] == ["lintu", "bird"]
    assert vocabulary.label("ex:b", ["fi"]) == "fisk"
    assert [vocabulary.find(name) for name in ("fowl", "kala")] == [
        "http://e.org/a",
        "http://e.org/b",
    ]


@pytest.mark.parametrize(
    "content",
    [
        XML,
        b'\n<?xml version="1.0" encoding="ISO-8859-1"?>' + XML.encode("latin-1"),
        "<!DOCTYPE rdf:RDF [<!ENTITY h 'http:'><!ENTITY e '&h;//e.org/'>]>"
        + XML.replace('"http://e.org/b', '"&e;b'),
        """{"@context": {"ex": "http://e.org/", "s": "http://www.w3.org/2004/02/skos/core#"},
            "@id": "ex:a", "s:prefLabel": "café", "s:broader": {"@id": "ex:b"}}""",
    ],
)
def test_rdf_syntaxes_agree_and_their_prefixes_can_be_shared(desk, content):
    desk.read("download", content)
    desk.read("s.taxo", "shared ex")
    assert short(desk.rules) == {"a <= b"}
    assert desk.vocabulary.find("café") == desk.vocabulary.find("ex:a") == "http://e.org/a"
    assert desk.source.taxonomy.global_terms == {"http://e.org/a", "http://e.org/b"}


BOMB = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(4))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x.ttl", TURTLE + "ex:a = ex:b .", "x.ttl, line 9: not valid turtle at column 6"),
        ("x.rdf", XML.removesuffix("</rdf:RDF>"), "x.rdf, line 5: not valid XML: the file ends"),
        ("x.rdf", XML.replace("</skos:Concept>", "</x>"), "x.rdf, line 4: not valid XML"),
        ("x.rdf", '<!DOCTYPE r [<!ENTITY e SYSTEM "x.txt">]>' + XML, "nothing is ever fetched"),
        ("x.rdf", f'<!DOCTYPE r [<!ENTITY e0 "ha">{BOMB}]>{XML}', "e4 expands to"),
        ("x.jsonld", '{"@context": "http://127.0.0.1:9/c"}', "nothing is ever fetched"),
        ("x.obo", "[Term]\nid: X:1\n\n[Term]\nname: x\n", "x.obo, line 4: a [Term] needs one id"),
        ("x.obo", "[Term]\nid: X:1\nis_a: ! x\n", "x.obo, line 3: expected one id after is_a"),
    ],
)
def test_refusals(desk, name, content, message):
    assert message in desk.refusal(name, content)


def test_owl_imports_are_reported_and_not_followed(desk):
    other = desk.file("other.ttl", TURTLE + "ex:c rdfs:subClassOf ex:d .")
    report = desk.read("x.ttl", f"{TURTLE} ex:o owl:imports <{other.as_uri()}> .")
    assert not desk.rules and "owl:imports" in next(iter(report.skipped))


def test_subjects_in_rdf_are_tags(desk):
    text = """
        <urn:book> dct:subject ex:a, "Fish" ; dct:title "Beasts" .
        ex:a a skos:Concept . ex:f a skos:Concept ; skos:prefLabel "fish" .
    """
    desk.read("x.ttl", TURTLE + text)
    assert desk.tags == {("urn:book", "http://e.org/a"), ("urn:book", "http://e.org/f")}
    assert desk.store.titles(["urn:book"]) == {"urn:book": "Beasts"}


def test_a_curie_used_before_its_prefix_was_known_is_the_same_term(desk):
    desk.read("a.taxo", "tag urn:1 ex:a\nlabel ex:a Early")
    desk.read("x.rdf", XML)
    assert desk.beneath("http://e.org/b") == desk.beneath("Early") == {"urn:1"}
