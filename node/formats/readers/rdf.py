"""Reads RDF: SKOS concepts, OWL classes, mappings and `dcterms:subject`, in any mix."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from ...source.terms import Term
from ...source.vocabulary import OBO
from ..intake import Intake
from ..iris import DC, DCTERMS, ISO_THES, OBO_IN_OWL, OWL, RDF, RDFS, SKOS, SKOS_XL
from ..tables.cells import resolve, skip_ambiguous
from . import owl
from .classes import equivalent, subclass
from .graph import Graph, is_blank
from .mappings import Mapping, Owners, take_mappings
from .predicates import BROAD, EXACT, Predicates, skip_predicate

_TYPE = RDF + "type"
_BROADER = (SKOS + "broader", ISO_THES + "broaderGeneric", ISO_THES + "broaderInstantial")
_NARROWER = (SKOS + "narrower", ISO_THES + "narrowerGeneric", ISO_THES + "narrowerInstantial")
_TRANSITIVE = (SKOS + "broaderTransitive", SKOS + "narrowerTransitive")
_PARTITIVE = (ISO_THES + "broaderPartitive", ISO_THES + "narrowerPartitive")
_MATCHES = [f"{SKOS}{kind}Match" for kind in ("exact", "broad", "narrow", "close", "related")]
_SYNONYMS = (SKOS + "altLabel", SKOS + "hiddenLabel", OBO_IN_OWL + "hasExactSynonym")
_XL_LABELS = {
    SKOS_XL + "prefLabel": True,
    SKOS_XL + "altLabel": False,
    SKOS_XL + "hiddenLabel": False,
}
_REPLACED_BY = (DCTERMS + "isReplacedBy", OBO + "IAO_0100001")
_SUBJECTS = (DCTERMS + "subject", DC + "subject")
_TITLES = (RDFS + "label", DC + "title", DCTERMS + "title")  # the last one wins
_PREDICATES = {
    *(*_BROADER, *_NARROWER, *_TRANSITIVE, *_PARTITIVE, *_MATCHES, *_SYNONYMS, *_XL_LABELS),
    *(*_REPLACED_BY, *_SUBJECTS, *_TITLES, *owl.PREDICATES, _TYPE, OWL + "deprecated"),
    *(SKOS + "prefLabel", SKOS + "topConceptOf", SKOS + "hasTopConcept", SKOS_XL + "literalForm"),
    *(OBO_IN_OWL + "hasAlternativeId", OWL + "imports"),
}
_BUILT_IN = (RDF, RDFS, OWL, SKOS, SKOS_XL, ISO_THES, OBO_IN_OWL)
_VOCABULARY_TYPES = (SKOS + "ConceptScheme", OWL + "Ontology")


def read_rdf(intake: Intake) -> None:
    intake.restores_names = True
    _Reader(intake).read()


class _Reader:
    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.followed = Predicates(intake.options.predicates)
        self.graph = Graph(intake, intake.report.format, self.is_wanted)
        self.alias = cache(Owners(intake).alias)
        self.typed: dict[str, set[str]] = defaultdict(set)
        for node, kind in self.graph.links(_TYPE):
            self.typed[kind].add(node)
        self.terms: dict[str, int] = {}  # our own, each with a line that names it
        self.mappings: list[Mapping] = []

    def is_wanted(self, predicate: str) -> bool:
        return predicate in _PREDICATES or self.followed.may_follow(predicate)

    def read(self) -> None:
        intake = self.intake
        for _, ontology in self.graph.links(OWL + "imports"):
            intake.skip("owl:imports is never fetched; import that file too", ontology)
        self.find_concepts()
        self.find_classes()
        intake.keep_prefixes(self.terms)
        self.read_redirects()
        for node, intake.line in self.terms.items():
            intake.declare(intake.id(node))
        self.read_labels()
        self.read_hierarchy()
        self.read_axioms()
        self.read_mappings()
        self.read_subjects()

    def note(self, *nodes: str) -> None:
        for node in nodes:
            if not (is_blank(node) or node.startswith(_BUILT_IN) or self.alias(node)):
                self.terms.setdefault(node, self.intake.line)

    def find_concepts(self) -> None:
        graph = self.graph
        kinds = {kind for kind, above in graph.links(owl.SUBCLASS) if above == SKOS + "Concept"}
        for node, kind in graph.links(_TYPE):
            if kind == SKOS + "Concept" or kind in kinds:
                self.note(node)
        for pair in graph.links(*_BROADER, *_NARROWER, *_TRANSITIVE, *_PARTITIVE):
            self.note(*pair)
        for node, _ in graph.links(SKOS + "topConceptOf"):
            self.note(node)

    def find_classes(self) -> None:
        # The classes of a thesaurus say what kinds of concept it has, and are no terms of it.
        concepts = set(self.terms)
        about_concepts = {kind for kind, nodes in self.typed.items() if nodes & concepts}
        about_concepts |= {
            c for c, above in self.graph.links(owl.SUBCLASS) if above.startswith(SKOS)
        }
        named = [] if concepts else [*self.typed[OWL + "Class"], *self.typed[RDFS + "Class"]]
        self.note(*sorted(named))

        def note_class(node: str) -> None:
            if node not in about_concepts:
                self.note(node)

        for _ in owl.axioms(self.graph, note_class):
            pass

    def read_redirects(self) -> None:
        intake, graph = self.intake, self.graph
        successors = defaultdict(set)
        for node, new, *_ in graph.triples(*_REPLACED_BY):
            if (node in self.terms or new in self.terms) and new.strip() and not is_blank(new):
                successors[node].add(intake.spelling(new))
        alternatives = graph.triples(OBO_IN_OWL + "hasAlternativeId")
        redirects = {
            intake.spelling(t.value): t.subject for t in alternatives if t.subject in self.terms
        }
        for node, new_ids in successors.items():
            if len(new_ids) == 1:
                redirects[intake.spelling(node)] = new_ids.pop()
        intake.redirects(redirects)
        for node, value, *_ in graph.triples(OWL + "deprecated"):
            if value in ("true", "1") and (node in self.terms or node in successors):
                intake.edit.mark_obsolete(intake.spelling(node))

    def read_labels(self) -> None:
        named = set()
        for node, text, language, preferred in self.labels():
            if node in self.terms and language is not None:
                # rdfs:label and titles stand in only where there is no skos:prefLabel.
                is_preferred = (node not in named) if preferred is None else preferred
                self.intake.label(
                    self.intake.spelling(node), text, language, preferred=is_preferred
                )
                if preferred:
                    named.add(node)

    def labels(self) -> Iterator[tuple[str, str, str | None, bool | None]]:
        graph = self.graph
        forms = {triple.subject: triple for triple in graph.triples(SKOS_XL + "literalForm")}
        for predicate, preferred in _XL_LABELS.items():
            for node, label in graph.links(predicate):
                if form := forms.get(label):
                    yield node, form.value, form.language, preferred
        for predicates, rank in (
            ((SKOS + "prefLabel",), True),
            (_SYNONYMS, False),
            (_TITLES, None),
        ):
            for node, text, language, _ in graph.triples(*predicates):
                yield node, text, language, rank

    def read_hierarchy(self) -> None:
        graph = self.graph
        upward, downward = [*_BROADER], [*_NARROWER]
        if self.intake.options.part_of:
            upward.append(_PARTITIVE[0])
            downward.append(_PARTITIVE[1])
        else:
            for pair in graph.links(*_PARTITIVE):
                self.intake.skip("part_of is followed only with --part-of", " ".join(pair))
        parents: dict[str, set[str]] = defaultdict(set)
        for predicates, step in (
            (upward, 1),
            (downward, -1),
            (_TRANSITIVE[:1], 1),
            (_TRANSITIVE[1:], -1),
        ):
            for pair in graph.links(*predicates):
                narrower, broader = pair[::step]
                if predicates[0] not in _TRANSITIVE or not _reaches(parents, narrower, broader):
                    parents[narrower].add(broader)
                    self.relate(narrower, BROAD, broader)

    def relate(self, left: str, direction: str, right: str) -> None:
        if left in self.terms and right in self.terms:
            self.intake.rule([Term(self.intake.id(left))], self.intake.id(right))
        elif is_blank(left) or is_blank(right):
            self.intake.skip("a concept without an IRI", f"{left} {direction} {right}")
        else:
            self.mappings.append(Mapping(self.intake.line, left, direction, right))

    def read_axioms(self) -> None:
        intake = self.intake
        for predicate, direction in ((owl.SUBCLASS, BROAD), (owl.EQUIVALENT, EXACT)):
            for left, right in self.graph.links(predicate):
                if self.is_mapping(left, right):
                    self.relate(left, direction, right)
        ids = cache(lambda node: intake.id(node) if node in self.terms else None)
        for axiom in owl.axioms(self.graph, ids):
            if not self.is_mapping(*axiom.nodes):
                state = equivalent if axiom.is_equivalence else subclass
                state(intake, axiom.left, axiom.right, str(axiom))

    def is_mapping(self, *nodes: str) -> bool:
        return not any(map(is_blank, nodes)) and any(map(self.alias, nodes))

    def read_mappings(self) -> None:
        intake = self.intake
        for predicate in list(self.graph.by_predicate):
            direction = self.followed.direction(predicate, intake.prefixes)
            if predicate in _MATCHES or (direction and predicate not in _PREDICATES):
                for left, right, *_ in self.graph.triples(predicate):
                    if not direction:
                        skip_predicate(intake, predicate.replace(SKOS, "skos:"), f"{left} {right}")
                    elif is_blank(left) or is_blank(right) or not right.strip():
                        intake.skip("a concept without an IRI", f"{left} {direction} {right}")
                    else:
                        self.mappings.append(Mapping(intake.line, left, direction, right))
        if self.mappings:
            intake.edit.reread_vocabulary()
            take_mappings(intake, self.mappings, set(self.terms))

    def read_subjects(self) -> None:
        intake = self.intake
        if not any(self.graph.triples(*_SUBJECTS)):
            return
        intake.edit.reread_vocabulary()
        intake.keep_prefixes({value for _, value in self.graph.links(*_SUBJECTS)})
        # A vocabulary's own subjects describe it, and are no part of anybody's collection.
        vocabularies = set(self.terms).union(*(self.typed[kind] for kind in _VOCABULARY_TYPES))
        term = cache(lambda name: resolve(intake, name))
        objects = {}
        for node, value, *_ in self.graph.triples(*_SUBJECTS):
            if node in vocabularies:
                intake.skip("the subject of a vocabulary, not of an object", f"{node} {value}")
            elif is_blank(node) or is_blank(value) or not value.strip():
                intake.skip("an object or subject without an IRI", f"{node} {value}")
            elif found := term(name := intake.spelling(" ".join(value.split()))):
                objects[node] = intake.object(node)
                intake.tag(objects[node], found)
            else:
                skip_ambiguous(intake, name)
        for node, text, *_ in self.graph.triples(*_TITLES):
            if node in objects:
                intake.record(objects[node], text)


def _reaches(parents: dict[str, set[str]], start: str, goal: str) -> bool:
    seen, pending = {start}, [start]
    for node in pending:
        pending += parents.get(node, set()) - seen
        seen.update(parents.get(node, ()))
    return goal in seen
