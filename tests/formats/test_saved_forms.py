"""A file as people really save it gives the same source as a clean one, or a clear refusal."""

import gzip
import unicodedata

import pytest

SAMPLES = {
    "tags.csv": 'object,term,title\n007,Pingüino,"Café, São"\nurn:b,Ave,Ñandú\n',
    "birds.taxo": 'term Dodo\nlabel Dodo "Dronte é"@fr\nPingüino & "Ave grande" <= Ave\n',
    "x.obo": "format-version: 1.2\n\n[Term]\nid: X:2\nname: café\nis_a: X:1\n",
    "x.ttl": "<urn:a> <http://www.w3.org/2004/02/skos/core#broader> <urn:b> ;\n"
    '  <http://www.w3.org/2004/02/skos/core#prefLabel> "café"@fr .\n',
    "x.jsonl": '{"object": "007", "terms": ["Pingüino", "Ave"]}\n',
    "paths.txt": "Aves > Pingüinos\nAves > Ñandúes\n",
}
FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no-break spaces": lambda text: text.replace("Ave grande", "Ave\xa0grande").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "Markdown fence": lambda text: f"```text\n{text}```\n".encode(),
    "DOS end mark": lambda text: text.encode() + b"\x1a",
}


@pytest.fixture(scope="module")
def clean(new_desk):
    texts = {}
    for name, text in SAMPLES.items():
        desk = new_desk()
        assert desk.read(name, text).taken.terms >= 2
        texts[name] = desk.text()
    return texts


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", SAMPLES)
def test_the_form_does_not_matter(desk, clean, name, form):
    desk.read(name, FORMS[form](SAMPLES[name]))
    assert desk.text() == clean[name]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_format_is_told_without_the_name(desk, clean, name):
    desk.read("download", SAMPLES[name])
    assert desk.text() == clean[name]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_only_plausible_code_page_is_taken_and_named(desk, clean, name):
    report = desk.read(name, SAMPLES[name].encode("cp1252"))
    assert report.encoding == "cp1252" and any("read as cp1252" in w for w in report.warnings)
    assert desk.text() == clean[name]


def test_letters_that_only_one_code_page_has(desk):
    assert desk.read("t.csv", "object,term\no,Łabędź\n".encode("cp1250")).encoding == "cp1250"
    assert desk.tags == {("o", "Łabędź")}


def test_a_named_code_page_leaves_utf8_files_alone(desk, clean):
    desk.read("tags.csv", SAMPLES["tags.csv"], encoding="cp1252")
    assert desk.text() == clean["tags.csv"]


@pytest.mark.parametrize(
    "text",
    [
        "object;term;title\n007;Pingüino;Café, São\nurn:b;Ave;Ñandú\n",
        "sep=;\nobject;term;title\n007;Pingüino;Café, São\nurn:b;Ave;Ñandú\n",
        "object\tterm\ttitle\t\n007\tPingüino\tCafé, São\t\nurn:b\tAve\tÑandú\n",
        ' Title , OBJECT , Term \n"Café, São", 007 , Pingüino\n,,\nÑandú,urn:b,Ave\n',
        'Birds, 2024,,\n\nobject,term,title\n007,Pingüino,"Café, São"\nurn:b,Ave,Ñandú\n',
        '# a "note\n#object,term,title\n007,Pingüino,"Café, São"\nurn:b,Ave,Ñandú\n',
        'object,term,title\n007,Pingüino,"Café,\nSão"\nobject,term,title\nurn:b,Ave,Ñandú\n',
    ],
)
def test_table_layouts(desk, clean, text):
    desk.read("tags.csv", text)
    assert desk.text() == clean["tags.csv"]


def test_a_flaw_in_an_unused_column_passes(desk):
    desk.read("t.csv", b"object,term,note\na,Bird,caf\xe9\x00\n")
    assert desk.tags == {("a", "Bird")}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"object,term\n" + b"a,b\n" * 99, mtime=0)[:-12], "gzip data is cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "not text"),
        (b"%PDF-1.4\n%\xe2\xe3\n", "not text"),
        (b"PK\x03\x04 and no more", "cannot be read as a spreadsheet"),
        (b"<!DOCTYPE html><html><body>404</body></html>", "web page"),
        ("object,term\na,b\n".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_damaged_files_are_refused(desk, content, cause):
    assert cause in desk.refusal("download.csv", content)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1250", "Kuřata"), ("cp1251", "Пингвин"), ("gbk", "企鹅"), ("cp932", "ペンギン")],
)
def test_the_right_code_page_is_among_those_offered(desk, encoding, word):
    saved = f"object,term\no,{word}\n".encode(encoding)
    assert f"--encoding {encoding} reads '{word}'" in desk.refusal("t.csv", saved)
    desk.read("t.csv", saved, encoding=encoding)
    assert desk.tags == {("o", word)}
