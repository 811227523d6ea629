"""The shapes of what `Client` returns. They are what the commands print with --json."""

from typing import TypedDict


class Missing(TypedDict):
    peer: str
    name: str
    reason: str


class Stats(TypedDict):
    messages: int
    elapsed_ms: float
    cache_age_s: float


class QueryResult(TypedDict):
    objects: list[str]
    count: int
    unconfirmed: list[str]
    complete: bool
    missing: list[Missing]
    warnings: list[str]
    stats: Stats


class Attribution(TypedDict):
    peer: str
    name: str
    term: str
    label: str
    asserted: bool


class DescribeResult(TypedDict):
    object: str
    title: str
    terms: list[Attribution]
    complete: bool
    missing: list[Missing]


class Step(TypedDict):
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
    proof: list[Step]
    complete: bool
    missing: list[Missing]
    warnings: list[str]
    messages: int
