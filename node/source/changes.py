"""Edits as people write them, shared by the commands and the API."""

from collections.abc import Iterator, Sequence
from typing import TypedDict

from ..errors import TaxonetError
from .edit import Edit
from .notes import Note, NoteKind, add_note, forget_rejection, is_rejected, is_simple_mapping
from .syntax import parse_rule, parse_term
from .terms import Rule, clean_id, quote

_HINTED = 5  # new terms of one rule, since finding close matches is slow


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
    declared: list[str]
    warnings: list[str]


class RemoveRuleResult(TypedDict):
    rules: list[str]
    removed: int
    rejected: list[str]


class DecideResult(TypedDict):
    """The mappings whose standing changed."""

    accepted: list[str]
    rejected: list[str]
    reopened: list[str]


def tag(edit: Edit, object_id: str, written: Sequence[str]) -> TagResult:
    object_id = clean_id(object_id, "object id")
    terms = [edit.term(own_name(edit, text)) for text in written]
    declared = sorted(set(terms) - edit.vocabulary.terms)
    for term in terms:
        edit.tag(object_id, term)
    edit.flush()
    return {"object": object_id, "terms": terms, "added": edit.tags_added, "declared": declared}


def untag(edit: Edit, object_id: str, written: Sequence[str]) -> UntagResult:
    object_id = clean_id(object_id, "object id")
    vocabulary = edit.vocabulary
    terms, removed = [], 0
    for text in written:
        term = vocabulary.require(own_name(edit, text))
        # The tag may have been made under an id that has since been replaced.
        spellings = {term} | {t for t in vocabulary.terms if vocabulary.canonical(t) == term}
        removed += max(edit.untag(object_id, spelling) for spelling in spellings)
        terms.append(term)
    return {"object": object_id, "terms": terms, "removed": removed}


def add_rule(edit: Edit, text: str) -> AddRuleResult:
    vocabulary = edit.vocabulary
    rules = _parsed(edit, text)
    named = {rule.head for rule in rules} | {t.name for r in rules for t in r.tail if not t.peer}
    declared = sorted(named - vocabulary.terms)
    added = sum(map(edit.add_rule, rules))
    for rule in rules:
        forget_rejection(edit.connection, rule, edit.peers)
    warnings = []
    for place, term in enumerate(declared):
        matches = ", ".join(map(quote, vocabulary.close_matches(term) if place < _HINTED else ()))
        hint = f"; did you mean {matches}?" if matches else ""
        warnings.append(f"created the term {quote(term)}{hint}")
    written = list(map(str, rules))
    return {"rules": written, "added": added, "declared": declared, "warnings": warnings}


def remove_rule(edit: Edit, text: str, *, forget: bool = False) -> RemoveRuleResult:
    """A mapping of one term is remembered as rejected, unless `forget`."""
    removed, rejected = [], []
    for written in parse_rule(text, edit.peers.is_own_name):
        rule = written if edit.remove_rule(written) else edit.rule(written)
        if rule is not written and not edit.remove_rule(rule):
            raise TaxonetError(f"there is no rule {written}; see `taxonet rule list`")
        removed.append(str(written))
        if is_simple_mapping(rule) and not forget:
            _note_rejection(edit, rule)
            rejected.append(str(rule))
    return {"rules": removed, "removed": len(removed), "rejected": rejected}


def decide(
    edit: Edit, accept: Sequence[str] = (), reject: Sequence[str] = (), reopen: Sequence[str] = ()
) -> DecideResult:
    """Settles mappings of one term each. To reopen one is to have it neither way."""
    done: DecideResult = {"accepted": [], "rejected": [], "reopened": []}
    for rule in _mappings(edit, accept):
        if edit.add_rule(rule):
            done["accepted"].append(str(rule))
        forget_rejection(edit.connection, rule, edit.peers)
    for rule in _mappings(edit, reject):
        if edit.remove_rule(rule) or not is_rejected(edit.connection, rule, edit.peers):
            done["rejected"].append(str(rule))
        _note_rejection(edit, rule)
    for rule in _mappings(edit, reopen):
        if edit.remove_rule(rule) | forget_rejection(edit.connection, rule, edit.peers):
            done["reopened"].append(str(rule))
    return done


def unreject(edit: Edit, text: str) -> DecideResult:
    rules = _parsed(edit, text)
    for rule in rules:
        if not forget_rejection(edit.connection, rule, edit.peers):
            raise TaxonetError(f"{rule} is not rejected; see `taxonet rule list --rejected`")
    return {"accepted": [], "rejected": [], "reopened": list(map(str, rules))}


def _parsed(edit: Edit, text: str) -> list[Rule]:
    return [edit.rule(rule) for rule in parse_rule(text, edit.peers.is_own_name)]


def _mappings(edit: Edit, texts: Sequence[str]) -> Iterator[Rule]:
    """Our term must exist: it may have been removed since the mapping was suggested."""
    for text in texts:
        for rule in _parsed(edit, text):
            if not is_simple_mapping(rule):
                raise TaxonetError(f"{rule} is not a mapping of one term of a peer")
            edit.peers.id_of(rule.tail[0].peer)
            edit.vocabulary.require(rule.head)
            yield rule


def _note_rejection(edit: Edit, rule: Rule) -> None:
    add_note(edit.connection, Note(NoteKind.REJECTED, rule.tail[0], rule.head), edit.origin)


def read_invitation(written: str, address: str | None) -> tuple[str, str | None]:
    """The id and address in `ID` or `ID@HOST:PORT`. An address given beside it wins."""
    peer, _, invited_to = written.strip().partition("@")
    return peer.lower(), address or invited_to or None


def own_name(edit: Edit, text: str) -> str:
    term = parse_term(text)
    if not edit.is_own(term):
        raise TaxonetError(
            f"{term} is another peer's term, and this needs one of this node's own; "
            'if the @ is part of the name, put the name in "quotes"'
        )
    return term.name
