"""Listing our rules that name other peers' terms."""

from collections.abc import Sequence

from ..source.notes import NoteKind
from ..source.source import Source
from ..source.store import Store
from ..source.terms import Rule, Term
from .results import MappingJson, MappingsResult


def list_mappings(
    source: Source,
    store: Store,
    peer: str,
    head: str,
    shown: slice,
    languages: Sequence[str],
    rejected: bool = False,
) -> MappingsResult:
    """As they are stored, so that the text of one serves to remove it. An empty `peer` or `head`
    stands for any."""
    wanted = peer and source.peers.id_of(peer)
    ids = {alias: known.id for alias, known in source.peers.by_alias.items()}

    def is_wanted(term: Term) -> bool:
        return bool(term.peer) and wanted in ("", ids.get(term.peer, term.peer))

    def as_json(rule: Rule) -> MappingJson:
        return {
            "rule": str(rule),
            "tail": [{"term": term.name, "peer": term.peer} for term in rule.tail],
            "head": rule.head,
            "label": source.taxonomy.vocabulary.label(rule.head, languages) or "",
        }

    if rejected:
        stored = [note.rule for note in store.notes(NoteKind.REJECTED) if head in ("", note.ours)]
    else:
        stored = store.mappings(head)
    rules = [rule for rule in stored if any(map(is_wanted, rule.tail))]
    return {"mappings": list(map(as_json, rules[shown])), "total": len(rules)}
