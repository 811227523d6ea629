"""Which text finds which record, and in what order."""

import random

import pytest

from support.virtual import virtually
from taxonet.node import TaxonetError

TITLES = {
    "cezanne": "Mont Sainte-Victoire, by CÉZANNE",
    "lodz": "Łódź, Straße der Œuvres",
    "greek": "Ἡ Ἀκρόπολις τῶν Ἀθηνῶν",
    "russian": "Ёлка в Москве",
    "japanese": "冨嶽三十六景　神奈川沖浪裏（かながわ）",
    "kana": "ｶﾞﾗｽの花瓶",
    "chinese": "清明上河图 1120年",
    "korean": "금강산을 그린 그림",
    "thai": "วัดพระแก้วมรกต",
    "hindi": "किताब",
    "arabic": "كِتَاب الأغاني",
    "canal": 'The Grand Canal (Venice) AND NOT "Rome"',
    "grand": "A canal, rather grand",
    "long": " ".join(f"w{number}" for number in range(40)),
}
FINDS = {
    "cezanne sainte victoire": "cezanne",
    "Ce\u0301zanne": "cezanne",
    "cezann": "",
    "lodz strasse oeuvres": "lodz",
    "ΑΚΡΟΠΟΛΙΣ": "greek",
    "елка москве": "russian",
    "神奈川": "japanese",
    "浪": "japanese",
    "川奈": "",
    "冨嶽 かながわ": "japanese",
    "かなかわ": "",
    "ガラス": "kana",
    "上河 １１２０": "chinese",
    "금강산": "korean",
    "พระแก้ว": "thai",
    "किताब": "hindi",
    "कातिब": "",
    "كتاب": "arabic",
    "grand canal": "canal grand",
    '"grand canal"': "canal",
    "“canal grand”": "",
    '"grand canal': "canal grand",
    TITLES["canal"]: "canal",
    "canal*  ^grand: (": "canal grand",
    "'); DROP TABLE words; --": "",
    "?!": "",
    "\x00\ud800 venice": "canal",
    f'"{TITLES["long"]}"': "long",
    f'"{TITLES["long"].replace("w30 ", "")}"': "",
    "venice " * 5000: "canal",
    "ﷺ" * 4000: "",
}


def ids(page):
    return [hit.id for hit in page.results]


@virtually
async def test_any_text_in_any_script_is_a_search(world, museums):
    await museums(world, {"a": "b"}, a=("", {}), b=("", TITLES))
    for text, expected in FINDS.items():
        page = await world["a"].search(text)
        assert (" ".join(sorted(ids(page))), page.complete) == (expected, True), text[:50]
    rng = random.Random(0)
    for _ in range(100):
        codes = (rng.randrange(rng.choice([128, 0x3000, 0x110000])) for _ in range(8))
        assert (await world["a"].search("".join(map(chr, codes)))).complete


@virtually
async def test_the_best_matches_come_first_and_holders_take_turns(world, museums):
    ours = {
        "a1": ("Storm", "", "", "", ""),
        "a2": "Wreck",
        "a3": "Storm at sea",
        "a4": "After the storm",
        "a5": "Harbour",
    }
    rules = "Gale <= Storm; Tempesta@b <= Storm; a2: Gale; a3: Gale; a5: storm-cloud"
    theirs = {"b1": "Naufragio", "b2": ("Portrait", "Per Storm")}
    await museums(world, {"a": "b"}, a=(rules, ours), b=("b1: Tempesta", theirs))
    page = await world["a"].search("storm")
    found = ids(page)
    assert found[:2] == ["a1", "a3"]
    assert [set(found[2:4]), set(found[4:6]), found[6:]] == [{"a2", "b1"}, {"a4", "b2"}, ["a5"]]
    assert ([term.term for term in page.named], page.by_terms_alone) == (["Storm"], 2)


@pytest.mark.parametrize("sort", ["relevance", "title", "date"])
@virtually
async def test_no_holder_fills_the_first_page_by_its_ids(world, museums, sort):
    given = {n: ("", {f"{n}{i}": ("Untitled", "", "1900") for i in range(30)}) for n in "abc"}
    await museums(world, {"a": "bc"}, **given)
    page = await world["a"].search("untitled", sort=sort, limit=9)
    assert "".join(hit.id[0] for hit in page.results) in ("abcabcabc", "acbacbacb")


@virtually
async def test_bad_filters_are_named(world, museums):
    await museums(world, a=("o1: Bird", {}))
    for given, complaint in [
        ({"within": "Brid"}, "unknown term Brid; did you mean Bird"),
        ({"within": "Bird AND"}, "column 9"),
        ({"holder": "tate"}, r"no holder is called tate \(there are: a\)"),
        ({"first_year": 1900, "last_year": 1800}, "is after"),
        ({"sort": "size"}, "there is no order"),
        ({"limit": -1}, "negative"),
    ]:
        with pytest.raises(TaxonetError, match=complaint):
            await world["a"].search("x", **given)
