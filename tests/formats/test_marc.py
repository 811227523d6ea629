import pytest
from formats.marc_records import binary, book, record, xml

LC = "http://id.loc.gov/authorities/subjects/"
FAST = "http://id.worldcat.org/fast/"


@pytest.mark.parametrize("form", [binary, xml])
def test_a_record(desk, form):
    atlas = record(
        "a",
        "001  b1 ",
        "100 1_ $aØrsted, Åse,$d1901-1980,$eauthor.",
        "245 14 $aThe tides :$ba primer.$nPart 2 /$cÅse Ørsted.",
        "264 _4 $c©1950",
        "264 _1 $aOslo :$c[1951?]",
        "500 __ $aA note.",
        "650 _0 $aTides$zNorway$vMaps.",
        "600 10 $aNansen, F.,$edepicted.",
        "653 __ $asurge$aebb",
        "700 1_ $aLie, Jon.",
        "700 12 $aOther, Ann.$tAnother work.",
        "856 42 $3Cover image$uhttps://example.org/b1.jpg",
        "856 42 $uhttps://example.org/review",
        "856 40 $uhttps://example.org/b1",
    )
    report = desk.read("download", form(atlas, book("b2")))
    assert desk.records["b1"] == (
        *(
            "The tides : a primer. Part 2",
            "Ørsted, Åse, 1901-1980; Lie, Jon",
            "[1951?]",
            1951,
            1951,
        ),
        *("https://example.org/b1", "https://example.org/b1.jpg"),
    )
    assert {term for _, term in desk.tags} == {"Tides--Norway--Maps", "Nansen, F.", "surge", "ebb"}
    assert desk.rules == {"Tides--Norway--Maps <= Tides--Norway", "Tides--Norway <= Tides"}
    assert (report.records, report.unused) == (2, ["500"])


def test_a_heading_is_one_term_with_or_without_its_iri(desk):
    desk.read(
        "a.mrc",
        binary(
            book("a", "650 _0 $aOwls."),
            book("b", "650 _0 $aOwls$zPeru."),
            book("c", "650 _0 $aOwls.$0https://id.loc.gov/authorities/subjects/sh85000001"),
            book("d", "650 _0 $aowls$0(DLC)sh 85000001"),
            book("e", "650 _7 $aOwls.$2fast$0(OCoLC)fst00001234"),
            book("f", "650 _7 $aOwls.$2local2"),
        ),
    )
    assert desk.beneath(LC + "sh85000001") == desk.beneath("Owls") == set("abcd")
    assert desk.beneath("https://id.loc.gov/authorities/subjects/sh85000001") == set("abcd")
    assert desk.beneath(FAST + "1234") == desk.beneath("Owls (fast)") == {"e"}
    assert desk.beneath("Owls (local2)") == {"f"}


@pytest.mark.parametrize(
    ("fields", "identified"),
    [
        ([f"$aOwls$zPeru$0{LC}1"], "Owls--Peru"),
        ([f"$aOwls$0{LC}1$zPeru$0{LC}2"], "Owls"),
        ([f"$aOwls$zPeru$0{LC}1", f"$aOwls$zChile$0{LC}1"], "Owls"),
        ([f"$0{LC}1$aOwls$zPeru"], "Owls--Peru"),
    ],
)
def test_what_an_iri_stands_for(desk, fields, identified):
    desk.read("a.mrc", binary(book("a", *(f"650 _0 {field}" for field in fields))))
    assert {t: desk.vocabulary.label(t) for t in desk.vocabulary.terms if ":" in t} == {
        LC + "1": identified
    }
    assert desk.beneath("Owls") == {"a"}


@pytest.mark.parametrize("order", [1, -1])
def test_files_agree_in_either_order(desk, order):
    files = {
        "a.mrc": book("a", "650 _0 $aOwls$zPeru.", "650 _2 $aRabies"),
        "b.mrc": book("b", f"650 _0 $aOwls.$0{LC}1", "650 _2 $aRabies$0(DNLM)D011818"),
        "c.mrc": book("c", "650 _0 $aOwls.", "650 _2 $aRabies."),
    }
    for name, each in list(files.items())[::order]:
        desk.read(name, binary(each))
    for name in ("Owls", LC + "1", "Rabies", "http://id.nlm.nih.gov/mesh/D011818"):
        assert desk.beneath(name) == set("abc")
    before = desk.text()
    desk.load(*(desk.folder / name for name in list(files)[::order]))
    assert desk.text() == before


def test_two_libraries_share_lcsh(cluster, desk):
    nodes = cluster.add("a"), cluster.add("b")
    for node, iri in zip(nodes, ("(DLC)sh85000001", f"{LC}sh85000001.html"), strict=True):
        path = desk.file("a.mrc", binary(book(node.name, f"650 _0 $aOwls$0{iri}")))
        node.json("import", path)
        node.json("share", LC if node.name == "a" else LC.replace("http", "https"))
    cluster.start()
    cluster.wait_until_published()
    assert nodes[0].client.query("Owls")["objects"] == ["a", "b"]


def as_marc8(data):
    return data[:9] + b" " + data[10:]


def test_marc8_and_leaders_that_name_the_wrong_encoding(desk):
    plain = binary(book("a", "650 _0 $aCaf??s &#x0142;ad."))
    desk.read("a.mrc", as_marc8(plain.replace(b"??", b"\xe2e")))
    desk.read("b.mrc", as_marc8(binary(book("b", "650 _0 $aCafés ład."))))
    latin = as_marc8(binary(book("c", "650 _0 $aTh?", "650 _0 $aTea"))).replace(b"?", b"\xe9")
    (skipped,) = desk.read("c.mrc", latin).skipped.values()
    assert "--encoding" in skipped.examples[0].text
    desk.read("c.mrc", latin, encoding="latin-1")
    assert desk.tags == {("a", "Cafés ład"), ("b", "Cafés ład"), ("c", "Tea"), ("c", "Thé")}


@pytest.mark.parametrize("broken", [0, 1, 2])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:70],
        lambda data: b"x" * 24 + data[24:],
        lambda data: data.replace(b"A book", b"A longer book"),
        lambda data: data[:30] + b"\x1d",
        lambda data: data[:24] + b"009" + data[27:],
    ],
    ids=["cut", "leader", "offsets", "directory", "no id"],
)
def test_one_broken_record_is_skipped(desk, damage, broken):
    parts = [binary(book(f"b{number}", "650 _0 $aOwls")) for number in range(3)]
    parts[broken] = damage(parts[broken])
    assert f"record {broken + 1}: " in desk.refusal("a.mrc", b"".join(parts), strict=True)
    (skipped,) = desk.read("a.mrc", b"\r\n".join(parts)).skipped.values()
    assert (skipped.count, skipped.examples[0].line) == (1, broken + 1)
    assert desk.beneath("Owls") == {f"b{number}" for number in range(3) if number != broken}


def test_broken_marcxml(desk):
    whole = xml(book("a"), book("b", title="Broken"), book("c"))
    report = desk.read("a.xml", whole.replace(b"Broken", b"<i>").removesuffix(b"</collection>"))
    assert [finding.examples[0].line for finding in report.skipped.values()] == [3, 4]
    assert set(desk.records) == {"a", "c"}


def test_fields_can_be_named(desk):
    lines = "907 __ $a.b77", "650 _0 $aOwls$zPeru", "655 _7 $aMaps$2lcgft", "082 00 $a598"
    options = {"object_column": "907$a", "term_columns": ["650a", "082"], "title_column": "245c"}
    desk.read("a.mrc", binary(book("a", *lines)), **options)
    assert desk.tags == {(".b77", "Owls"), (".b77", "598")}
    assert desk.records[".b77"].title == "by somebody"
    assert "no MARC field" in desk.refusal("b.mrc", binary(book("a")), object_column="id")


@pytest.mark.parametrize("form", [binary, xml])
def test_authorities_are_a_vocabulary(desk, form):
    rules = "008 " + "a".rjust(12, "|")
    report = desk.read(
        "terms",
        form(
            record("z", rules, "010 __ $ash 85000001", "150 __ $aOwls", "450 __ $aStrigiformes"),
            record("z", rules, "150 __ $aBarn owl", "550 __ $wg$aOwls", "550 __ $aMice"),
            record("z", rules, "010 __ $ash85000002", "150 __ $aBirds", "550 __ $wh$aOwls"),
            record("z", rules, "180 __ $xHistory"),
        ),
    )
    assert desk.rules == {
        f'"Barn owl" <= <{LC}sh85000001>',
        f"<{LC}sh85000001> <= <{LC}sh85000002>",
    }
    assert (report.records, len(report.skipped)) == (0, 2)
    books = book("a", "650 _0 $aStrigiformes."), book("b", "650 _0 $aBarn owl$xFood.")
    desk.read("books.mrc", binary(*books))
    assert desk.beneath("Birds") == {"a", "b"}


def test_unimarc_is_named(desk):
    assert "UNIMARC" in desk.refusal("a.mrc", binary(record("a", "001 1", "200 1_ $aTitre")))
