"""The column headings that are understood without being named, each list best first."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

OBJECT = (
    *("object", "objectid", "id", "identifier", "uri", "iri", "uuid", "item", "itemid"),
    *("record", "recordid", "accession", "accessionnumber", "isbn", "doi", "url", "objects"),
    *("identifieruri", "objectnumber", "accessionno", "acno", "inventorynumber", "inventoryno"),
    *("cataloguenumber", "catalognumber", "systemnumber", "referencecode", "occurrenceid"),
    *("itemuri", "key", "handle", "pid", "ark", "barcode", "permalink"),
)
TERM = (
    *("term", "terms", "termid", "subject", "subjects", "subjecturi", "subjecturis"),
    *("tag", "tags", "keyword", "keywords", "concept", "category", "categories"),
    *("concepts", "subcategory", "schlagwort", "schlagworte", "schlagwörter", "sujet", "sujets"),
    *("motsclés", "soggetto", "soggetti", "materia", "materias", "onderwerp", "trefwoorden"),
)
TERM_OTHERWISE = (
    *("path", "classification", "classifications", "classificationtitles", "genre", "genres"),
    *("objecttype", "objecttypes", "worktype", "objectname", "theme", "themes"),
)
"""Read only where a table has no column of subjects."""
TITLE = (
    *("title", "titles", "primarytitle", "objecttitle", "itemtitle", "name", "label"),
    *("titel", "titre", "titolo", "título"),
)
CREATOR = (
    *("creator", "creators", "artist", "artists", "author", "authors", "contributorauthor"),
    *("maker", "makers", "artistdisplayname", "artistname", "artisttitle", "creatorname"),
    *("authorname", "primarymaker", "principalorfirstmaker", "photographer", "attribution"),
    *("eventactors", "contributor", "contributors", "allartists", "autor", "auteur", "autore"),
)
DATE = (
    *("date", "datetext", "displaydate", "datedisplay", "objectdate", "creationdate", "dated"),
    *("datecreated", "datemade", "productiondate", "dateissued", "issued", "publicationdate"),
    *("datepublished", "eventdates", "year", "publicationyear", "created", "datum", "jahr"),
)
LINK = (
    *("link", "url", "weburl", "permalink", "objecturl", "itemurl", "recordurl", "linkresource"),
    *("landingpage", "isshownat", "itemuri", "identifieruri", "uri", "website", "handle", "links"),
)
IMAGE = (
    *("image", "imageurl", "images", "primaryimage", "primaryimageurl", "thumbnail"),
    *("thumbnailurl", "imagelink", "imageuri", "webimage", "isshownby", "preview", "picture"),
)
FIELDS = {"title": TITLE, "creator": CREATOR, "date": DATE, "link": LINK, "image": IMAGE}
NEGATION = ("qualifier", "negated", "negation")

PARENT = (
    *("parent", "parents", "parentid", "parentterm", "broader", "broaderterm", "bt"),
    *("broaderterms", "broaderid", "broaderuri", "parenturi", "parentcode", "parentnameusageid"),
    *("subclassof", "superclass", "isa"),
)
CHILD = (
    *("child", "childid", "childterm", "narrower", "narrowerterm", "id", "uri", "iri", "code"),
    *("termid", "classid", "conceptid", "concepturi", "taxonid", "item", "identifier", "notation"),
    *("term", "concept", "category", "descriptor", "heading", "preferredterm", "name", "label"),
    *("preflabel", "preferredlabel", "subject"),
)
PREFERRED = ("preflabel", "preferredlabel", "preferredterm", "preferredname", "scientificname")
LABEL = ("label", *PREFERRED, "name", "term", "descriptor", "heading", "title", "subject")
SYNONYM = (
    *("altlabel", "altlabels", "synonym", "synonyms", "uf", "usedfor", "usefor", "hiddenlabel"),
    *("alternativelabel", "alternativelabels", "aliases", "vernacularname", "notation", "code"),
)
NARROWER = ("nt", "narrower", "narrowerterm", "narrowerterms", "children")
USE = ("use", "useinstead", "replacedby", "acceptednameusageid")
OBSOLETE = ("obsolete", "deprecated", "isobsolete")
REMARK = (
    *("definition", "definitions", "description", "scopenote", "sn", "note", "notes"),
    *("comment", "comments", "rt", "related"),
)
RELATIONS = frozenset(("BT", "NT", "UF", "USE", "RT", "SN", "TT"))
PATH = ("path", "paths", "hierarchy", "category", "categories")

SSSOM = ("subjectid", "predicateid", "objectid")
HPOA = ("databaseid", "hpoid")

_KNOWN = frozenset(
    (*OBJECT, *TERM, *TITLE, *PARENT, *CHILD, *PATH, *SSSOM, *HPOA, *PREFERRED, "nt", "uf", "use")
)
_LEVEL = re.compile(
    r"(?:level|lvl|tier|l|category|class)\d+|top(?:term|level)|term|facet|division|section|type"
    r"|(?:main|primary|secondary|tertiary|(?:sub)*)(?:category|class|group|heading|term|topic)"
    r"|(?:sub)?(?:domain|kingdom|phylum|order|family|genus|species|division|section|type)"
)
_STEP = re.compile(r"(?:level|lvl|tier)\d+|(?:sub)*category")
ENVELOPES = (
    *("_source", "data", "fields", "attributes", "properties", "metadata", "record"),
    *("sourceResource", "content", "doc"),
)
"""Keys under which an API keeps a record's own fields."""
_QUALIFIERS = re.compile(
    rf"^\W*(?:(?:{'|'.join(ENVELOPES)})\.)*"
    r"(?:(?:dc|dcterms|dct|dublin core|o|schema|skos|rdfs|edm|dwc|mods|local)\s*[.:_]\s*)?"
    r"|\s*\[[\w -]*\]\s*$|\(s\)|@[a-z]{2,3}$",
    re.IGNORECASE,
)
_OPENS_SUBJECTS = {"subject", "subjects", "keyword", "keywords", "topic", "topics", "tag", "tags"}
_ENDS_SUBJECTS = {"subject", "subjects", "keywords", "tags", "descriptors", "lcsh"}
_ABOUT_SUBJECTS = {
    *("count", "number", "num", "no", "total", "has", "scheme", "schema", "source", "authority"),
    *("vocabulary", "language", "lang", "type", "note", "notes", "date", "score", "status", "age"),
    *("sex", "gender", "confidence", "description", "to"),
}
_IDENTIFYING = {"id", "ids", "uri", "uris", "url", "urls", "iri", "iris", "code", "codes"}


@lru_cache(maxsize=4096)
def key(heading: str) -> str:
    """What is left of a heading without its case, spaces and punctuation."""
    folded = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


@lru_cache(maxsize=4096)
def plain(heading: str) -> str:
    """The key without a schema or a language: `title` for `dc.title[en_US]`."""
    return key(_QUALIFIERS.sub("", heading)) or key(heading)


def unnumbered(heading: str) -> str:
    return plain(heading).rstrip("0123456789")


def find(keys: Sequence[str], names: Sequence[str]) -> int | None:
    return next((keys.index(name) for name in names if name in keys), None)


def count_known(cells: Iterable[str]) -> int:
    keys = {plain(cell) for cell in cells if len(cell) < 100}
    return sum(name in _KNOWN or is_level(name) for name in keys)


def is_level(name: str) -> bool:
    return bool(_LEVEL.fullmatch(name))


def is_step(name: str) -> bool:
    """Whether such columns surely form a path, as `Category 1` and `Category 2` need not."""
    return bool(_STEP.fullmatch(name))


def words(heading: str) -> list[str]:
    """`subject`, `access` and `points` for `subjectAccessPoints`."""
    bare = _QUALIFIERS.sub("", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


@lru_cache(maxsize=4096)
def names_subjects(heading: str) -> bool:
    """True of `Subject 2`, `dc.subject.lcsh` and `Manual Tags`, but not of `subjectCount`."""
    if unnumbered(heading) in TERM:
        return True
    said = words(heading)
    if not said or _ABOUT_SUBJECTS.intersection(said):
        return False
    return said[0] in _OPENS_SUBJECTS or said[-1] in _ENDS_SUBJECTS


def is_identifying(heading: str) -> bool:
    return not _IDENTIFYING.isdisjoint(words(heading)[1:])


@lru_cache(maxsize=4096)
def has_role(heading: str) -> bool:
    """Whether a catalogue may use a column with this heading."""
    usual = (OBJECT, TERM_OTHERWISE, NEGATION, *FIELDS.values())
    return names_subjects(heading) or any(unnumbered(heading) in names for names in usual)
