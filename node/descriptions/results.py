"""The shape of a description, as the API returns it and `--json` prints it."""

from typing import TypedDict

from ..queries.results import MissingJson


class AttributionJson(TypedDict):
    peer: str
    name: str
    term: str
    label: str
    asserted: bool


class DescribeResult(TypedDict):
    object: str
    title: str
    terms: list[AttributionJson]
    complete: bool
    missing: list[MissingJson]
