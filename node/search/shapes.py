"""The shapes of this package's replies, as the API returns them and `--json` prints them."""

from typing import TypedDict

from ..queries.results import MissingJson, StepJson


class PeerNameJson(TypedDict):
    peer: str
    name: str


class FieldsJson(TypedDict):
    title: str
    creator: str
    date: str
    link: str
    image: str


class HitJson(FieldsJson):
    id: str
    holders: list[PeerNameJson]


class HolderCountJson(PeerNameJson):
    count: int


class TagJson(TypedDict):
    term: str
    label: str


class TermNameJson(TagJson):
    written: str


class TermCountJson(TermNameJson):
    count: int
    narrower: int


class NamedTermJson(TermNameJson):
    count: int
    broader: list[str]


class YearCountJson(TypedDict):
    first: int
    last: int
    count: int


class FacetsJson(TypedDict):
    holders: list[HolderCountJson]
    terms: list[TermCountJson]
    years: list[YearCountJson]
    trail: list[TermNameJson]
    uncounted_terms: int


class SearchStatsJson(TypedDict):
    messages: int
    elapsed_ms: float


class SearchResult(TypedDict):
    count: int
    complete: bool
    missing: list[MissingJson]
    warnings: list[str]
    results: list[HitJson]
    facets: FacetsJson
    named: list[NamedTermJson]
    by_terms_alone: int
    stats: SearchStatsJson


class HeldRecordJson(PeerNameJson, FieldsJson):
    terms: list[TagJson]


class WordReasonJson(PeerNameJson):
    place: str
    text: str
    words: list[str]


class ObjectResult(TypedDict):
    object: HitJson
    records: list[HeldRecordJson]
    complete: bool
    missing: list[MissingJson]
    word_reasons: list[WordReasonJson]
    query: str
    proof: list[StepJson]
