"""Where every reader hands in one file's statements, to be cleaned, stored and counted."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator, Mapping

from ..errors import TaxonetError
from ..source.edit import Edit
from ..source.notes import Note, NoteKind, add_note
from ..source.records import Fields, Place
from ..source.terms import GLOBAL, Rule, Term, clean_id, clean_label, quote
from ..source.vocabulary import OBO
from .document import UNDECODED, Document, Unreadable
from .iris import MINTED, OBO_PREFIXES, unmint
from .options import ImportOptions
from .report import Counts, FileReport
from .samples import SAMPLED_RECORDS, sample_record, sample_sentences

_NO_FIELDS = ("", "", "", "", "")
_SCHEMES = ("http", "https", "urn")
_WEB = ("http://", "https://")
_BRACKETED_IRI = re.compile(r"<([A-Za-z][\w+.-]*:[^<>\s]*)>")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
_MAPPING_NOTES = {
    NoteKind.REJECTED: "remembered as rejected",
    NoteKind.COUNTERPART: "the partner's mapping, which `taxonet suggest` will offer in reverse",
}


class Intake:
    """Readers keep `line` up to date, so that every error and example can name its place."""

    def __init__(
        self, edit: Edit, document: Document, options: ImportOptions, report: FileReport
    ) -> None:
        self.edit = edit
        self.document = document
        self.options = options
        self.report = report
        self.line = 0
        self.member = ""  # the file being read, in a folder or an archive
        self.first_rejection = ""
        self.prefixes: dict[str, str] = {}
        self.restores_names = False  # in formats where `export` must write a name as an IRI
        self.foreign_labels: dict[Term, str] = {}
        self.partner_rules: list[tuple[Term, Term]] = []
        self._terms: set[str] = set()
        self._obo_prefixes = set(OBO_PREFIXES)
        self._rules: dict[Rule, None] = {}
        self._warned: set[tuple[str, str]] = set()
        self._before = Counts(edit.terms_added, 0, edit.tags_added)
        self._written_object = self._object = ""
        self._sample: tuple[str, Fields] | None = None
        self._sample_rank = -1
        edit.new_records.on_two_titles = self._warn_of_two_titles

    def lines(self) -> Iterator[str]:
        for number, line in enumerate(self.document.lines(), 1):
            self.line = number
            yield line

    @property
    def place(self) -> str:
        """What follows the file's name in an error."""
        line = f"{self.report.unit} {self.line}" if self.line else ""
        return "".join(f", {part}" for part in (self.member, line) if part)

    def skip(self, reason: str, text: str, count: int = 1) -> None:
        self.report.skipped.add(reason, self.line, self._placed(text), count)

    def reject(self, reason: str, cause: str | TaxonetError, name: str = "") -> None:
        """Leaves out a bad cell or record, or with --strict refuses the file."""
        if isinstance(cause, Unreadable):
            raise cause
        cause = f"{name}: {cause}" if name else cause
        if self.options.strict:
            raise Unreadable(str(cause))
        self.first_rejection = self.first_rejection or f"{self.place}: {cause}"
        self.skip(reason, str(cause))

    def warn_mended(self, reason: str, text: str) -> None:
        if self.options.strict:
            raise Unreadable(f"{reason}: {text[:80]!r}")
        self.warn(f"{reason}, which was mended", text)

    def note(self, reason: str, text: str) -> None:
        self.report.notes.add(reason, self.line, self._placed(text))

    def _placed(self, text: str) -> str:
        return f"{self.member}: {text}" if self.member else text

    def skip_negative(self, reason: str, text: str) -> None:
        self.report.negative += 1
        self.skip(reason, text)

    def warn(self, reason: str, text: str) -> None:
        self.report.warnings.add(reason, self.line, self._placed(text))

    def warn_once(self, reason: str, name: str) -> None:
        if (reason, name) not in self._warned:
            self._warned.add((reason, name))
            self.warn(reason, name)

    # Names

    def text(self, text: str) -> str:
        if not text.isascii() and UNDECODED.search(text):
            raise self.document.undecodable(text)
        return text

    def mended(self, text: str) -> str:
        """Without control characters. Most are Windows punctuation that was read as Latin-1."""
        if text.isprintable() or not _CONTROL.search(self.text(text)):
            return text
        self.warn_mended("a control character", text)
        return _CONTROL.sub(_punctuation, text)

    def expand(self, written: str) -> str:
        """Within a file, its own prefixes win over the node's."""
        name = clean_id(self.text(written), "term")
        prefix, colon, rest = name.partition(":")
        if colon and prefix in self.prefixes and not rest.startswith("//"):
            return self.prefixes[prefix] + rest
        return name

    def spelling(self, written: str) -> str:
        name = self.expand(written)
        if self.restores_names and name.startswith(MINTED):
            name = clean_id(unmint(name).name, "term")
        spelling = self.edit.vocabulary.spelling(name)
        if name.startswith(OBO) and spelling != name:
            self.keep_obo_prefix(spelling.partition(":")[0])
        return spelling

    def keep_obo_prefix(self, prefix: str) -> None:
        """Such IRIs are stored as CURIEs, which `export` must be able to turn back."""
        if prefix not in self._obo_prefixes:
            self._obo_prefixes.add(prefix)
            self.edit.prefix(prefix, f"{OBO}{prefix}_")

    def id(self, written: str) -> str:
        """Today's id for something that can only be an id."""
        return self.edit.vocabulary.canonical(self.spelling(written))

    def term(self, written: str) -> str:
        """Today's id for an id or a label."""
        return self.edit.term(self.expand(written))

    # Statements

    def prefix(self, prefix: str, iri: str, *, keep: bool = True) -> None:
        """With `keep`, queries and later files can use the prefix too."""
        if prefix == GLOBAL or prefix in _SCHEMES:
            return
        self.prefixes[prefix] = iri
        if keep:
            self.edit.prefix(self.text(prefix), self.text(iri))
            if (earlier := self.edit.vocabulary.prefixes.get(prefix, iri)) != iri:
                self.warn("a prefix keeps its earlier meaning outside this file", earlier)

    def keep_prefixes(self, iris: Iterable[str]) -> None:
        """Keeps those of the file's prefixes that abbreviate these, of the many it may bind."""
        ordered = sorted(iri for iri in iris if not iri.startswith(MINTED))
        for prefix, stem in list(self.prefixes.items()):
            place = bisect_left(ordered, stem)
            if stem and place < len(ordered) and ordered[place].startswith(stem):
                self.prefix(prefix, stem)
        self.edit.reread_vocabulary()

    def redirects(self, redirects: Mapping[str, str]) -> None:
        """An old id is not declared, but the term that it leads to is."""
        for old, new in redirects.items():
            if self.spelling(old) != self.spelling(new):
                self.edit.redirect(self.spelling(old), self.spelling(new))
        if redirects:
            self.edit.reread_vocabulary()
        for old in redirects:
            self.declare(self.id(old))

    def declare(self, term: str) -> None:
        self._terms.add(term)
        self.edit.declare(term)

    def label(self, term: str, text: str, language: str = "", *, preferred: bool = True) -> None:
        language = re.sub("[^A-Za-z0-9]+", "-", language)
        self.edit.label(term, self.text(text), language, preferred=preferred)

    def rule(self, tail: Iterable[Term], head: str, unnamed: Container[str] = ()) -> None:
        rule = Rule(tuple(sorted(set(tail))), head)
        if rule in self._rules:
            return
        if Term(head) in rule.tail:
            for term in rule.tail:
                if not term.peer:
                    self.declare(term.name)
            self.skip("puts a term beneath itself", str(rule))
            return
        self._rules[rule] = None
        self._terms.update([head, *(term.name for term in rule.tail if not term.peer)])
        self.report.added.rules += self.edit.add_rule(rule, unnamed)

    @property
    def has_rules(self) -> bool:
        return bool(self._rules)

    def object_id(self, written: str) -> str:
        prefix = self.options.object_prefix
        name = clean_id(self.text(written), "object id")
        return name if name.startswith(prefix) else clean_id(prefix + name, "object id")

    def mapping_note(self, note: Note) -> None:
        add_note(self.edit.connection, note, self.edit.origin)
        self.note(_MAPPING_NOTES[note.kind], f"{note.theirs} and {quote(note.ours)}")

    def object(self, written: str) -> str:
        if written != self._written_object or not written:  # an object's rows tend to be adjacent
            name = self.object_id(written)
            if name.isdecimal() and not self.options.object_prefix:
                self.warn(
                    "object ids are bare numbers, which merge with the same numbers on other "
                    "peers; unless they are ISBNs or the like, make them yours with "
                    "--object-prefix, such as --object-prefix museum:",
                    name,
                )
            self._written_object, self._object = written, name
        return self._object

    def tag(self, object_id: str, term: str) -> None:
        self.report.taken.tags += 1
        self._terms.add(term)
        self.edit.tag(object_id, term)

    def tag_all(self, positions: "array[int]", term: str) -> None:
        """Tags the objects at these positions among the edit's buffered ones."""
        self.report.taken.tags += len(positions)
        self._terms.add(term)
        self.edit.tag_buffer(term).extend(positions)

    def record(
        self,
        object_id: str,
        title: str = "",
        creator: str = "",
        date: str = "",
        link: str = "",
        image: str = "",
    ) -> None:
        fields = (
            title and self._line_of(title),
            creator and self._line_of(creator),
            date and self._line_of(date),
            link and self._address(link),
            image and self._address(image),
        )
        position = self.edit.position(object_id)
        self.edit.new_records.add(position, object_id, fields, self.member or self.line)
        if position < SAMPLED_RECORDS and (rank := sum(map(bool, fields))) > self._sample_rank:
            self._sample = object_id, fields
            self._sample_rank = rank

    def _line_of(self, text: str) -> str:
        if text.isascii() and text.isprintable() and "  " not in text and len(text) < 500:
            return text.strip()
        try:
            return clean_label(self.mended(text))
        except TaxonetError as error:
            self.reject("a cell that cannot be decoded", error)
            return ""

    def _address(self, text: str) -> str:
        """Only the web's, since other people's browsers will follow it."""
        address = unbracketed(self._line_of(text))
        if address and not address[:8].lower().startswith(_WEB):
            self.skip("a link or image that is no http or https address", address)
            return ""
        return address

    def _warn_of_two_titles(self, object_id: str, *titles: tuple[Place, str]) -> None:
        both = " and ".join(
            f"{title[:60]!r} ({place if isinstance(place, str) else f'{self.report.unit} {place}'})"
            for place, title in titles
        )
        self.report.warnings.add(
            "one id has different titles, so different objects may have merged; "
            "see --object-column",
            titles[1][0] if isinstance(titles[1][0], int) else 0,
            f"{object_id}: {both}",
        )

    # The end

    def next_member(self) -> None:
        """Lets the next file of a folder use all that the earlier ones said."""
        self._flush()
        self.edit.reread_vocabulary()
        self.prefixes.clear()
        self.restores_names = False

    def _flush(self) -> None:
        self.report.records += len(self.edit.buffered_objects)
        self._describe_sample()
        self._sample = None
        self._sample_rank = -1
        self.edit.flush()

    def finish(self) -> None:
        self.line = 0
        self.member = ""
        self._flush()
        self.edit.new_records.on_two_titles = None
        self._warn_of_labels_used_too_early()
        taken, added = self.report.taken, self.report.added
        taken.terms, taken.rules = len(self._terms), len(self._rules)
        added.terms = self.edit.terms_added - self._before.terms
        added.tags = self.edit.tags_added - self._before.tags

    def _describe_sample(self) -> None:
        first = next(iter(self.edit.buffered_objects), None)
        if first is None or self.report.sample_record:
            return
        self.report.sample_record = sample_record(self.edit, *(self._sample or (first, _NO_FIELDS)))

    def _warn_of_labels_used_too_early(self) -> None:
        """A catalogue that came before its vocabulary made terms of its own out of the labels."""
        connection, origin = self.edit.connection, self.edit.origin
        labels = connection.execute("SELECT text FROM labels WHERE origin = ?", (origin,))
        if not (folded := {text.casefold() for (text,) in labels}):
            return
        for term, path in connection.execute(
            "SELECT term, path FROM tags JOIN origins ON id = origin WHERE origin != ? ORDER BY 1",
            (origin,),
        ):
            if term not in self._terms and term.casefold() in folded:
                self.warn(
                    f"{path} came first, so its tags are not linked to the terms with these "
                    "labels; import it again with --replace",
                    term,
                )

    def sample_rules(self, languages: list[str]) -> None:
        self.edit.reread_vocabulary()
        self.report.samples = sample_sentences(
            self._rules, self.partner_rules, self.edit.vocabulary, self.foreign_labels, languages
        )


def unbracketed(written: str) -> str:
    """`<IRI>` and `IRI` are one id."""
    match = written.startswith("<") and _BRACKETED_IRI.fullmatch(written)
    return match[1] if match else written


def _punctuation(control: re.Match[str]) -> str:
    meant = control[0].encode("latin-1").decode("cp1252", "ignore")
    return meant if meant and meant.isprintable() else " "


def refuse_foreign(term: Term) -> str:
    if term.peer:
        raise TaxonetError(
            f"{term} is another peer's term; if the @ is part of the name, "
            f"write {quote(f'{term.name}@{term.peer}')}"
        )
    return term.name
