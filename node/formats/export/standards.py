"""Writes SKOS and SSSOM. Each writer returns what its format could not express."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TextIO

from pyoxigraph import Literal, NamedNode, RdfFormat, Triple, serialize

from ....overlay.ids import is_peer_id
from ...source.notes import NoteKind
from ...source.terms import Term
from ...source.vocabulary import NOTATION, OBO
from ..iris import (
    DCTERMS,
    FOAF,
    OWL,
    RDF,
    RECORD_PREDICATES,
    SKOS,
    export_name,
    is_absolute,
    namespace,
    obo_iri,
)
from .snapshot import Snapshot
from .sssom import BUILT_IN_PREFIXES, STANDARD_PREFIXES, text_cell, write_mapping_set

_REJECTIONS = "rejected mappings"
_SSSOM_COLUMNS = (
    "subject_id",
    "subject_label",
    "predicate_id",
    "object_id",
    "mapping_justification",
)


def write_skos(stream: TextIO, snapshot: Snapshot) -> list[str]:
    prefixes = {
        name: iri for name, iri in snapshot.vocabulary.prefixes.items() if _is_prefix(name, iri)
    }
    prefixes = {n: iri for n, iri in prefixes.items() if BUILT_IN_PREFIXES.get(n, iri) == iri}
    prefixes |= {"skos": SKOS, "dcterms": DCTERMS, "owl": OWL}
    triples = (
        Triple(
            NamedNode(subject),
            NamedNode(predicate),
            NamedNode(value) if isinstance(value, str) else value,
        )
        for subject, predicate, value in _skos(snapshot)
    )
    turtle = serialize(triples, format=RdfFormat.TURTLE, prefixes=prefixes)
    stream.write((turtle or b"").decode())
    return _losses(
        snapshot,
        {"tags of objects whose id is no IRI": sum(not is_absolute(o) for o, _ in snapshot.tags())},
    )


def _is_prefix(name: str, iri: str) -> bool:
    return (
        name.isascii()
        and name.replace("-", "").isalnum()
        and name[0].isalpha()
        and is_absolute(iri)
    )


def _skos(snapshot: Snapshot) -> Iterator[tuple[str, str, str | Literal]]:
    vocabulary = snapshot.vocabulary
    about: dict[str, list[tuple[str, str | Literal]]] = {name: [] for name in snapshot.terms}
    for tail, head in snapshot.rules:
        if len(tail) == 1 and not tail[0].peer:
            about[tail[0].name].append((SKOS + "broader", snapshot.iri(Term(head))))
    for head, foreign in _mappings(snapshot):
        about[head].append((SKOS + "narrowMatch", snapshot.iri(foreign)))
    for name, statements in about.items():
        iri = snapshot.iri(Term(name))
        yield iri, RDF + "type", SKOS + "Concept"
        yield from ((iri, *label) for label in _labels(snapshot, name))
        yield from ((iri, *statement) for statement in statements)
    for name in sorted(vocabulary.obsolete):
        yield snapshot.iri(Term(name)), OWL + "deprecated", Literal(True)
    for old in sorted(vocabulary.redirects):
        if (new := vocabulary.canonical(old)) != old:
            yield snapshot.iri(Term(old)), DCTERMS + "isReplacedBy", snapshot.iri(Term(new))
    for object_id, term in snapshot.tags():
        if is_absolute(object_id):
            yield object_id, DCTERMS + "subject", snapshot.iri(Term(term))
    for object_id, record in snapshot.records():
        if is_absolute(object_id):
            for predicate, text in zip(RECORD_PREDICATES, record.fields, strict=True):
                is_address = predicate.startswith(FOAF) and is_absolute(text)
                if text:
                    yield object_id, predicate, text if is_address else Literal(text)


def _labels(snapshot: Snapshot, name: str) -> Iterator[tuple[str, Literal]]:
    labels = snapshot.vocabulary.labels.get(name, ())
    if not labels and ":" not in name:
        yield SKOS + "prefLabel", Literal(name)
    # SKOS allows one preferred label in each language, and no text as both kinds (S13, S14).
    named = set()
    written = set()
    for text, language, preferred in sorted(labels, key=lambda label: (not label.preferred, label)):
        literal = Literal(text)
        if language == NOTATION and not preferred:
            yield SKOS + "notation", literal
            continue
        with suppress(ValueError):
            literal = Literal(text, language=language or None)
        if literal not in written:
            is_first = preferred and literal.language not in named
            yield SKOS + ("prefLabel" if is_first else "altLabel"), literal
            written.add(literal)
            named.add(literal.language)


def write_sssom(stream: TextIO, snapshot: Snapshot) -> list[str]:
    prefixes = {iri: prefix for prefix, iri in STANDARD_PREFIXES.items()}
    bound = {
        iri: prefix
        for prefix, iri in sorted(snapshot.vocabulary.prefixes.items())
        if BUILT_IN_PREFIXES.get(prefix, iri) == iri and re.fullmatch(r"[^\W\d][\w.-]*", prefix)
    }

    def curie(term: Term) -> str:
        iri = snapshot.iri(term)
        stems = [stem for stem in bound if iri.startswith(stem) and iri != stem]
        stem = max([namespace(iri.rstrip("/#:")), *stems], key=len)
        prefix = ""
        if obo_iri(name := snapshot.vocabulary.spelling(iri), snapshot.vocabulary.prefixes):
            prefix = name.partition(":")[0]
            stem = f"{OBO}{prefix}_"
        if stem not in prefixes:
            prefix = prefix or bound.get(stem, "")
            taken = {*prefixes.values(), *([] if prefix else bound.values())}
            while not prefix or prefix in taken:
                prefix = f"{prefix or 'ns'}{len(prefixes) - 1}"
            prefixes[stem] = prefix
        return f"{prefixes[stem]}:{iri.removeprefix(stem)}"

    rejections = [
        (note.ours, note.theirs)
        for note in snapshot.notes
        if note.kind is NoteKind.REJECTED and is_peer_id(snapshot.peer_id(note.theirs))
    ]
    rows = [
        (
            curie(Term(head)),
            text_cell(snapshot.vocabulary.label(head) or ""),
            "skos:narrowMatch",
            curie(foreign),
            "semapv:ManualMappingCuration" if modifier else "semapv:UnspecifiedMatching",
            modifier,
        )
        for modifier, pairs in (("", _mappings(snapshot)), ("Not", rejections))
        for head, foreign in pairs
    ]
    columns = (*_SSSOM_COLUMNS, *["predicate_modifier"] * bool(rejections))
    curie_map = {prefix: iri for iri, prefix in prefixes.items()}
    cells = (row[: len(columns)] for row in rows)
    write_mapping_set(stream, export_name(snapshot.own_id), curie_map, columns, cells)
    local = sum(len(tail) == 1 and not tail[0].peer for tail, _ in snapshot.rules)
    return _losses(
        snapshot,
        {
            "rules between this node's own terms": local,
            "terms that no mapping names": len(snapshot.terms) - len(dict(_mappings(snapshot))),
            _REJECTIONS: _count_notes(snapshot, NoteKind.REJECTED) - len(rejections),
            "tags": sum(1 for _ in snapshot.tags()),
        },
    )


def _mappings(snapshot: Snapshot) -> Iterator[tuple[str, Term]]:
    """Our terms, each with a foreign one beneath it. The way back is the partner's to state."""
    for tail, head in snapshot.rules:
        if len(tail) == 1 and tail[0].peer and is_peer_id(snapshot.peer_id(tail[0])):
            yield head, tail[0]


def _count_notes(snapshot: Snapshot, kind: NoteKind) -> int:
    return sum(note.kind is kind for note in snapshot.notes)


def _losses(snapshot: Snapshot, particular: dict[str, int]) -> list[str]:
    simple = [tail[0] for tail, _ in snapshot.rules if len(tail) == 1]
    counts = {
        "rules with a conjunction": len(snapshot.rules) - len(simple),
        "mappings from a removed alias": sum(not is_peer_id(snapshot.peer_id(t)) for t in simple),
        _REJECTIONS: _count_notes(snapshot, NoteKind.REJECTED),
        "partners' mappings of this node's terms": _count_notes(snapshot, NoteKind.COUNTERPART),
        **particular,
        "shared namespaces": len(snapshot.shared),
        "peers' aliases and addresses": len(snapshot.peers.by_alias),
        "blocked peers": len(snapshot.peers.blocked),
    }
    return [f"{what} ({count:,})" for what, count in counts.items() if count]
