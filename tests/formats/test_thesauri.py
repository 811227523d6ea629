"""Vocabularies in the forms that their publishers use."""

import pytest

PREFIXES = """
    @prefix : <http://trees.test/> .
    @prefix skos: <http://www.w3.org/2004/02/skos/core#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    @prefix owl: <http://www.w3.org/2002/07/owl#> .
    @prefix mads: <http://www.loc.gov/mads/rdf/v1#> .
    @prefix gvp: <http://vocab.getty.edu/ontology#> .
    @prefix gnd: <http://d-nb.info/standards/elementset/gnd#> .
    @prefix mesh: <http://id.nlm.nih.gov/mesh/vocab#> .
    @prefix wdt: <http://www.wikidata.org/prop/direct/> .
    @prefix oio: <http://www.geneontology.org/formats/oboInOwl#> .
    """
LABELS = ':1 skos:prefLabel "Trees" . :2 skos:prefLabel "Oaks" ; skos:altLabel "Quercus" . '


def outline(desk):
    """The rules, by label."""

    def name(term):
        return desk.vocabulary.label(term) or term

    return {(name(tail[0].name), name(head)) for tail, head in desk.store.rules()}


@pytest.mark.parametrize(
    "turtle",
    [
        ':1 mads:authoritativeLabel "Trees" . :2 mads:authoritativeLabel "Oaks" ; '
        'mads:hasBroaderAuthority :1 ; mads:hasVariant [ mads:variantLabel "Quercus" ] ; '
        "mads:hasCloseExternalAuthority :x . "
        ':x a mads:Authority ; mads:authoritativeLabel "Oaks" .',
        LABELS + ":1 a skos:Concept, mads:Topic ; mads:hasNarrowerAuthority :2 .",
        ':1 gnd:preferredNameForTheSubjectHeading "Trees" . :2 gnd:broaderTermGeneral :1 ; '
        'gnd:preferredNameForTheSubjectHeading "Oaks" ; '
        'gnd:variantNameForTheSubjectHeading "Quercus" .',
        ':1 a mesh:TopicalDescriptor ; rdfs:label "Trees" . :2 rdfs:label "Oaks" ; '
        "mesh:broaderDescriptor :1 ; mesh:preferredConcept :c . "
        ':c mesh:term :t . :t mesh:prefLabel "Quercus" .',
        LABELS + ":2 wdt:P279 :1 .",
        LABELS + ":2 gvp:broaderGeneric :1 .",
        *(LABELS + f':2 skos:broader "{text}" .' for text in ("http://trees.test/1", "Trees")),
    ],
    ids=["MADS", "mixed", "GND", "MeSH", "Wikidata", "Getty", "IRI as text", "label as text"],
)
def test_rdf(desk, turtle):
    report = desk.read("t.ttl", PREFIXES + turtle)
    assert (report.taken.terms, outline(desk)) == (2, {("Oaks", "Trees")})
    assert desk.vocabulary.find("Quercus") == "http://trees.test/2"


def test_a_guide_term_is_part_of_the_chain(desk):
    guide = ":g a gvp:GuideTerm ; gvp:broader :1 ; skos:member :2 . :2 gvp:broader :g ."
    desk.read("t.ttl", PREFIXES + LABELS + guide)
    assert desk.vocabulary.find("Oaks") in desk.descendants("Trees")


def test_a_hierarchy_that_is_not_understood_is_named_and_can_be_followed(desk):
    text = (
        PREFIXES + LABELS + ":1 a skos:Concept . :2 a skos:Concept ; :hasParent :1 ; :seenBy :1 ."
    )
    report = desk.read("t.ttl", text)
    assert report.unused == ["http://trees.test/hasParent"] and "--predicate" in next(
        iter(report.warnings)
    )
    report = desk.read("t.ttl", text, predicates=["hasParent=broad"])
    assert (report.unused, outline(desk)) == ([], {("Oaks", "Trees")})


def test_obsolete_classes_and_disjoint_unions(desk):
    desk.read(
        "t.ttl",
        PREFIXES + ":a a owl:Class ; owl:disjointUnionOf (:b :c) . :d a owl:DeprecatedClass . "
        ":e a owl:Class ; rdfs:subClassOf owl:DeprecatedClass ; oio:replacedBy :b .",
    )
    a, b, c, d, e = (f"http://trees.test/{name}" for name in "abcde")
    assert outline(desk) == {(b, a), (c, a)}
    assert (desk.vocabulary.obsolete, desk.vocabulary.find(e)) == ({d, e}, b)


@pytest.mark.parametrize("mark", ["#", ""])
@pytest.mark.parametrize("second", ["b/tools.ttl", "b/trees.ttl"])
def test_relative_iris_belong_to_their_file(desk, mark, second):
    def thesaurus(top, other):
        return (
            PREFIXES
            + f'<{mark}1> skos:prefLabel "{top}" . '
            + f'<{mark}2> skos:prefLabel "{other}" ; skos:broader <{mark}1> .'
        )

    files = {"a/trees.ttl": thesaurus("Trees", "Oaks"), second: thesaurus("Tools", "Saws")}
    for name, text in files.items():
        desk.read(name, text)
    assert outline(desk) == {("Oaks", "Trees"), ("Saws", "Tools")}
    before = desk.text()
    for name, text in files.items():
        desk.read(name, text)
        desk.read("moved" + name, text)
    assert desk.text() == before


@pytest.mark.parametrize(
    "text",
    [
        "Class ID,Preferred Label,Obsolete,Parents\nurn:1,Trees,false,\nurn:2,Oaks,false,urn:1\n",
        "item,itemLabel,parent,parentLabel\nurn:2,Oaks,urn:1,Trees\n",
        "taxonID,parentNameUsageID,scientificName\n1,,Trees\n2,1,Oaks\n",
        "Term,BT,NT,UF\nTrees,,Oaks,\n",
        "Level 1,Level 2\nTrees,\n,Oaks\n",
        "Category,Sub class\nTrees,Oaks\n",
        "Trees\n\tOaks\n",
        "Trees\n. Oaks\n",
        "-Trees\n--Oaks\n",
        "Level 2,Checked,Level 1\nOaks,yes,Trees\n",
        "Trees,\n,Oaks\n",
        "Level 1,Level 2,Notes\nTrees,Oaks,Hard\n",
        "term,relation,other\nOaks,BT,Trees\nOaks,RT,Acorns\n",
        "- Trees\n  - Oaks\n",
        "Oaks\n  BT Trees\nTrees\n  NT Oaks\n",
    ],
)
def test_tables_and_lists(desk, text):
    report = desk.read("download", text)
    assert (report.taken.terms, report.records, outline(desk)) == (2, 0, {("Oaks", "Trees")})


@pytest.mark.parametrize(
    "text", ["<urn:1>\tTrees\n<urn:2>\tOaks\n", "id,name\nurn:1,Trees\nurn:2,Oaks\n"]
)
def test_a_flat_list_of_terms_has_no_objects(desk, text):
    assert desk.read("download", text).records == 0
    assert [desk.vocabulary.find(name) for name in ("Trees", "Oaks")] == ["urn:1", "urn:2"]


def test_used_for_and_use(desk):
    desk.read("t.csv", "Term,NT,UF,USE\nTrees,Oaks|Elms,Timber,\nWoods,,,Trees\n")
    assert desk.descendants("Timber") == desk.descendants("Woods") == {"Oaks", "Elms"}


def test_obo_frames_with_one_id_are_one(desk):
    frames = [
        "id: T:1\nintersection_of: T:2\nintersection_of: T:3",
        "id: T:8\nreplaced_by: T:2",
        "id: T:1\nintersection_of: T:4",
        "id: T:8\nis_obsolete: true",
    ]
    desk.read("t.obo", "".join(f"[Term]\n{frame}\n" for frame in frames))
    assert desk.rules == {"T:2 & T:3 & T:4 <= T:1", *(f"T:1 <= T:{n}" for n in (2, 3, 4))}
    assert desk.vocabulary.find("T:8") == "T:2"


@pytest.mark.parametrize(
    ("clause", "holds"),
    [
        ('relationship: part_of T:2 {minCardinality="0"}', False),
        ('relationship: part_of T:2 {maxCardinality="1"}', False),
        ('relationship: part_of T:2 {all_only="true"}', False),
        ('relationship: part_of T:2 {cardinality="2"}', True),
        ('is_a: T:2 {source="x, cardinality=0"}', True),
        ("is_a: T:2 ! note, cardinality = 0", True),
        ("is_a: \\\n T:2", True),
        ("relationship: within T:2\n[Typedef]\nid: within\nxref: BFO:0000050", True),
    ],
)
def test_obo_qualifiers(desk, clause, holds):
    desk.read("t.obo", f"[Term]\nid: T:1\n{clause}\n", part_of=True)
    assert desk.rules == ({"T:1 <= T:2"} if holds else set())


def test_obo_headers_that_would_add_rules_are_reported(desk):
    report = desk.read("t.obo", "import: other.obo\ntreat-xrefs-as-is_a: U\n[Term]\nid: T:1\n")
    texts = [finding.examples[0].text for finding in report.skipped.values()]
    assert texts == ["other.obo", "treat-xrefs-as-is_a: U"]
