"""The predicates and classes with which thesauri are published in RDF.

Besides SKOS and ISO 25964: Getty's, the Library of Congress's (MADS), GND's, MeSH's and Wikidata's.
"""

import re
from typing import NamedTuple

from ...source.vocabulary import OBO
from ..iris import DCTERMS, ISO_THES, OBO_IN_OWL, OWL, SKOS

GVP = "http://vocab.getty.edu/ontology#"
MADS = "http://www.loc.gov/mads/rdf/v1#"
GND = "https://d-nb.info/standards/elementset/gnd#"
MESH = "http://id.nlm.nih.gov/mesh/vocab#"
WIKIDATA = "http://www.wikidata.org/prop/direct/"
_NAMESPACES = {iri.partition("://")[2]: iri for iri in (SKOS, GVP, MADS, GND, MESH, WIKIDATA)}


def _each(namespace: str, names: str) -> tuple[str, ...]:
    return tuple(namespace + name for name in names.split())


class Relation(NamedTuple):
    upward: tuple[str, ...]
    downward: tuple[str, ...]


GENERIC = Relation(
    (
        SKOS + "broader",
        *_each(ISO_THES, "broaderGeneric broaderInstantial"),
        *_each(GVP, "broader broaderGeneric broaderInstantial"),
        *_each(GVP, "broaderPreferred broaderNonPreferred"),
        MADS + "hasBroaderAuthority",
        *_each(GND, "broaderTermGeneral broaderTermGeneric broaderTermInstantial"),
        *_each(MESH, "broaderDescriptor broaderQualifier"),
        *_each(WIKIDATA, "P279 P171"),  # subclass of, parent taxon
    ),
    (
        SKOS + "narrower",
        *_each(ISO_THES, "narrowerGeneric narrowerInstantial"),
        GVP + "narrower",
        MADS + "hasNarrowerAuthority",
        *_each(GND, "narrowerTermGeneral narrowerTermGeneric narrowerTermInstantial"),
    ),
)
PARTITIVE = Relation(
    (
        *(namespace + "broaderPartitive" for namespace in (ISO_THES, GVP)),
        *(GND + "broaderTermPartitive", WIKIDATA + "P361"),
    ),
    (ISO_THES + "narrowerPartitive", GND + "narrowerTermPartitive"),
)
TRANSITIVE = Relation((SKOS + "broaderTransitive",), (SKOS + "narrowerTransitive",))
HIERARCHY = tuple(p for kind in (GENERIC, TRANSITIVE, PARTITIVE) for side in kind for p in side)

CONCEPT_TYPES = (
    *(SKOS + "Concept", MADS + "Authority"),
    *_each(GVP, "Concept GuideTerm Hierarchy Facet AdminPlaceConcept PhysPlaceConcept"),
    *_each(MESH, "TopicalDescriptor GeographicalDescriptor PublicationType CheckTag Qualifier"),
)
OBSOLETE_TYPES = (
    *(OWL + "DeprecatedClass", OBO_IN_OWL + "ObsoleteClass"),
    *(MADS + "DeprecatedAuthority", GVP + "ObsoleteSubject"),
)
REPLACED_BY = (
    *(DCTERMS + "isReplacedBy", OBO + "IAO_0100001"),
    *(OBO_IN_OWL + "replacedBy", MADS + "useInstead"),
)

EXTERNAL = tuple(
    f"{MADS}has{kind}ExternalAuthority"
    for kind in ("Exact", "Close", "Broader", "Narrower", "Reciprocal")
)
"""They lead to other thesauri's concepts, which the Library of Congress types and labels too."""

GND_NAME = GND + "preferredName"
PREFERRED = (SKOS + "prefLabel", MADS + "authoritativeLabel", GND_NAME)
SYNONYMS = (
    *_each(SKOS, "altLabel hiddenLabel"),
    *(OBO_IN_OWL + "hasExactSynonym", GND + "variantName", MADS + "deprecatedLabel"),
)
NOTATIONS = (SKOS + "notation", MADS + "code")
INDIRECT_SYNONYMS = (
    (MADS + "hasVariant", MADS + "variantLabel"),
    (MESH + "preferredConcept", MESH + "term", MESH + "prefLabel"),
)
"""The predicates that lead from a concept to another of its names."""

_GND_NAMES = re.compile(rf"({re.escape(GND)}(?:preferred|variant)Name)ForThe\w+")
_HIERARCHY_LIKE = re.compile(
    r"broader|narrower|parent|child(?!.*count)|ancestor|(sub|super)_?(class|categor|ordinate|topic)"
    r"|part_?of|has_?part|^is_?a$|^member(List)?$|^P(31|131|527)$|^BFO_000005[01]$",
    re.IGNORECASE,
)


def usual_form(iri: str) -> str:
    """Of a predicate or class: with its publisher's scheme, and one for all of GND's names."""
    rest = iri.partition("://")[2]
    for stem, namespace in _NAMESPACES.items():
        if rest.startswith(stem):
            iri = namespace + rest.removeprefix(stem)
    return name[1] if (name := _GND_NAMES.fullmatch(iri)) else iri


def is_like_hierarchy(predicate: str) -> bool:
    return bool(_HIERARCHY_LIKE.search(re.split("[#/]", predicate)[-1]))
