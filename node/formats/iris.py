"""IRIs for terms. One that has only a name, such as `Bird`, gets one made from its peer's id."""

import re
from urllib.parse import quote, unquote

from ..source.terms import Term
from ..source.vocabulary import OBO

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
SKOS = "http://www.w3.org/2004/02/skos/core#"
SKOS_XL = "http://www.w3.org/2008/05/skos-xl#"
DCTERMS = "http://purl.org/dc/terms/"
DC = "http://purl.org/dc/elements/1.1/"
OBO_IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"
ISO_THES = "http://purl.org/iso25964/skos-thes#"
MINTED = "urn:taxonet:"

_MINTED = re.compile(MINTED + r"([a-z2-7]{32}):(.+)")
_OBO_CURIE = re.compile(r"([A-Z][A-Za-z]*):(\d+)", re.ASCII)


def obo_iri(name: str) -> str | None:
    match = _OBO_CURIE.fullmatch(name)
    return match and f"{OBO}{match[1]}_{match[2]}"


def mint(name: str, peer: str) -> str:
    return f"{MINTED}{peer}:{quote(name, safe='')}"


def unmint(iri: str) -> Term:
    """The name and peer id that an IRI was made from; any other IRI stands for itself."""
    match = _MINTED.fullmatch(iri)
    return Term(unquote(match[2]), match[1]) if match else Term(iri)


def is_absolute(name: str) -> bool:
    """Whether `name` is a valid IRI, and no CURIE that merely looks like one."""
    from pyoxigraph import NamedNode

    try:
        NamedNode(name)
    except ValueError:
        return False
    return "://" in name or name.startswith(("urn:", "doi:", "info:", "tag:", "ark:", "mailto:"))


def namespace(name: str) -> str:
    """All of an id but its last part: `HP:` or `http://example.org/genres/`."""
    return name[: max(map(name.rfind, "/#:")) + 1]
