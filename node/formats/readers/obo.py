"""Reads OBO 1.2 and 1.4. Only the tags that are used get parsed, so flaws elsewhere pass."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from ...errors import TaxonetError
from ..intake import Intake
from .classes import Class, Intersection, PartOf, Union, equivalent, subclass

_AXIOMS = ("is_a", "relationship", "equivalent_to", "intersection_of", "union_of")
_USED = {"id", "name", "synonym", "exact_synonym", "alt_id", "is_obsolete", "replaced_by"}
_USED |= {"idspace", *_AXIOMS}
_PART_OF = ("part_of", "BFO:0000050", "OBO_REL:part_of")
_MACRO = "treat-xrefs-"
_QUALIFIERS = re.compile(r'(?:[^\\!{]|\\.)*\{((?:[^"}]|"(?:[^"\\]|\\.)*")*)')
_QUALIFIER = re.compile(r'([\w:.-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))')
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
    # Two passes, because a stanza may use an id that a later one replaces or goes on defining.
    alternatives: dict[str, str] = {}
    successors: dict[str, set[str]] = defaultdict(set)
    obsolete: set[str] = set()
    frames: Counter[str] = Counter()
    part_of = set(_PART_OF)
    ontologies: set[str] = set()
    for kind, stanza in _stanzas(intake):
        if kind != "term":
            ontologies.update(clause.value.lower() for clause in stanza["ontology"])
            _read_other(intake, kind, stanza, part_of)
            continue
        frames[term := _id(intake, stanza["id"][0])] += 1
        alternatives.update((_id(intake, clause), term) for clause in stanza["alt_id"])
        for clause in stanza["replaced_by"]:
            successors[term].add(_id(intake, clause))
        if _is_obsolete(stanza):
            obsolete.add(term)
    intake.line = 0
    for prefix in {term.partition(":")[0] for term in frames} - intake.prefixes.keys():
        if prefix.lower() in ontologies:  # by the format's rule for an ontology's own ids
            intake.keep_obo_prefix(prefix)
    for term, new_ids in successors.items():
        if len(new_ids) == 1 and term in obsolete:
            alternatives[term] = min(new_ids)
        else:
            intake.skip("replaced_by that gives an obsolete term no single successor", term)
    intake.redirects(alternatives)
    for stanza in _whole_terms(intake, frames):
        _read_term(intake, stanza, part_of)


def _read_other(intake: Intake, kind: str, stanza: _Stanza, part_of: set[str]) -> None:
    """The header, a relation or an instance. Adds the file's own ids for part_of."""
    for intake.line, _, value in stanza["idspace"]:
        if len(words := value.split()) > 1 and words[0] not in intake.prefixes:
            intake.prefix(words[0], words[1])
            intake.edit.reread_vocabulary()
    for intake.line, _, value in stanza["import"]:
        intake.skip("import: is never fetched; import that file too", value)
    for clause in stanza[_MACRO]:
        intake.line = clause.line
        intake.skip("a treat-xrefs macro, which makes no rules here", str(clause))
    for clause in stanza["id"]:
        intake.line = clause.line
        if kind == "instance":
            intake.skip("an [Instance], which is no term", clause.value)
        elif any(_words(intake, xref)[:1] == ["BFO:0000050"] for xref in stanza["xref"]):
            part_of.update(_words(intake, clause))


def _whole_terms(intake: Intake, frames: Counter[str]) -> Iterator[_Stanza]:
    """Frames with one id are one frame (OBO 1.4, 4.1.1)."""
    unfinished: dict[str, _Stanza] = {}
    for kind, stanza in _stanzas(intake):
        if kind == "term":
            term = _id(intake, stanza["id"][0])
            for tag, clauses in unfinished.pop(term, {}).items():
                later = {clause.value for clause in stanza[tag]}
                stanza[tag][:0] = [clause for clause in clauses if clause.value not in later]
            frames[term] -= 1
            if frames[term]:
                unfinished[term] = stanza
            else:
                yield stanza


def _stanzas(intake: Intake) -> Iterator[tuple[str, _Stanza]]:
    kind, start = "header", 1
    stanza: _Stanza = defaultdict(list)
    lines = enumerate(chain(intake.document.lines(), ["\n", "[End]"]), 1)
    for number, line in lines:
        tag, _, value = line.partition(":")
        if (tag := tag.strip()) in _USED:
            while value.endswith("\\\n") and not value.endswith("\\\\\n"):
                value = value.rstrip("\n")[:-1] + next(lines)[1]
            stanza[tag].append(_Clause(number, tag, value.strip()))
        elif tag.startswith("[") and (heading := _STANZA.fullmatch(line.strip())):
            if kind == "term" and len(stanza["id"]) != 1:
                intake.line = start
                raise TaxonetError(f"a [Term] needs one id, and this has {len(stanza['id'])}")
            yield kind, stanza
            kind, start, stanza = heading[1].lower(), number, defaultdict(list)
        elif kind != "term":
            stanza[_MACRO if tag.startswith(_MACRO) else tag].append(
                _Clause(number, tag, value.strip())
            )


def _read_term(intake: Intake, stanza: _Stanza, part_of: set[str]) -> None:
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
        _read_axioms(intake, term, stanza, part_of)


def _read_axioms(intake: Intake, term: str, stanza: _Stanza, part_of: set[str]) -> None:
    for clause in stanza["is_a"] + stanza["relationship"]:
        subclass(intake, term, _class(intake, clause, part_of), str(clause))
    for clause in stanza["equivalent_to"]:
        equivalent(intake, term, _class(intake, clause, part_of), str(clause))
    for tag, combine in (("intersection_of", Intersection), ("union_of", Union)):
        if clauses := stanza[tag]:
            members = [_class(intake, clause, part_of) for clause in clauses]
            if len(members) == 1:  # the format demands two, so one has been lost
                members.append(None)
            equivalent(intake, term, combine(tuple(members)), "; ".join(map(str, clauses)))


def _class(intake: Intake, clause: _Clause, part_of: set[str]) -> Class:
    words = _words(intake, clause)
    if not _always_holds(clause):
        return None
    if clause.tag == "relationship" or (clause.tag == "intersection_of" and len(words) > 1):
        return PartOf(intake.id(words[1])) if words[1:] and words[0] in part_of else None
    return intake.id(_id(intake, clause))


def _always_holds(clause: _Clause) -> bool:
    """Qualifiers can add a condition, or say "only" or "at most" in place of "some"."""
    if not (block := "{" in clause.value and _QUALIFIERS.match(clause.value)):
        return True
    said = {name: quoted or bare for name, quoted, bare in _QUALIFIER.findall(block[1])}
    if "gci_relation" in said:
        return False
    if (least := said.get("cardinality", said.get("minCardinality"))) is not None:
        return bool(least.isdecimal() and least.strip("0"))
    is_only = said.get("all_only") == "true" and said.get("all_some") != "true"
    return not (is_only or "maxCardinality" in said)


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
