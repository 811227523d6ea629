"""IRIs for terms. One that has only a name, such as `Bird`, gets one made from its peer's id."""

import re
import uuid
from collections.abc import Collection, Mapping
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
FOAF = "http://xmlns.com/foaf/0.1/"
MINTED = "urn:taxonet:"
RECORD_PREDICATES = (
    *(DCTERMS + "title", DCTERMS + "creator", DCTERMS + "date"),
    *(FOAF + "page", FOAF + "depiction"),
)

_MINTED = re.compile(MINTED + r"([a-z2-7]{32}):(.+)")
_PUBLISHED_WITH_HTTP = re.compile(
    r"https://(id\.loc\.gov|id\.worldcat\.org|id\.nlm\.nih\.gov|vocab\.getty\.edu)(/|$)"
)
_OBO_CURIE = re.compile(r"([A-Za-z]\w*):([A-Za-z0-9.-]+)", re.ASCII)
# Prefixes of the OBO Foundry. `OMIM:154700` has the same form, but no address there.
_FOUNDRY = """
    AEO AGRO AISM APO APOLLO_SV ARO BCO BFO BSPO BTO CARO CDNO CHEBI CHEMINF CHMO CIDO CIO CL CLO
    CMO COB CRO CTO DDANAT DDPHENO DOID DRON DUO ECAO ECO ECOCORE ECTO EHDAA2 EMAPA ENVO ERO EUPATH
    ExO FAO FBbi FBbt FBcv FBdv FLOPO FMA FOODON FOVT FYPO GAZ GECKO GENEPIO GENO GEO GNO GO GSSO
    HANCESTRO HAO HOM HP HSO HsapDv IAO ICO IDO INO MA MAXO MCO MF MFOEM MI MMO MOD MONDO MOP MP
    MPATH MRO MS MmusDv NBO NCBITaxon NCIT NCRO NOMEN OAE OBA OBCS OBI OBIB OGG OGMS OHD OMIT OMO
    OMP OMRSE ONS OPL OPMI PATO PCL PCO PECO PHIPO PLANA PO PORO PPO PR PSO PW RO RS RXNO SBO SEPIO
    SO SPD STATO SYMP TAXRANK TGMA TO TRANS UBERON UO UPHENO VBO VO VT VTO WBPhenotype WBbt WBls
    XAO XCO XPO ZECO ZFA ZFS ZP
"""
OBO_PREFIXES = frozenset(_FOUNDRY.split())


def obo_iri(name: str, prefixes: Mapping[str, str] | None = None) -> str | None:
    """For an id of the OBO Foundry, or one whose prefix is bound to that address."""
    if not (match := _OBO_CURIE.fullmatch(name)):
        return None
    stem = f"{OBO}{match[1]}_"
    is_obo = match[1] in OBO_PREFIXES or (prefixes or {}).get(match[1]) == stem
    return stem + match[2] if is_obo else None


def as_published(namespace: str, names: Collection[str]) -> str:
    """With `http` for a thesaurus whose IRIs have that, unless some of `names` have `https`.

    Catalogues and browsers often show the other form, under which nothing would be shared.
    """
    written = namespace.strip("<> ")
    if _PUBLISHED_WITH_HTTP.match(written) and not any(n.startswith(written) for n in names):
        return "http" + written.removeprefix("https")
    return namespace


def mint(name: str, peer: str) -> str:
    return f"{MINTED}{peer}:{quote(name, safe='')}"


def export_name(peer: str) -> str:
    """Of the set of all that peer's mappings."""
    return mint("mappings", peer)


def mapping_set_id(name: str) -> str:
    """SSSOM's own tools refuse a URN as a set's id, and name sets in this way themselves."""
    return f"https://w3id.org/sssom/mappings/{uuid.uuid5(uuid.NAMESPACE_URL, name)}"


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
