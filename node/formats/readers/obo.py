"""Reads OBO 1.2 and 1.4. Only the tags that are used get parsed, so flaws elsewhere pass."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import TaxonetError
from ..intake import Intake
from .classes import Class, Intersection, PartOf, Union, equivalent, subclass

_AXIOMS = ("is_a", "relationship", "equivalent_to", "intersection_of", "union_of")
_USED = {"id", "name", "synonym", "exact_synonym", "alt_id", "is_obsolete", "replaced_by"}
_USED |= {"idspace", *_AXIOMS}
_PART_OF = ("part_of", "BFO:0000050", "OBO_REL:part_of")
_STANZA = re.compile(r"\[\s*(\w+)\s*\]\s*(?:!.*)?")
_IDS = re.compile(r"(?:[^\\!{]|\\.)*")
# Names often hold a `!` or braces that were never escaped, so only the usual forms end one.
_NAME_END = re.compile(r'\s+\{[\w:.-]+=".*|\s+!(?:\s.*)?$')
_SYNONYM = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(\w*)')
_ESCAPES = {"n": " ", "t": " ", "W": " "}


class _Clause(NamedTuple):
    line: int
    tag: str
    value: str

    def __str__(self) -> str:
        return f"{self.tag}: {self.value}"


_Stanza = defaultdict[str, list[_Clause]]


def read_obo(intake: Intake) -> None:
    # Two passes, because a stanza may use an id that a later one replaces.
    alternatives: dict[str, str] = {}
    replacements: dict[str, str] = {}
    for stanza in _term_stanzas(intake):
        term = _id(intake, stanza["id"][0])
        alternatives.update((_id(intake, clause), term) for clause in stanza["alt_id"])
        successors = {_id(intake, clause) for clause in stanza["replaced_by"]}
        if len(successors) == 1 and _is_obsolete(stanza):
            replacements[term] = successors.pop()
        elif successors:
            intake.skip("replaced_by that gives an obsolete term no single successor", term)
    intake.redirects(alternatives | replacements)
    for stanza in _term_stanzas(intake):
        _read_term(intake, stanza)


def _term_stanzas(intake: Intake) -> Iterator[_Stanza]:
    for kind, line, stanza in _stanzas(intake):
        if kind == "term":
            if len(stanza["id"]) != 1:
                intake.line = line
                raise TaxonetError(f"a [Term] needs one id, and this has {len(stanza['id'])}")
            yield stanza
        for clause in stanza["idspace"]:
            if len(words := clause.value.split()) > 1 and words[0] not in intake.prefixes:
                intake.line = clause.line
                intake.prefix(words[0], words[1])
                intake.edit.reread_vocabulary()


def _stanzas(intake: Intake) -> Iterator[tuple[str, int, _Stanza]]:
    kind, start = "header", 1
    stanza: _Stanza = defaultdict(list)
    for number, line in enumerate(intake.document.lines(), 1):
        tag, _, value = line.partition(":")
        if (tag := tag.strip()) in _USED:
            stanza[tag].append(_Clause(number, tag, value.strip()))
        elif tag.startswith("[") and (heading := _STANZA.fullmatch(line.strip())):
            yield kind, start, stanza
            kind, start, stanza = heading[1].lower(), number, defaultdict(list)
    yield kind, start, stanza


def _read_term(intake: Intake, stanza: _Stanza) -> None:
    written = _id(intake, stanza["id"][0])
    term = intake.id(written)
    intake.declare(term)
    # An obsolete id keeps its own name and mark, which must not pass to its successor.
    bearer = intake.spelling(written) if _is_obsolete(stanza) else term
    if _is_obsolete(stanza):
        intake.edit.mark_obsolete(bearer)
    for intake.line, _, name in stanza["name"]:
        intake.label(bearer, _unescape(_NAME_END.sub("", name)))
    for intake.line, tag, value in stanza["synonym"] + stanza["exact_synonym"]:
        synonym = _SYNONYM.match(value)
        if synonym and (synonym[2] == "EXACT" or tag == "exact_synonym"):
            intake.label(bearer, _unescape(synonym[1]), preferred=False)
    if bearer == term:
        _read_axioms(intake, term, stanza)


def _read_axioms(intake: Intake, term: str, stanza: _Stanza) -> None:
    for clause in stanza["is_a"] + stanza["relationship"]:
        subclass(intake, term, _class(intake, clause), str(clause))
    for clause in stanza["equivalent_to"]:
        equivalent(intake, term, _class(intake, clause), str(clause))
    for tag, combine in (("intersection_of", Intersection), ("union_of", Union)):
        if clauses := stanza[tag]:
            members = [_class(intake, clause) for clause in clauses]
            if len(members) == 1:  # the format demands two, so one has been lost
                members.append(None)
            equivalent(intake, term, combine(tuple(members)), "; ".join(map(str, clauses)))


def _class(intake: Intake, clause: _Clause) -> Class:
    words = _words(intake, clause)
    if re.search(r"[{,]\s*(gci_relation|all_only|cardinality|maxCardinality)\s*=", clause.value):
        return None  # holds only under a condition, or says something else than "some"
    if clause.tag == "relationship" or (clause.tag == "intersection_of" and len(words) > 1):
        return PartOf(intake.id(words[1])) if words[1:] and words[0] in _PART_OF else None
    return intake.id(_id(intake, clause))


def _id(intake: Intake, clause: _Clause) -> str:
    words = _words(intake, clause)
    if len(words) != 1:
        raise TaxonetError(f"expected one id after {clause.tag}:, not {clause.value!r}")
    intake.expand(words[0])  # refuses a bad id while its line is known
    return words[0]


def _words(intake: Intake, clause: _Clause) -> list[str]:
    """What stands before the qualifiers and the comment."""
    intake.line = clause.line
    ids = _IDS.match(clause.value)
    return list(map(_unescape, ids[0].split())) if ids else []


def _is_obsolete(stanza: _Stanza) -> bool:
    return any(clause.value.lower().startswith("true") for clause in stanza["is_obsolete"])


def _unescape(text: str) -> str:
    return re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), text) if "\\" in text else text
