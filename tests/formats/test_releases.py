"""Importing again, failing half-way, and replacing a file with its next release."""

import pytest

from taxonet.node.errors import TaxonetError


def test_importing_again_changes_nothing(desk):
    desk.name_peer("p")
    files = [
        desk.file("a.taxo", f"shared X\nprefix e <urn:e:>\npeer p {desk.PARTNER}\ne:a <= b"),
        desk.file("x.obo", "[Term]\nid: X:1\nname: one\nalt_id: X:2\nis_a: X:0\n"),
        desk.file("t.csv", "object,term,title\no,one|new,Title\n"),
        desk.file("m.tsv", "subject_id\tpredicate_id\tobject_id\nX:7\tskos:exactMatch\tY:1\n"),
    ]
    first = desk.load(*files, peers={"Y": "p"}).to_json()
    before = desk.store.revision(), desk.text()
    again = desk.load(*files, peers={"Y": "p"}).to_json()
    assert (desk.store.revision(), desk.text()) == before
    assert first["added"] == {"terms": 6, "rules": 3, "tags": 2}
    assert again["added"] == {"terms": 0, "rules": 0, "tags": 0}


def test_a_failure_undoes_the_files_before_it_and_their_withdrawal(desk):
    desk.read("good.taxo", "old <= b")
    files = desk.file("good.taxo", "new <= b"), desk.file("bad.taxo", "a <=")
    with pytest.raises(TaxonetError, match=r"bad\.taxo, line 1"):
        desk.load(*files, replace=True)
    assert desk.rules == {"old <= b"}


@pytest.mark.parametrize(
    "name", ["2024/b-1.2.taxo", "2025/b-1.2.taxo", "2025/b-v2.taxo", "B (1).taxo"]
)
def test_replace_removes_what_the_old_release_alone_said(desk, name):
    desk.read("2024/b-1.2.taxo", "gone <= Bird\nboth <= Bird\ntag o gone both")
    desk.read("other.taxo", "both <= Bird\ntag o both")
    desk.read(name, "new <= Bird", replace=True)
    assert desk.rules == {"both <= Bird", "new <= Bird"}
    assert desk.tags == {("o", "both")} and "gone" not in desk.vocabulary.terms


def test_replace_never_chooses_between_releases(desk):
    first = desk.file("a/v.taxo", "a <= x")
    desk.load(first, desk.file("b/v.taxo", "b <= x"))
    assert "may stand for any of" in desk.refusal("c/v.taxo", "c <= x", replace=True)
    assert "cannot be replaced" in desk.refusal("c/v.taxo", "c <= x", replaces=["typo.taxo"])
    first.unlink()
    desk.read("renamed.taxo", "c <= x", replaces=[str(first)])
    assert desk.rules == {"b <= x", "c <= x"}


def test_replace_says_when_it_finds_nothing_to_withdraw(desk):
    desk.read("a.taxo", "a <= x")
    assert "--replaces" in next(iter(desk.read("b.taxo", "b <= x", replace=True).warnings))
    assert desk.rules == {"a <= x", "b <= x"}


def test_a_new_release_keeps_the_prefixes_of_the_old(desk):
    desk.read("a.taxo", "prefix e <urn:a:>")
    desk.read("b.taxo", "prefix e <urn:b:>\nterm e:1")
    desk.read("a.taxo", "prefix e <urn:a:>", replace=True)
    assert desk.vocabulary.prefixes == {"e": "urn:a:"} and desk.vocabulary.terms == {"urn:b:1"}


def test_a_change_of_titles_alone_is_a_new_revision(desk):
    def revisions():
        return desk.source.revision, desk.source.titles_revision

    desk.read("t.csv", "object,term\no,Bird\n")
    assert revisions() == (1, 0)
    titled = "object,term,title\no,Bird,Draft\np,,Other\no,Bird,Final\n"
    for _ in range(2):
        desk.read("t.csv", titled)
        assert revisions() == (2, 2) and desk.store.titles(["o"]) == {"o": "Final"}
    desk.read("u.csv", "object,term\no,Fish\n")
    assert revisions() == (3, 2)
    desk.read("t.csv", "object,term\no,Bird\n", replace=True)
    assert revisions() == (4, 4) and not desk.store.titles(["o", "p"])


def test_a_release_that_gives_nothing_replaces_only_what_is_named(desk):
    desk.read("t.csv", "object,term\no,Bird\n")
    assert "the earlier release stays" in desk.refusal("t.csv", "", replace=True)
    mappings = "subject_id\tpredicate_id\tobject_id\nA:1\tskos:exactMatch\tB:1\n"
    desk.name_peer("p").read("m.tsv", mappings, peers={"B": "p"})
    assert "no --peer" in desk.refusal("m.tsv", mappings, replace=True, forget_options=True)
    desk.read("t.csv", "", replaces=["t.csv"])
    assert not desk.tags and desk.rules == {"B:1@p <= A:1"}


def test_the_last_title_wins_in_a_long_catalogue_too(desk):
    rows = "".join(f"o{n % 12_000},Bird,Title {n}\n" for n in range(20_000))
    for _ in range(2):
        desk.read("t.csv", "object,term,title\n" + rows)
        assert desk.store.titles(["o0", "o9000"]) == {"o0": "Title 12000", "o9000": "Title 9000"}
        assert desk.store.revision() == 1
