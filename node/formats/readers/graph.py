"""The triples of an RDF file that a reader asked for, by predicate. The rest stream past."""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from sys import intern
from typing import IO, NamedTuple, cast

from ...errors import TaxonetError
from ...source.terms import clean_label
from ..intake import Intake
from ..iris import RDF, RDFS
from . import relative_ids, thesauri
from .rdfxml import vetted_lines

MEMBER = RDFS + "member"
"""Stands for `rdf:_1`, `rdf:_2` and so on."""
SYNTAXES = {
    "turtle": "ttl",
    "rdfxml": "rdf",
    "ntriples": "nt",
    "nquads": "nq",
    "trig": "trig",
    "jsonld": "jsonld",
}


class Triple(NamedTuple):
    """Blank nodes start with `_:`. Only a literal has a language, which may be empty."""

    subject: str
    value: str
    language: str | None
    line: int


def is_blank(node: str) -> bool:
    return node.startswith("_:")


class Graph:
    def __init__(self, intake: Intake, syntax: str, is_wanted: Callable[[str], bool]) -> None:
        self._intake = intake
        self.by_predicate: dict[str, list[Triple]] = defaultdict(list)
        self.unwanted: set[str] = set()
        self._indexes: dict[str, dict[str, list[Triple]]] = {}
        self._has_relative_ids = False
        self._is_wanted = is_wanted
        self._parse(syntax)
        if self._has_relative_ids:
            self._name_relative_ids()

    def triples(self, *predicates: str) -> Iterator[Triple]:
        """Moves the intake's line along."""
        for predicate in predicates:
            for triple in self.by_predicate.get(predicate, ()):
                self._intake.line = triple.line
                yield triple

    def links(self, *predicates: str) -> Iterator[tuple[str, str]]:
        return ((t.subject, t.value) for t in self.triples(*predicates) if t.language is None)

    def about(self, subject: str, predicate: str) -> list[Triple]:
        if predicate not in self._indexes:
            index = self._indexes[predicate] = {}
            for triple in self.by_predicate.get(predicate, ()):
                index.setdefault(triple.subject, []).append(triple)
        return self._indexes[predicate].get(subject, [])

    def value(self, subject: str, predicate: str) -> str | None:
        return next((triple.value for triple in reversed(self.about(subject, predicate))), None)

    def _kept_as(self, predicate: str) -> str | None:
        usual = MEMBER if predicate.startswith(RDF + "_") else thesauri.usual_form(predicate)
        if self._is_wanted(usual):
            return usual
        self.unwanted.add(predicate)
        return None

    def _name_relative_ids(self) -> None:
        labels = defaultdict(set)
        for triple in self.triples(*thesauri.PREFERRED, RDFS + "label"):
            if relative_ids.is_relative(triple.subject):
                labels[triple.subject].add(clean_label(triple.value))
        self._intake.line = 0
        naming = relative_ids.namer(self._intake, labels)

        def named(node: str) -> str:
            return naming(node) if relative_ids.is_relative(node) else node

        for triples in self.by_predicate.values():
            triples[:] = [
                Triple(named(subject), named(value) if language is None else value, language, line)
                for subject, value, language, line in triples
            ]

    def _parse(self, syntax: str) -> None:
        from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse

        def name(node: object) -> str:
            if isinstance(node, NamedNode):
                iri = intern(node.value)
                if not iri.startswith("http") and relative_ids.is_relative(iri):
                    self._has_relative_ids = True
                return iri
            return f"_:{node.value if isinstance(node, BlankNode) else 'triple'}"

        intake = self._intake
        lines = vetted_lines(intake) if syntax == "rdfxml" else intake.lines()
        feed = cast(IO[bytes], _LineFeed(intake.text(line).encode() for line in lines))
        # Lenient, so that a bad IRI in a field that is not used does not reject the file.
        parser = parse(feed, RdfFormat.from_extension(SYNTAXES[syntax]), lenient=True)
        prefixes = None
        kept_as = cache(self._kept_as)
        try:
            for quad in parser:
                if prefixes is None:  # those of XML go out of scope at the end
                    prefixes = parser.prefixes
                if predicate := kept_as(quad.predicate.value):
                    node = quad.object
                    if isinstance(node, Literal):
                        value, language = node.value, node.language or ""
                    else:
                        value, language = name(node), None
                    triple = Triple(name(quad.subject), value, language, intake.line)
                    self.by_predicate[predicate].append(triple)
        except SyntaxError as error:
            if syntax != "rdfxml":
                intake.line = error.lineno or intake.line
            raise TaxonetError(_explain(syntax, error)) from error
        for prefix, iri in ((prefixes or {}) | parser.prefixes).items():
            if prefix:
                intake.prefix(prefix, iri, keep=False)


def _explain(syntax: str, error: SyntaxError) -> str:
    if "LoadDocumentCallback" in error.msg:
        return "its @context is remote, and nothing is ever fetched; paste the context into it"
    cause = re.sub(r"^Parser error (at|between) .*?: ", "", error.msg)
    column = f" at column {error.offset}" if error.offset else ""
    return f"not valid {syntax}{column}: {cause}"


class _LineFeed(io.RawIOBase):
    """Hands over one line at a time, so that the line of each triple is known."""

    def __init__(self, lines: Iterator[bytes]) -> None:
        self._lines = filter(None, lines)
        self._line = io.BytesIO()

    def read(self, size: int = -1) -> bytes:
        if data := self._line.read(size):
            return data
        self._line = io.BytesIO(next(self._lines, b""))
        return self._line.read(size)
