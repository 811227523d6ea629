"""One transaction's changes to the source. Made by `Store.edit`."""

import json
import re
from array import array
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import partial
from sqlite3 import Connection

from pyroaring import BitMap

from ...overlay.address import Address
from ...overlay.ids import is_peer_id
from ..errors import TaxonetError
from .namespaces import read_namespace
from .objects import unite
from .records import Fields, RecordBuffer
from .rows import encode_tail, read_peers, read_prefixes, read_shared, read_vocabulary
from .source import KnownPeer, Peers
from .terms import GLOBAL, Rule, Term, clean_id, clean_label
from .vocabulary import Vocabulary
from .withdrawal import remaining_tags, unused_terms

BY_COMMAND = 0

_MOST_RERULED = 1000  # a running node takes in a larger edit by reading the whole taxonomy
_ALIAS = re.compile(r"[\w.-]{1,64}")
_STATEMENTS = ("terms", "obsolete", "labels", "redirects", "prefixes", "rules", "shared")
_MENTIONS = {"terms": "name", "labels": "term", "rules": "tail", "redirects": "new"}


class Edit:
    """Names given here are taken as ids; `term` first turns what a person wrote into one."""

    def __init__(self, connection: Connection, own: KnownPeer | None = None) -> None:
        self.connection = connection
        self._own = own
        self.origin = BY_COMMAND
        self.tags_added = 0
        self.terms_added = 0
        self._vocabulary: Vocabulary | None = None
        self._peers: Peers | None = None
        self._declared: set[str] = set()
        self._taxonomy_changed = False  # otherwise than in `_reruled`
        self._reruled: set[str] = set()
        self._titles_changed = False
        self._retagged: set[str] = set()
        self._emptied: set[str] = set()
        self.new_records = RecordBuffer(connection)
        self._new_objects: dict[str, int] = {}
        self._new_tags: dict[str, array[int]] = defaultdict(partial(array, "I"))

    # Origins

    def origins(self) -> dict[str, int]:
        return dict(self.connection.execute("SELECT path, id FROM origins ORDER BY id"))

    def start_file(self, path: str) -> None:
        """Credits what follows to this file."""
        self.flush()
        self.connection.execute("INSERT OR IGNORE INTO origins (path) VALUES (?)", (path,))
        self.origin = self.origins()[path]
        self._declared.clear()
        self._vocabulary = None

    def withdraw_file(self, path: str, successor: str | None = None) -> bool:
        """Removes what this file alone contributed, and returns whether it had terms or records.

        `successor` takes its rank among the files.
        """
        self.flush()
        origin = self.origins()[path]
        stated = {t: self._write(f"DELETE FROM {t} WHERE origin = ?", origin) for t in _STATEMENTS}
        tagged = self.connection.execute("SELECT term FROM tags WHERE origin = ?", (origin,))
        self._retagged.update(term for (term,) in tagged)
        self.connection.execute("DELETE FROM tags WHERE origin = ?", (origin,))
        records = self.connection.execute("DELETE FROM records WHERE origin = ?", (origin,))
        self._titles_changed |= records.rowcount > 0
        for table in ("imports", "harvests", "harvested", "mapping_notes"):
            self.connection.execute(f"DELETE FROM {table} WHERE origin = ?", (origin,))
        self.connection.execute("DELETE FROM origins WHERE id = ?", (origin,))
        if successor is not None:
            self.connection.execute(
                "INSERT OR IGNORE INTO origins VALUES (?, ?)", (origin, successor)
            )
        self._declared.clear()
        self._vocabulary = None
        return stated["terms"] or records.rowcount > 0

    def withdraw_objects(self, object_ids: Sequence[str]) -> None:
        """Removes the tags and records that the current file gave these objects."""
        self.flush()
        for term, objects in remaining_tags(self.connection, self.origin, object_ids):
            self.replace_tags(term, self.origin, objects)
            if not objects:
                self._emptied.add(term)
        rows = ((object_id, self.origin) for object_id in object_ids)
        query = "DELETE FROM records WHERE object = ? AND origin = ?"
        self._titles_changed |= self.connection.executemany(query, rows).rowcount > 0

    def withdraw_unused_terms(self) -> None:
        """Removes the current file's terms that only withdrawn objects had."""
        self.flush()
        if self._emptied:
            unused = json.dumps(unused_terms(self.connection, self.origin, self._emptied))
            for table, column in _MENTIONS.items():
                condition = f"origin = ? AND {column} IN (SELECT value FROM json_each(?))"
                self._write(f"DELETE FROM {table} WHERE {condition}", self.origin, unused)
            self._emptied.clear()
            self._declared.clear()
            self._vocabulary = None

    # Terms

    @property
    def vocabulary(self) -> Vocabulary:
        """As it stood when first asked for since the current file began."""
        if self._vocabulary is None:
            self._vocabulary = read_vocabulary(self.connection)
        return self._vocabulary

    def reuse_vocabulary(self, vocabulary: Vocabulary, revision: int) -> None:
        """Spares reading it, if it is still as it was at that revision."""
        if self.connection.execute("SELECT taxonomy FROM revisions").fetchone()[0] <= revision:
            self._vocabulary = vocabulary

    def reread_vocabulary(self) -> None:
        """Lets the rest of a file use the ids, labels and prefixes that it has brought so far."""
        self._vocabulary = None

    def term(self, written: str) -> str:
        """The term that an id or label means, or a new id."""
        return self.vocabulary.find(written) or self.vocabulary.coin(written)

    def rule(self, written: Rule) -> Rule:
        """The rule with each of our terms read as by `term`."""
        tail = {Term(self.term(t.name)) if self.is_own(t) else t for t in written.tail}
        return Rule(tuple(sorted(tail)), self.term(written.head))

    def is_own(self, term: Term) -> bool:
        return not term.peer or self.peers.is_own_name(term.peer)

    def declare(self, name: str) -> None:
        if name not in self._declared:
            known = self.connection.execute("SELECT 1 FROM terms WHERE name = ?", (name,))
            if known.fetchone() is None:
                self._reruled.add(name)
                self.terms_added += 1
            self.connection.execute(
                "INSERT OR IGNORE INTO terms VALUES (?, ?)", (clean_id(name, "term"), self.origin)
            )
            self._declared.add(name)

    def label(self, term: str, text: str, language: str = "", *, preferred: bool = True) -> None:
        if text := clean_label(text):
            self._state("labels", term, text, language.lower(), preferred)

    def mark_obsolete(self, term: str) -> None:
        self._state("obsolete", term)

    def redirect(self, old: str, new: str) -> None:
        """Makes `old` another name for `new`."""
        self._state("redirects", clean_id(old, "term"), clean_id(new, "term"))

    def prefix(self, prefix: str, iri: str) -> None:
        self._state("prefixes", clean_id(prefix, "prefix"), clean_id(iri, "IRI"))

    # Rules

    def add_rule(self, rule: Rule, unnamed: Container[str] = ()) -> bool:
        """Returns whether the rule is new. Aliases in `unnamed` need not have a peer yet."""
        for term in rule.tail:
            if term.peer:
                clean_id(term.name, "term")
                if term.peer not in unnamed:
                    self.peers.id_of(term.peer)
            else:
                self.declare(term.name)
        self.declare(rule.head)
        row = rule.head, encode_tail(rule.tail)
        known = self.connection.execute("SELECT 1 FROM rules WHERE head = ? AND tail = ?", row)
        is_new = known.fetchone() is None
        self.connection.execute("INSERT OR IGNORE INTO rules VALUES (?, ?, ?)", (*row, self.origin))
        if is_new:
            self._reruled.add(rule.head)
        return is_new

    def remove_rule(self, rule: Rule) -> bool:
        row = rule.head, encode_tail(rule.tail)
        deleted = self.connection.execute("DELETE FROM rules WHERE head = ? AND tail = ?", row)
        if was_there := deleted.rowcount > 0:
            self._reruled.add(rule.head)
        for term in rule.tail if was_there else ():
            if term.peer:
                self._forget_meaning(term)
        return was_there

    def fix_meaning(self, peer: str, label: str, term: str) -> None:
        """From now on, mappings that name `label` on that peer mean its `term`."""
        self._write("INSERT OR IGNORE INTO meanings VALUES (?, ?, ?)", peer, label, term)

    def _forget_meaning(self, term: Term) -> None:
        """Once no rule uses the label, a new one takes it for what it means by then."""
        known = self.peers.by_alias.get(term.peer)
        self._write(
            "DELETE FROM meanings WHERE peer = ? AND label = ? AND NOT EXISTS "
            "(SELECT 1 FROM rules WHERE instr(char(10) || tail || char(10), ?))",
            known.id if known else term.peer,
            term.name,
            f"\n{encode_tail((term,))}\n",
        )

    # Tags

    def tag(self, object_id: str, term: str) -> None:
        """Buffered until `flush`, which counts the new ones in `tags_added`."""
        self._new_tags[term].append(self.position(object_id))

    def position(self, object_id: str) -> int:
        """Its number among `buffered_objects`, to which it is added."""
        return self._new_objects.setdefault(object_id, len(self._new_objects))

    def tag_buffer(self, term: str) -> "array[int]":
        """Appending one of `buffered_objects` to it does what `tag` does, until `flush`."""
        return self._new_tags[term]

    @property
    def buffered_objects(self) -> Mapping[str, int]:
        return self._new_objects

    @property
    def buffered_tags(self) -> "Mapping[str, array[int]]":
        return self._new_tags

    def untag(self, object_id: str, term: str) -> bool:
        self.flush()
        number = self._number(object_id)
        found = False
        for origin, objects in self.tags_by_origin(term).items():
            if number is not None and number in objects:
                objects.remove(number)
                self.replace_tags(term, origin, objects)
                found = True
        return found

    def title(self, object_id: str, title: str) -> None:
        if title := clean_label(title):
            self.record(object_id, (title, "", "", "", ""))

    def record(self, object_id: str, fields: Fields) -> None:
        """Buffered too, so that a file which gives an object two titles settles on its last."""
        self.new_records.add(self.position(object_id), object_id, fields, 0)

    def discard_buffers(self) -> None:
        self.new_records.clear()
        self._new_objects.clear()
        self._new_tags.clear()

    def flush(self) -> None:
        self._titles_changed |= self.new_records.flush(self.origin)
        numbers = self._intern(list(self._new_objects))
        for term, positions in self._new_tags.items():
            self.declare(term)
            added = BitMap(map(numbers.__getitem__, positions))
            by_origin = self.tags_by_origin(term)
            self.tags_added += added.difference_cardinality(unite(list(by_origin.values())))
            own = by_origin.get(self.origin, BitMap())
            if not added <= own:
                self.replace_tags(term, self.origin, own | added)
        self._new_objects.clear()
        self._new_tags.clear()

    def _intern(self, object_ids: Sequence[str]) -> Sequence[int]:
        """Numbers new ids in sorted order, which later makes sorting answers cheap."""
        (first,) = self.connection.execute(
            "SELECT coalesce(max(number) + 1, 0) FROM objects"
        ).fetchone()
        numbers = array("I", bytes(4 * len(object_ids)))
        new: list[str] = []
        for position in sorted(range(len(object_ids)), key=object_ids.__getitem__):
            number = self._number(object_ids[position]) if first else None
            if number is None:
                number = first + len(new)
                new.append(clean_id(object_ids[position], "object id"))
            numbers[position] = number
        self.connection.executemany("INSERT INTO objects VALUES (?, ?)", enumerate(new, first))
        return numbers

    def _number(self, object_id: str) -> int | None:
        rows = self.connection.execute("SELECT number FROM objects WHERE id = ?", (object_id,))
        return next((number for (number,) in rows), None)

    def tags_by_origin(self, term: str) -> dict[int, BitMap]:
        rows = self.connection.execute("SELECT origin, objects FROM tags WHERE term = ?", (term,))
        return {origin: BitMap.deserialize(blob) for origin, blob in rows}

    def replace_tags(self, term: str, origin: int, objects: BitMap) -> None:
        self.connection.execute("DELETE FROM tags WHERE term = ? AND origin = ?", (term, origin))
        if objects:
            objects.run_optimize()
            self.connection.execute(
                "INSERT INTO tags VALUES (?, ?, ?)", (term, origin, objects.serialize())
            )
        self._retagged.add(term)

    # Peers and namespaces

    @property
    def peers(self) -> Peers:
        if self._peers is None:
            self._peers = read_peers(self.connection, self._own)
        return self._peers

    def add_peer(self, alias: str, peer: str, address: str | None = None) -> None:
        if not _ALIAS.fullmatch(alias) or is_peer_id(alias):
            raise TaxonetError(
                f"{alias!r} cannot be an alias: use a short name of letters, digits, _ . and -"
            )
        if not is_peer_id(peer):
            raise TaxonetError(
                f"{peer!r} is not a peer id: that is the 32 characters which `taxonet id` prints"
            )
        written = None if address is None else str(Address.parse(address))
        self._write("INSERT OR REPLACE INTO peers VALUES (?, ?, ?)", alias, peer, written)
        self._peers = None

    def remove_peer(self, alias: str) -> bool:
        self._peers = None
        return self._write("DELETE FROM peers WHERE alias = ?", alias)

    def block(self, peer: str, *, blocked: bool = True) -> bool:
        self._peers = None
        if blocked:
            return self._write("INSERT OR IGNORE INTO blocked VALUES (?)", peer)
        return self._write("DELETE FROM blocked WHERE id = ?", peer)

    def share(self, namespace: str, *, limited: bool = False) -> None:
        namespace = read_namespace(namespace)
        if self.origin == BY_COMMAND:  # a command overrides the files; a file never lifts a limit
            for spelling in self._spellings_of(namespace):
                self._write("UPDATE shared SET limited = ? WHERE namespace = ?", limited, spelling)
        self._write(
            "INSERT INTO shared VALUES (?, ?, ?) ON CONFLICT (namespace, origin) "
            "DO UPDATE SET limited = 1 WHERE excluded.limited AND NOT limited",
            namespace,
            self.origin,
            limited,
        )

    def unshare(self, namespace: str) -> bool:
        if read_namespace(namespace) == GLOBAL:
            raise TaxonetError(f"the namespace {GLOBAL} is always shared")
        spellings = self._spellings_of(read_namespace(namespace))
        for spelling in spellings:
            self._write("DELETE FROM shared WHERE namespace = ?", spelling)
        return bool(spellings)

    def _spellings_of(self, namespace: str) -> list[str]:
        """The ways in which it is shared already: by its prefix, by its IRI, or both."""
        stem = Vocabulary(prefixes=read_prefixes(self.connection)).stem
        return [name for name in read_shared(self.connection) if stem(name) == stem(namespace)]

    # Bookkeeping

    def note_rewrite(self) -> None:
        """After statements about terms were changed through `connection`."""
        self._taxonomy_changed = True
        self._declared.clear()
        self._vocabulary = None

    def _state(self, table: str, *values: object) -> None:
        marks = ", ".join("?" * (len(values) + 1))
        self._write(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", *values, self.origin)

    def _write(self, statement: str, *values: object) -> bool:
        changed = self.connection.execute(statement, values).rowcount > 0
        self._taxonomy_changed |= changed
        return changed

    def finish(self) -> None:
        """Records what changed, so that a running node need read only that."""
        self.flush()
        if not (self._taxonomy_changed or self._reruled or self._titles_changed or self._retagged):
            return
        revision = self.connection.execute("SELECT latest + 1 FROM revisions").fetchone()[0]
        self.connection.execute("UPDATE revisions SET latest = ?", (revision,))
        if self._taxonomy_changed or len(self._reruled) > _MOST_RERULED:
            self.connection.execute("UPDATE revisions SET taxonomy = latest, rewritten = latest")
            self.connection.execute("DELETE FROM reruled")
        elif self._reruled:
            self.connection.execute("UPDATE revisions SET taxonomy = latest")
            reruled = [(term, revision) for term in self._reruled]
            self.connection.executemany("INSERT OR REPLACE INTO reruled VALUES (?, ?)", reruled)
        if self._titles_changed:
            self.connection.execute("UPDATE revisions SET titles = latest")
        rows: Iterable[tuple[str, int]] = ((term, revision) for term in self._retagged)
        self.connection.executemany("INSERT OR REPLACE INTO retagged VALUES (?, ?)", rows)
