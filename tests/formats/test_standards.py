"""SSSOM and SKOS, held to their specifications and to other people's parsers."""

import io
import socket
from collections import Counter

import pytest
from pyoxigraph import RdfFormat, parse

from taxonet.node.formats.export.standards import write_skos, write_sssom
from taxonet.node.suggesting.saving import write_suggestions

pytestmark = pytest.mark.filterwarnings("ignore:::sssom")

SKOS = "http://www.w3.org/2004/02/skos/core#"
OBO = "http://purl.obolibrary.org/obo/"
COLUMNS = "subject_id\tpredicate_id\tobject_id\n"
SOURCE = """
    prefix owl <http://night.test/>
    prefix no <http://norway.test/?id=>
    label Moth "Moth"@en
    label Moth "Miller"@en
    synonym Moth "Moth"@en
    label Gene "MARCH1"
    Falena@p | OMIM:100@p <= Moth
    NCIT:C1@p | <http://purl.obolibrary.org/obo/NEW_1>@p <= Gene
    owl:barn@p <= no:ugle
    """


@pytest.mark.parametrize(
    ("header", "stem", "is_valid"),
    [
        ('curie_map:\n  NO: "urn:a:"\n  X: "urn:x,y:"', "urn:x,y:", True),
        ('"curie_map": {NO: "urn:a:", X: "urn:x:"}', "urn:x:", True),
        ('curie_map:\n  NO: "urn:a:"\n  X: "urn:x:"\n  # X: "urn:old:"', "urn:x:", True),
        (
            "title: A: slip\ncurie_map:\n  NO: urn:a:\n  X: urn:x,y: # X: urn:old:",
            "urn:x,y:",
            False,
        ),
    ],
)
def test_sssom_headers(desk, header, stem, is_valid):
    text = (
        "".join(f"# {line}\n" for line in header.split("\n"))
        + COLUMNS
        + "NO:1\tskos:exactMatch\tX:1\n"
    )
    report = desk.name_peer("p").read("m.tsv", text, peers={"X": "p"})
    assert desk.rules == {f"{stem}1@p <= urn:a:1"}
    assert bool(report.warnings) != is_valid


def test_a_set_s_confidence_stands_for_its_rows(desk):
    text = f"#mapping_set_confidence: 0.4\n{COLUMNS}A:1\tskos:exactMatch\tB:1\n"
    desk.name_peer("p").read("m.tsv", text, peers={"B": "p"}, min_confidence=0.5)
    assert not desk.rules
    desk.read("m.tsv", text, peers={"B": "p"}, min_confidence=0.4)
    assert desk.rules == {"B:1@p <= A:1"}


@pytest.mark.parametrize("named", ["r:kind_of", "http://r.test/kind_of"])
def test_only_the_named_predicate_is_followed(desk, new_desk, named):
    links = list(enumerate(["r:kind_of", "r:enemy_of", "s:kind_of"]))
    header = "#curie_map: {r: 'http://r.test/', s: 'http://s.test/'}\n"
    rows = "".join(f"B:{n}\t{predicate}\tA:{n}\n" for n, predicate in links)
    desk.name_peer("p").read(
        "m.tsv", header + COLUMNS + rows, peers={"B": "p"}, predicates=[f"{named}=broad"]
    )
    assert desk.rules == {"B:0@p <= A:0"}
    turtle = "@prefix r: <http://r.test/> . @prefix s: <http://s.test/> .\n"
    turtle += "".join(f"<urn:b{n}> a <{SKOS}Concept> ; {p} <urn:a{n}> .\n" for n, p in links)
    (other := new_desk()).read("t.ttl", turtle, predicates=[f"{named}=broad"])
    assert other.rules == {"urn:b0 <= urn:a0"}


@pytest.fixture
def parse_sssom(monkeypatch, tmp_path, caplog):
    """By the `sssom` package, which also validates it."""
    monkeypatch.setattr(socket, "socket", type("Offline", (socket.socket,), {"connect": None}))
    from sssom.constants import SchemaValidationType
    from sssom.parsers import parse_sssom_table
    from sssom.validators import validate

    def parsed(text):
        (path := tmp_path / "m.sssom.tsv").write_text(text, "utf-8")
        mappings = parse_sssom_table(path)
        checks = [SchemaValidationType.JsonSchema, SchemaValidationType.PrefixMapCompleteness]
        reports = validate(mappings, checks, fail_on_error=True)
        assert not [result for report in reports.values() for result in report.results]
        assert not caplog.text
        expand = mappings.converter.expand
        return [
            (expand(r.subject_id), r.subject_label, expand(r.object_id))
            for r in mappings.df.itertuples()
        ]

    return parsed


def test_the_sssom_package_takes_an_export(desk, parse_sssom):
    desk.name_peer("p").read("s.taxo", SOURCE)
    ours, theirs = f"urn:taxonet:{desk.id}:", f"urn:taxonet:{desk.PARTNER}:"
    rows = parse_sssom(desk.text(write_sssom))
    assert {(subject, target) for subject, _, target in rows} == {
        (ours + "Moth", theirs + "Falena"),
        (ours + "Moth", theirs + "OMIM%3A100"),
        (ours + "Gene", OBO + "NCIT_C1"),
        (ours + "Gene", OBO + "NEW_1"),
        ("http://norway.test/?id=ugle", "http://night.test/barn"),
    }
    assert "MARCH1" in {label for _, label, _ in rows}


def test_the_sssom_package_takes_rejections(desk, parse_sssom):
    desk.name_peer("p").read(
        "s.taxo", "Falena@p <= Moth\nrejected Farfalla@p Moth\nlabel Moth Moths\n"
    )
    rows = parse_sssom(desk.text(write_sssom))
    assert [target.rpartition(":")[2] for *_, target in rows] == ["Falena", "Farfalla"]


@pytest.mark.parametrize("signals", [["labels"], ["objects"], ["partner"], ["labels", "partner"]])
def test_the_sssom_package_takes_saved_suggestions(desk, parse_sssom, signals):
    suggestion = {
        "their": {"id": "HP:1", "label": "Falena"},
        "our": {"id": "Night moth", "label": "Moth"},
        "signals": signals,
        "score": 0.9,
        "evidence": ["Alike."],
    }
    result = {"peer": {"id": desk.PARTNER}, "suggestions": [suggestion]}
    write_suggestions(stream := io.StringIO(), result, desk.id)
    assert [label for _, label, _ in parse_sssom(stream.getvalue())] == ["Falena"]


def triples(desk):
    return [quad.triple for quad in parse(desk.text(write_skos), RdfFormat.TURTLE)]


def meets_s13_and_s14(desk):
    """No text is two kinds of label, and no concept has two preferred in one language."""
    kinds = {SKOS + kind for kind in ("prefLabel", "altLabel", "hiddenLabel")}
    labels = {t for t in triples(desk) if t.predicate.value in kinds}
    texts = Counter((t.subject, t.object) for t in labels)
    preferred = Counter(
        (t.subject, t.object.language) for t in labels if "pref" in t.predicate.value
    )
    return max(texts.values()) == max(preferred.values()) == 1


def test_exported_labels_meet_the_conditions_of_skos(desk):
    desk.name_peer("p").read("s.taxo", SOURCE)
    assert meets_s13_and_s14(desk)
    assert {"Moth", "Miller"} <= {triple.object.value for triple in triples(desk)}


def test_an_imported_iri_and_a_notation_are_exported_as_they_came(desk):
    text = f'<{OBO}NEW_1> <{SKOS}broader> <{OBO}NCIT_C1> ; <{SKOS}notation> "4.1" .'
    desk.read("t.ttl", text)
    assert {quad.triple for quad in parse(text, RdfFormat.TURTLE)} <= set(triples(desk))
