"""Catalogues on which the first plausible reading is the wrong one."""

import pytest

TREES = """
    @prefix skos: <http://www.w3.org/2004/02/skos/core#> . @prefix t: <http://trees.test/> .
    t:1 skos:prefLabel "trees"@en ; skos:notation "T" .
    t:2 skos:prefLabel "oaks"@en ; skos:notation "T4" ; skos:broader t:1 .
    """


def subjects(desk):
    found = {}
    for object_id, term in sorted(desk.tags):
        found.setdefault(object_id, []).append(desk.vocabulary.label(term) or term)
    return {object_id: " ".join(sorted(names)) for object_id, names in found.items()}


def examples(findings):
    return [example for finding in findings.values() for example in finding.examples]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "id,parent,title,subject\nf:1,,Box,Law\nf:2,f:1,Deed,Land|Tax\n",
            {"f:1": "Law", "f:2": "Land Tax"},
        ),
        (
            "identifier,parentId,title,subjectAccessPoints\nf:1,,Box,Law\nf:2,f:1,Deed,Land|Tax\n",
            {"f:1": "Law", "f:2": "Land Tax"},
        ),
        (
            "id,dc.subject[fi],dc.subject.other[],dc.title[fi]\nx,Ice||Fog,Sea,T\n",
            {"x": "Fog Ice Sea"},
        ),
        ("id,Subject 1,Subject 2,keywords\nx,Ice,Fog,Sea|Sky\n", {"x": "Fog Ice Sea Sky"}),
        ('Item Id,Dublin Core:Subject,tags\nx,Ice^^Fog,"cold,grey"\n', {"x": "Fog Ice cold grey"}),
        (
            "Key,ISBN,Manual Tags,Automatic Tags\nK1,978-1,Ice; Fog,Sea\nK2,,Sky,\n",
            {"K1": "Fog Ice Sea", "K2": "Sky"},
        ),
        (
            'id\ttitle\tsubject\nn1\t"Nail\tIron\nn2\tPin\tTin\nn3\tBolt 3"\tZinc\n',
            {"n1": "Iron", "n2": "Tin", "n3": "Zinc"},
        ),
        (
            "Object,Accession no,Title,Tags\nCup,19.1,Red,Tea\nCup,19.2,Blue,Ale\n",
            {"19.1": "Tea", "19.2": "Ale"},
        ),
        ("uri,subject\n<urn:x:1>,Ice\nurn:x:1,Fog\n", {"urn:x:1": "Fog Ice"}),
        ('id,subject\nx,"Ice;\nFog"\n', {"x": "Fog Ice"}),
        ('id,subject\nx,"Art, French"\ny,"Art, Thai"\n', {"x": "Art, French", "y": "Art, Thai"}),
        ("id,subject\nx,\"['Ice', 'Fog']\"\ny,\"{Sea,Sky}\"\n", {"x": "Fog Ice", "y": "Sea Sky"}),
    ],
)
def test_columns_and_cells(desk, text, expected):
    desk.read("export", text)
    assert subjects(desk) == expected


def test_a_top_term_that_recurs_lower_down_is_another_term(desk):
    desk.read("t.csv", "id,subjects\nx,places > towns\ny,myths > places > Avalon\n")
    assert (desk.beneath("places"), desk.beneath("myths")) == ({"x"}, {"y"})


@pytest.mark.parametrize("step", [1, -1])
def test_of_two_columns_the_vocabulary_shows_which_has_the_subjects(desk, step):
    desk.read("trees.ttl", TREES)
    rows = [("Oaks", "<http://trees.test/2>"), ("Woods", "<http://trees.test/1>")]
    rows += [("Acorns", "<http://trees.test/1> <http://trees.test/2>")]
    desk.read("t.tsv", "".join("\t".join(row[::step]) + "\n" for row in rows))
    assert (len(desk.beneath("trees")), desk.beneath("oaks")) == (3, {"Oaks", "Acorns"})


def test_two_plausible_readings_stop_with_both_flags(desk):
    message = desk.refusal("t.csv", "id,parent,subject\n1,,Ice\n2,1,Fog\n")
    assert "--format table" in message and "--format hierarchy" in message
    desk.read("trees.ttl", TREES)
    message = desk.refusal("t.tsv", "oaks\ttrees\ntrees\toaks\n")
    assert "--object-column 1" in message and "--object-column 2" in message


def test_a_known_term_however_it_is_written(desk):
    desk.read("trees.ttl", TREES)
    cells = "T4", "https://trees.test/2", "Oaks [http://trees.test/2]", "OAKS.", "Oaks -- Wales"
    desk.read("t.csv", "id,subject\n" + "".join(f"x{n},{cell}\n" for n, cell in enumerate(cells)))
    assert len(desk.beneath("oaks")) == len(desk.beneath("trees")) == len(cells)


@pytest.mark.parametrize("same", ["?", "1950.1"])
def test_one_id_with_two_titles(desk, same):
    report = desk.read("t.csv", f"id,title,subject\n{same},Cup,a\nx,Pan,b\n{same},Jug,c\n")
    assert [e.text for e in examples(report.warnings)] == [
        f"{same}: 'Cup' (line 2) and 'Jug' (line 4)"
    ]


def test_variants_are_one_term_unless_told_apart(desk, new_desk):
    text = "id,subject\nx,Polish\ny,polish\nz,Polish.\nw,Polish\n"
    report = desk.read("t.csv", text)
    assert desk.vocabulary.terms == {"Polish"} and len(desk.beneath("polish.")) == 4
    assert [e.text for e in examples(report.notes)] == ["polish → Polish", "Polish. → Polish"]

    (flagged := new_desk()).read("t.csv", text, keep_variants=True)
    assert flagged.vocabulary.terms == {"Polish", "polish", "Polish."}
    (guided := new_desk()).read("v.taxo", "term Polish\nterm polish")
    guided.read("t.csv", text.replace("z,Polish.\n", ""))
    assert guided.tags == {("x", "Polish"), ("y", "polish"), ("w", "Polish")}


def test_cells_that_stand_for_nothing_are_counted(desk):
    report = desk.read("t.csv", "id,title,subject\na,A,NULL\nb,B,\\N\nc,C,[]\nd,D,N/A\ne,E,Tin\n")
    assert (desk.tags, len(desk.records)) == ({("e", "Tin")}, 5)
    assert [finding.count for finding in report.skipped.values()] == [4]


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("t.csv", 'id,subject\na,Ice\nb,"Fog\nc,Sea\n', 3),
        ("t.csv", "id,subject\na,Ice\nb,Fog,more\nc,Sea\n", 3),
        ("t.csv", "id,subject\na,Ice\nb\x1b,Fog\nc,Sea\n", 3),
        ("t.csv", f"id,subject\na,Ice\nb,{'x' * 9999}\nc,Sea\n", 3),
        ("t.jsonl", '{"id":"a","tags":"Ice"}\n{"id":\n{"id":"c","tags":"Sea"}\n', 2),
    ],
    ids=["quote", "width", "id", "length", "json"],
)
def test_a_bad_row_costs_only_itself(desk, name, text, line):
    assert desk.refusal(name, text, strict=True).startswith(f"{name}, line {line}: ")
    assert examples(desk.read(name, text).skipped)[0].line == line
    assert subjects(desk) == {"a": "Ice", "c": "Sea"}


def test_a_control_character_is_mended_and_reported(desk):
    text = '{"id":"a","tags":"Ice"}\n{"id":"b","tags":"Sailor\\u0092s knot"}\n'
    assert "line 2" in desk.refusal("t.jsonl", text, strict=True)
    assert examples(desk.read("t.jsonl", text).warnings)[0].line == 2
    assert subjects(desk) == {"a": "Ice", "b": "Sailor’s knot"}


def test_the_report_accounts_for_every_column(desk):
    report = desk.read(
        "t.csv",
        """
        Accession number,Title,Artist,Date,Medium,URL,Image URL,Subject,Credit
        P.1,Quay,"Roe, K",c. 1855–65,Oil,https://m.test/1,https://m.test/1.jpg,Boats,Gift
        P.2,Untagged,,,Ink,javascript:alert(1),,,
        """,
    )
    assert report.unused == ["Medium", "Credit"]
    assert report.sample_record == {
        "id": "P.1",
        "title": "Quay",
        "creator": "Roe, K",
        "date": "c. 1855–65",
        "first_year": 1855,
        "last_year": 1865,
        "terms": ["Boats"],
        "link": "https://m.test/1",
        "image": "https://m.test/1.jpg",
    }
    assert desk.store.records(["P.2", "P.3"]) == {"P.2": ("Untagged", "", "", None, None, "", "")}


def test_each_field_comes_from_the_last_file_that_fills_it(desk):
    desk.read("a.csv", "id,title,date,subject\nx,Old,1900,Ice\n")
    desk.read("b.csv", "id,title,who\nx,New,Roe\n", creator_column="who")
    assert desk.records == {"x": ("New", "Roe", "1900", 1900, 1900, "", "")}


def test_dublin_core_in_rdf(desk):
    desk.read(
        "t.ttl",
        """
        @prefix dc: <http://purl.org/dc/elements/1.1/> .
        @prefix foaf: <http://xmlns.com/foaf/0.1/> .
        @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
        <urn:a> dc:subject "Ice; Fog", [ rdf:value "Sea" ], [ rdf:_1 "Sky" ; rdf:_2 "Sun" ] ;
            dc:creator [ foaf:name "Roe" ] ; dc:date "1901" ; foaf:page <https://m.test/a> .
        <urn:b> dc:title "Untagged" .
        """,
    )
    assert subjects(desk) == {"urn:a": "Fog Ice Sea Sky Sun"}
    assert {o: record.fields for o, record in desk.records.items()} == {
        "urn:a": ("", "Roe", "1901", "https://m.test/a", ""),
        "urn:b": ("Untagged", "", "", "", ""),
    }


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("TY  - JOUR\nTI  - Ice\nER  - \n", "RIS"),
        ("@book{roe,\n title = {Ice}}\n", "BibTeX"),
        ("=LDR  00000nam\n=001  1\n", "MARC as text"),
        ('<?xml version="1.0"?><ead><eadheader/></ead>', "EAD"),
        ('<modsCollection xmlns="http://www.loc.gov/mods/v3"/>', "MODS"),
        ("SQLite format 3\0", "an SQLite database"),
    ],
)
def test_a_format_that_is_not_read_is_named(desk, text, name):
    assert f"it is {name}" in desk.refusal("download", text)


def test_errors_are_short(desk):
    assert len(desk.refusal("t.ttl", "x" * 5000)) < 1100
    assert len(desk.refusal("t.csv", "\n".join([",".join(f"c{n}" for n in range(5000))] * 3))) < 500


def test_a_category_and_its_subcategory_are_a_path(desk):
    desk.read(
        "t.csv", "id,title,subcategory,category\nx,X,Other,Tools\ny,Y,Other,Toys\nz,Z,,Toys\n"
    )
    assert (desk.beneath("Tools"), desk.beneath("Toys")) == ({"x"}, {"y", "z"})
    assert desk.beneath("Toys > Other") == {"y"}


def test_levels_with_ids_may_be_terms_or_objects(desk):
    text = "Identifier,Category,Class,Primary Term\n7,Tools,Saws,Bow saw\n"
    assert "--format levels" in desk.refusal("t.csv", text)
    desk.read("t.csv", text, format="levels")
    assert desk.descendants("Tools") == {"Saws", "Bow saw"}


@pytest.mark.parametrize("separator", ["|", "; ", ", ", "\n"])
def test_parts_that_were_met_before_split_a_cell_in_the_same_way(desk, separator):
    desk.read("v.taxo", 'term "Ice; Fog"')
    names = "Ice", "Fog", "Sea spray", "Sky", "Sun"
    rows = {f"o{n}": names[n:] + names[:n] for n in range(4)}
    cells = "".join(f'{o},"{separator.join(parts)}"\n' for o, parts in rows.items())
    desk.read("t.csv", "id,subject\n" + cells + "whole,Ice; Fog\n")
    assert desk.tags == {(o, name) for o in rows for name in names} | {("whole", "Ice; Fog")}
