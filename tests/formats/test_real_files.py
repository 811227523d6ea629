"""Every file under ../shared/data gives the figures of its README. See docs/formats.md too."""

from collections import Counter
from pathlib import Path

import pytest
from formats.published import HPO, Obo, descendants, needs_hpo

from support.shared import DATA, needs_shared_data
from taxonet.node.errors import TaxonetError

pytestmark = needs_shared_data

GENRES = "http://data.doremus.org/vocabulary/"
YSO = "http://www.yso.fi/onto/yso/"


def skipped(report, words):
    return sum(finding.count for reason, finding in report.skipped.items() if words in reason)


def load(desk, name, **options):
    return desk.load(DATA / name, **options).files[0]


def named(desk, name):
    """The term with this last part in its IRI, or with this label."""
    endings = f"/{name}", f"#{name}"
    (term,) = [t for t in desk.vocabulary.terms if t.endswith(endings)] or [name]
    return term


def test_no_file_is_passed_over():
    tests = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_real_*"))
    files = [path for path in DATA.glob("*/*") if path.parent.name != "licences"]
    assert files and not [f for f in files if f'"{f.parent.name}/{f.name}"' not in tests]


@pytest.mark.parametrize(
    ("name", "concepts", "edges", "several_parents", "beneath"),
    [
        ("music/genre-iaml.ttl", 607, 0, None, {}),
        ("music/genre-diabolo.ttl", 629, 602, None, {"musiques_du_monde": 258}),
        ("music/genre-redomi.ttl", 296 + 1, 295, None, {"genre_musical": 198}),  # one is untyped
        ("archaeology/yso-archaeology.rdf", 130, 51, None, {"p1265": 10, "p5340": 4}),
        ("archaeology/yso.ttl", 270 + 5518, 5843, None, {}),
        ("skos/go-categories.ttl", 643, 674, 43, {"terrain-feature": 144}),
        ("skos/DataThemes.ttl", 31, 23, None, {"geology": 7}),
        ("skos/accommodation-typology.jsonld", 99, 96 - 1, None, {"A": 36}),  # D41 <= D41
        ("skos/physh.nt.gz", 3847, 3629, 230, {"Optics & lasers": 150}),
    ],
)
def test_skos(desk, name, concepts, edges, several_parents, beneath):
    taken = load(desk, name).taken
    assert (taken.terms, taken.rules, taken.tags) == (concepts, edges, 0)
    assert {term: len(desk.descendants(named(desk, term))) for term in beneath} == beneath
    if several_parents:
        parents = Counter(rule.tail for rule in desk.store.rules())
        assert sum(count > 1 for count in parents.values()) == several_parents


def test_a_published_cycle(desk):
    load(desk, "skos/DataThemes.ttl")
    names = "data_management", "sample_acquisition_management", "sample_acquisition"
    cycle = {named(desk, name) for name in names}
    assert all(cycle - {term} <= desk.descendants(term) for term in cycle)


def test_languages_and_two_versions_of_a_thesaurus(desk):
    def languages():
        return {label.language for labels in desk.vocabulary.labels.values() for label in labels}

    load(desk, "music/genre-iaml.ttl")
    preferred = (label for labels in desk.vocabulary.labels.values() for label in labels)
    assert len({label.language for label in preferred if label.preferred} - {""}) == 19
    load(desk, "archaeology/yso-archaeology.rdf", replaces=["genre-iaml.ttl"])
    assert languages() == {"fi", "sv", "en"}
    report = load(desk, "archaeology/yso.ttl")
    assert languages() == {"fi", "sv", "en", "se"}
    assert report.taken.terms - report.added.terms == 129
    assert (skipped(report, "no --peer"), skipped(report, "closeMatch")) == (728 + 13 + 2, 323)


def test_library_records(desk):
    load(desk, "archaeology/yso-archaeology.rdf")
    report = load(desk, "archaeology/documents.csv")
    subjects = Counter(record for record, _ in desk.tags)
    assert (len(subjects), sum(count > 1 for count in subjects.values())) == (6404, 1644)
    archaeology, remains = desk.beneath(YSO + "p1265"), desk.beneath(YSO + "p5340")
    found = archaeology, remains, archaeology & remains, archaeology - remains
    assert list(map(len, found)) == [854, 639, 46, 808]
    assert len(desk.source.tags[YSO + "p1265"]) == 204
    (unknown,) = report.warnings.values()
    assert [example.text for example in unknown.examples] == ["http://example.org/dummy_subject"]
    assert len(desk.source.tags["http://example.org/dummy_subject"]) == 2


def test_the_same_records_without_a_header(desk, new_desk):
    other = new_desk()
    report = load(desk, "archaeology/documents.tsv")
    load(other, "archaeology/documents.csv")
    assert (report.records, len(desk.tags)) == (6404, 9062)
    assert Counter(term for _, term in desk.tags) == Counter(term for _, term in other.tags)


def test_an_ontology_as_a_table(desk):
    report = load(desk, "owl/EDAM_1.25.csv.gz")
    vocabulary = desk.vocabulary
    assert (report.taken.terms, report.records, len(vocabulary.obsolete)) == (3473, 0, 1114)
    assert all(any(label.preferred for label in vocabulary.labels[t]) for t in vocabulary.terms)


def test_a_catalogue_with_free_text_subjects(desk):
    report = load(desk, "catalogue/pd_collections.csv", term_columns=["Subject Topical"])
    subjects = Counter(record for record, _ in desk.tags)
    assert (len(subjects), skipped(report, "no term"), report.taken.terms) == (506, 932 - 506, 692)
    assert sum(count > 1 for count in subjects.values()) == 259
    assert [len(desk.beneath(term)) for term in ("History", "Antiquities")] == [49, 21]


@pytest.mark.parametrize("part_of", [False, True])
@pytest.mark.parametrize(
    ("name", "figures", "top", "beneath", "by_definition"),
    [
        ("phenotype/mp.obo", (9164, 10799, 0, 386), "MP:0005391", (406, 406), (0, 0)),
        ("go/mgi-exttest-go-subset.obo", (5342, 8571, 1253, 0), "GO:0030154", (178, 482), (0, 0)),
        ("go/go-nucleus.obo", (176, 221, 29, 0), "GO:0043226", (5, 9), (0, 0)),
        ("obo/envo-basic.obo", (4323, 3612, 344, 445), "ENVO:00000428", (88, 143), (1, 7)),
        ("obo/efo-slim.obo", (613, 320, 728, 2), "UBERON:0000955", (0, 88), (0, 0)),
    ],
)
def test_obo(desk, name, figures, top, beneath, by_definition, part_of):
    """A plain reading gives the figures; the import is that plus the definitions, to the rule."""
    file = Obo(DATA / name)
    is_a, parts = file.pairs("is_a"), file.pairs("relationship", "part_of")
    report = load(desk, name, part_of=part_of)
    assert (len(file.stanzas), len(is_a), len(parts), len(desk.vocabulary.obsolete)) == figures
    assert skipped(report, "--part-of") == (0 if part_of else len(parts))
    asserted = is_a | parts if part_of else is_a
    assert len(descendants(asserted, top)) == beneath[part_of]

    same = file.pairs("equivalent_to")
    defined = same | file.pairs("intersection_of")
    defined |= {(b, a) for a, b in same | file.pairs("union_of")}
    defined |= file.pairs("intersection_of", "part_of") if part_of else set()
    edges = {(file.current(a), file.current(b)) for a, b in asserted | defined}
    rules = {(tail[0].name, head) for tail, head in desk.store.rules() if len(tail) == 1}
    assert rules == {(a, b) for a, b in edges if a != b}
    assert len(desk.descendants(top)) == beneath[part_of] + by_definition[part_of]
    terms = set(map(file.current, file.stanzas)) | {term for edge in edges for term in edge}
    assert desk.vocabulary.terms == terms
    assert all(desk.vocabulary.find(old) == file.current(old) for old in file.successors)


@pytest.mark.parametrize("part_of", [False, True])
def test_an_ontology_is_the_same_in_owl_and_in_obo(desk, new_desk, part_of):
    other = new_desk()
    load(desk, "go/go-nucleus.owl", part_of=part_of)
    load(other, "go/go-nucleus.obo", part_of=part_of)
    assert (desk.rules, desk.vocabulary.terms) == (other.rules, other.vocabulary.terms)
    assert len(desk.vocabulary.terms) + len(desk.vocabulary.redirects) == 204


def test_owl(desk):
    taken = load(desk, "owl/cob.owl").taken
    assert (taken.terms + len(desk.vocabulary.redirects), taken.rules) == (69, 58)
    assert len(desk.descendants("http://purl.obolibrary.org/obo/BFO_0000040")) == 27


@pytest.mark.parametrize(("part_of", "genes"), [(False, [53, 36]), (True, [101, 43])])
def test_gaf(desk, part_of, genes):
    load(desk, "go/mgi-exttest-go-subset.obo", part_of=part_of)
    report = load(desk, "go/mgi-exttest.gaf")
    assert (report.taken.tags, report.negative, report.added.terms) == (2003 - 10, 10, 0)
    assert [len(desk.beneath(term)) for term in ("GO:0030154", "GO:0005634")] == genes
    assert len(desk.descendants("GO:0005634")) == (45 if part_of else 7)
    assert len(desk.source.objects) == 427 - 2  # these two have only NOT rows


def test_gaf_without_a_version(desk):
    load(desk, "go/go-nucleus.obo")
    report = load(desk, "go/test-uniprot.gaf")
    assert (report.taken.tags, report.negative, report.added.terms) == (232 - 1, 1, 4)
    assert (len(desk.source.objects), len(desk.beneath("GO:0043226"))) == (92 - 1, 39)


@pytest.mark.parametrize(
    ("name", "partner", "rules", "skips"),
    [
        ("music/genres_iaml_diabolo.ttl", "diabolo", 150 + 1, 0),
        ("music/genres_iaml_redomi.rdf", "redomi", 132, 1),
    ],
)
def test_mappings_in_skos(desk, name, partner, rules, skips):
    report = load(desk.name_peer("p"), name, peers={GENRES + partner: "p"})
    assert (report.taken.rules, skipped(report, "")) == (rules, skips)


def test_invalid_turtle_is_refused_with_its_line(desk):
    with pytest.raises(TaxonetError, match="line 238: not valid turtle"):
        load(desk, "music/genres_iaml_redomi.ttl")


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        (
            "phenotype/mp_hp_mgi_all.sssom.tsv",
            {"exactM": 625, "broadM": 438, "narrowM": 335, "relatedM": 159, "closeM": 7},
        ),
        ("phenotype/mp_hp_pat_impc.sssom.tsv", {"closeM": 186 - 40, "exactM": 2, "NoTerm": 40}),
        ("phenotype/MP_HP_upper_level_SSSOM.tsv", {"subClassOf": 105, "exactM": 1}),
        ("sssom/negative.sssom.tsv", {"negated": 1825}),
    ],
)
def test_sssom_rows_by_kind(desk, name, rows):
    ignored = [f"{kind}Match=ignore" for kind in ("exact", "broad", "narrow")]
    report = load(desk, name, predicates=ignored)
    assert {kind: skipped(report, kind) for kind in rows} == rows
    assert skipped(report, "") == sum(rows.values())


def test_a_reversed_file_shows_itself_and_can_be_turned_round(desk):
    name, peers = "phenotype/MP_HP_upper_level_SSSOM.tsv", {"HP": "human"}
    report = load(desk.name_peer("human"), name, peers=peers, predicates=["subClassOf"])
    assert len(desk.rules) == 1
    assert [s.endswith("That rule is for human to take.") for s in report.samples] == [True] * 5
    load(desk, name, peers=peers, predicates=["subClassOf=narrow"])
    assert len(desk.rules) == 106 and "HP:0003270@human <= MP:0005378" in desk.rules


def test_gene_and_term_pairs(desk):
    load(desk, "phenotype/mp.obo")
    report = load(desk, "phenotype/mgi-gene2mp-subset-1.tbl")
    assert (report.taken.tags, report.taken.terms, report.added.terms) == (103, 93, 0)
    assert (len(desk.source.objects), len(desk.beneath("MP:0003631"))) == (7, 5)


@needs_hpo
def test_reference_answers_of_the_phenotype_federation(desk, new_desk):
    mouse, human = desk.name_peer("human"), new_desk()
    load(mouse, "phenotype/mp.obo")
    report = load(mouse, "phenotype/HMD_HumanPhenotype.rpt", object_column="4", term_columns=["5"])
    assert (len(mouse.source.objects), report.taken.terms, report.added.terms) == (13737, 27, 0)
    exact = ["broadMatch=ignore", "narrowMatch=ignore"]
    load(mouse, "phenotype/mp_hp_mgi_all.sssom.tsv", peers={"HP": "human"}, predicates=exact)
    # As a plain table it loses only its NOT rows, which is how the README counts.
    columns = {"object_column": "database_id", "term_columns": ["hpo_id"]}
    human.load(HPO / "hp.obo")
    report = human.load(HPO / "phenotype.hpoa", format="table", **columns).files[0]
    assert (report.taken.tags, report.negative) == (271702 - 711, 711)
    assert (len(human.descendants("HP:0000478")), len(human.beneath("HP:0000478"))) == (1172, 5769)

    def answer(term):
        matched = mouse.source.taxonomy.walk([term], ()).foreign[mouse.PARTNER]
        diseases = set().union(*map(human.beneath, filter(human.vocabulary.find, matched)))
        return mouse.descendants(term), mouse.beneath(term), matched, diseases

    eye, ear, heart, nerves = map(answer, ("MP:0005391", "MP:0005377", "MP:0005385", "MP:0003631"))
    assert [list(map(len, found)) for found in (eye, ear, heart, nerves)] == [
        [406, 3180, 32, 4955],
        [396, 921, 27, 3604],
        [861, 3957, 89, 3523],
        [1217, 4257, 48, 8159],
    ]
    assert [len(eye[column] & ear[column]) for column in (1, 3)] == [417, 2412]
    assert [len(eye[column] - ear[column]) for column in (1, 3)] == [2763, 2543]
