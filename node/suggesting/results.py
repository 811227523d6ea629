"""The shape of a list of suggestions, as the API returns it."""

from typing import TypedDict


class LabelledTerm(TypedDict):
    id: str
    label: str


class NamedPeer(TypedDict):
    id: str
    name: str


class Suggestion(TypedDict):
    rule: str
    their: LabelledTerm
    our: LabelledTerm
    score: float
    evidence: list[str]
    signals: list[str]
    adds: int


class SuggestResult(TypedDict):
    suggestions: list[Suggestion]
    total: int
    peer: NamedPeer
    shared_objects: int
