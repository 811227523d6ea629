"""The shapes of this package's replies, as the API returns them and `--json` prints them."""

from typing import NotRequired, TypedDict


class MissingJson(TypedDict):
    peer: str
    name: str
    reason: str


class StatsJson(TypedDict):
    messages: int
    elapsed_ms: float
    cache_age_s: float


# `from` is a keyword, so this one cannot be a class.
TraceLine = TypedDict(
    "TraceLine",
    {
        "kind": str,
        "from": str,
        "to": str,
        "terms": list[str],
        "visited": NotRequired[list[str]],
        "objects": NotRequired[int],
        "flag": NotRequired[str],
    },
)


class ObjectDetails(TypedDict):
    """What a list of results shows of one object."""

    title: str
    labels: list[str]


class QuerySummary(TypedDict):
    count: int
    unconfirmed: list[str]
    complete: bool
    missing: list[MissingJson]
    warnings: list[str]
    stats: StatsJson
    trace: NotRequired[list[TraceLine]]
    details: NotRequired[dict[str, ObjectDetails]]
    labels: NotRequired[dict[str, str]]


class QueryResult(QuerySummary):
    objects: list[str]


class StepJson(TypedDict):
    kind: str
    holds: bool
    peer: str
    name: str
    term: str
    label: str
    premises: list[int]


class ExplainResult(TypedDict):
    object: str
    holds: bool
    proof: list[StepJson]
    complete: bool
    missing: list[MissingJson]
    warnings: list[str]
    messages: int
    known: bool


class TermJson(TypedDict):
    id: str
    label: str
    narrower: int
    tagged: int
    obsolete: bool
    written: str


class TermsResult(TypedDict):
    terms: list[TermJson]
    total: int
    term: TermJson | None
    ancestors: list[TermJson]
    broader: list[TermJson]


class TailTermJson(TypedDict):
    term: str
    peer: str


class MappingJson(TypedDict):
    rule: str
    tail: list[TailTermJson]
    head: str
    label: str


class MappingsResult(TypedDict):
    mappings: list[MappingJson]
    total: int
