"""One holder's matches, rows and records. Its methods block; one thread at a time may call."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar

from pyroaring import BitMap

from ...overlay.limits import MIB
from ...overlay.schema import encode
from .. import limits
from ..memo import Memo
from ..source.objects import unite
from ..source.source import Source
from ..source.store import Store
from .definitions import Unfolded, Unfolder
from .id_ranges import IdRange, merged, read_ranges
from .labels import label_index
from .messages import (
    Fields,
    Followed,
    FollowUp,
    ListContested,
    MoreRows,
    Position,
    Probe,
    Probed,
    Question,
    ReadRecords,
    Row,
    TermSet,
    Version,
)
from .selection import Selection, TooCostly, WordMatches, lists_everything
from .word_index import WordIndex, read_numbers

T = TypeVar("T")

LAST = 2 * limits.SEARCH_YEAR
"""The rank of an object that lacks the title or date by which others are sorted."""

_MEMO_BYTES = 32 * MIB
_PHRASES_COMPARED = 32
_REPLY_BYTES = 4 * MIB


class Scope(NamedTuple):
    """What a searcher may see of this holder."""

    objects: bool
    words: bool


class _Snapshot:
    """What is worth working out once for each version."""

    def __init__(self, version: Version, held: BitMap, ranges: tuple[IdRange, ...]) -> None:
        self.version = version
        self.held = held
        self.ranges = ranges
        self.ranges_digest = digest_of(ranges)
        self.tagged = Memo[TermSet, BitMap](_MEMO_BYTES)
        self.within_ranges = Memo[tuple[IdRange, ...], BitMap](8)


def digest_of(ranges: Sequence[IdRange]) -> bytes:
    return hashlib.sha256(encode(ranges)).digest()[:16]


class Catalogue:
    def __init__(self, own_id: str, store: Store, index: WordIndex) -> None:
        self.index = index
        self.store = store
        self._unfold = Unfolder(own_id)
        self._snapshot: _Snapshot | None = None
        self._selections = Memo[tuple[bytes, Scope, Version], Selection](_MEMO_BYTES)

    def snapshot(self, source: Source) -> _Snapshot:
        version = source.revision, self.index.revision
        if self._snapshot is None or self._snapshot.version != version:
            with self.store.reading() as connection:
                ranges = read_ranges(connection)
            held = unite([self.index.recorded, *source.stored_tags.values()])
            self._snapshot = _Snapshot(version, held, ranges)
        return self._snapshot

    # Matching

    def unfold(self, source: Source, question: Question) -> dict[TermSet, Unfolded]:
        unfolded = {}
        terms = 0
        for wanted in question.distinct_term_sets:
            unfolded[wanted] = self._unfold(source, wanted)
            terms += len(unfolded[wanted].terms) + len(wanted.terms)
            if terms > limits.SEARCH_TERMS:
                raise TooCostly
        return unfolded

    def select(self, source: Source, question: Question, scope: Scope, *, fresh: bool) -> Selection:
        snapshot = self.snapshot(source)
        key = encode(question), scope, snapshot.version
        if not fresh and (known := self._selections.get(key)):
            return known
        held = snapshot.held if scope.objects else BitMap()
        selection = Selection(
            question,
            held,
            self._word_matches(source, question) if held and scope.words else WordMatches(),
            self._tagged(source, question) if held else {},
            self.index.years,
            is_withheld=lists_everything(question) and not scope.words,
        )
        return self._selections.put(key, selection, len(key[0]) + selection.size)

    def _tagged(self, source: Source, question: Question) -> dict[int, BitMap]:
        memo = self.snapshot(source).tagged
        tagged = {}
        work = 0
        for index, term_sets in question.term_sets.items():
            parts = []
            for wanted in term_sets:
                if (objects := memo.get(wanted)) is None:
                    objects = _under(source, self._unfold(source, wanted).terms)
                    memo.put(wanted, objects, objects.__sizeof__() + sum(map(len, wanted.terms)))
                parts.append(objects)
                work += 1 + len(objects) // 1000
            if work > limits.SEARCH_WORK:
                raise TooCostly
            if objects := unite(parts):
                tagged[index] = objects
        return tagged

    def _word_matches(self, source: Source, question: Question) -> WordMatches:
        if sum(map(len, question.phrases)) > limits.SEARCH_WORDS:
            raise TooCostly
        labels = label_index(source.taxonomy)
        found: list[BitMap] = []
        phrases = question.phrases
        if 1 < len(phrases) <= _PHRASES_COMPARED:  # a rare word spares us reading the common ones
            phrases = tuple(sorted(phrases, key=self.index.frequency))
        for phrase in phrases:
            among = found[0] if found else None
            title = self.index.containing(phrase, "title", among)
            creator = self.index.containing(phrase, "creator", among)
            record = title | creator
            sets = [record | _under(source, labels.containing(phrase)), record, title, creator]
            found = [a & b for a, b in zip(found, sets, strict=True)] if found else sets
            if not found[0]:
                break
        if not found:
            return WordMatches()
        anywhere, record, title, creator = found
        whole = self.index.entitled(question.whole_text) & title if title else title
        return WordMatches(anywhere, record, title | creator, whole)

    def within(self, source: Source, ranges: tuple[IdRange, ...]) -> BitMap:
        if not ranges:
            return BitMap()
        snapshot = self.snapshot(source)
        if (known := snapshot.within_ranges.get(ranges)) is not None:
            return known
        query = "SELECT group_concat(number) FROM objects WHERE id BETWEEN ? AND ?"
        with self.store.reading() as connection:
            objects = unite([read_numbers(connection, query, *each) for each in merged(ranges)])
        return snapshot.within_ranges.put(ranges, objects)

    # Rows

    def rows(
        self, selection: Selection, after: Position | None, count: int, *, with_fields: bool
    ) -> list[Row]:
        positions = list(islice(self._in_order(selection, after or (-LAST, "", 0)), count))
        ids = self.ids([number for _, _, number in positions])
        if not with_fields:
            return _fitting(
                map(Row, positions, ids), lambda row: len(row.id) + len(row.position[1])
            )
        records = self._fields(ids)
        return [Row(p, i, records.get(i, Fields())) for p, i in zip(positions, ids, strict=True)]

    def _in_order(self, selection: Selection, after: Position) -> Iterator[Position]:
        matches = selection.matches
        sort = selection.question.sort
        groups: Iterable[tuple[int, BitMap]]
        if sort == "relevance":
            groups = enumerate(selection.ranks)
        elif sort == "title":
            if after[0] <= 0:
                yield from ((0, *each) for each in self.index.by_title(matches, after[1:]))
            groups = [(LAST, matches - self.index.titled)]
        else:
            groups = _by_date(selection, -1 if sort == "newest" else 1)
        for rank, members in groups:
            if rank > after[0]:
                yield from ((rank, "", number) for number in members)
            elif rank == after[0]:
                later = members.iter_equal_or_larger(after[2])
                yield from ((rank, "", number) for number in later if number != after[2])

    def ids(self, numbers: Sequence[int]) -> list[str]:
        if not numbers:
            return []
        query = "SELECT number, id FROM objects WHERE number IN (SELECT value FROM json_each(?))"
        with self.store.reading() as connection:
            ids = dict(connection.execute(query, (json.dumps(numbers),)))
        return [ids[number] for number in numbers]

    def _numbers(self, ids: Sequence[str], held: BitMap) -> dict[str, int]:
        query = "SELECT id, number FROM objects WHERE id IN (SELECT value FROM json_each(?))"
        with self.store.reading() as connection:
            rows = connection.execute(query, (json.dumps(ids),))
            return {object_id: number for object_id, number in rows if number in held}

    def _fields(self, ids: Sequence[str]) -> dict[str, Fields]:
        records = self.store.records(ids) if ids else {}
        return {object_id: Fields(*record.fields) for object_id, record in records.items()}

    # Further requests

    def follow_up(self, source: Source, request: FollowUp, scope: Scope) -> Followed:
        """A recent selection outlasts edits of tags and rules, though not of records."""
        selection = self._selections.get((encode(request.question), scope, request.version))
        if request.version == self.snapshot(source).version:
            selection = selection or self.select(source, request.question, scope, fresh=False)
        if selection is None or request.version[1] != self.index.revision:
            return Followed(is_outdated=True)
        if isinstance(request, MoreRows):
            rows = self.rows(selection, request.after, request.rows, with_fields=False)
            return Followed(rows=tuple(rows))
        if isinstance(request, ListContested):
            is_all = request.all_held and scope.words
            objects = selection.held if is_all else selection.candidates
            objects = objects & self.within(source, request.contested)
            end = min(len(objects), request.skip + limits.SEARCH_BATCH)
            numbers = list(objects[request.skip : end]) if request.skip < end else []
            return Followed(ids=tuple(_fitting(self.ids(numbers), len)))
        assert isinstance(request, Probe)
        return self._probe(selection, request.ids)

    def _probe(self, selection: Selection, ids: Sequence[str]) -> Followed:
        ids = list(dict.fromkeys(ids))
        numbers = self._numbers(ids, selection.held)
        objects = BitMap(numbers.values())
        entries = self.index.entries(objects)
        is_few = len(numbers) <= limits.SEARCH_RECORDS_UNASKED
        records = self._fields(list(numbers)) if is_few else {}
        equations = defaultdict(list)
        for index, tagged in selection.tagged.items():
            for number in tagged & objects:
                equations[number].append(index)

        def held(place: int, number: int) -> Probed:
            words, first, last = entries.get(number, ("", None, None))
            title = (words if selection.question.sort == "title" else "") if words else None
            word_match = sum(number in members for members in selection.words)
            fields = records.get(ids[place], Fields()) if is_few else None
            tagged = tuple(equations[number])
            return Probed(place, number, word_match, tagged, title, first, last, fields)

        every = (held(place, numbers[each]) for place, each in enumerate(ids) if each in numbers)
        some = _fitting(every, lambda each: len(each.title or "") + len(each.equations))
        probed = len(ids) if len(some) == len(numbers) else some[-1].place + 1
        counted = selection.tally(selection.matches & BitMap(each.number for each in some))
        return Followed(held=tuple(some), probed=probed, counted=counted)

    def records(self, source: Source, request: ReadRecords) -> list[Fields | None]:
        numbers = self._numbers(request.ids, self.snapshot(source).held)
        records = self._fields(list(numbers))
        label = source.taxonomy.vocabulary.label

        def fields(object_id: str) -> Fields | None:
            if object_id not in numbers:
                return None
            found = records.get(object_id, Fields())
            if not request.with_terms:
                return found
            number = numbers[object_id]
            terms = sorted(term for term, tagged in source.stored_tags.items() if number in tagged)
            labelled = ((t, label(t, request.languages) or "") for t in terms[: limits.REMARKS])
            return Fields(
                found.title, found.creator, found.date, found.link, found.image, tuple(labelled)
            )

        asked = request.ids[:1] if request.with_terms else request.ids
        return _fitting(map(fields, asked), lambda each: len(encode(each)) // 4)


def _under(source: Source, terms: Iterable[str]) -> BitMap:
    return unite(list(filter(None, map(source.stored_tags.get, terms))))


def _by_date(selection: Selection, sign: int) -> Iterator[tuple[int, BitMap]]:
    for year, members in selection.years.in_order(selection.matches, newest_first=sign < 0):
        yield sign * year, members
    yield LAST, selection.matches - selection.years.dated


def _fitting(items: Iterable[T], characters: Callable[[T], int]) -> list[T]:
    """The first of them, as many as one reply can hold."""
    taken = []
    size = 0
    for item in items:
        taken.append(item)
        size += 20 + 4 * characters(item)
        if size > _REPLY_BYTES:
            break
    return taken
