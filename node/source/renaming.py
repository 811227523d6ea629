"""Renames, merges and removes terms, and renames aliases, whichever file they came from.

A term that is renamed or merged leaves a redirect, so that partners' mappings, and files that
still use the old id, lead to its successor.
"""

import json
from collections.abc import Callable, Iterator
from typing import TypedDict

from pyroaring import BitMap

from ..errors import TaxonetError
from .changes import own_name
from .edit import Edit
from .rows import decode_tail, encode_tail, read_rules
from .taxonomy import Taxonomy
from .terms import Rule, Term, clean_label, quote


class RenameTermResult(TypedDict):
    term: str  # its id from now on
    old: str
    new: str
    renamed: str  # "id" or "label"


class RemoveTermResult(TypedDict):
    term: str
    into: str | None
    tags: int  # moved if there is an `into`, and else removed
    rules: int  # the same


class RenamePeerResult(TypedDict):
    old: str
    alias: str
    id: str
    rules: int


def rename_term(edit: Edit, written: str, new_written: str) -> RenameTermResult:
    """Changes the name by which the term was given: its id, or else that label."""
    vocabulary = edit.vocabulary
    old, new = own_name(edit, written), own_name(edit, new_written)
    term = vocabulary.require(old)
    if others := [other for other in vocabulary.candidates(new) if other != term]:
        raise TaxonetError(
            f"{quote(new)} already means {quote(others[0])}; to merge the two, use "
            f"`taxonet term remove {quote(term)} --into {quote(others[0])}`"
        )
    if vocabulary.coin(old) != term and old != term:
        _relabel(edit, term, old, clean_label(new))
        return {"term": term, "old": old, "new": new, "renamed": "label"}

    new = vocabulary.spelling(new)
    if new == term:
        raise TaxonetError(f"{quote(term)} has that id already")
    _move(edit, term, new, keeps_broader=True)
    for text, language, is_preferred in vocabulary.labels.get(term, ()):
        # A label that only repeats the id follows it.
        edit.label(new, new if text == term else text, language, preferred=is_preferred)
    if term in vocabulary.obsolete:
        edit.mark_obsolete(new)
    return {"term": new, "old": term, "new": new, "renamed": "id"}


def remove_term(
    edit: Edit, written: str, into: str | None = None, *, force: bool = False
) -> RemoveTermResult:
    """Its narrower terms stay beneath its broader ones. Without `into`, a term that has objects
    or mappings goes only by `force`."""
    vocabulary = edit.vocabulary
    term = vocabulary.require(own_name(edit, written))
    rules = {rule for _, rule in _rules_naming(edit, term)}
    tags = len(BitMap.union(BitMap(), *(objects for _, _, objects in _tags_of(edit, term))))
    result: RemoveTermResult = {"term": term, "into": None, "tags": tags, "rules": len(rules)}
    if into is None:
        others = sum(len(rule.tail) > 1 or bool(rule.tail[0].peer) for rule in rules)
        if (tags or others) and not force:
            raise TaxonetError(
                f"{quote(term)} is in use (tagged objects: {tags:,}; mappings and conjunctions: "
                f"{others:,}); move them with --into TERM, or drop them with --force"
            )
        _bridge(edit, term)
        _erase(edit, term)
        return result

    successor = result["into"] = vocabulary.require(own_name(edit, into))
    if successor == term:
        raise TaxonetError(f"{quote(term)} cannot be merged into itself")
    # Merging Penguin into Bird must not put Bird beneath Flightless.
    taxonomy = Taxonomy(vocabulary, read_rules(edit.connection))
    is_broader = term in taxonomy.walk([successor], ()).terms
    if is_broader:
        _bridge(edit, term)
    _move(edit, term, successor, keeps_broader=not is_broader)
    for text, language, _ in vocabulary.labels.get(term, ()):
        if all(text != label.text for label in vocabulary.labels.get(successor, ())):
            edit.label(successor, text, language, preferred=False)
    return result


def rename_peer(edit: Edit, old: str, new: str) -> RenamePeerResult:
    known = edit.peers.by_alias.get(old)
    if known is None:
        raise TaxonetError(f"no peer has the alias {old}; see `taxonet peer list`")
    if new in edit.peers.by_alias:
        raise TaxonetError(f"the alias {new} is taken; see `taxonet peer list`")
    edit.add_peer(new, known.id, known.address)
    edit.remove_peer(old)
    connection = edit.connection
    renamed = set()
    query = "SELECT head, tail, origin FROM rules WHERE instr(tail || char(10), ?)"
    for head, tail, origin in connection.execute(query, (f"\t{old}\n",)).fetchall():
        terms = tuple(Term(name, new if peer == old else peer) for name, peer in decode_tail(tail))
        _replace_rule(edit, (head, tail, origin), Rule(terms, head))
        renamed.add((head, tail))
    connection.execute("UPDATE OR REPLACE mapping_notes SET peer = ? WHERE peer = ?", (new, old))
    # So that `imports refresh` reads `--peer PREFIX=ALIAS` as before.
    for row, text in connection.execute("SELECT rowid, options FROM imports").fetchall():
        options = json.loads(text)
        if old in options.get("peers", {}).values():
            options["peers"] = {p: new if a == old else a for p, a in options["peers"].items()}
            changed = json.dumps(options, sort_keys=True), row
            connection.execute("UPDATE OR REPLACE imports SET options = ? WHERE rowid = ?", changed)
    return {"old": old, "alias": new, "id": known.id, "rules": len(renamed)}


def _relabel(edit: Edit, term: str, old: str, new: str) -> None:
    """The old label stays as a synonym, since partners may have mapped it."""
    labels = edit.vocabulary.labels.get(term, [])
    folded = " ".join(old.casefold().split())
    languages = {label.language for label in labels if label.text.casefold() == folded} or {""}
    for name in _stored(edit, "labels", "term", lambda n: edit.vocabulary.spelling(n) == term):
        for language in languages:
            edit.connection.execute(
                "DELETE FROM labels WHERE term = ? AND language = ? AND (preferred OR text = ?)",
                (name, language, new),
            )
    for text, language, is_preferred in labels:
        if is_preferred and language in languages and text != new:
            edit.label(term, text, language, preferred=False)
    for language in languages:
        edit.label(term, new, language)
    edit.note_rewrite()


def _move(edit: Edit, term: str, successor: str, *, keeps_broader: bool) -> None:
    """Gives the successor the term's rules, tags and notes, each still under its own origin."""
    connection, vocabulary = edit.connection, edit.vocabulary

    def moved(name: str) -> str:
        return successor if name == term else name

    for row, rule in _rules_naming(edit, term):
        tail = tuple(t if t.peer else Term(moved(t.name)) for t in rule.tail)
        is_kept = Term(moved(rule.head)) not in tail and (keeps_broader or rule.head == term)
        _replace_rule(edit, row, Rule(tail, moved(rule.head)) if is_kept else None)
    for name, origin, objects in _tags_of(edit, term):
        edit.replace_tags(name, origin, BitMap())
        earlier = edit.tags_by_origin(successor).get(origin, BitMap())
        edit.replace_tags(successor, origin, earlier | objects)
    for name in _stored(edit, "mapping_notes", "ours", lambda n: vocabulary.canonical(n) == term):
        # What does not belong under a term may well belong under a broader one.
        if keeps_broader:
            update = "UPDATE OR REPLACE mapping_notes SET ours = ? WHERE ours = ?"
            connection.execute(update, (successor, name))
        connection.execute("DELETE FROM mapping_notes WHERE ours = ?", (name,))
    _delete_names(edit, lambda name: vocabulary.spelling(name) == term)
    # The successor may be a former id of this very term.
    for name in _stored(edit, "redirects", "old", lambda n: vocabulary.spelling(n) == successor):
        connection.execute("DELETE FROM redirects WHERE old = ?", (name,))
        connection.execute("DELETE FROM obsolete WHERE name = ?", (name,))
    edit.note_rewrite()
    edit.declare(successor)
    edit.redirect(term, successor)


def _bridge(edit: Edit, term: str) -> None:
    """Puts the terms directly beneath this one beneath those directly above it."""
    plain = {rule for _, rule in _rules_naming(edit, term) if len(rule.tail) == 1}
    narrower = [rule.tail[0] for rule in plain if rule.head == term and not rule.tail[0].peer]
    for head in sorted(rule.head for rule in plain if rule.head != term):
        for child in narrower:
            if child.name not in (head, term):
                edit.add_rule(Rule((child,), head))


def _erase(edit: Edit, term: str) -> None:
    connection, vocabulary = edit.connection, edit.vocabulary

    def means_term(name: str) -> bool:
        return vocabulary.canonical(name) == term

    for row, _ in _rules_naming(edit, term):
        _replace_rule(edit, row, None)
    for name, origin, _ in _tags_of(edit, term):
        edit.replace_tags(name, origin, BitMap())
    _delete_names(edit, means_term)
    for table, column in (("redirects", "old"), ("mapping_notes", "ours")):
        for name in _stored(edit, table, column, means_term):
            connection.execute(f"DELETE FROM {table} WHERE {column} = ?", (name,))
    edit.note_rewrite()


def _delete_names(edit: Edit, is_wanted: Callable[[str], bool]) -> None:
    for table, column in (("terms", "name"), ("labels", "term"), ("obsolete", "name")):
        for name in _stored(edit, table, column, is_wanted):
            edit.connection.execute(f"DELETE FROM {table} WHERE {column} = ?", (name,))


def _stored(edit: Edit, table: str, column: str, is_wanted: Callable[[str], bool]) -> list[str]:
    """A term may have been stored under a former id, or as a CURIE before its prefix was known."""
    rows = edit.connection.execute(f"SELECT DISTINCT {column} FROM {table}")
    return [name for (name,) in rows if is_wanted(name)]


def _tags_of(edit: Edit, term: str) -> list[tuple[str, int, BitMap]]:
    names = _stored(edit, "tags", "term", lambda name: edit.vocabulary.canonical(name) == term)
    return [(name, *tagged) for name in names for tagged in edit.tags_by_origin(name).items()]


def _rules_naming(edit: Edit, term: str) -> Iterator[tuple[tuple[str, str, int], Rule]]:
    """Each row, and its rule with today's ids."""
    canonical = edit.vocabulary.canonical
    for row in edit.connection.execute("SELECT head, tail, origin FROM rules").fetchall():
        tail = tuple(t if t.peer else Term(canonical(t.name)) for t in decode_tail(row[1]))
        rule = Rule(tail, canonical(row[0]))
        if rule.head == term or Term(term) in tail:
            yield row, rule


def _replace_rule(edit: Edit, row: tuple[str, str, int], rule: Rule | None) -> None:
    edit.connection.execute("DELETE FROM rules WHERE head = ? AND tail = ? AND origin = ?", row)
    if rule is not None:
        values = rule.head, encode_tail(rule.tail), row[2]
        edit.connection.execute("INSERT OR IGNORE INTO rules VALUES (?, ?, ?)", values)
