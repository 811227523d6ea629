"""Turns mappings between vocabularies into the rules whose head is this node's."""

from collections.abc import Container, Iterable
from functools import cached_property
from typing import NamedTuple

from ...source.notes import Note, NoteKind, is_rejected
from ...source.rows import read_shared
from ...source.terms import GLOBAL, Rule, Term
from ..intake import Intake
from ..iris import namespace, obo_iri, unmint
from .predicates import BROAD, NARROW

NEGATED = "a negated mapping"

_NAMED_STRANGERS = 8


class Mapping(NamedTuple):
    """`subject broad object` means `subject <= object`."""

    line: int
    subject: str
    direction: str
    object: str
    labels: tuple[str, str] = ("", "")
    is_negated: bool = False
    is_partners: bool = False  # a row of the partner's own export

    def __str__(self) -> str:
        return f"{self.subject} {'Not ' * self.is_negated}{self.direction} {self.object}"


class Owners:
    """Tells other peers' terms by `--peer`, or by the peer id in an IRI that Taxonet made."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        stems = {}
        for given, alias in intake.options.peers.items():
            stem = given.strip("<> ")
            stem += "" if ":" in stem else ":"
            stems[stem] = stems[intake.spelling(stem + "x")[:-1]] = alias
        self._stems = sorted(stems.items(), key=lambda item: -len(item[0]))

    def alias(self, written: str) -> str | None:
        """Empty for a term that is said to be ours, and None where nothing is said."""
        intake, peers = self._intake, self._intake.edit.peers
        alias = None
        if self._stems:
            name = intake.spelling(written)
            forms = (written, intake.expand(written), name, obo_iri(name) or name)
            claims = (a for stem, a in self._stems if any(f.startswith(stem) for f in forms))
            alias = next(claims, None)
        if alias is None and (minter := unmint(intake.expand(written)).peer):
            is_named = minter in peers.by_id or minter == intake.options.own_id
            alias = peers.alias_of(minter) if is_named else None
        return "" if alias and peers.id_of(alias) == intake.options.own_id else alias


def take_mappings(intake: Intake, mappings: Iterable[Mapping], own: Container[str] = ()) -> None:
    """`own` has the terms that the same file declares."""
    _Taker(intake, own).take(list(mappings))


class _Taker:
    def __init__(self, intake: Intake, own: Container[str]) -> None:
        self.intake = intake
        self.own = own
        self.owners = Owners(intake)
        self.vocabulary = intake.edit.vocabulary
        self.adopted: set[str] = set()  # namespaces
        self.unclaimed: dict[str, int] = {}
        self.aliases: dict[str, str | None] = {}

    def take(self, mappings: list[Mapping]) -> None:
        intake = self.intake
        self.assign_owners([mapping for mapping in mappings if not mapping.is_negated])
        intake.keep_prefixes(intake.expand(end) for end, a in self.aliases.items() if a == "")
        for mapping in mappings:
            intake.line = mapping.line
            if not mapping.is_negated:
                self.take_one(mapping)
        # Last, since what a file denies must not decide whose its other terms are.
        if denials := [mapping for mapping in mappings if mapping.is_negated]:
            self.assign_owners(denials)
            for mapping in denials:
                intake.line = mapping.line
                self.take_denial(mapping)

    def assign_owners(self, mappings: list[Mapping]) -> None:
        for mapping in mappings:
            self.intake.line = mapping.line
            for end in (mapping.subject, mapping.object):
                if end not in self.aliases:
                    self.aliases[end] = "" if end in self.own else self.owners.alias(end)
        # What faces a partner's term is ours, unless the file shows us to be another party.
        facing = {
            end
            for m in mappings
            for end, other in ((m.subject, m.object), (m.object, m.subject))
            if self.aliases[other] and not self.aliases[end]
        }
        if any(self.aliases[end] == "" or self.is_held(end) for end in facing):
            facing.clear()
        self.adopted |= {namespace(self.intake.expand(end)) for end in facing}
        for end, alias in self.aliases.items():
            if alias is None and (
                self.is_held(end) or namespace(self.intake.expand(end)) in self.adopted
            ):
                self.aliases[end] = ""

    def is_held(self, written: str) -> bool:
        """Whether this node has the term, or others of its namespace, or shares that."""
        if unmint(self.intake.expand(written)).peer:
            return False  # equal names on two peers are unrelated
        forms = (written, self.intake.spelling(written))
        return any(
            form in self.vocabulary.terms
            or namespace(form) in self.namespaces
            or form.startswith(self.shared)
            for form in forms
        )

    @cached_property
    def namespaces(self) -> set[str]:
        return set(map(namespace, self.vocabulary.terms)) - {""}

    @cached_property
    def shared(self) -> tuple[str, ...]:
        names = [GLOBAL, *read_shared(self.intake.edit.connection)]
        return tuple(name if "://" in name else f"{name}:" for name in names)

    def take_one(self, mapping: Mapping) -> None:
        intake = self.intake
        ends = mapping.subject, mapping.object
        if strangers := sorted({namespace(end) for end in ends if self.aliases[end] is None}):
            self.skip_strangers(strangers, str(mapping))
            return
        if all(self.aliases[end] for end in ends):
            intake.skip("between other peers' terms", str(mapping))
            return
        subject, target = map(self.term, ends, mapping.labels)
        pairs = [(subject, target)] * (mapping.direction != NARROW)
        pairs += [(target, subject)] * (mapping.direction != BROAD)
        if intake.options.reverse and all(broader.peer for _, broader in pairs):
            pairs = [(broader, narrower) for narrower, broader in pairs]
        ours = [(narrower, broader) for narrower, broader in pairs if not broader.peer]
        intake.partner_rules += [pair for pair in pairs if pair not in ours]
        if not ours:
            intake.skip("the broader term is the partner's, so the rule is too", str(mapping))
            if mapping.is_partners:
                intake.mapping_note(Note(NoteKind.COUNTERPART, pairs[0][1], pairs[0][0].name))
            # The partner will ask for our term, which it must find.
            intake.declare(pairs[0][0].name)
        for narrower, broader in ours:
            rule = Rule((narrower,), broader.name)
            if is_rejected(intake.edit.connection, rule, intake.edit.peers):
                intake.skip("rejected here; `taxonet rule unreject` takes that back", str(rule))
            else:
                intake.rule(rule.tail, rule.head)

    def take_denial(self, mapping: Mapping) -> None:
        """Only the denial of the very rule rejects it: terms that differ may still be nested."""
        intake = self.intake
        narrower, broader = mapping.subject, mapping.object
        if mapping.direction == NARROW:
            narrower, broader = broader, narrower
        alias = self.aliases[narrower]
        if mapping.direction in (BROAD, NARROW) and alias and self.aliases[broader] == "":
            theirs = Term(intake.spelling(narrower), alias)
            intake.report.negative += 1
            intake.mapping_note(Note(NoteKind.REJECTED, theirs, intake.id(broader)))
        else:
            intake.skip_negative(NEGATED, str(mapping))

    def skip_strangers(self, stems: list[str], text: str) -> None:
        listed = " or ".join(stem.removesuffix(":") for stem in stems)
        self.unclaimed.setdefault(listed, len(self.unclaimed))
        listed = listed if listed and self.unclaimed[listed] < _NAMED_STRANGERS else "a namespace"
        self.intake.skip(f"no --peer PREFIX=ALIAS says who has {listed}", text)

    def term(self, written: str, label: str) -> Term:
        intake = self.intake
        if alias := self.aliases[written]:
            term = Term(intake.spelling(written), alias)
            if label:
                intake.foreign_labels[term] = label
            return term
        name = intake.id(written)
        known = intake.edit.vocabulary.terms
        if name not in known:
            intake.label(name, label, preferred=False)
            if known:
                intake.warn_once("not in the vocabulary, so declared as a new term", name)
        return Term(name)
