"""Reads the objects that an RDF file describes with Dublin Core."""

from collections import defaultdict
from collections.abc import Container, Iterator

from ...errors import TaxonetError
from ...source.records import FIELDS
from ..intake import Intake
from ..iris import DC, DCTERMS, FOAF, RDF, RDFS, SKOS
from ..tables.cells import split_cell
from ..tables.subjects import Subjects
from .graph import MEMBER, Graph, Triple, is_blank

_EDM = "http://www.europeana.eu/schemas/edm/"
SUBJECTS = (DCTERMS + "subject", DC + "subject")
TITLES = (DCTERMS + "title", DC + "title", RDFS + "label")
_FIELDS = {  # each best first
    "title": TITLES,
    "creator": (DCTERMS + "creator", DC + "creator"),
    "date": (DCTERMS + "created", DCTERMS + "issued", DCTERMS + "date", DC + "date"),
    "link": (_EDM + "isShownAt", FOAF + "page"),
    "image": (_EDM + "preview", _EDM + "isShownBy", FOAF + "depiction", FOAF + "thumbnail"),
}
_NAMES = (RDF + "value", SKOS + "prefLabel", RDFS + "label", FOAF + "name")
PREDICATES = {*SUBJECTS, *_NAMES, MEMBER, *(p for usual in _FIELDS.values() for p in usual)}


def read_records(intake: Intake, graph: Graph, vocabularies: Container[str]) -> None:
    """`vocabularies` has the terms and their schemes, which are no part of any collection."""
    if not any(graph.triples(*SUBJECTS)):
        return
    intake.edit.reread_vocabulary()
    intake.keep_prefixes({value for _, value in graph.links(*SUBJECTS)})
    subjects = Subjects(intake)
    objects: dict[str, str] = {}
    for triple in graph.triples(*SUBJECTS):
        node, text = triple.subject, f"{triple.subject} {triple.value}"
        if node in vocabularies:
            intake.skip("the subject of a vocabulary, not of an object", text)
            continue
        try:
            names = [] if is_blank(node) else list(_subject_names(intake, graph, triple))
            if not names:
                intake.skip("an object or subject without an IRI", text)
            for name in names:
                objects[node] = intake.object(node)
                subjects.objects(name).append(intake.edit.position(objects[node]))
        except TaxonetError as error:
            intake.reject("an unusable object or subject", error)
    subjects.finish()
    for triple in graph.triples(*TITLES[:2]) if objects else ():
        if not (is_blank(node := triple.subject) or node in vocabularies or node in objects):
            objects[node] = intake.object(node)
    _read_fields(intake, graph, objects)


def _subject_names(intake: Intake, graph: Graph, triple: Triple) -> Iterator[str]:
    for value, is_literal in _values(graph, triple):
        for name in split_cell(intake, " ".join(value.split()), ";") if is_literal else [value]:
            yield intake.spelling(name)


def _values(graph: Graph, triple: Triple) -> Iterator[tuple[str, bool]]:
    """Each with whether it is a literal. A blank node stands for its name or its members."""
    is_listed = triple.language is None and is_blank(triple.value)
    for each in (is_listed and graph.about(triple.value, MEMBER)) or [triple]:
        if each.language is not None or not is_blank(each.value):
            yield each.value, each.language is not None
        elif name := _name(graph, each.value):
            yield name, True


def _name(graph: Graph, node: str) -> str | None:
    return next(filter(None, (graph.value(node, predicate) for predicate in _NAMES)), None)


def _read_fields(intake: Intake, graph: Graph, objects: dict[str, str]) -> None:
    texts: dict[tuple[str, str], list[str]] = defaultdict(list)
    for field, predicates in _FIELDS.items():
        for triple in graph.triples(*predicates):
            for value, is_literal in _values(graph, triple) if triple.subject in objects else ():
                is_text = is_literal or field in ("link", "image")
                if text := value if is_text else _name(graph, value):
                    texts[triple.subject, field].append(text)
    intake.line = 0
    for node, object_id in objects.items():
        found = {field: texts.get((node, field), [""]) for field in FIELDS}
        found["creator"] = ["; ".join(dict.fromkeys(found["creator"]))]
        if any(first := [values[0] for values in found.values()]):
            intake.record(object_id, *first)
