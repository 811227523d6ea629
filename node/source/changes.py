"""Edits as people write them, shared by the commands and the API."""

from collections.abc import Sequence
from typing import TypedDict

from ..errors import TaxonetError
from .edit import Edit
from .syntax import parse_rule, parse_term
from .terms import clean_id


class TagResult(TypedDict):
    object: str
    terms: list[str]
    added: int
    declared: list[str]


class UntagResult(TypedDict):
    object: str
    terms: list[str]
    removed: int


class AddRuleResult(TypedDict):
    rules: list[str]
    added: int


class RemoveRuleResult(TypedDict):
    rules: list[str]
    removed: int


def tag(edit: Edit, object_id: str, written: Sequence[str]) -> TagResult:
    object_id = clean_id(object_id, "object id")
    terms = [edit.term(_own_name(text)) for text in written]
    declared = sorted(set(terms) - edit.vocabulary.terms)
    for term in terms:
        edit.tag(object_id, term)
    edit.flush()
    return {"object": object_id, "terms": terms, "added": edit.tags_added, "declared": declared}


def untag(edit: Edit, object_id: str, written: Sequence[str]) -> UntagResult:
    object_id = clean_id(object_id, "object id")
    vocabulary = edit.vocabulary
    terms, removed = [], 0
    for name in map(_own_name, written):
        term = vocabulary.require(name)
        # The tag may have been made under an id that has since been replaced.
        spellings = {term} | {t for t in vocabulary.terms if vocabulary.canonical(t) == term}
        removed += max(edit.untag(object_id, spelling) for spelling in spellings)
        terms.append(term)
    return {"object": object_id, "terms": terms, "removed": removed}


def add_rule(edit: Edit, text: str) -> AddRuleResult:
    rules = [edit.rule(rule) for rule in parse_rule(text)]
    return {"rules": list(map(str, rules)), "added": sum(map(edit.add_rule, rules))}


def remove_rule(edit: Edit, text: str) -> RemoveRuleResult:
    removed = []
    for written in parse_rule(text):
        if not (edit.remove_rule(written) or edit.remove_rule(edit.rule(written))):
            raise TaxonetError(f"there is no rule {written}; see `taxonet rule list`")
        removed.append(str(written))
    return {"rules": removed, "removed": len(removed)}


def read_invitation(written: str, address: str | None) -> tuple[str, str | None]:
    """The id and address in `ID` or `ID@HOST:PORT`. An address given beside it wins."""
    peer, _, invited_to = written.strip().partition("@")
    return peer.lower(), address or invited_to or None


def _own_name(text: str) -> str:
    term = parse_term(text)
    if term.peer:
        raise TaxonetError(
            f"{term} is another peer's term, and tags use this node's own; "
            'if the @ is part of the name, put the name in "quotes"'
        )
    return term.name
