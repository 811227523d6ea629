"""Reading a peer's outline: paging, reuse, and pages that are wrong."""

from itertools import count

import pytest

from taxonet.node import limits
from taxonet.node.network.source_requests import Unanswered
from taxonet.node.source.objects import ObjectIds
from taxonet.node.source.source import Source
from taxonet.node.source.taxonomy import Taxonomy
from taxonet.node.source.terms import Rule, Term
from taxonet.node.source.vocabulary import Vocabulary
from taxonet.node.suggesting.counterparts import COUNTERPARTS, Counterparts
from taxonet.node.suggesting.listing import page
from taxonet.node.suggesting.outline import (
    Concept,
    Objects,
    Page,
    Samples,
    Subsumption,
    Survey,
    Tagging,
)
from taxonet.node.suggesting.serving import Outlines
from taxonet.node.suggesting.suggester import Suggester
from taxonet.overlay.schema import decode, encode

IDS = ObjectIds()  # a node keeps one for all its snapshots


def source(tags, *rules, ids=IDS):
    tagged = {term: ids.bitmap(f"item-{n}" for n in objects) for term, objects in tags.items()}
    return Source(Taxonomy(Vocabulary(set(tags)), rules), tagged, ids)


class SourceRequests:
    """Passes both messages through the wire format, and keeps them."""

    def __init__(self, answer):
        self.answer, self.sent, self.received = answer, [], []

    async def ask(self, peer, enquiry, request):
        if enquiry is COUNTERPARTS:
            return Counterparts((), True)
        self.sent.append(encode(request))
        self.received.append(encode(self.answer(decode(self.sent[-1], enquiry.request))))
        return decode(self.received[-1], enquiry.reply)


survey = Outlines().survey
OUR_TAGS = {"Bird": range(50), "Fish": range(100, 150)}
THEIR_TAGS = {"Birds": range(80), "Pesce": range(100, 170)}
OURS, THEIRS = source(OUR_TAGS), source(THEIR_TAGS)
BIRD = Concept("Bird", (), False, False)


def gains(ranking):
    return {s["rule"]: s["adds"] for s in page(ranking)["suggestions"]}


async def test_small_pages_add_up_and_no_object_id_travels(monkeypatch):
    monkeypatch.setattr(limits, "OUTLINE_PAGE_BYTES", 64)
    theirs = source({"Birds": range(80), "Pesce": range(100, 170)})
    desk = SourceRequests(lambda request: survey(theirs, request))
    ranking = await Suggester().ranking(desk, OURS, "p")
    assert gains(ranking) == {"Birds@p <= Bird": 30, "Pesce@p <= Fish": 20}
    assert len(desk.sent) > 20
    assert max(map(len, desk.sent)) == 4  # a page number, a flag and nothing else
    assert not any(b"item-" in page for page in desk.received)


async def test_work_is_kept_until_an_edit_outdates_it():
    suggester, desk = Suggester(), SourceRequests(lambda request: survey(THEIRS, request))
    first = await suggester.ranking(desk, OURS, "p")
    assert await suggester.ranking(desk, OURS, "p") is first
    assert decode(desk.received[-1], Page).items == ()

    mapped = source(OUR_TAGS, Rule((Term("Birds", "p"),), "Bird"))
    second = await suggester.ranking(desk, mapped, "p")
    assert second.comparison is first.comparison
    assert gains(second) == {"Pesce@p <= Fish": 20}

    retagged = source(OUR_TAGS | {"Bird": range(55)})
    assert gains(await suggester.ranking(desk, retagged, "p"))["Birds@p <= Bird"] == 25

    desk.answer = lambda request: survey(source({"Fish": [999]}), request)
    assert gains(await suggester.ranking(desk, retagged, "p")) == {"Fish@p <= Fish": 1}


async def test_an_edit_that_leaves_the_outline_alone_keeps_the_comparison():
    suggester, desk = Suggester(), SourceRequests(lambda request: survey(THEIRS, request))
    first = await suggester.ranking(desk, OURS, "p")
    mapped = source(THEIR_TAGS, Rule((Term("Fish", "us"),), "Pesce"))
    desk.answer = lambda request: survey(mapped, request)
    assert await suggester.ranking(desk, OURS, "p") is first


async def test_samples_come_only_when_asked_for_and_are_bounded(monkeypatch):
    monkeypatch.setattr(limits, "SAMPLES", 10)
    outlines = Outlines(lambda ids: {name: name.upper() for name in ids})
    assert not any(isinstance(i, Samples) for i in outlines.survey(THEIRS, Survey()).items)
    desk = SourceRequests(lambda request: outlines.survey(THEIRS, request))
    ranking = await Suggester().ranking(desk, OURS, "p")
    assert len(ranking.comparison.theirs.sample_ids) == 10
    for suggestion in page(ranking)["suggestions"]:
        theirs = suggestion["their"]
        tagged = {(f"item-{n}", f"ITEM-{n}") for n in THEIR_TAGS[theirs["id"]]}
        assert len({(s["id"], s["title"]) for s in theirs["samples"]} & tagged) == 3


async def test_an_edit_between_pages_starts_the_reading_again(monkeypatch):
    monkeypatch.setattr(limits, "OUTLINE_PAGE_BYTES", 64)
    before, after, asked = source({"Birds": range(80)}), source({"Birds": range(90)}), count()
    desk = SourceRequests(lambda request: survey(before if next(asked) < 3 else after, request))
    assert gains(await Suggester().ranking(desk, OURS, "p")) == {"Birds@p <= Bird": 40}

    desk = SourceRequests(lambda request: survey(source({"Birds": range(next(asked))}), request))
    with pytest.raises(Unanswered, match="keeps changing"):
        await Suggester().ranking(desk, OURS, "p")


@pytest.mark.parametrize(
    ("items", "is_last", "reason"),
    [
        ((BIRD, BIRD), True, "listed twice"),
        ((BIRD, Subsumption((1,), 0)), True, "a rule names no term"),
        ((BIRD, Tagging(1, b"")), True, "a tag names no term"),
        ((BIRD, Tagging(0, bytes(4))), True, "names no object"),
        ((BIRD, Samples(bytes(4), ("a",), ("",))), True, "a sample names no object"),
        ((Objects(bytes(8)), Samples(bytes(4), ("a",), ())), True, "samples is cut short"),
        ((Objects(bytes(7)),), True, "cut short"),
        ((Concept("a\nb", (), False, False),), True, "control character"),
        ((), False, "too large"),
    ],
)
async def test_a_wrong_outline_is_one_clear_error(items, is_last, reason):
    desk = SourceRequests(lambda _: Page(bytes(16), is_last, items))
    with pytest.raises(Unanswered, match=f"^p: .*{reason}"):
        await Suggester().ranking(desk, OURS, "p")
