"""From MARC headings to terms.

A heading is one term however it is punctuated, and whether or not a field gives its IRI. The
same words in two thesauri are two terms. The id is the IRI if any field has one. Otherwise it is
the heading itself, with the thesaurus in brackets unless that is LCSH: `Education (cgpa)`.
"""

from array import array
from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

from ...errors import TaxonetError
from ...source.terms import Term, clean_id
from ...source.vocabulary import is_identifier, variant_key
from ..intake import Intake
from . import thesauri
from .headings import Heading
from .thesauri import LCSH, UNNAMED

_CATALOGUE_FORMATS = ("marc", "marcxml", "oai")


class _Key(NamedTuple):
    thesaurus: str
    is_genre: bool
    text: str


class HeadingTerms:
    """Collects headings, and settles what each means once all have been met."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._tagged: dict[Heading, array[int]] = {}
        self._places: list[tuple[str, int]] = []
        self._synonyms: set[tuple[Heading, str]] = set()
        self._spellings: dict[_Key, Counter[str]] = defaultdict(Counter)
        self._iris: dict[_Key, Counter[str]] = defaultdict(Counter)
        self._terms: dict[_Key, str] = {}
        self._labelled: set[str] = set()
        self._shown: set[str] = set()

    def objects(self, heading: Heading) -> "array[int]":
        """Append the positions of its objects."""
        found = self._tagged.get(heading)
        if found is None:
            found = self._tagged[heading] = array("I")
            self._places.append((self._intake.member, self._intake.line))
        return found

    def synonym(self, heading: Heading, text: str) -> None:
        self._synonyms.add((heading, text))

    def term(self, heading: Heading) -> str | None:
        """After `finish`."""
        return self._terms.get(self._key(heading, len(heading.steps)))

    def finish(self) -> None:
        intake = self._intake
        entries = list(zip(self._tagged.items(), self._places, strict=True))
        for (heading, positions), _ in entries:
            for end in range(1, len(heading.steps) + 1):
                spellings = self._spellings[self._key(heading, end)]
                spellings["--".join(heading.steps[:end])] += len(positions)
        self._collect_iris()
        # Of terms with one name, the first keeps it as its label.
        entries.sort(key=lambda e: (e[0][0].thesaurus != LCSH, e[0][0].is_genre, -len(e[0][1])))
        for (heading, positions), (intake.member, intake.line) in entries:
            try:
                for term in self._add(heading):
                    if positions:
                        intake.tag_all(positions, term)
            except TaxonetError as error:
                intake.reject("an unusable subject", error)
        for heading, text in sorted(self._synonyms):
            if known := self.term(heading):
                intake.label(known, text, preferred=False)
        intake.member, intake.line = "", 0

    def _key(self, heading: Heading, end: int) -> _Key:
        steps = heading.steps[:end]
        text = "--".join(steps if self._intake.options.keep_variants else map(variant_key, steps))
        # A heading of no named thesaurus is taken for the LCSH one, which it is usually meant as.
        return _Key(heading.thesaurus or LCSH, heading.is_genre, text)

    def _collect_iris(self) -> None:
        """Some systems give a subdivided heading the IRI of its main heading.

        So an IRI that is given to several headings belongs to the steps that they all share.
        """
        uses = defaultdict(list)
        for heading in self._tagged:
            if heading.iri:
                uses[heading.iri].append(heading)
        for iri, headings in uses.items():
            first = headings[0]
            known = self._intake.edit.vocabulary.label(iri) or ""
            shared = min(heading.identified for heading in headings)
            while shared and len({self._key(h, shared).text for h in headings}) > 1:
                shared -= 1
            if variant_key("--".join(first.steps[: known.count("--") + 1])) == variant_key(known):
                shared = min(shared, known.count("--") + 1)
            for heading in headings:
                key = self._key(heading, shared or heading.identified)
                self._iris[key][iri] += len(self._tagged[heading]) or 1

    def _add(self, heading: Heading) -> list[str]:
        """States its place beneath its main heading, and returns the terms to tag with."""
        intake = self._intake
        above = ""
        others = []
        for end in range(1, len(heading.steps) + 1):
            key = self._key(heading, end)
            if key not in self._terms:
                self._terms[key] = self._settle(key, heading.thesaurus)
                if above and above != self._terms[key]:
                    intake.rule([Term(self._terms[key])], above)
            above = self._terms[key]
            if heading.iri in self._iris.get(key, ()) and self._current(heading.iri) != above:
                intake.warn("one heading has two IRIs, so its records are under both", heading.text)
                others.append(self._current(heading.iri))
                self._label(others[-1], self._spelling(key), heading.iri)
        written = heading.written_iri
        if written not in ("", heading.iri) and written != self._current(heading.iri):
            intake.edit.redirect(written, self._current(heading.iri))
        return [above, *others]

    def _spelling(self, key: _Key) -> str:
        return clean_id(self._intake.mended(self._spellings[key].most_common(1)[0][0]), "term")

    def _settle(self, key: _Key, thesaurus: str) -> str:
        intake = self._intake
        text = self._spelling(key)
        for variant in self._spellings[key]:
            if variant.casefold() == text.casefold() and variant != text:
                intake.note("variants were joined", f"{variant} → {text}")
        qualifier = "genre" if key.thesaurus == LCSH and key.is_genre else key.thesaurus
        coined = text if qualifier == LCSH else f"{text} ({qualifier})"
        if key in self._iris:
            term = self._current(self._iris[key].most_common(1)[0][0])
            self._join_earlier(coined, text, term)
        else:
            term = self._known(coined, text, thesaurus) or clean_id(coined, "term")
        intake.declare(term)
        self._label(term, text, qualifier)
        return term

    def _current(self, iri: str) -> str:
        """As the node's vocabulary has it, which may be with the other of http and https."""
        vocabulary = self._intake.edit.vocabulary
        forms = [iri, *(f"{scheme}:{iri.partition(':')[2]}" for scheme in ("http", "https"))]
        known = (term for term in map(vocabulary.canonical, forms) if term in vocabulary.terms)
        return next(known, None) or self._intake.id(iri)

    def _named(self, name: str) -> list[str]:
        """The terms that have no IRI and are called this."""
        vocabulary = self._intake.edit.vocabulary
        if name in vocabulary.terms or self._intake.options.keep_variants:
            return [name] if name in vocabulary.terms else []
        return [
            term for term in vocabulary.variants(name) if variant_key(term) == variant_key(name)
        ]

    def _join_earlier(self, coined: str, text: str, term: str) -> None:
        """Records that came earlier without the IRI are under the heading's words."""
        intake = self._intake
        for earlier in {*self._named(coined), *self._named(text)}:
            if earlier not in self._coined_by_catalogues:
                intake.rule([Term(term)], earlier)
            elif variant_key(earlier) == variant_key(coined):
                intake.edit.redirect(earlier, term)

    def _known(self, coined: str, text: str, thesaurus: str) -> str | None:
        vocabulary = self._intake.edit.vocabulary
        if not vocabulary.terms:
            return None
        if found := self._named(coined):
            return vocabulary.canonical(found[0])

        def fits(term: str) -> bool:
            if owner := thesauri.of_iri(term):
                return thesaurus in (owner, UNNAMED)
            if term.endswith(f" ({thesaurus})"):
                return True
            return term not in self._coined_by_catalogues or is_identifier(term)

        found = [term for term in vocabulary.variants(text) if fits(term)]
        found = found or [term for term in vocabulary.bearers(text) if fits(term)]
        found = [term for term in found if thesauri.of_iri(term) == (thesaurus or LCSH)] or found
        return vocabulary.canonical(found[0]) if len(found) == 1 else None

    @cached_property
    def _coined_by_catalogues(self) -> set[str]:
        """The terms that no vocabulary, table or command has declared."""
        edit = self._intake.edit
        rows = edit.connection.execute(
            "SELECT name FROM terms GROUP BY name HAVING min(origin = ? OR origin IN "
            "(SELECT origin FROM imports WHERE format IN (?, ?, ?)))",
            (edit.origin, *_CATALOGUE_FORMATS),
        )
        return {name for (name,) in rows}

    def _label(self, term: str, text: str, qualifier: str) -> None:
        """Two terms with one preferred label could not be asked for by it."""
        intake = self._intake
        vocabulary = intake.edit.vocabulary
        labels = vocabulary.labels.get(term, ())
        is_named = term in self._labelled or any(label.preferred for label in labels)
        rivals = {*vocabulary.candidates(text)} - {term}
        is_taken = text.casefold() in self._shown or any(map(is_identifier, rivals))
        for label in labels:  # this file must state its own, or lose it with the file that did
            if label.preferred and label.text in (text, f"{text} ({qualifier})"):
                intake.label(term, label.text, label.language)
        if not is_named:
            shown = f"{text} ({qualifier})" if is_taken and term != text else text
            intake.label(term, shown)
            self._labelled.add(term)
            self._shown.add(shown.casefold())
            if shown == text:
                return
        if not any(label.text == text for label in labels):
            intake.label(term, text, preferred=False)
