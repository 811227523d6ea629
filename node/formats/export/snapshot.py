"""All that a node holds, read in one transaction."""

from collections.abc import Iterator
from sqlite3 import Connection

from pyroaring import BitMap

from ...source.notes import read_notes
from ...source.records import Record, read_records
from ...source.rows import read_peers, read_rules, read_shared, read_vocabulary
from ...source.terms import Rule, Term
from ..iris import is_absolute, mint, obo_iri


class Snapshot:
    """Ids are in today's spelling, whatever prefixes were known when they were stored."""

    def __init__(self, connection: Connection, own_id: str) -> None:
        self._connection = connection
        self.own_id = own_id
        self.vocabulary = read_vocabulary(connection)
        self.peers = read_peers(connection)
        self.shared = read_shared(connection)
        rules = set(map(self._current, read_rules(connection)))
        named = {term.name for rule in rules for term in rule.tail if not term.peer}
        self.terms = sorted(named.union(map(self.vocabulary.spelling, self.vocabulary.terms)))
        self.rules = sorted(
            (rule for rule in rules if Term(rule.head) not in rule.tail),
            key=lambda rule: (rule.head, rule.tail),
        )
        notes = read_notes(connection)
        self.notes = sorted({n._replace(ours=self.vocabulary.canonical(n.ours)) for n in notes})

    def _current(self, rule: Rule) -> Rule:
        # In another home, an alias for this node would name a stranger.
        canonical = self.vocabulary.canonical
        tail = {
            Term(canonical(term.name)) if self.peer_id(term) == self.own_id else term
            for term in rule.tail
        }
        return Rule(tuple(sorted(tail)), canonical(rule.head))

    def peer_id(self, term: Term) -> str:
        """The alias itself, if it has been removed."""
        known = self.peers.by_alias.get(term.peer)
        return known.id if known else term.peer or self.own_id

    def iri(self, term: Term) -> str:
        """A CURIE with an unknown prefix is only a name: no IRI is guessed for it."""
        name = self.vocabulary.spelling(term.name)
        if iri := obo_iri(name, self.vocabulary.prefixes):
            return iri
        absolute = filter(is_absolute, (name, term.name))
        return next(absolute, None) or mint(term.name, self.peer_id(term))

    def tags(self) -> Iterator[tuple[str, str]]:
        """Objects and terms, sorted by term and then object."""
        tagged: dict[str, BitMap] = {}
        for term, blob in self._connection.execute("SELECT term, objects FROM tags"):
            objects = tagged.setdefault(self.vocabulary.canonical(term), BitMap())
            objects |= BitMap.deserialize(blob)
        ids = [
            name for (name,) in self._connection.execute("SELECT id FROM objects ORDER BY number")
        ]
        for term in sorted(tagged):
            for object_id in sorted(map(ids.__getitem__, tagged[term])):
                yield object_id, term

    def records(self) -> Iterator[tuple[str, Record]]:
        return read_records(self._connection)
