"""The shape of a list of suggestions, as the API returns it."""

from typing import TypedDict


class SampleObject(TypedDict):
    id: str
    title: str


class PlacedTerm(TypedDict):
    id: str
    label: str
    path: list[str]  # the names of broader terms, topmost first
    objects: int
    samples: list[SampleObject]


class NamedPeer(TypedDict):
    id: str
    name: str


class Suggestion(TypedDict):
    rule: str
    their: PlacedTerm
    our: PlacedTerm
    score: float
    evidence: list[str]
    signals: list[str]
    adds: int


class SuggestResult(TypedDict):
    suggestions: list[Suggestion]
    total: int
    peer: NamedPeer
    shared_objects: int
    rejections: int  # mappings from this peer that are no longer offered
