"""Reads RDF: thesauri, OWL classes, mappings and `dcterms:subject`, in any mix."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from ...source.terms import Term
from ...source.vocabulary import NOTATION
from ..intake import Intake
from ..iris import ISO_THES, OBO_IN_OWL, OWL, RDF, RDFS, SKOS, SKOS_XL
from . import owl, rdf_records, thesauri
from .classes import equivalent, subclass
from .graph import Graph, is_blank
from .mappings import Mapping, Owners, take_mappings
from .predicates import BROAD, EXACT, Predicates, skip_predicate

_TYPE = RDF + "type"
_MATCHES = [f"{SKOS}{kind}Match" for kind in ("exact", "broad", "narrow", "close", "related")]
_XL_LABELS = {
    SKOS_XL + "prefLabel": True,
    SKOS_XL + "altLabel": False,
    SKOS_XL + "hiddenLabel": False,
}
_COMPONENTS = thesauri.MADS + "componentList"
_ACTIVE = thesauri.MESH + "active"
_PREDICATES = {
    *thesauri.EXTERNAL,
    *(*thesauri.HIERARCHY, *thesauri.REPLACED_BY, *_MATCHES, _COMPONENTS, _ACTIVE),
    *(*thesauri.PREFERRED, *thesauri.SYNONYMS, *thesauri.NOTATIONS, *_XL_LABELS),
    *(predicate for path in thesauri.INDIRECT_SYNONYMS for predicate in path),
    *(*rdf_records.PREDICATES, *owl.PREDICATES, _TYPE, OWL + "deprecated"),
    *(SKOS + "topConceptOf", SKOS + "hasTopConcept", SKOS_XL + "literalForm"),
    *(OBO_IN_OWL + "hasAlternativeId", OWL + "imports"),
}
_INTERPRETED = _PREDICATES.difference(thesauri.EXTERNAL)
_BUILT_IN = (RDF, RDFS, OWL, SKOS, SKOS_XL, ISO_THES, OBO_IN_OWL)
_VOCABULARY_TYPES = (SKOS + "ConceptScheme", OWL + "Ontology")
_WEB_IRI = re.compile(r"<?((?:https?://|urn:)[^\s<>]+)>?")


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
        usual_form = cache(thesauri.usual_form)
        for node, kind in self.graph.links(_TYPE):
            self.typed[usual_form(kind)].add(node)
        self.terms: dict[str, int] = {}  # our own, each with a line that names it
        self.mappings: list[Mapping] = []

    def is_wanted(self, predicate: str) -> bool:
        return predicate in _PREDICATES or self.followed.may_follow(predicate)

    def read(self) -> None:
        intake = self.intake
        for _, ontology in self.graph.links(OWL + "imports"):
            intake.skip("owl:imports is never fetched; import that file too", ontology)
        self.link_literals()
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
        schemes = (self.typed[kind] for kind in _VOCABULARY_TYPES)
        rdf_records.read_records(intake, self.graph, set(self.terms).union(*schemes))
        self.note_unused()

    def note_unused(self) -> None:
        intake = self.intake
        intake.line = 0
        unread = self.graph.unwanted | {
            predicate
            for predicate in self.graph.by_predicate.keys() - _INTERPRETED
            if not self.followed.direction(predicate, intake.prefixes)
        }
        unused = sorted(filter(thesauri.is_like_hierarchy, unread))
        intake.report.note_unused(unused)
        for predicate in [] if intake.has_rules else unused:
            advice = "--predicate IRI=broad or =narrow follows one"
            intake.warn(f"no rule was found, but this may be the hierarchy; {advice}", predicate)

    def link_literals(self) -> None:
        """Spreadsheet converters write a concept's parent as text: its IRI, notation or label."""
        graph = self.graph
        if all(triple.language is None for triple in graph.triples(*thesauri.HIERARCHY)):
            return
        bearers = defaultdict(set)
        for triple in graph.triples(*thesauri.PREFERRED, *thesauri.NOTATIONS):
            bearers[triple.value.strip()].add(triple.subject)
        for predicate in graph.by_predicate.keys() & thesauri.HIERARCHY:
            triples = graph.by_predicate[predicate]
            for place, triple in enumerate(graph.triples(predicate)):
                if triple.language is None or not (text := triple.value.strip()):
                    continue
                iri = _WEB_IRI.fullmatch(self.intake.expand(text))
                if len(targets := {iri[1]} if iri else bearers[text]) == 1:
                    triples[place] = triple._replace(value=min(targets), language=None)
                else:
                    self.intake.skip("a relative given as text that names no single concept", text)

    def note(self, *nodes: str) -> None:
        for node in nodes:
            if not (is_blank(node) or node.startswith(_BUILT_IN) or self.alias(node)):
                self.terms.setdefault(node, self.intake.line)

    def find_concepts(self) -> None:
        graph = self.graph
        kinds = {kind for kind, above in graph.links(owl.SUBCLASS) if above == SKOS + "Concept"}
        concepts = set().union(*(self.typed[kind] for kind in (*kinds, *thesauri.CONCEPT_TYPES)))
        external = {node for _, node in graph.links(*thesauri.EXTERNAL)}
        for node, _ in graph.links(_TYPE):
            if node in concepts and node not in external:
                self.note(node)
        for pair in graph.links(*thesauri.HIERARCHY):
            self.note(*pair)
        marks = SKOS + "topConceptOf", thesauri.GND_NAME, thesauri.MADS + "authoritativeLabel"
        for triple in graph.triples(*marks):
            if triple.subject not in external:
                self.note(triple.subject)

    def find_classes(self) -> None:
        # The classes of a thesaurus say what kinds of concept it has, and are no terms of it.
        concepts = set(self.terms)
        about_concepts = {kind for kind, nodes in self.typed.items() if nodes & concepts}
        about_concepts |= {
            c for c, above in self.graph.links(owl.SUBCLASS) if above.startswith(SKOS)
        }
        named = [] if concepts else [*self.typed[OWL + "Class"], *self.typed[RDFS + "Class"]]
        self.note(*sorted([*named, *self.obsolete_by_type()]))

        def note_class(node: str) -> None:
            if node not in about_concepts:
                self.note(node)

        for _ in owl.axioms(self.graph, note_class):
            pass

    def obsolete_by_type(self) -> set[str]:
        beneath = {c for c, top in self.graph.links(owl.SUBCLASS) if top in thesauri.OBSOLETE_TYPES}
        return beneath.union(*(self.typed[kind] for kind in thesauri.OBSOLETE_TYPES))

    def read_redirects(self) -> None:
        intake, graph = self.intake, self.graph
        successors = defaultdict(set)
        for node, new, *_ in graph.triples(*thesauri.REPLACED_BY):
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
        obsolete = self.obsolete_by_type()
        obsolete |= {
            t.subject for t in graph.triples(OWL + "deprecated") if t.value in ("true", "1")
        }
        obsolete |= {t.subject for t in graph.triples(_ACTIVE) if t.value in ("false", "0")}
        for node in sorted(obsolete):
            if node in self.terms or node in successors:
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
            (thesauri.PREFERRED, True),
            (thesauri.SYNONYMS, False),
            (rdf_records.TITLES, None),
        ):
            for node, text, language, _ in graph.triples(*predicates):
                yield node, text, language, rank
        for triple in graph.triples(*thesauri.NOTATIONS):
            yield triple.subject, triple.value, NOTATION, False
        for first, *rest in thesauri.INDIRECT_SYNONYMS:
            for start in graph.triples(first):
                ends = [start]
                for predicate in rest:
                    ends = [each for end in ends for each in graph.about(end.value, predicate)]
                yield from ((start.subject, end.value, end.language, False) for end in ends)

    def read_hierarchy(self) -> None:
        graph = self.graph
        parents: dict[str, set[str]] = defaultdict(set)
        for relation in (thesauri.GENERIC, thesauri.PARTITIVE, thesauri.TRANSITIVE):
            for predicates, step in ((relation.upward, 1), (relation.downward, -1)):
                for pair in graph.links(*predicates):
                    narrower, broader = pair[::step]
                    if broader in parents[narrower]:
                        continue
                    if relation is thesauri.PARTITIVE and not self.intake.options.part_of:
                        self.intake.skip("part_of is followed only with --part-of", " ".join(pair))
                    elif relation is not thesauri.TRANSITIVE or not _reaches(
                        parents, narrower, broader
                    ):
                        parents[narrower].add(broader)
                        self.relate(narrower, BROAD, broader)
        for heading, components in graph.links(_COMPONENTS):  # beneath its main heading
            main = graph.value(components, RDF + "first")
            if main and heading in self.terms and main in self.terms:
                self.relate(heading, BROAD, main)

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
            if predicate in _MATCHES or (direction and predicate not in _INTERPRETED):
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


def _reaches(parents: dict[str, set[str]], start: str, goal: str) -> bool:
    seen, pending = {start}, [start]
    for node in pending:
        pending += parents.get(node, set()) - seen
        seen.update(parents.get(node, ()))
    return goal in seen
