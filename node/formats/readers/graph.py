"""The triples of an RDF file that a reader asked for, by predicate. The rest stream past."""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from sys import intern
from typing import IO, NamedTuple, cast

from ...errors import TaxonetError
from ..intake import Intake
from .rdfxml import vetted_lines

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
        self._indexes: dict[str, dict[str, str]] = {}
        self._parse(syntax, cache(is_wanted))

    def triples(self, *predicates: str) -> Iterator[Triple]:
        """Moves the intake's line along."""
        for predicate in predicates:
            for triple in self.by_predicate.get(predicate, ()):
                self._intake.line = triple.line
                yield triple

    def links(self, *predicates: str) -> Iterator[tuple[str, str]]:
        return ((t.subject, t.value) for t in self.triples(*predicates) if t.language is None)

    def value(self, subject: str, predicate: str) -> str | None:
        if predicate not in self._indexes:
            triples = self.by_predicate.get(predicate, ())
            self._indexes[predicate] = {triple.subject: triple.value for triple in triples}
        return self._indexes[predicate].get(subject)

    def _parse(self, syntax: str, is_wanted: Callable[[str], bool]) -> None:
        from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse

        def name(node: object) -> str:
            if isinstance(node, NamedNode):
                return intern(node.value)
            return f"_:{node.value if isinstance(node, BlankNode) else 'triple'}"

        intake = self._intake
        lines = vetted_lines(intake) if syntax == "rdfxml" else intake.lines()
        feed = cast(IO[bytes], _LineFeed(intake.text(line).encode() for line in lines))
        # Lenient, so that a bad IRI in a field that is not used does not reject the file.
        parser = parse(feed, RdfFormat.from_extension(SYNTAXES[syntax]), lenient=True)
        prefixes = None
        try:
            for quad in parser:
                if prefixes is None:  # those of XML go out of scope at the end
                    prefixes = parser.prefixes
                if is_wanted(predicate := quad.predicate.value):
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
