"""What is known of a mapping besides the rules: that it was rejected, or that a partner has it.

Notes change no answer, so a snapshot does not hold them. Like rules, they name a peer by its alias.
"""

import enum
from sqlite3 import Connection
from typing import NamedTuple

from .source import Peers
from .terms import Rule, Term


class NoteKind(enum.StrEnum):
    REJECTED = "rejected"  # their term does not belong under ours
    COUNTERPART = "counterpart"  # the partner has our term under theirs


_SAME_REJECTION = f"kind = '{NoteKind.REJECTED}' AND theirs = ? AND peer = ? AND ours = ?"


class Note(NamedTuple):
    kind: NoteKind
    theirs: Term
    ours: str

    @property
    def rule(self) -> Rule:
        return Rule((self.theirs,), self.ours)


def is_simple_mapping(rule: Rule) -> bool:
    return len(rule.tail) == 1 and bool(rule.tail[0].peer)


def read_notes(connection: Connection, kind: NoteKind | None = None) -> list[Note]:
    """A rejection does not count while a file states the very rule."""
    rows = connection.execute(
        "SELECT DISTINCT kind, theirs, peer, ours FROM mapping_notes WHERE kind != ? OR NOT EXISTS "
        "(SELECT 1 FROM rules WHERE head = ours AND tail = theirs || char(9) || peer) "
        "ORDER BY kind, ours, peer, theirs",
        (NoteKind.REJECTED,),
    )
    notes = (Note(NoteKind(k), Term(theirs, peer), ours) for k, theirs, peer, ours in rows)
    return [note for note in notes if kind in (None, note.kind)]


def add_note(connection: Connection, note: Note, origin: int) -> None:
    row = note.kind, *note.theirs, note.ours, origin
    connection.execute("INSERT OR IGNORE INTO mapping_notes VALUES (?, ?, ?, ?, ?)", row)


def is_rejected(connection: Connection, rule: Rule, peers: Peers) -> bool:
    query = f"SELECT 1 FROM mapping_notes WHERE {_SAME_REJECTION}"
    return any(connection.execute(query, row).fetchone() for row in _rejection_rows(rule, peers))


def forget_rejection(connection: Connection, rule: Rule, peers: Peers) -> bool:
    """Whichever file or command it came from."""
    statement = f"DELETE FROM mapping_notes WHERE {_SAME_REJECTION}"
    return connection.executemany(statement, _rejection_rows(rule, peers)).rowcount > 0


def _rejection_rows(rule: Rule, peers: Peers) -> list[tuple[str, str, str]]:
    """One for each way of naming the peer."""
    if not is_simple_mapping(rule):
        return []
    name, written = rule.tail[0]
    peer = peers.id_if_known(written)
    aliases = [alias for alias, known in peers.by_alias.items() if known.id == peer]
    return [(name, alias, rule.head) for alias in {peer, *aliases}]
