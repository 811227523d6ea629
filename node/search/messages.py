"""What searchers and holders say to each other. Every exchange is a request and its reply."""

from typing import Annotated, Literal

from msgspec import Meta

from ...overlay.schema import Count, Record, Seconds, Text
from .. import limits
from ..evaluation.messages import ManyNames, PeerFailures

Sort = Literal["relevance", "title", "date", "newest"]
Year = Annotated[int, Meta(ge=-limits.SEARCH_YEAR, le=limits.SEARCH_YEAR)]
Index = Annotated[int, Meta(ge=0, lt=limits.SEARCH_EQUATIONS)]
Indexes = Annotated[tuple[Index, ...], Meta(max_length=limits.SEARCH_EQUATIONS)]
Number = Annotated[int, Meta(ge=0, lt=2**32)]
Batch = Annotated[int, Meta(ge=0, le=limits.SEARCH_BATCH)]
Ids = Annotated[list[Text], Meta(max_length=limits.SEARCH_BATCH)]
IdRanges = Annotated[tuple[tuple[Text, Text], ...], Meta(max_length=limits.SEARCH_BATCH)]
Phrase = Annotated[tuple[str, ...], Meta(min_length=1, max_length=limits.SEARCH_WORDS)]
Version = tuple[int, int]
"""The revisions of a holder's source and of its word index."""


class TermSet(Record, frozen=True, cache_hash=True):
    """Some of one peer's terms, whose objects are wanted together.

    `named` terms are as a mapping writes them. `exact` ones are ids, and may be global terms that
    the peer does not use. `own` asks only for the peer's contribution to global terms.
    """

    op: Literal["named", "exact", "own"]
    terms: ManyNames
    namespace: Text = ""


class Gathering(Record, frozen=True):
    """A provider's contribution to global terms that the gatherer starts with `stem`."""

    provider: Text
    contribution: TermSet
    stem: Text


class Definition(Record, frozen=True):
    """What a term set draws on besides its peer's tags. The peer's own id is written as ""."""

    united: tuple[tuple[Text, TermSet], ...] = ()
    conjunctions: tuple[Annotated[tuple[tuple[Text, TermSet], ...], Meta(min_length=1)], ...] = ()
    gatherings: tuple[Gathering, ...] = ()
    referrals: ManyNames = ()  # global terms beneath a contribution, for its gatherer to follow
    missing: PeerFailures = frozenset()
    unknown: ManyNames = ()


class Question(Record, frozen=True):
    """A search, as one holder is to answer it.

    Equations are numbered. The answer of one is the union of the tags under its `term_sets`, on all
    holders, and of its `conjunctions`, each of which intersects the answers of other equations.
    """

    phrases: Annotated[tuple[Phrase, ...], Meta(max_length=limits.SEARCH_WORDS)] = ()
    whole_text: str = ""  # all of its words, for a title that is just these
    has_text: bool = True  # without any, `within` and the years alone decide
    term_sets: dict[Index, tuple[TermSet, ...]] = {}  # noqa: RUF012 (msgspec copies it)
    conjunctions: dict[Index, tuple[Indexes, ...]] = {}  # noqa: RUF012
    named: Index | None = None  # the equation of the terms that the text names
    within: Annotated[str, Meta(max_length=limits.QUERY_LENGTH)] = ""  # a query over equations
    open_ended: Indexes = ()  # those of its equations that a missing peer may add to
    facets: Count = 0  # so many equations, from 0, are counted
    first_year: Year | None = None
    last_year: Year | None = None
    sort: Sort = "relevance"
    for_portal: bool = False

    @property
    def distinct_term_sets(self) -> list[TermSet]:
        return list(dict.fromkeys(each for sets in self.term_sets.values() for each in sets))


class Fields(Record, frozen=True):
    """A record. `terms` are ids with labels, and come only when they are asked for."""

    title: Text = ""
    creator: Text = ""
    date: Text = ""
    link: Text = ""
    image: Text = ""
    terms: Annotated[tuple[tuple[Text, Text], ...], Meta(max_length=limits.REMARKS)] = ()


Position = tuple[int, Text, Number]
"""Where an object stands in its holder's order: a rank or year, a title's words, its number."""


class Row(Record, frozen=True):
    position: Position
    id: Text
    fields: Fields | None = None


class Tally(Record, frozen=True):
    matches: Count
    by_terms_alone: Count  # without the words
    facets: dict[Index, Count]
    starts: Annotated[dict[Year, Count], Meta(max_length=limits.SEARCH_BATCH)]  # by decade
    ends: Annotated[dict[Year, Count], Meta(max_length=limits.SEARCH_BATCH)]


class Find(Record, frozen=True):
    seconds: Seconds  # for which the searcher will wait
    question: Question
    rows: Batch
    known_ranges: Annotated[bytes, Meta(max_length=32)]  # their digest
    contested: IdRanges
    fresh: bool = False


class Found(Record, frozen=True):
    name: Annotated[str, Meta(max_length=64)]
    version: Version
    partners: Annotated[tuple[Text, ...], Meta(max_length=limits.ROSTER_MEMBERS)]
    definitions: dict[Count, Definition]  # by place in `distinct_term_sets`; most have none
    ranges: IdRanges | None  # None if they are as known
    tally: Tally
    rows: list[Row]
    contested_candidates: Count
    contested_held: Count
    contested_ids: Ids  # those of the candidates, if they are few
    declines: Literal["", "words", "portals"] = ""


class FollowUp(Record, frozen=True):
    """A further request about a question, to be answered as of the version that was found."""

    question: Question
    version: Version


class MoreRows(FollowUp, frozen=True):
    after: Position | None
    rows: Batch


class ListContested(FollowUp, frozen=True):
    contested: IdRanges
    all_held: bool  # or only the candidates
    skip: Count


class Probe(FollowUp, frozen=True):
    ids: Ids


class Probed(Record, frozen=True):
    """What a holder knows of one probed object."""

    place: Batch  # among the ids
    number: Number
    word_match: Annotated[int, Meta(ge=0, le=4)]  # how many of `WordMatches`' sets hold it
    equations: Indexes  # those whose term sets hold it
    title: Text | None  # its words if they are sorted by, else empty; None if it has no title
    first_year: Year | None
    last_year: Year | None
    fields: Fields | None = None  # if few objects were probed


class Followed(Record, frozen=True):
    """The reply to any follow-up. A long one is cut short, and the searcher asks for the rest."""

    is_outdated: bool = False  # that version is no longer to be had
    rows: tuple[Row, ...] = ()
    ids: Annotated[tuple[Text, ...], Meta(max_length=limits.SEARCH_BATCH)] = ()
    held: tuple[Probed, ...] = ()
    probed: Batch = 0  # how many of the ids `held` accounts for
    counted: Tally | None = None  # those objects' part of what the holder found


class ReadRecords(Record, frozen=True):
    ids: Ids
    for_portal: bool
    with_terms: bool = False
    languages: Annotated[tuple[Text, ...], Meta(max_length=16)] = ()


class Records(Record, frozen=True):
    records: list[Fields | None]  # for the first ids, as many as fit; None if it is not held
