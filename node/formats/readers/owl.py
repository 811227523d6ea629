"""The class axioms of an RDF graph, in OWL or RDF Schema."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...source.vocabulary import OBO
from ..iris import OWL, RDF, RDFS
from .classes import Class, Intersection, PartOf, Union
from .graph import Graph, is_blank
from .thesauri import OBSOLETE_TYPES

SUBCLASS = RDFS + "subClassOf"
EQUIVALENT = OWL + "equivalentClass"
_COMBINATIONS: dict[str, Callable[[tuple[Class, ...]], Class]] = {
    OWL + "intersectionOf": Intersection,
    OWL + "unionOf": Union,
    OWL + "disjointUnionOf": Union,
}
_PART_OF = (OBO + "BFO_0000050", "#part_of", "/part_of")
_MOST_PARTS = 10_000
"""In one axiom. Blank nodes can be shared, or refer to themselves."""

PREDICATES = {
    *(SUBCLASS, EQUIVALENT, *_COMBINATIONS),
    *(OWL + "onProperty", OWL + "someValuesFrom", RDF + "first", RDF + "rest"),
}


class Axiom(NamedTuple):
    nodes: tuple[str, str]
    left: Class
    right: Class
    is_equivalence: bool

    def __str__(self) -> str:
        verb = "equivalentClass" if self.is_equivalence else "subClassOf"
        return f"{_wording(self.left)} {verb} {_wording(self.right)}"


def axioms(graph: Graph, term: Callable[[str], str | None]) -> Iterator[Axiom]:
    """`term` gives the id of a named class, or None for one that cannot stand in a rule."""
    for predicate in (SUBCLASS, EQUIVALENT):
        for left, right in graph.links(predicate):
            if right != OWL + "Thing" and right not in OBSOLETE_TYPES:
                reader = _Expressions(graph, term)
                yield Axiom(
                    (left, right), reader.read(left), reader.read(right), predicate == EQUIVALENT
                )
    # OWL 1 puts a definition on the named class itself.
    for predicate, combine in _COMBINATIONS.items():
        for named, members in graph.links(predicate):
            if not is_blank(named):
                definition = combine(_Expressions(graph, term).members(members))
                yield Axiom((named, members), term(named), definition, True)


class _Expressions:
    def __init__(self, graph: Graph, term: Callable[[str], str | None]) -> None:
        self._graph = graph
        self._term = term
        self._open: set[str] = set()
        self._parts = 0

    def read(self, node: str | None) -> Class:
        self._parts += 1
        if node is None or node in self._open or self._parts > _MOST_PARTS:
            return None
        if not is_blank(node):
            return self._term(node)
        self._open.add(node)
        expression = self._anonymous(node)
        self._open.remove(node)
        return expression

    def _anonymous(self, node: str) -> Class:
        for predicate, combine in _COMBINATIONS.items():
            if members := self._graph.value(node, predicate):
                return combine(self.members(members))
        if (self._graph.value(node, OWL + "onProperty") or "").endswith(_PART_OF):
            return PartOf(self.read(self._graph.value(node, OWL + "someValuesFrom")))
        return None

    def members(self, cell: str | None) -> tuple[Class, ...]:
        members: list[Class] = []
        while cell != RDF + "nil":
            if cell is None or self._parts > _MOST_PARTS:
                return (*members, None)  # a broken list may have lost a conjunct
            members.append(self.read(self._graph.value(cell, RDF + "first")))
            cell = self._graph.value(cell, RDF + "rest")
        return tuple(members)


def _wording(expression: Class) -> str:
    match expression:
        case Intersection(members):
            return f"({' and '.join(map(_wording, members))})"
        case Union(members):
            return f"({' or '.join(map(_wording, members))})"
        case PartOf(whole):
            return f"part_of {_wording(whole)}"
    return expression or "…"
