"""The museums' and libraries' files under ../shared/data give the figures of its README."""

from collections import Counter

import pymarc
import pytest

from support.shared import DATA, needs_shared_data

pytestmark = needs_shared_data

LCSH = "http://id.loc.gov/authorities/subjects/"


def load(desk, name, **options):
    return desk.load(DATA / name, **options).files[0]


def filled(records, field):
    return sum(bool(getattr(record, field)) for record in records.values())


def test_tate(desk):
    report = load(desk, "museums/tate-artworks.tar.gz", object_column="acno")
    records, vocabulary = desk.records, desk.vocabulary
    assert (len(records), len({record.link for record in records.values()})) == (69202, 69202)
    assert desk.tags >= {("D07539", "1")}  # it has the root of the tree alone, as published
    assert (len(desk.source.objects), filled(records, "image")) == (58801 + 1, 58416)
    assert (report.taken.terms, report.added.tags) == (16633, 361386)
    names = Counter(map(vocabulary.label, vocabulary.terms))
    assert sum(count > 1 for count in names.values()) == 364
    beneath = {"91": 20799, "60": 36477, "162": 5022, "8027": 8, "62": 956}
    assert {term: len(desk.beneath(term)) for term in beneath} == beneath
    assert records["N01506"][:5] == (
        "Ophelia",
        "Sir John Everett Millais, Bt",
        "1851–2",
        1851,
        1852,
    )


def test_carnegie(desk):
    report = load(desk, "museums/cmoa-records.tar.gz")
    records = desk.records
    assert (len(records), len({record.link for record in records.values()})) == (28258, 28258)
    assert (len(desk.source.objects), filled(records, "image")) == (28258 - 2, 19240)
    beneath = {"prints": 8897, "photographs": 4834, "paintings": 1364}
    assert {term: len(desk.beneath(term)) for term in beneath} == beneath
    assert "medium" in report.unused


def test_marc_subjects(desk):
    report = load(desk, "library/gpo-covid19.mrc")
    assert (report.records, filled(desk.records, "link"), report.skipped) == (1063, 1063, {})
    assert len(desk.beneath("Emergency management")) == 136
    assert len(desk.beneath("COVID-19 (Disease)")) == 783
    assert desk.vocabulary.find("COVID-19 (Disease)") == LCSH + "sh2020000570"


def test_every_lcsh_main_heading_finds_its_records(desk):
    load(desk, "library/gpo-covid19.mrc", term_columns=["650"])
    expected = {}
    with (DATA / "library/gpo-covid19.mrc").open("rb") as file:
        for record in pymarc.MARCReader(file):
            for field in record.get_fields("650"):
                if field.indicator2 == "0":
                    heading = field["a"].rstrip(". ").lower()
                    expected.setdefault(heading, set()).add(record["001"].data)
    assert len(expected) > 500
    vocabulary = desk.vocabulary
    assert {h: desk.beneath(*vocabulary.variants(h)) for h in expected} == expected


def test_three_forms_of_marc_give_the_same_subjects(new_desk):
    desks = []
    for name in ("library/gpo-nist-marc8.mrc", "library/gpo-nist-utf8.mrc", "library/gpo-nist.xml"):
        desks.append(desk := new_desk())
        assert load(desk, name).records == 139
        assert len(desk.beneath("Weights and measures")) == 6
        assert (desk.tags, desk.rules) == (desks[0].tags, desks[0].rules)
        assert desk.vocabulary.labels == desks[0].vocabulary.labels
        differing = {o for o, record in desk.records.items() if record != desks[0].records[o]}
        assert differing <= {"001074263", "001074276"}  # stray escape codes, as published
    load(topics := new_desk(), "library/gpo-nist.xml", term_columns=["650"])
    assert len(topics.source.objects) == 43


def test_marc_in_many_scripts(desk):
    assert load(desk, "library/many-scripts.mrc").records == 30
    assert desk.records["00314247"].title.startswith('Kubo Sakae "Kazanbaichi" o yomu = 久保栄')
    assert desk.beneath("久保栄, 1901-1958. 火山灰地") == {"00314247", "2008543486"}


@pytest.mark.parametrize("strict", [False, True])
def test_a_saved_page_of_a_harvest(desk, strict):
    report = load(desk, "library/oai-list-records.xml", strict=strict)
    assert (report.records, len(desk.tags)) == (10, 36)
    assert any("one page of a longer list" in warning for warning in report.warnings)
