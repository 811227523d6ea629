import zipfile

import pytest

from taxonet.node.formats.report import Example


def counts(findings):
    return {reason: finding.count for reason, finding in findings.items()}


def test_columns_by_name_or_number(desk):
    text = "shelf,code,about,also,caption\ns,007,Bird,Fish,Two beasts\n"
    desk.read("t.csv", text, object_column="CODE", term_columns=["3", "also"], title_column="5")
    assert desk.tags == {("007", "Bird"), ("007", "Fish")}
    assert desk.store.titles(["007"]) == {"007": "Two beasts"}


def test_without_a_header_the_first_row_is_a_record(desk):
    desk.read("a.tbl", "MGI:1\tMP:1\nMGI:2\tMP:2\n")
    desk.read("swapped.tbl", "MP:1\tMGI:3\n")
    assert desk.tags == {("MGI:1", "MP:1"), ("MGI:2", "MP:2"), ("MGI:3", "MP:1")}


def test_a_first_row_that_may_be_a_header_is_not_guessed_at(desk):
    text = "specimen,kind\npingu,Bird\n"
    assert "may be a header or a record" in desk.refusal("t.csv", text)
    desk.read("t.csv", text, object_column="1", term_columns=["2"], header=True)
    assert desk.tags == {("pingu", "Bird")}


@pytest.mark.parametrize(
    ("cell", "terms"),
    [
        ("MP:1, MP:2", {"MP:1", "MP:2"}),
        ("<http://e.org/a,b> <http://e.org/c>", {"http://e.org/a,b", "http://e.org/c"}),
        ("Botany, Medical | History", {"Botany, Medical", "History"}),
        ("oiseau; Fish", {"B1", "Fish"}),
        ("Bird | Fish (joke)", {"Bird | Fish (joke)"}),
        ("Paris, Texas", {"Paris, Texas"}),
        ("age > 65 years", {"age > 65 years"}),
    ],
)
def test_a_cell_is_split_only_where_that_is_safe(desk, cell, terms):
    desk.read("v.taxo", 'term B1\nlabel B1 Oiseau@fr\nterm Fish\nterm "Bird | Fish (joke)"')
    desk.read("t.tsv", f"object\tterm\no\t{cell}\n")
    assert desk.tags == {("o", term) for term in terms}


def test_a_doubtful_separator_is_named(desk, new_desk):
    text = "object,term\no,cats; dogs\n"
    assert any("--separator ';'" in reason for reason in new_desk().read("t.csv", text).warnings)
    desk.read("t.csv", text, separator=";")
    assert desk.tags == {("o", "cats"), ("o", "dogs")}


def test_what_is_left_out_is_counted_with_its_line(desk):
    desk.read("v.taxo", "term a\nterm b\nlabel a Seal\nlabel b Seal")
    report = desk.read("t.csv", "object,term,qualifier\no,a,\no,b,NOT\n,a,\np,,\nq,Seal,\n")
    assert desk.tags == {("o", "a")} and report.negative == 1
    assert [finding.examples for finding in report.skipped.values()] == [
        [Example(3, "o b NOT")],
        [Example(4, "a")],
        [Example(5, "p")],
        [Example(6, "Seal (a, b)")],
    ]


def test_bare_numbers_get_a_warning_or_a_prefix(desk):
    text = "object,term\n007,Spy\n"
    assert "--object-prefix" in next(iter(desk.read("t.csv", text).warnings))
    assert not desk.read("t.csv", text, object_prefix="mi6:", replace=True).warnings
    assert desk.tags == {("mi6:007", "Spy")}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.csv", 'object,term\na,b\nc,"d\ne,f\n', 't.csv, line 3: a "quoted" cell is not closed'),
        ("t.csv", "object,term\na,b,c\n", "t.csv, line 2: this row has 3 cells"),
        ("t.csv", "object,term\na\x1b[2J,b\n", r"t.csv, line 2: the object id 'a\x1b[2J'"),
        ("t.csv", "id,title,x\n1,b,c\n", "t.csv: give --term-column, by name or number; its col"),
        ("t.jsonl", '{"object": "a", "term": "b"}\n{"object"\n', "t.jsonl, line 2: not JSON"),
        ("t.jsonl", '{"object": "a", "term": "b"}\n7\n', "t.jsonl, line 2: expected a record"),
        ("t.gaf", "!gaf-version: 2.2\nMGI\tMGI:1\n", "t.gaf, line 2: a GAF row has at least 15"),
    ],
)
def test_refusals_name_cause_and_place(desk, name, text, message):
    assert desk.refusal(name, text, strict=True).startswith(message)


def test_quotes_in_a_plain_tsv_are_text(desk):
    desk.read("t.tsv", 'object\tterm\ttitle\na\tSong\t"Heroes" (live)\nb\tSong\t"Open\n')
    assert desk.store.titles(["a", "b"]) == {"a": '"Heroes" (live)', "b": '"Open'}


@pytest.mark.parametrize("layout", ["{}\n{}\n", "[{},\n {}]"])
def test_json_records(desk, layout):
    first, second = '{"id": 1.10, "tags": ["a b", {"id": "c"}]}', '{"tags": "c", "id": "x"}'
    desk.read("t.json", layout.format(first, second))
    assert desk.tags == {("1.10", "a b"), ("1.10", "c"), ("x", "c")}


def workbook(path, **sheets):
    schemas = "http://schemas.openxmlformats.org"
    main = f'xmlns="{schemas}/spreadsheetml/2006/main"'
    kinds = f"{schemas}/officeDocument/2006/relationships"

    def relationships(kind, targets):
        links = (
            f'<Relationship Id="{t}" Type="{kinds}/{kind}" Target="{t}.xml"/>' for t in targets
        )
        package = f"{schemas}/package/2006/relationships"
        return f'<Relationships xmlns="{package}">{"".join(links)}</Relationships>'

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    with zipfile.ZipFile(path, "w") as book:
        book.writestr("_rels/.rels", relationships("officeDocument", ["xl/workbook"]))
        book.writestr("xl/_rels/workbook.xml.rels", relationships("worksheet", sheets))
        listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        book.writestr(
            "xl/workbook.xml",
            f'<workbook {main} xmlns:r="{kinds}"><sheets>{listed}</sheets></workbook>',
        )
        for name, rows in sheets.items():
            data = "".join(
                f'<row r="{n}">{cell(f"B{n}", b)}{cell(f"C{n}", c)}</row>'
                for n, (b, c) in enumerate(rows, 3)
            )
            book.writestr(
                f"xl/{name}.xml", f"<worksheet {main}><sheetData>{data}</sheetData></worksheet>"
            )
    return path


def test_a_workbook_keeps_ids_as_text_and_places_as_on_screen(desk):
    rows = [("Object", "Term"), ("007", "Spy"), (9780140449136, "Novel"), ("x", "")]
    path = workbook(desk.folder / "c.xlsx", Notes=[("read", "me")], Books=rows)
    report = desk.load(path, object_column="2", term_columns=["3"]).files[0]
    assert desk.tags == {("007", "Spy"), ("9780140449136", "Novel")}
    assert report.skipped["no term"].examples == [Example(6, "x")]


def test_accession_numbers_that_a_workbook_made_equal_are_warned_of(desk):
    rows = [("id", "title"), (1950.1, "Cup"), (1950.10, "Jug")]
    warnings = desk.load(workbook(desk.folder / "c.xlsx", Works=rows)).files[0].warnings
    (finding,) = (found for reason, found in warnings.items() if "different titles" in reason)
    assert finding.examples == [Example(5, "1950.1: 'Cup' (line 4) and 'Jug' (line 5)")]


def test_a_sheet_is_not_guessed(desk):
    sheets = {name: [("object", "term"), (name, "t")] for name in ("One", "Two")}
    content = workbook(desk.folder / "c.xlsx", **sheets).read_bytes()
    assert "--sheet; it has 'One', 'Two'" in desk.refusal("c.xlsx", content)
    desk.read("c.xlsx", content, sheet="two")
    assert desk.tags == {("Two", "t")}


def test_hpoa_leaves_out_absent_phenotypes(desk):
    rows = [("", "HP:1", "1/2"), ("NOT", "HP:2", ""), ("", "HP:3", "0/11"), ("", "HP:4", "10/20")]
    text = "#version: 1\ndatabase_id\tdisease_name\tqualifier\thpo_id\tfrequency\n"
    text += "".join("\t".join(("OMIM:1", "Sjögren", *row)) + "\n" for row in rows)
    report = desk.read("annotations.txt", text)
    assert desk.tags == {("OMIM:1", "HP:1"), ("OMIM:1", "HP:4")}
    assert report.negative == 2
    assert counts(report.skipped) == {"marked NOT": 1, "frequency of zero": 1}
    assert desk.store.titles(["OMIM:1"]) == {"OMIM:1": "Sjögren"}


def test_gaf_needs_no_version_line_and_leaves_out_negations(desk):
    rows = [("MGI", "MGI:1", ""), ("UniProtKB", "P1", "enables"), ("MGI", "MGI:2", "NOT|enables")]
    rest = "\tGO:1\tPMID:1\tIDA\t\tF\tkinase\t\tprotein\ttaxon:1\t20200101\tMGI\n"
    report = desk.read("x.txt", "".join(f"{db}\t{n}\tAbc\t{q}{rest}" for db, n, q in rows))
    assert desk.tags == {("MGI:1", "GO:1"), ("UniProtKB:P1", "GO:1")}
    assert report.negative == 1
    assert desk.store.titles(["MGI:1"]) == {"MGI:1": "Abc: kinase"}


def test_a_parent_child_table_may_name_a_later_parent_by_label(desk):
    desk.read("t.csv", "id,label,parent\nc3,Penguins,Birds | c1\nc2,Birds,c1\nc1,Animals,\n")
    assert desk.rules == {"c3 <= c2", "c3 <= c1", "c2 <= c1"}


def test_paths_keep_equal_names_in_different_places_apart(desk):
    text = """
        object,term
        a,Animals > Birds > Penguins
        b,Animals > Other > Rare
        c,Plants > Other > Rare
        d,Birds > Owls
        """
    desk.read("t.csv", text)
    assert desk.beneath("Animals") == {"a", "b"}
    assert desk.beneath("Birds") == {"d"}
    assert desk.beneath("Plants") == desk.beneath("Plants > Other") == {"c"}
    revision = desk.store.revision()
    desk.read("t.csv", text)
    assert desk.store.revision() == revision


def test_a_list_of_paths(desk):
    desk.read("t.txt", "Path\nFood\nFood>Fruit, dried>Figs\n")
    assert desk.rules == {'Figs <= "Fruit, dried"', '"Fruit, dried" <= Food'}
    assert desk.vocabulary.terms == {"Food", "Fruit, dried", "Figs"}


@pytest.mark.parametrize("word", ["NOT", "not", "Not.", "ＮＯＴ", "NOT|enables", "NOT enables"])
def test_a_negation_counts_however_it_is_typed(desk, word):
    files = {
        "t.csv": f"object,term,qualifier\no,HP:1,{word}\n",
        "t.hpoa": f"database_id\tqualifier\thpo_id\nOMIM:1\t{word}\tHP:1\n",
        "t.gaf": f"MGI\tMGI:1\tAbc\t{word}\tGO:1" + "\tx" * 10,
    }
    assert [desk.read(name, text).negative for name, text in files.items()] == [1, 1, 1]
    assert not desk.tags


def test_ids_that_a_spreadsheet_has_rounded_are_refused(desk):
    for rounded in ("9.78014E+12", "9,78014E+12"):
        message = desk.refusal("t.csv", f"isbn;subject\n{rounded};Novel\n")
        assert message.startswith(f"t.csv, line 2: the object id {rounded} is a long number")
    path = workbook(desk.folder / "c.xlsx", Books=[("id", "term"), (12345678901234500, "Novel")])
    assert "c.xlsx, line 4: the object id 1.234568E+16" in desk.refusal("c.xlsx", path.read_bytes())
    desk.read("t.csv", "id,term\n'1E+12,Constant\n")
    assert desk.tags == {("1E+12", "Constant")}


def test_a_catalogue_that_came_before_its_vocabulary_is_pointed_out(desk):
    catalogue = desk.file("t.csv", "object,term\no,penguins\np,c2\n")
    desk.load(catalogue)
    vocabulary = desk.file("v.csv", "id,label,parent\nc1,Penguins,c2\nc2,Birds,\n")
    ((advice, finding),) = desk.load(vocabulary).files[0].warnings.items()
    assert advice.startswith(f"{catalogue} came first") and "--replace" in advice
    assert [example.text for example in finding.examples] == ["penguins"]
    desk.load(catalogue, replace=True)
    assert desk.beneath("Birds") == {"o", "p"}
    assert not desk.load(vocabulary).files[0].warnings


def test_the_headings_of_libraries(desk):
    desk.read("thesaurus.csv", "Term,BT\nPenguin,Bird\n")
    desk.read("dspace.csv", "dc.identifier.uri,dc.title,dc.subject\nurn:1,Ice,Penguin||Seal\n")
    assert desk.beneath("Bird") == desk.beneath("Seal") == {"urn:1"}
    assert desk.store.titles(["urn:1"]) == {"urn:1": "Ice"}


def test_one_column_cannot_be_both_objects_and_terms(desk):
    message = desk.refusal("t.csv", "object,term\na,b\n", object_column="1", term_columns=["1"])
    assert "column 1 cannot hold both" in message


@pytest.mark.parametrize("prefix", ["", "m:"])
def test_repeated_cells_mean_what_they_did_the_first_time(desk, prefix):
    ids = {"''007": "'007", "'007": "007", " a ": "a", "a": "a"}
    rows = [f"{cell},{term}\n" for term in ("x", "y", "x|z", "w") for cell in ids]
    del rows[-4], ids["''007"]
    report = desk.read("t.csv", "object,term\n" + "".join(rows), object_prefix=prefix)
    expected = {(name, term) for name in ids.values() for term in "xyzw"}
    expected |= {("'007", term) for term in "xyz"}
    assert desk.tags == {(prefix + name, term) for name, term in expected}
    assert report.taken.tags == 19
