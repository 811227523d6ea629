"""Keeps a snapshot in step with the store, reading only what changed."""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from sqlite3 import Connection

from pyroaring import BitMap

from ..storage.database import damaged
from .objects import ObjectIds
from .rows import read_meanings, read_peers, read_rules, read_shared, read_tails, read_vocabulary
from .source import Peers, Source
from .store import Store
from .taxonomy import Taxonomy
from .terms import Rule, Term
from .vocabulary import Vocabulary


class Loader:
    def __init__(self, store: Store, own_id: str) -> None:
        self._store = store
        self._own_id = own_id
        self._source = Source(Taxonomy(Vocabulary(), ()), {}, ObjectIds(), revision=-1)
        # The store's numbers hold in memory too, until one is taken by an id heard from a peer.
        self._same_below = 0
        self._renumbered = array("I")

    def load(self) -> Source:
        """The latest snapshot: the same object as last time if nothing changed."""
        old = self._source
        with self._store.reading() as connection:
            latest, taxonomy_revision, rewritten, titles_revision = connection.execute(
                "SELECT latest, taxonomy, rewritten, titles FROM revisions"
            ).fetchone()
            if latest == old.revision:
                return old
            peers = old.peers
            taxonomy: Taxonomy | None = old.taxonomy
            if taxonomy_revision > old.revision:
                taxonomy = self._amended(connection) if rewritten <= old.revision else None
            if taxonomy is None:
                peers = read_peers(connection, self._store.own)
                rules = self._with_ids(connection, read_rules(connection), peers)
                taxonomy = Taxonomy(read_vocabulary(connection), rules, read_shared(connection))
            self._load_objects(connection)
            tags, stored = self._tags(connection)
            self._source = Source(taxonomy, tags, old.ids, peers, latest, titles_revision, stored)
            self._source.inherit(old)
        return self._source

    def _amended(self, connection: Connection) -> Taxonomy | None:
        """With the few rules and terms that have changed; None if all must be read again."""
        old = self._source
        rows = connection.execute("SELECT term FROM reruled WHERE revision > ?", (old.revision,))
        heads = {term for (term,) in rows}
        written = [Rule(tail, head) for head in heads for tail in read_tails(connection, head)]
        return old.taxonomy.amended(heads, self._with_ids(connection, written, old.peers))

    def _with_ids(
        self, connection: Connection, rules: Iterable[Rule], peers: Peers
    ) -> Iterator[Rule]:
        """In place of aliases, and of the labels whose terms are known."""
        # An alias that was removed stays as it is, and queries report it as missing.
        ids = {alias: peer.id for alias, peer in peers.by_alias.items()}
        ids = {alias: "" if peer == self._own_id else peer for alias, peer in ids.items()}
        ids[self._own_id] = ""
        meanings = read_meanings(connection)
        for rule in rules:
            if len(rule.tail) == 1 and not rule.tail[0].peer:
                yield rule
            else:
                tail = {Term(name, ids.get(peer, peer)) for name, peer in rule.tail}
                if meanings:
                    tail = {Term(meanings.get(term, term.name), term.peer) for term in tail}
                yield Rule(tuple(sorted(tail)), rule.head)

    def _load_objects(self, connection: Connection) -> None:
        # Joined in SQL, which spares a Python tuple per row. Ids hold no line breaks.
        query = """SELECT group_concat(id, char(10)) FROM
            (SELECT id FROM objects WHERE number >= ? ORDER BY number LIMIT 16384)"""
        while True:
            start = self._same_below + len(self._renumbered)
            (joined,) = connection.execute(query, (start,)).fetchone()
            if joined is None:
                return
            rows = joined.split("\n")
            numbers = self._source.ids.intern(rows)
            unchanged = range(self._same_below, self._same_below + len(rows))
            if not self._renumbered and numbers == unchanged:
                self._same_below += len(rows)
            else:
                self._renumbered.extend(numbers)

    def _tags(self, connection: Connection) -> tuple[Mapping[str, BitMap], Mapping[str, BitMap]]:
        """By the numbers in memory, and by the store's."""
        old = self._source
        if not connection.execute(
            "SELECT 1 FROM retagged WHERE revision > ?", (old.revision,)
        ).fetchone():
            return old.tags, old.stored_tags
        changed: dict[str, BitMap] = {}
        tags = dict(self._source.tags)
        stored = dict(self._source.stored_tags)
        try:
            for term, blob in connection.execute(
                "SELECT term, objects FROM retagged LEFT JOIN tags USING (term) WHERE revision > ?",
                (self._source.revision,),
            ):
                tags.pop(term, None)
                stored.pop(term, None)
                if blob is not None:
                    objects = BitMap.deserialize(blob)
                    changed[term] = changed[term] | objects if term in changed else objects
            tags.update((term, self._in_memory(objects)) for term, objects in changed.items())
        except (ValueError, IndexError) as error:
            raise damaged(self._store.path, "a term's objects cannot be read") from error
        return tags, stored | changed

    def _in_memory(self, stored: BitMap) -> BitMap:
        same_below = self._same_below
        if not stored or stored.max() < same_below:
            return stored
        objects = stored.copy()
        objects.remove_range(same_below, stored.max() + 1)
        later = stored.iter_equal_or_larger(same_below)
        objects.update([self._renumbered[number - same_below] for number in later])
        return objects
