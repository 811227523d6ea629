"""Finds the matches that several peers may hold, and counts them in one place.

Each holder has counted its objects as if no other peer held them. For the contested ones it tells
what it counted, which is taken off, and what it knows of each, from which they are counted anew.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import trio
from msgspec.structs import replace
from pyroaring import BitMap

from .. import limits
from ..errors import TaxonetError
from .catalogue import LAST
from .id_ranges import covers
from .inquiry import Inquiry
from .messages import Fields, ListContested, Position, Probe, Probed, Question, Tally
from .partners import together
from .selection import Selection, WordMatches
from .years import Years

_CHARACTERS_AT_ONCE = 1_000_000


class Queried(NamedTuple):
    """What the query engine found for some equations, where a holder would not be asked."""

    answers: dict[int, list[str]]
    ids: set[str]  # of the objects that may match by them
    open_ended: tuple[int, ...]


class Placed(NamedTuple):
    """A match."""

    position: Position
    id: str
    holders: tuple[str, ...]  # the first is the one whose record is shown, and that orders it
    records: tuple[Fields | None, ...]  # theirs, as far as they are at hand


@dataclass
class Overlap:
    ids: set[str] = field(default_factory=set)  # all that were examined, matching or not
    counted: dict[str, list[Tally]] = field(default_factory=lambda: defaultdict(list))
    matches: list[Placed] = field(default_factory=list)
    tally: Tally = field(default_factory=lambda: Tally(0, 0, {}, {}, {}))


async def examine(inquiry: Inquiry, holder: str | None, queried: Queried | None) -> Overlap:
    """With `holder`, only its objects match. Raises `Interrupted`."""
    overlap = Overlap(await _listed(inquiry) | (queried.ids if queried else set()))
    if not overlap.ids:
        return overlap
    ids = await trio.to_thread.run_sync(sorted, overlap.ids)

    async def probe(peer: str) -> dict[int, Probed]:
        ranges = inquiry.ranges(peer)
        places = await trio.to_thread.run_sync(
            lambda: [place for place, each in enumerate(ids) if covers(ranges, each)]
        )
        known: dict[int, Probed] = {}
        while places:
            batch = first_batch([ids[place] for place in places[: limits.SEARCH_BATCH]])
            request = Probe(inquiry.asked(peer).question, inquiry.found[peer].version, batch)
            reply = await inquiry.follow_up(peer, request)
            is_sound = 0 < reply.probed <= len(batch)
            if not (reply.counted and is_sound and all(h.place < reply.probed for h in reply.held)):
                raise inquiry.inconsistent(peer)
            overlap.counted[peer].append(reply.counted)
            known.update((places[held.place], held) for held in reply.held)
            del places[: reply.probed]
        if (
            sum(tally.matches for tally in overlap.counted[peer])
            > inquiry.found[peer].tally.matches
        ):
            raise inquiry.inconsistent(peer)
        return known

    knowledge = await together(probe, inquiry.found)
    question = inquiry.common_question()
    if queried:
        question = replace(question, open_ended=queried.open_ended)
    merger = _Merger(question, inquiry.own_id, ids, knowledge, queried)
    overlap.matches, overlap.tally = await trio.to_thread.run_sync(merger.select, holder)
    return overlap


def first_batch(ids: Sequence[str]) -> list[str]:
    """As many as one request can hold."""
    batch = list(ids[: limits.SEARCH_BATCH])
    while len(batch) > 1 and sum(map(len, batch)) > _CHARACTERS_AT_ONCE:
        del batch[len(batch) // 2 :]
    return batch


async def _listed(inquiry: Inquiry) -> set[str]:
    """Ids among which are all the matches with more than one holder.

    Either every holder lists its contested candidates. Or, if that makes fewer, the holder with the
    most lists nothing, and the others list all that they hold in contested ranges.
    """
    found = inquiry.found
    counts = {peer: reply.contested_candidates for peer, reply in found.items()}
    if not any(counts.values()):
        return set()
    at_hand = {peer for peer, reply in found.items() if len(reply.contested_ids) == counts[peer]}
    largest = max(counts, key=lambda peer: (counts[peer], peer))
    held = {peer: reply.contested_held for peer, reply in found.items() if peer != largest}
    all_held = (
        at_hand != found.keys()
        and sum(held.values()) < sum(counts.values())
        and not any(found[peer].declines == "words" and count for peer, count in held.items())
    )
    if all_held:
        counts = held
    most = limits.PORTAL_CONTESTED if inquiry.request.for_portal else limits.ANSWER_OBJECTS
    if sum(counts.values()) > most:
        raise TaxonetError(
            f"over {most:,} of the matches would have to be compared between holders; "
            "narrow the search"
        )

    async def list_ids(peer: str) -> list[str]:
        if peer in at_hand and not all_held:
            return found[peer].contested_ids
        asked = inquiry.asked(peer)
        ids: list[str] = []
        while len(ids) < counts[peer]:
            request = ListContested(
                asked.question, found[peer].version, asked.contested, all_held, len(ids)
            )
            if not (more := (await inquiry.follow_up(peer, request)).ids):
                raise inquiry.inconsistent(peer)
            ids += more
        return ids

    return set().union(*(await together(list_ids, counts)).values())


class _Merger:
    """Objects go by their places among `ids`."""

    def __init__(
        self,
        question: Question,
        own_id: str,
        ids: list[str],
        knowledge: dict[str, dict[int, Probed]],
        queried: Queried | None,
    ) -> None:
        self._question = question
        self._ids = ids
        self._queried = queried
        # Our own record is preferred, and then the order of ids, which is the same on every page.
        self._knowledge = sorted(knowledge.items(), key=lambda item: (item[0] != own_id, item[0]))
        self._said: dict[int, list[tuple[str, Probed]]] = defaultdict(list)

    def select(self, holder: str | None) -> tuple[list[Placed], Tally]:
        selection = self._selection()
        matches = selection.matches
        if holder is not None:
            matches = matches & BitMap(list(dict(self._knowledge).get(holder, ())))
        return list(self._placed(selection, matches)), selection.tally(matches)

    def _selection(self) -> Selection:
        words = WordMatches(BitMap(), BitMap(), BitMap(), BitMap())
        tagged: dict[int, BitMap] = defaultdict(BitMap)
        for peer, known in self._knowledge:
            for place, held in known.items():
                self._said[place].append((peer, held))
                for members in words[: held.word_match]:
                    members.add(place)
                for index in held.equations:
                    tagged[index].add(place)
        years = Years()
        for place, said in self._said.items():
            said.sort(key=lambda each: each[1].title is None)
            years.add(place, *_years_of(said))
        known_to_exist = BitMap(list(self._said))
        if self._queried:
            places = {object_id: place for place, object_id in enumerate(self._ids)}
            for index, answer in self._queried.answers.items():
                tagged[index].update([places[each] for each in answer if each in places])
                known_to_exist |= tagged[index]
        return Selection(self._question, known_to_exist, words, dict(tagged), years)

    def _placed(self, selection: Selection, matches: BitMap) -> Iterator[Placed]:
        sort = self._question.sort
        for rank, members in enumerate(selection.ranks if sort == "relevance" else [matches]):
            for place in members & matches:
                said = self._said.get(place, [])
                number = said[0][1].number if said else place
                title = said[0][1].title if said else None
                year, _ = _years_of(said)
                if sort == "relevance":
                    position = rank, "", number
                elif sort == "title":
                    position = LAST if title is None else 0, title or "", number
                else:
                    position = (
                        LAST if year is None else -year if sort == "newest" else year,
                        "",
                        number,
                    )
                holders = tuple(peer for peer, _ in said)
                yield Placed(position, self._ids[place], holders, tuple(h.fields for _, h in said))


def _years_of(said: list[tuple[str, Probed]]) -> tuple[int | None, int | None]:
    spans = ((held.first_year, held.last_year) for _, held in said if held.first_year is not None)
    return next(spans, (None, None))
