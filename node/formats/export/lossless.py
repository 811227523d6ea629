"""Writes `.taxo` and the CSV of tags, which together import as the same source."""

from collections.abc import Iterator
from typing import TextIO

from ....overlay.ids import is_peer_id
from ...source.records import FIELDS
from ...source.terms import Term, quote
from ..readers.taxo import KNOWN_PEERS
from ..spreadsheet import write_csv
from .snapshot import Snapshot


def write_taxonomy(stream: TextIO, snapshot: Snapshot) -> list[str]:
    """All but the tags and records."""
    stream.write("# A Taxonet source: narrower <= broader\n")
    for section in (_settings(snapshot), _terms(snapshot), map(str, snapshot.rules)):
        _write_section(stream, section)
    _write_section(stream, (f"{n.kind} {n.theirs} {quote(n.ours)}" for n in snapshot.notes))
    return []


def write_taxo(stream: TextIO, snapshot: Snapshot) -> list[str]:
    write_taxonomy(stream, snapshot)
    _write_section(stream, (_line("tag", *tag) for tag in snapshot.tags()))
    _write_section(stream, _records(snapshot))
    return []


def write_tags(stream: TextIO, snapshot: Snapshot) -> list[str]:
    records = {object_id: record.fields for object_id, record in snapshot.records()}
    width = len(FIELDS)
    if not any(any(fields[1:]) for fields in records.values()):
        width = int(any(fields[0] for fields in records.values()))
    empty = ("",) * len(FIELDS)

    def rows() -> Iterator[tuple[str, ...]]:
        unwritten = dict(records)
        for object_id, term in snapshot.tags():
            fields = records.get(object_id, empty)
            if any(fields):  # only a row with no term can state a record with no fields
                unwritten.pop(object_id, None)
            yield object_id, term, *fields[:width]
        for object_id, fields in unwritten.items():
            yield object_id, "", *fields[:width]

    write_csv(stream, ("object", "term", *FIELDS[:width]), rows())
    return []


def _records(snapshot: Snapshot) -> Iterator[str]:
    for object_id, record in snapshot.records():
        if not any(record.fields):
            yield _line("record", object_id)
        for field, text in zip(FIELDS, record.fields, strict=True):
            if text:
                yield _line(field, object_id, text)


def _write_section(stream: TextIO, lines: Iterator[str]) -> None:
    if (first := next(lines, None)) is not None:
        stream.write(f"\n{first}\n")
        stream.writelines(f"{line}\n" for line in lines)


def _settings(snapshot: Snapshot) -> Iterator[str]:
    peers = snapshot.peers
    for prefix, iri in sorted(snapshot.vocabulary.prefixes.items()):
        yield _line("prefix", prefix, iri)
    for peer in peers.by_alias.values():
        yield _line("peer", *filter(None, peer))
    named = {term.peer for rule in snapshot.rules for term in rule.tail if term.peer}
    named |= {note.theirs.peer for note in snapshot.notes}
    for alias in sorted(named - peers.by_alias.keys()):
        if not is_peer_id(alias):
            yield _line("peer", alias)
    for blocked in sorted(peers.blocked):
        yield _line("blocked", blocked)
    for namespace, limited in sorted(snapshot.shared.items()):
        yield _line("shared", namespace, *[KNOWN_PEERS] * limited)


def _terms(snapshot: Snapshot) -> Iterator[str]:
    vocabulary = snapshot.vocabulary
    declared = set(snapshot.terms)
    for name in sorted(
        declared.union(vocabulary.labels, vocabulary.obsolete, vocabulary.redirects)
    ):
        if name in declared:
            yield _line("term", name)
        for text, language, preferred in sorted(vocabulary.labels.get(name, ())):
            yield f"{_line('label' if preferred else 'synonym', name)} {Term(text, language)}"
        if name in vocabulary.obsolete:
            yield _line("obsolete", name)
        if name in vocabulary.redirects:
            yield _line("redirect", name, vocabulary.redirects[name])


def _line(keyword: str, *words: str) -> str:
    return " ".join([keyword, *map(quote, words)])
