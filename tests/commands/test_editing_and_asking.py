import csv
import os
import pty
import subprocess

import pytest

from support.processes import prepare


@pytest.fixture
def museum(cluster, tmp_path):
    node = cluster.add("museum")
    (tmp_path / "birds.obo").write_text(
        "[Term]\nid: B:1\nname: Bird\n\n[Term]\nid: B:2\nname: Penguin\nis_a: B:1\n"
        'synonym: "Manchot" EXACT []\n\n[Term]\nid: B:3\nname: Great auk\nis_obsolete: true\n'
    )
    (tmp_path / "tags.csv").write_text("object,term,title\no1,B:2,Egg\no2,B:1,Feather\no3,B:3,\n")
    node.json("import", tmp_path / "birds.obo", tmp_path / "tags.csv")
    return node


def at_a_terminal(node, *arguments):
    ours, theirs = pty.openpty()
    subprocess.run([*node.command, "--home", node.home, *arguments], stdout=theirs, check=True)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        return terminal.read(65536).decode()


@pytest.mark.parametrize("is_running", [False, True])
def test_edits_and_local_queries_work_with_or_without_a_node(museum, is_running):
    if is_running:
        museum.start()
    museum.json("tag", "o4", "Flying")
    museum.json("rule", "add", "Flying <= Bird")
    museum.json("untag", "o2", "Bird")
    assert museum.run("query", "Bird", "--local").stdout == "o1\no4\n"
    assert museum.json("query", "NOT Bird", "--local")["objects"] == ["o3"]
    assert museum.json("rule", "list") == ["B:2 <= B:1", "Flying <= B:1"]
    museum.json("rule", "remove", "Flying <= Bird")
    implied = museum.json("describe", "o1", "--local", "--implied")["terms"]
    assert [(t["term"], t["asserted"]) for t in implied] == [("B:1", False), ("B:2", True)]
    assert museum.run("terms", "manch").stdout == "B:2\tPenguin\t1 tagged\n"
    assert museum.run("terms", "--tree", "Penguin").stdout.splitlines() == [
        "B:1 Bird  (1 narrower)",
        "  B:2 Penguin  (1 tagged)",
    ]


def test_a_terminal_gets_a_table_and_one_summary_line(museum):
    museum.start()
    heading, first, _, summary = at_a_terminal(museum, "query", "B:1").splitlines()
    assert "Title" in heading
    assert first.split() == ["o1", "Egg", "Penguin"]
    assert summary.startswith("2 objects for Bird · complete · 0 messages")


def test_an_output_encoding_that_lacks_a_script_spells_it_out(museum, monkeypatch):
    museum.json("tag", "鶴", "Crane")
    monkeypatch.setenv("PYTHONIOENCODING", "latin-1")
    assert museum.run("query", "Crane", "--local").stdout == "\\u9db4\n"


def test_csv_cells_stay_text(museum):
    museum.json("tag", "=1+1", "Bird")
    museum.start()
    rows = list(csv.reader(museum.run("query", "Bird", "--csv").stdout.splitlines()))
    assert rows == [["object", "title"], ["'=1+1", ""], ["o1", "Egg"], ["o2", "Feather"]]


def test_mistakes_are_explained_and_change_nothing(museum):
    museum.start()
    for arguments, status, words in [
        (("query", "Pengiun"), 1, "did you mean Penguin"),
        (("query", "Bird AND"), 1, "column 9"),
        (("query", "NOT Bird"), 1, "set of all objects"),
        (("query", "Bird OR NOT Penguin"), 1, "set of all objects"),
        (("query", "x@rome"), 1, "taxonet peer add rome"),
        (("query", "global:trian"), 1, "unknown term"),
        (("query", "Bird", "--engine", "fast"), 2, "tabled"),
        (("rule", "add", "new | x@rome <= Bird"), 1, "no peer has the alias rome"),
        (("rule", "remove", "Bird <= Penguin"), 1, "there is no rule"),
        (("tag", "o9", "Bird", "a\x1bb"), 1, "control character"),
        (("untag", "o1", "Penguin", "Pengiun"), 1, "did you mean"),
        (("peer", "add", "rome", "123"), 1, "not a peer id"),
        (("qeury", "Bird"), 2, "Did you mean 'query'?"),
        (("query", "Bird", "OR", "Penguin"), 2, "'quotes'"),
        (("query", "Bird", "--home", "x"), 2, "before the command"),
        (("--json", "id"), 2, "after the command"),
        (("init", "again"), 1, "already holds"),
    ]:
        done = museum.run(*arguments)
        assert (done.returncode, done.stdout) == (status, ""), arguments
        assert words in done.stderr
        assert "Traceback" not in done.stderr
    assert museum.json("rule", "list") == ["B:2 <= B:1"]
    assert museum.json("query", "Bird")["objects"] == ["o1", "o2"]


def test_browsing_checking_and_explaining_across_peers(cluster, museum):
    other, gone = cluster.add("other"), cluster.add("gone")
    cluster.introduce()
    other.json("rule", "add", "Bird@museum | B:3@museum | Typo@museum <= Vogel")
    museum.start()
    other.start("--bootstrap", museum.address, "--no-browse")

    assert [t["id"] for t in other.json("terms", "--peer", "museum")["terms"]] == ["B:1", "B:3"]
    assert "does not let others browse" in museum.run("terms", "--peer", "other").stderr
    found = [(f["kind"], f["peer"], f["term"]) for f in other.json("check")["findings"]]
    assert found == [
        ("obsolete", "museum", "B:3"),
        ("unknown", "museum", "Typo"),
        ("unreachable", gone.name, ""),
    ]
    assert "B:3 is obsolete, but tags 1 object" in museum.run("check").stdout

    done = other.run("explain", "o1", "Vogel")
    assert done.stderr == "warning: museum does not know the term Typo\n"
    assert done.stdout.splitlines() == [
        "o1 matches Vogel",
        "✓ Vogel@other: by a mapping of other",
        '└─ ✓ B:1@museum "Bird": by a rule of museum',  # the term that the label meant
        '   └─ ✓ B:2@museum "Penguin": tagged by museum',
    ]
    assert other.json("explain", "o1", "Vogel AND NOT Penguin@museum")["holds"] is False
    assert "  s2 -> s1;" in other.run("explain", "o1", "Vogel", "--dot").stdout.splitlines()


def test_completion_offers_commands_and_terms(museum):
    museum.start()
    assert "_TAXONET_COMPLETE" in museum.run("completion", "zsh").stdout
    for words, expected in (("que", ["query"]), ("query B:", ["B:1", "B:2", "B:3"])):
        typed = {
            "_TAXONET_COMPLETE": "bash_complete",
            "COMP_WORDS": f"taxonet --home {museum.home} {words}",
            "COMP_CWORD": str(2 + len(words.split())),
        }
        prepare(museum, f"import os; os.environ.update({typed})")
        assert [line.split(",")[1] for line in museum.run().stdout.split()] == expected
