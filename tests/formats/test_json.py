"""JSON as it is published, in files, folders and archives."""

import io
import json
import tarfile
import zipfile

import pytest

from taxonet.node.formats import document, limits
from taxonet.node.formats.tables.grids import SAMPLE_ROWS

RECORDS = [
    {"id": "a", "title": "Quay", "subjects": ["Boats", "Sea"], "size": 3},
    {"id": "b", "title": "Blank"},
]
FILES = {f"works/{record['id']}.json": json.dumps(record, indent=1) for record in RECORDS}


def is_whole(desk):
    titles = {object_id: record.title for object_id, record in desk.records.items()}
    return (desk.tags, titles) == ({("a", "Boats"), ("a", "Sea")}, {"a": "Quay", "b": "Blank"})


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return stream.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    return stream.getvalue()


@pytest.mark.parametrize("chunk", [7, 1 << 18])
@pytest.mark.parametrize(
    "value",
    [
        RECORDS,
        {"total": 2, "records": RECORDS},
        {"facets": [{"count": 1}], "response": {"docs": RECORDS}},
        {"hits": {"hits": [{"_source": record} for record in RECORDS]}},
        {r["id"]: {k: v for k, v in r.items() if k != "id"} for r in RECORDS},
        [
            {
                "@context": "https://m.test/c",
                "@id": r["id"],
                "o:title": r["title"],
                "dcterms:subject": [{"@value": s} for s in r.get("subjects", ())],
            }
            for r in RECORDS
        ],
    ],
    ids=["array", "wrapped", "nested", "envelopes", "by key", "remote context"],
)
def test_layouts(desk, monkeypatch, value, chunk):
    monkeypatch.setattr(document, "_BATCH_CHARACTERS", chunk)
    desk.read("download", json.dumps(value, indent=2))
    assert is_whole(desk)


def test_two_lists_of_records_need_a_choice(desk):
    text = json.dumps({"people": [{"id": "p", "name": "Roe"}], "paintings": RECORDS})
    assert "--records people or --records paintings" in desk.refusal("t.json", text)
    assert desk.read("t.json", text, records="paintings").unused == ["people", "size"]
    assert is_whole(desk)


def test_dotted_paths(desk):
    record = {"ref": {"no": "a"}, "by": [{"who": "Roe"}, {"who": "Doe"}], "about": [{"t": "Ice"}]}
    options = {"object_column": "ref.no", "creator_column": "by.who", "term_columns": ["about[].t"]}
    desk.read("t.json", json.dumps([record]), **options)
    assert (desk.tags, desk.records["a"].creator) == ({("a", "Ice")}, "Roe; Doe")


def test_a_tree_of_subjects_keeps_namesakes_apart(desk):
    def node(number, name, *children):
        return {"id": number, "name": name, "children": list(children)}

    trees = {
        "a": node(1, "all", node(2, "animals", node(3, "crane"))),
        "b": node(1, "all", node(4, "machines", node(5, "crane"))),
    }
    desk.read("t.json", json.dumps([{"id": o, "subjects": tree} for o, tree in trees.items()]))
    assert [desk.beneath(name) for name in ("animals", "machines", "all")] == [
        {"a"},
        {"b"},
        {"a", "b"},
    ]
    other = {"id": "c", "subjects": [{"id": 2, "name": "ships"}]}
    desk.read("other.json", json.dumps([other]))
    assert (desk.beneath("animals"), desk.beneath("ships")) == ({"a"}, {"c"})


def test_subjects_with_and_without_ids(desk):
    subjects = [{"subject": "Ice", "scheme": "own"}, {"id": "x:1", "subject": "Fog"}]
    desk.read("t.json", json.dumps({"id": "a", "subjects": subjects}))
    assert desk.tags == {("a", "Ice"), ("a", "x:1")} and desk.vocabulary.find("Fog") == "x:1"


def test_a_field_that_only_late_records_have(desk):
    records = [{"id": f"o{n}", "title": "T", "tags": "Ice"} for n in range(SAMPLE_ROWS + 5)]
    records.append({"id": "late", "keywords": "Fog", "artist": "Roe", "note": "x"})
    report = desk.read("t.jsonl", "\n".join(map(json.dumps, records)))
    assert (report.taken.tags, report.unused) == (len(records), ["note"])
    assert desk.beneath("Fog") == {"late"} and desk.records["late"].creator == "Roe"


@pytest.mark.parametrize("pack", [zipped, tarred, None])
def test_a_file_a_record(desk, pack):
    files = FILES | {
        "works/broken.json": '{"id": ',
        "works/a.jpg": "",
        "works/notes.txt": "To do\n  dates",
        "works/._a.json": "\0",
    }
    if pack:
        report = desk.read("download", pack(files))
    else:
        for name, text in files.items():
            desk.file(name, text)
        report = desk.load(desk.folder / "works").files[0]
    assert is_whole(desk)
    texts = " ".join(e.text for finding in report.skipped.values() for e in finding.examples)
    assert "broken.json: not JSON" in texts and "a.jpg" in texts and "notes.txt" in texts


def test_an_archive_s_vocabulary_is_read_first_and_nothing_is_unpacked(desk):
    files = {"../a.csv": "id,subject\nx,oaks\n", "z.taxo": "label T2 oaks\nT2 <= trees"}
    desk.read("all.tar.gz", tarred(files))
    assert desk.beneath("trees") == {"x"}
    assert not [*desk.folder.parent.glob("a.csv"), *desk.folder.rglob("z.taxo")]


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_archives_have_limits(desk, monkeypatch, pack):
    assert "cut short" in desk.refusal("a.zip", pack(FILES)[:-30])
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 1000)
    assert "too much for its size" in desk.refusal("a", pack({"a.json": " " * 1_000_000}))
    monkeypatch.setattr(limits, "ARCHIVE_FILES", 1)
    assert "divide it" in desk.refusal("a", pack(FILES))


def test_nested_fields_are_named_instead_of_guessed(desk):
    text = json.dumps([{"id": "a", "about": {"title": "Quay", "subjects": ["Boats"]}}])
    assert "--term-column about.subjects" in desk.refusal("t.json", text)
    text = json.dumps([{"id": "a", "tags": "Ice", "artist": {"who": "Roe"}}])
    (skipped,) = desk.read("t.json", text).skipped.values()
    assert skipped.examples[0].text == "artist.who"
