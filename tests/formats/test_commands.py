"""`import` and `export` as a user runs them."""

import json
import os
import subprocess
import sys


def taxonet(desk, *arguments, status=0, stdin=None, **environment):
    done = subprocess.run(
        [sys.executable, "-m", "taxonet.cli", "--home", desk.home.path, *arguments],
        cwd=desk.folder,
        env=os.environ | environment,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def test_json_is_alone_on_stdout(desk):
    desk.file("t.csv", "object,term,qualifier\n1,Bird,\n2,Bird,NOT\n")
    done = taxonet(desk, "import", "t.csv", "--json")
    report = json.loads(done.stdout)
    assert (report["tags"], report["negative"]) == (1, 1)
    assert report["files"][0]["skipped"][0]["examples"] == [{"line": 3, "text": "2 Bird NOT"}]
    assert "--object-prefix" in done.stderr


def test_a_dry_run_shows_sentences_and_changes_nothing(desk):
    desk.file("a.taxo", "label P Manchot@fr\nlabel P Penguin@en\nP <= Bird")
    done = taxonet(desk, "import", "a.taxo", "--dry-run", TAXONET_LANG="fr")
    assert 'Whatever is "Manchot" (P) is also Bird.' in done.stdout
    assert not desk.vocabulary.terms


def test_a_pipe_is_read_and_examples_cannot_drive_the_terminal(desk):
    done = taxonet(desk, "import", "/dev/stdin", stdin="object,term\na,Bird\n,\x1b[2J\n")
    assert desk.tags == {("a", "Bird")}
    assert r"line 3: \x1b[2J" in done.stdout


def test_mistakes(desk):
    desk.file("a.taxo", "a <= b")
    assert (
        "missing.csv: No such" in taxonet(desk, "import", "a.taxo", "missing.csv", status=1).stderr
    )
    assert "PREFIX=ALIAS" in taxonet(desk, "import", "a.taxo", "--peer", "HP", status=2).stderr
    assert "--format" in taxonet(desk, "export", "out.xyz", status=2).stderr
    for status, cause, *arguments in [
        (1, "download the file", "import", "http://localhost/a.ttl"),
        (2, "from 0 to 1", "import", "a.taxo", "--min-confidence", "nan"),
        (2, "does not compress", "export", "a.ttl.gz", "--format", "skos"),
        (1, "a.taxo is a file", "export", "a.taxo/b.taxo"),
    ]:
        assert cause in taxonet(desk, *arguments, status=status).stderr
    assert not desk.rules


def test_plain_export_prints_everything_as_utf8_in_any_locale(desk):
    desk.read("a.taxo", "Pingüino <= Ave\ntag urn:1 Pingüino")
    assert taxonet(desk, "export", PYTHONIOENCODING="ascii").stdout == desk.text()


def test_export_to_a_folder_and_back(desk, new_desk):
    desk.read("a.taxo", "a & b <= c\ntag 007 a b\ntitle 007 Bond")
    files = json.loads(taxonet(desk, "export", "out", "--json").stdout)["files"]
    assert "--force" in taxonet(desk, "export", "out", status=1).stderr
    other = new_desk()
    other.load(*(desk.folder / name for name in files))
    assert other.text() == desk.text()
    assert "rules with a conjunction (1)" in taxonet(desk, "export", "out/v.ttl").stderr


def test_a_dry_run_says_what_replace_would_withdraw(desk):
    desk.read("birds-1.taxo", "Dodo <= Bird")
    desk.file("birds-2.taxo", "Emu <= Bird")
    done = taxonet(desk, "import", "birds-2.taxo", "--replace", "--dry-run")
    assert done.stdout.startswith(f"Would withdraw {desk.folder / 'birds-1.taxo'}\n")
    assert desk.rules == {"Dodo <= Bird"}
