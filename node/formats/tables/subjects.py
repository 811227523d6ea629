"""From the subjects that a file names to terms.

Readers only collect each name's objects. What a name means is settled at the end, when all its
spellings and all its places in a hierarchy are known.
"""

import re
from array import array
from collections import Counter
from collections.abc import Sequence

from ...errors import TaxonetError
from ...source.terms import Term, clean_id, clean_label
from ...source.vocabulary import is_identifier, variant_key
from ..intake import Intake, unbracketed
from .cells import is_null, skip_ambiguous
from .json_values import Step
from .paths import Tree, split_path

_LABEL_AND_IRI = re.compile(r"(.+?)\s*[\[(<](https?://[^\s<>\[\]]+)[\])>]")
_SUBDIVISION = re.compile(r"(?<=[^\s-])\s*--\s*(?=[^\s-])")


class Subjects:
    """`A--B` is beneath `A` if that is a term anyway; `adds_main_headings` makes it one."""

    def __init__(self, intake: Intake, *, adds_main_headings: bool = False) -> None:
        self._intake = intake
        self._adds_main_headings = adds_main_headings
        self._tagged: dict[str | tuple[Step, ...], array[int]] = {}
        self._places: list[tuple[str, int]] = []  # where each was first met
        self._spellings: dict[str, str] = {}  # of each new term, by variant key
        self._terms: dict[str, str | None] = {}
        self._identified: dict[Step, str] = {}
        self._names_by_id: dict[str, str] = {}
        others = "SELECT 1 FROM terms WHERE origin != ?", (intake.edit.origin,)
        self._has_vocabulary = bool(intake.edit.connection.execute(*others).fetchone())

    def objects(self, subject: str | tuple[Step, ...]) -> "array[int]":
        """For a name, or a path of ids and names. Append the positions of its objects."""
        found = self._tagged.get(subject)
        if found is None:
            found = self._tagged[subject] = array("I")
            self._places.append((self._intake.member, self._intake.line))
        return found

    def finish(self) -> None:
        intake = self._intake
        named = []
        for (subject, positions), place in zip(self._tagged.items(), self._places, strict=True):
            intake.member, intake.line = place
            try:
                if isinstance(subject, str):
                    named.append((split_path(intake, subject), positions, place))
                elif all(term_id for term_id, _ in subject):
                    self._tag(positions, self._add_identified(subject))
                else:
                    texts = (intake.mended(name or term_id) for term_id, name in subject)
                    path = tuple(clean_id(" ".join(text.split()), "term") for text in texts)
                    named.append((path, positions, place))
            except TaxonetError as error:
                intake.reject("an unusable subject", error)
        if self._identified:
            intake.edit.reread_vocabulary()
        self._choose_spellings([(path, len(positions)) for path, positions, _ in named])
        intake.member, intake.line = "", 0
        paths = {path: tuple(map(self._step, path)) for path, _, _ in named if len(path) > 1}
        tree = Tree(intake, paths.values())
        for path, positions, (intake.member, intake.line) in named:
            if path in paths:
                self._tag(positions, tree.add(paths[path]))
            elif is_null(intake, path[0]):
                intake.skip("a cell that stands for no value", path[0], len(positions))
            elif term := self._term(path[0]):
                self._tag(positions, term)
            else:
                skip_ambiguous(intake, path[0], len(positions))
        intake.member = ""
        self._tagged.clear()
        self._places.clear()

    def _tag(self, positions: "array[int]", term: str) -> None:
        if positions:
            self._intake.tag_all(positions, term)

    # Subjects with ids

    def _add_identified(self, path: tuple[Step, ...]) -> str:
        above = ""
        for step in path:
            if step not in self._identified:
                self._identified[step] = self._identify(*step)
            term = self._identified[step]
            if above:
                self._intake.rule([Term(term)], above)
            above = term
        return above

    def _identify(self, written: str, name: str) -> str:
        """A bare id such as 91 is the term's own, unless it already means something else."""
        intake = self._intake
        vocabulary = intake.edit.vocabulary
        name = clean_label(intake.mended(name))
        term = intake.id(unbracketed(written)) if name else intake.term(unbracketed(written))
        labels = {variant_key(label.text) for label in vocabulary.labels.get(term, ())}
        if name and not is_identifier(term):
            key = variant_key(name)
            if key not in (labels or {self._names_by_id.setdefault(term, key)}):
                term = clean_id(f"{name} ({written})", "term")
                labels = set()
                intake.warn("a subject's id is another's too, so its name was added to it", term)
        intake.declare(term)
        if not labels:
            intake.label(term, name)
        return term

    # Free text

    def _choose_spellings(self, paths: Sequence[tuple[tuple[str, ...], int]]) -> None:
        """Among variants, the commonest one without a final full stop."""
        uses: Counter[str] = Counter()
        for path, count in paths:
            for name in path:
                uses[name] += count
        for name in sorted(uses, key=lambda name: (name.endswith("."), -uses[name])):
            if not is_identifier(name):
                self._spellings.setdefault(self._key(name), name)

    def _key(self, name: str) -> str:
        return name if self._intake.options.keep_variants else variant_key(name)

    def _step(self, name: str) -> str:
        known = self._known(name)
        if len(known) == 1 and not self._intake.edit.vocabulary.candidates(name):
            return known[0]
        return name if known else self._spelling(name)

    def _spelling(self, name: str) -> str:
        return name if is_identifier(name) else self._spellings.setdefault(self._key(name), name)

    def _known(self, name: str) -> Sequence[str]:
        vocabulary = self._intake.edit.vocabulary
        if not vocabulary.terms:
            return ()
        if found := vocabulary.candidates(name):
            return found
        if name.startswith(("http://", "https://")):
            rest = name.partition("://")[2].removesuffix("/").removesuffix(".html")
            forms = (f"{scheme}://{rest}{end}" for scheme in ("http", "https") for end in ("", "/"))
            found = next(filter(None, map(vocabulary.candidates, forms)), ())
        elif not (self._intake.options.keep_variants or is_identifier(name)):
            found = vocabulary.variants(name)
        if len(found) == 1:
            self._intake.note("variants were joined", f"{name} → {found[0]}")
        return found

    def _term(self, name: str) -> str | None:
        """None for a label that several terms have."""
        if name not in self._terms:
            known = self._known(name)
            if len(known) == 1 and known[0] in self._intake.edit.vocabulary.obsolete:
                self._intake.warn("an obsolete term", name)
            self._terms[name] = None if len(known) > 1 else known[0] if known else self._new(name)
        return self._terms[name]

    def _new(self, name: str) -> str | None:
        intake = self._intake
        if labelled := _LABEL_AND_IRI.fullmatch(name):
            term = self._term(labelled[2])
            if term and not intake.edit.vocabulary.labels.get(term):
                intake.label(term, labelled[1])
            return term
        spelling = self._spelling(name)
        if spelling != name:
            term = self._term(spelling)
            if term == spelling:
                intake.note("variants were joined", f"{name} → {spelling}")
                intake.label(term, spelling)  # labels are found in any case
                if name.casefold() != spelling.casefold():
                    intake.label(term, name, preferred=False)
            return term
        term = intake.edit.vocabulary.coin(name)
        if above := self._main_heading(name):
            intake.rule([Term(term)], above)
        elif self._has_vocabulary:
            intake.warn("not in the vocabulary, so declared as a new term", name)
        return term

    def _main_heading(self, name: str) -> str | None:
        if is_identifier(name) or self._intake.options.path_separator is not None:
            return None
        for mark in reversed(list(_SUBDIVISION.finditer(name))):
            shorter = name[: mark.start()]
            is_term = self._key(shorter) in self._spellings or self._known(shorter)
            if is_term or self._adds_main_headings:
                return self._term(shorter)
        return None
