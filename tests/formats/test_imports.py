"""Listing, withdrawing and repeating imports."""

import pytest

from taxonet.node.errors import TaxonetError
from taxonet.node.formats.importer import preview_files
from taxonet.node.formats.imports import list_imports, refresh_files, remove_import

OPTIONS = {"object_column": "no", "term_columns": ["about"], "object_prefix": "m:"}


def refresh(desk):
    with desk.store.edit() as edit:
        return refresh_files(edit, list(edit.origins()), desk.id)[1]


def test_a_new_release_is_read_as_the_earlier_one_was(desk):
    desk.read("works-1.csv", "no,about,other\n1,Ice,Fog\n", **OPTIONS)
    assert desk.read("works-2.csv", "no,about,other\n2,Sea,Sky\n", replace=True).options == OPTIONS
    assert desk.tags == {("m:2", "Sea")}
    desk.load(desk.folder / "works-2.csv", replace=True, term_columns=["other"])
    assert desk.tags == {("m:2", "Sky")}


def test_refresh_reads_each_file_with_its_own_options(desk):
    desk.read("v.taxo", "label T1 Ice")
    desk.read("a.csv", "no,about,other\n1,Ice,Fog\n", **OPTIONS)
    desk.read("b.csv", "id,subject\nx,Ice/Fog\n", separator="/")
    desk.read("gone.csv", "id,subject\ny,Sun\n")
    desk.file("v.taxo", "term T2\nlabel T2 Ice")
    desk.file("a.csv", "no,about,other\n2,Ice,Fog\n")
    (desk.folder / "gone.csv").unlink()
    assert list(refresh(desk)) == [str(desk.folder / "gone.csv")]
    assert desk.tags == {("m:2", "T2"), ("x", "T2"), ("x", "Fog"), ("y", "Sun")}


@pytest.mark.parametrize("text", ["", "no,something else\n1,2\n"])
def test_a_refresh_that_fails_changes_nothing(desk, text):
    desk.read("a.csv", "no,about\n1,Ice\n", **OPTIONS)
    desk.file("a.csv", text)
    with pytest.raises(TaxonetError, match=r"a\.csv"):
        refresh(desk)
    assert desk.tags == {("m:1", "Ice")}


def test_options_that_were_never_kept_are_not_guessed(desk):
    desk.read("a.csv", "id,subject\n1,Ice\n", object_prefix="m:")
    with desk.store.edit() as edit:
        edit.connection.execute("DELETE FROM imports")
        assert list_imports(edit.connection)[0]["options"] is None
    assert "--replace" in refresh(desk).popitem()[1] and desk.tags == {("m:1", "Ice")}


def test_remove_takes_only_what_one_import_said(desk):
    desk.read("a/t.csv", "id,title,subject\nx,X,Ice\ny,Y,Fog\n")
    desk.read("b/t.csv", "id,subject\nx,Ice\n")
    with desk.store.edit() as edit:
        for name, cause in (("t.csv", "may be any of"), ("u.csv", "nothing called")):
            with pytest.raises(TaxonetError, match=cause):
                remove_import(edit, name)
        remove_import(edit, str(desk.folder / "a/t.csv"))
    assert (desk.tags, desk.vocabulary.terms, desk.records) == ({("x", "Ice")}, {"Ice"}, {})


def test_a_preview_stores_nothing(desk):
    report = preview_files(desk.store, [desk.file("t.csv", "id,title,subject,size\nx,X,Ice,2\n")])
    (file,) = report.to_json()["files"]
    assert (file["records"], file["unused"], file["sample_record"]["terms"]) == (
        1,
        ["size"],
        ["Ice"],
    )
    with desk.store.reading() as connection:
        assert not list_imports(connection)
    assert not desk.records and desk.store.revision() == 0


def test_the_commands(cluster, desk):
    node = cluster.add("a")
    path = desk.file("t.csv", "no,about,size\n1,Ice,2\n")
    done = node.run("import", path, "--object-column", "no", "--term-column", "about")
    assert "not used: size\n  sample record: 1\n    terms    Ice\n" in done.stdout
    row = node.run("imports", "list").stdout.split("\t")
    assert row[:6] == ["t.csv", "table", "1", "0", "1", "1"]
    assert row[7] == "--object-column no --term-column about\n"
    path.unlink()
    assert node.run("imports", "refresh").returncode == 3
    assert node.json("imports", "remove", "t.csv") == {"removed": str(path)}
