"""The column headings that are understood without being named, each list best first."""

import re
import unicodedata
from collections.abc import Sequence

OBJECT = (
    *("object", "objectid", "id", "identifier", "uri", "iri", "uuid", "item", "itemid"),
    *("record", "recordid", "accession", "accessionnumber", "isbn", "doi", "url", "objects"),
    *("dcidentifier", "dcidentifieruri", "dctermsidentifier"),
)
TERM = (
    *("term", "terms", "termid", "subject", "subjects", "subjecturi", "subjecturis"),
    *("tag", "tags", "keyword", "keywords", "concept", "category", "categories", "path"),
    *("dcsubject", "dctermssubject"),
)
TITLE = ("title", "dctitle", "dctermstitle", "name", "label")
NEGATION = ("qualifier", "negated", "negation")

PARENT = ("parent", "parents", "parentid", "parentterm", "broader", "broaderterm", "bt")
CHILD = (
    *("child", "childid", "childterm", "narrower", "narrowerterm", "id", "uri", "iri", "code"),
    *("termid", "term", "concept", "category", "name", "label"),
)
LABEL = ("label", "preflabel", "name", "term", "title")
SYNONYM = ("altlabel", "altlabels", "synonym", "synonyms")
PATH = ("path", "paths", "hierarchy", "category", "categories")

SSSOM = ("subjectid", "predicateid", "objectid")
HPOA = ("databaseid", "hpoid")

KNOWN = frozenset(OBJECT + TERM + TITLE + PARENT + CHILD + PATH + SSSOM + HPOA)


def key(heading: str) -> str:
    """What is left of a heading without its case, spaces and punctuation."""
    folded = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


def find(keys: Sequence[str], names: Sequence[str]) -> int | None:
    return next((keys.index(name) for name in names if name in keys), None)
