"""A search as it is asked for, and what users and programs get."""

from dataclasses import dataclass, field
from typing import Literal, cast

import msgspec

from ..queries.answer import Missing
from ..queries.explaining import Step
from .shapes import ObjectResult, SearchResult


@dataclass(frozen=True)
class SearchRequest:
    words: str = ""
    within: str = ""
    holder: str = ""
    first_year: int | None = None
    last_year: int | None = None
    sort: Literal["relevance", "title", "date", "newest"] = "relevance"
    offset: int = 0
    limit: int = 20
    under: str = ""  # the term whose narrower ones are to be the facets
    term_facets: bool = True
    fresh: bool = False
    local: bool = False
    timeout: float = 30.0
    languages: tuple[str, ...] = ()
    for_portal: bool = False


@dataclass(frozen=True)
class PeerName:
    peer: str
    name: str


@dataclass(frozen=True, slots=True)
class Hit:
    """An object and its record. Where holders differ, a field is that of the first who fills it."""

    id: str
    title: str
    creator: str
    date: str
    link: str
    image: str
    holders: list[PeerName]


@dataclass(frozen=True)
class HolderCount:
    peer: str
    name: str
    count: int


@dataclass(frozen=True)
class TermName:
    """`written` is the term as a query takes it."""

    term: str
    label: str
    written: str


@dataclass(frozen=True)
class TermCount(TermName):
    count: int
    narrower: int


@dataclass(frozen=True)
class NamedTerm(TermName):
    """A term that the search's text names. `broader` are labels, which tell namesakes apart."""

    count: int
    broader: list[str]


@dataclass(frozen=True)
class YearCount:
    first: int
    last: int
    count: int


@dataclass(frozen=True)
class Facets:
    holders: list[HolderCount]
    terms: list[TermCount]
    years: list[YearCount]
    trail: list[TermName]
    """From the top down to the one term beneath which `terms` stand, if there is one."""
    uncounted_terms: int


@dataclass(frozen=True)
class SearchStats:
    messages: int
    elapsed_ms: float


@dataclass(frozen=True)
class SearchPage:
    """`by_terms_alone` of the matches lack the words, but lie beneath the `named` terms."""

    count: int
    results: list[Hit]
    facets: Facets
    named: list[NamedTerm]
    by_terms_alone: int
    missing: list[Missing]
    warnings: list[str]
    stats: SearchStats

    @property
    def complete(self) -> bool:
        return not self.missing

    def as_json(self) -> SearchResult:
        """What `taxonet search --json` prints."""
        return cast(SearchResult, msgspec.to_builtins(self) | {"complete": self.complete})


@dataclass(frozen=True)
class Tag:
    term: str
    label: str


@dataclass(frozen=True)
class HeldRecord:
    """What one holder says of an object."""

    peer: str
    name: str
    title: str
    creator: str
    date: str
    link: str
    image: str
    terms: list[Tag]


@dataclass(frozen=True)
class WordReason:
    """The holder's title, creator or term `text` has these of the search's `words`."""

    peer: str
    name: str
    place: Literal["title", "creator", "term"]
    text: str
    words: list[str]


@dataclass(frozen=True)
class ObjectPage:
    """`proof` shows that the object matches `query`, which is made of the search's terms."""

    object: Hit
    records: list[HeldRecord]
    missing: list[Missing]
    word_reasons: list[WordReason] = field(default_factory=list)
    query: str = ""
    proof: list[Step] = field(default_factory=list)

    def as_json(self) -> ObjectResult:
        return cast(ObjectResult, msgspec.to_builtins(self) | {"complete": not self.missing})
