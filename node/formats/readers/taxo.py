"""Reads `.taxo`: a rule or a keyword statement on each line.

Names are settled before they are used, so the order of the lines does not matter.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from ....overlay.ids import is_peer_id
from ...errors import TaxonetError
from ...source.notes import Note, NoteKind
from ...source.records import FIELDS
from ...source.syntax import parse_rule, tokenize
from ...source.terms import Term
from ..intake import Intake, refuse_foreign

KNOWN_PEERS = "known-peers"


def read_taxo(intake: Intake) -> None:
    _Reader(intake).read()


class _Reader:
    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.edit = intake.edit
        self.unnamed: set[str] = set()
        self.meaning = cache(intake.term)  # asked only once the names are settled

    def read(self) -> None:
        for stage in (_SETTINGS, _NAMES, _USES):
            for line in self.intake.lines():
                # The first word puts most lines in their stage without the cost of parsing.
                keyword = next(iter(line.split(maxsplit=1)), "").lower()
                if keyword in stage or stage is _USES:
                    self.statement(line.rstrip(), keyword, stage)
            if stage is not _USES:
                self.edit.reread_vocabulary()

    def statement(self, line: str, keyword: str, stage: "dict[str, _Form]") -> None:
        if keyword.startswith("#") or (keyword in _FORMS.keys() - stage and "<=" not in line):
            return
        try:
            tokens = tokenize(line)[:-1]
        except TaxonetError:
            self.intake.text(line)
            raise
        if any(token.kind == "<=" for token in tokens):
            if stage is _USES:
                self.rule(line)
        elif form := stage.get(keyword):
            words = [token.term for token in tokens[1:]]
            if any(token.kind != "term" for token in tokens) or len(words) not in form.lengths:
                raise TaxonetError(
                    f'expected `{keyword} {form.usage}`; a name with spaces goes in "quotes"'
                )
            form.read(self, *words)
        elif tokens and keyword not in _FORMS:
            raise TaxonetError(
                f"{line.strip()[:80]!r} is not a rule (narrower <= broader), "
                f"and starts with none of: {', '.join(sorted(_FORMS))}"
            )

    def rule(self, line: str) -> None:
        for tail, head in parse_rule(line):
            terms = [Term(name, peer) if peer else Term(self.meaning(name)) for name, peer in tail]
            self.intake.rule(terms, self.meaning(head), self.unnamed)

    def spelling(self, term: Term) -> str:
        return self.intake.spelling(refuse_foreign(term))

    def prefix(self, prefix: Term, iri: Term) -> None:
        self.intake.prefix(refuse_foreign(prefix).removesuffix(":"), refuse_foreign(iri))

    def peer(self, alias: Term, *details: Term) -> None:
        name, words = refuse_foreign(alias), list(map(refuse_foreign, details))
        known = self.edit.peers.by_alias.get(name)
        if not words:
            self.unnamed.add(name)
        elif known and known.id != words[0]:
            raise TaxonetError(
                f"the alias {name} already means {known.id}, and a file cannot change that; "
                "use `taxonet peer add` if the file is right"
            )
        elif not known or (words[1:] and not known.address):
            self.edit.add_peer(name, *words)

    def blocked(self, peer: Term) -> None:
        if not is_peer_id(refuse_foreign(peer)):
            raise TaxonetError(f"{peer} is not a peer id")
        self.edit.block(peer.name)

    def shared(self, namespace: Term, limit: Term | None = None) -> None:
        if limit not in (None, Term(KNOWN_PEERS)):
            raise TaxonetError(f"only {KNOWN_PEERS} can follow the namespace, not {limit}")
        self.edit.share(refuse_foreign(namespace), limited=limit is not None)

    def term(self, term: Term) -> None:
        self.intake.declare(self.spelling(term))

    def label(self, term: Term, text: Term) -> None:
        self.intake.label(self.spelling(term), text.name, text.peer)

    def synonym(self, term: Term, text: Term) -> None:
        self.intake.label(self.spelling(term), text.name, text.peer, preferred=False)

    def obsolete(self, term: Term) -> None:
        self.edit.mark_obsolete(self.spelling(term))

    def redirect(self, old: Term, new: Term) -> None:
        self.edit.redirect(self.spelling(old), self.spelling(new))

    def tag(self, object_id: Term, *terms: Term) -> None:
        name = self.intake.object(refuse_foreign(object_id))
        for term in terms:
            self.intake.tag(name, self.meaning(refuse_foreign(term)))

    def note(self, theirs: Term, ours: Term, *, kind: NoteKind) -> None:
        if not theirs.peer:
            raise TaxonetError(f"{theirs} should be a peer's term, as in Alato@rome")
        if theirs.peer not in self.unnamed:
            self.edit.peers.id_of(theirs.peer)
        self.intake.mapping_note(Note(kind, theirs, self.meaning(refuse_foreign(ours))))

    def record(self, object_id: Term, text: Term | None = None, *, field: str = "") -> None:
        texts = [refuse_foreign(text) if text and name == field else "" for name in FIELDS]
        self.intake.record(self.intake.object(refuse_foreign(object_id)), *texts)


class _Form(NamedTuple):
    read: Callable[..., None]
    usage: str
    lengths: range = range(2, 3)


_ONE = range(1, 2)
_SETTINGS = {
    "prefix": _Form(_Reader.prefix, "PREFIX <IRI>"),
    "peer": _Form(_Reader.peer, "ALIAS [ID [HOST:PORT]]", range(1, 4)),
    "blocked": _Form(_Reader.blocked, "ID", _ONE),
    "shared": _Form(_Reader.shared, f"NAMESPACE [{KNOWN_PEERS}]", range(1, 3)),
}
_NAMES = {
    "term": _Form(_Reader.term, "TERM", _ONE),
    "label": _Form(_Reader.label, 'TERM "TEXT"[@LANGUAGE]'),
    "synonym": _Form(_Reader.synonym, 'TERM "TEXT"[@LANGUAGE]'),
    "obsolete": _Form(_Reader.obsolete, "TERM", _ONE),
    "redirect": _Form(_Reader.redirect, "OLD NEW"),
}
_USES = {
    "tag": _Form(_Reader.tag, "OBJECT TERM...", range(2, 1 << 32)),
    **{str(k): _Form(partial(_Reader.note, kind=k), "THEIRS@ALIAS OURS") for k in NoteKind},
    "record": _Form(_Reader.record, "OBJECT", _ONE),
    **{name: _Form(partial(_Reader.record, field=name), 'OBJECT "TEXT"') for name in FIELDS},
}
_FORMS = _SETTINGS | _NAMES | _USES
KEYWORDS = frozenset(_FORMS)
