"""Rows of source.db as values, with what several origins say merged."""

from collections.abc import Iterator
from functools import cache
from sqlite3 import Connection

from .source import KnownPeer, Peers
from .terms import Rule, Tail, Term
from .vocabulary import Label, Vocabulary


def encode_tail(tail: Tail) -> str:
    # Ids hold no control characters, so these two are free to separate them.
    return "\n".join(f"{name}\t{peer}" if peer else name for name, peer in sorted(set(tail)))


def decode_tail(text: str) -> Tail:
    return tuple([Term(*line.split("\t")) for line in text.split("\n")])


def read_rules(connection: Connection) -> Iterator[Rule]:
    for head, tail in connection.execute("SELECT DISTINCT head, tail FROM rules ORDER BY 1, 2"):
        yield Rule(decode_tail(tail), head)


def read_tails(connection: Connection, head: str) -> list[Tail]:
    rows = connection.execute("SELECT DISTINCT tail FROM rules WHERE head = ? ORDER BY 1", (head,))
    return [decode_tail(tail) for (tail,) in rows]


def read_meanings(connection: Connection) -> dict[Term, str]:
    rows = connection.execute("SELECT label, peer, term FROM meanings")
    return {Term(label, peer): term for label, peer, term in rows}


def read_prefixes(connection: Connection) -> dict[str, str]:
    # The first file to bind a prefix keeps it, so that a later one changes no term's meaning.
    return dict(connection.execute("SELECT prefix, iri FROM prefixes ORDER BY origin DESC"))


def read_vocabulary(connection: Connection) -> Vocabulary:
    prefixes = read_prefixes(connection)
    # What was said of a CURIE before its prefix was known holds for its IRI.
    spelling = cache(Vocabulary(prefixes=prefixes).spelling)
    labels: dict[str, list[Label]] = {}
    for term, text, language, preferred in connection.execute(
        "SELECT DISTINCT term, text, language, preferred FROM labels"
    ):
        labels.setdefault(spelling(term), []).append(Label(text, language, bool(preferred)))
    redirects = connection.execute("SELECT old, new FROM redirects ORDER BY origin, old, new")
    vocabulary = Vocabulary(
        terms={name for (name,) in connection.execute("SELECT name FROM terms")},
        labels=labels,
        redirects={spelling(old): spelling(new) for old, new in redirects},
        prefixes=prefixes,
        obsolete={spelling(name) for (name,) in connection.execute("SELECT name FROM obsolete")},
    )
    vocabulary.terms.update(list(map(vocabulary.canonical, vocabulary.terms)))
    return vocabulary


def read_peers(connection: Connection, own: KnownPeer | None = None) -> Peers:
    rows = connection.execute("SELECT alias, id, address FROM peers ORDER BY alias")
    known = {row[0]: KnownPeer(*row) for row in rows}
    blocked = frozenset(row[0] for row in connection.execute("SELECT id FROM blocked"))
    return Peers(known, blocked, own)


def read_shared(connection: Connection) -> dict[str, bool]:
    rows = connection.execute("SELECT namespace, max(limited) FROM shared GROUP BY namespace")
    return {namespace: bool(limited) for namespace, limited in rows}
