"""Rejections and partners' mappings, through edits, exports and imports."""

import pytest

from taxonet.node.errors import TaxonetError
from taxonet.node.formats.export.standards import write_skos, write_sssom
from taxonet.node.home.backup import back_up, restore
from taxonet.node.home.home import Home
from taxonet.node.source import changes


def notes(desk):
    return {f"{note.kind} {note.rule}" for note in desk.store.notes()}


def change(desk, function, *arguments, **options):
    with desk.store.edit() as edit:
        return function(edit, *arguments, **options)


@pytest.fixture
def curated(desk):
    desk.name_peer("p").read("s.taxo", 'Falena@p | Farfalla@p <= Moth\nterm "Night owl"\n')
    change(desk, changes.remove_rule, "Farfalla@p <= Moth")
    change(desk, changes.decide, reject=['"a b"@p <= "Night owl"'])
    return desk


REJECTED = {"rejected Farfalla@p <= Moth", 'rejected "a b"@p <= "Night owl"'}


def test_rejections_export_as_not_and_come_back(curated, new_desk):
    exported = curated.text(write_sssom)
    heading, *rows = (line.split("\t") for line in exported.splitlines() if line[0] != "#")
    assert heading[-1] == "predicate_modifier"
    assert [(row[3].partition(":")[2], row[-1]) for row in rows] == [
        ("Falena", ""),
        ("Farfalla", "Not"),
        ("a%20b", "Not"),
    ]
    other = new_desk().name_peer("p")
    assert other.read("m.sssom.tsv", exported).negative == 2
    assert (other.rules, notes(other)) == ({"Falena@p <= Moth"}, REJECTED)
    curated.text(write_skos)
    assert "rejected mappings (2)" in curated.left_out


def test_notes_survive_lossless_export_backup_and_restore(curated, new_desk, tmp_path):
    curated.read("more.taxo", "counterpart Insetto@p Moth\n")
    expected = REJECTED | {"counterpart Insetto@p <= Moth"}
    other = new_desk()
    other.read("all.taxo", curated.text())
    assert (notes(other), other.text()) == (expected, curated.text())
    back_up(curated.home, tmp_path / "backup")
    restore(Home(tmp_path / "backup"), Home(tmp_path / "home"))
    with Home(tmp_path / "home").store() as store:
        assert store.notes() == curated.store.notes()


def test_a_table_of_mappings_does_not_bring_back_a_rejected_one(desk):
    desk.name_peer("p").read("s.taxo", "Farfalla@p <= Moth\n")
    exported = desk.text(write_sssom)
    change(desk, changes.remove_rule, "Farfalla@p <= Moth")
    assert "rejected here" in next(iter(desk.read("m.tsv", exported).skipped))
    assert not desk.rules


def test_stating_the_rule_overrides_its_rejection(curated):
    change(curated, changes.add_rule, f"Farfalla@{curated.PARTNER} <= Moth")
    curated.read("again.taxo", '"a b"@p <= "Night owl"\n')
    assert not notes(curated)


def test_only_a_mapping_of_one_term_is_remembered_and_only_if_wanted(desk):
    desk.name_peer("p").read("s.taxo", "a@p & b@p | c@p | d <= e\n")
    change(desk, changes.remove_rule, "a@p & b@p | d <= e")
    change(desk, changes.remove_rule, "c@p <= e", forget=True)
    assert not notes(desk)
    for wrong, words in (("d <= e", "not a mapping"), ("c@p <= gone", "unknown term gone")):
        with pytest.raises(TaxonetError, match=words):
            change(desk, changes.decide, accept=["c@p <= e"], reject=[wrong])
    assert not desk.rules


def test_a_denied_equality_or_a_denied_reverse_rejects_nothing(desk):
    desk.name_peer("p").read("s.taxo", "term A:1\n")
    rows = "".join(f"A:1\tskos:{kind}Match\tB:1\tNot\n" for kind in ("exact", "broad", "close"))
    table = f"subject_id\tpredicate_id\tobject_id\tpredicate_modifier\n{rows}"
    assert desk.read("m.tsv", table, peers={"B": "p"}).negative == 3
    assert not notes(desk)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("Bird", "Uccello"), ("HP:1", "HP:1"), ("<http://a.test/1>", "<http://b.test/1>")],
)
def test_a_partners_export_is_read_from_our_side(desk, new_desk, ours, theirs):
    partner = new_desk().name_peer("us", desk.id).name_peer("third")
    partner.read("s.taxo", f"{ours}@us | Other@third <= {theirs}\nrejected Cat@us {theirs}\n")
    desk.name_peer("p", partner.id).read("s.taxo", f"term {ours}\nterm Cat\n")
    terms = set(desk.vocabulary.terms)
    desk.read("theirs.tsv", partner.text(write_sssom))
    assert (desk.rules, notes(desk)) == (set(), {f"counterpart {theirs}@p <= {ours}"})
    desk.read("theirs.tsv", partner.text(write_sssom), reverse=True, replace=True)
    assert (desk.rules, notes(desk)) == ({f"{theirs}@p <= {ours}"}, set())
    assert desk.vocabulary.terms == terms


@pytest.mark.parametrize(
    ("line", "words"),
    [("rejected a b", "should be a peer's term"), ("rejected a@nobody b", "no peer has the alias")],
)
def test_a_wrong_note_is_refused_with_its_line(desk, line, words):
    refusal = desk.refusal("s.taxo", f"term b\n{line}\n")
    assert refusal.startswith("s.taxo, line 2")
    assert words in refusal
