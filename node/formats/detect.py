"""Tells a file's format from its contents, and from its name where those leave doubt."""

import re

from ..errors import TaxonetError
from .document import Document
from .readers.annotations import GAF_COLUMNS
from .readers.outlines import RELATION, depths
from .readers.taxo import KEYWORDS
from .tables import headings

BY_SUFFIX = {
    ".taxo": "taxo",
    ".obo": "obo",
    ".gaf": "gaf",
    ".jsonld": "jsonld",
    ".ttl": "turtle",
    ".n3": "turtle",
    ".nt": "ntriples",
    ".nq": "nquads",
    ".trig": "trig",
}
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".hpoa", ".jsonl", ".ndjson")
_XML = re.compile(
    r"\s*<(\?xml|!--|!DOCTYPE|[\w.-]+(:[\w.-]+)?\s+[\w:.-]+\s*=|(rdf:)?RDF|html"
    r"|(collection|records?|OAI-PMH)>\s*<)",
    re.I,
)
_TURTLE = re.compile(r"(?i:@?(prefix\s+\S*:|base)\s*<)|(<[^<>\s]*>|_:\S+)\s+(a|<[^<>\s]*>)\s+\S")
_TAXO = re.compile(rf"[^,;\t]*<=|({'|'.join(KEYWORDS)}) [^,;\t]*$")
_MARC_LEADER = re.compile(rb"[\d ]{5}[ -~]{7}\d{5}[ -~]{7}(?:\w{3}\d{9})+\x1e")

_TO_TABLE = "export it as CSV or JSON"
_TO_RDF = "save it as RDF/XML or Turtle"
_TO_MARC = "convert it to MARC 21 or MARCXML"
_TO_ARCHIVE = "unpack it, or pack it as .zip or .tar.gz"
# Formats that are recognised only to be refused by name.
_BINARY = {
    b"SQLite format 3": ("an SQLite database", _TO_TABLE),
    b"PAR1": ("Parquet", _TO_TABLE),
    b"BZh91AY": ("bzip2", _TO_ARCHIVE),
    b"\xfd7zXZ": ("xz", _TO_ARCHIVE),
    b"\x28\xb5\x2f\xfd": ("Zstandard", _TO_ARCHIVE),
    b"7z\xbc\xaf": ("a 7z archive", _TO_ARCHIVE),
    b"Rar!\x1a": ("a RAR archive", _TO_ARCHIVE),
}
_TEXT = {
    r"TY  ?- \w+\s*\n\s*[A-Z][A-Z\d]  ?- ": ("RIS", _TO_TABLE),
    r"PMID- \d": ("MEDLINE", _TO_TABLE),
    r"@\w+\s*\{[^\s,]*,\s*\w+\s*=": ("BibTeX", _TO_TABLE),
    r"%0 \w.*\n\s*%\w ": ("EndNote's tagged format", _TO_TABLE),
    r"(=LDR  |LEADER )[\d\\ ]{5}": ("MARC as text (.mrk)", _TO_MARC),
    r"\d{9} (LDR|FMT) +L ": ("Aleph sequential MARC", _TO_MARC),
    r"\*NEWRECORD\s*$": ("MeSH in ASCII", "import MeSH's RDF or MARC instead"),
    r"(INSERT INTO|CREATE TABLE) \S+ ?(\(|VALUES)": ("an SQL dump", _TO_TABLE),
    r"(Prefix|Ontology)\s*(\(|: )": ("OWL in functional or Manchester syntax", _TO_RDF),
}
_JSON = {
    r'"leader"\s*:\s*"[^"]{24}"': ("MARC in JSON", _TO_MARC),
    r'"mainsnak"\s*:': ("a Wikidata entity dump", "import its Turtle or a query's CSV instead"),
    r'^\s*\{\s*"graphs"\s*:': ("OBO Graphs", "import the ontology's .obo or .owl instead"),
}
_XML_ROOTS = {
    "mods": ("MODS", _TO_MARC),
    "modscollection": ("MODS", _TO_MARC),
    "mads": ("MADS/XML", "import its MADS/RDF instead"),
    "madscollection": ("MADS/XML", "import its MADS/RDF instead"),
    "ead": ("EAD", _TO_TABLE),
    "lido": ("LIDO", _TO_TABLE),
    "lidowrap": ("LIDO", _TO_TABLE),
    "mets": ("METS", _TO_TABLE),
    "tei": ("TEI", _TO_TABLE),
    "onixmessage": ("ONIX", _TO_MARC),
    "adlibxml": ("Adlib XML", _TO_TABLE),
    "workbook": ("Excel 2003 XML", "save it as xlsx"),
    "descriptorrecordset": ("MeSH XML", "import MeSH's RDF or MARC instead"),
    "vocabulary": ("a vocabulary in plain XML", "import its RDF instead"),
    "ontology": ("OWL/XML", _TO_RDF),
}


class NotRead(TaxonetError):
    def __init__(self, name: str, advice: str) -> None:
        super().__init__(f"it is {name}, which is not read; {advice}")


def text_format(document: Document) -> str | None:
    """None for any kind of table, which only its header can tell apart."""
    if document.is_workbook:
        return None
    if _MARC_LEADER.search(document.start):
        return "marc"
    for mark, unread in _BINARY.items():
        if document.start.startswith(mark):
            raise NotRead(*unread)
    head = document.head
    if _XML.match(head):
        return _xml_format(head)
    if document.suffix in BY_SUFFIX:
        return BY_SUFFIX[document.suffix]
    if document.suffix in (".mrc", ".marc") and "\x1e" in head:
        return "marc"
    lines = [line for line in map(str.strip, head.split("\n")) if line and line[0] != "#"]
    first = lines[0] if lines else ""
    if first.startswith("!gaf-version") or any(map(_is_gaf_row, lines[:50])):
        return "gaf"
    if re.match(r'\s*(\[\s*)?\{\s*["}]', head):
        _refuse_by_name(_JSON, head, "")
        return "jsonld" if document.suffix not in TABLE_SUFFIXES and _is_linked(head) else None
    if document.suffix not in TABLE_SUFFIXES:
        _refuse_by_name(_TEXT, "\n".join(lines[:40]), "^")
        if first.startswith("format-version:") or "[Term]" in lines:
            return "obo"
        if _TURTLE.match(first):
            return "turtle"
        if _TAXO.match(first):
            return "taxo"
    if _is_path_list(lines):
        return "paths"
    return "indented" if _is_indented(document) else None


def _refuse_by_name(formats: dict[str, tuple[str, str]], text: str, anchor: str) -> None:
    for pattern, unread in formats.items():
        if re.search(anchor + pattern, text, re.MULTILINE):
            raise NotRead(*unread)


def _xml_format(head: str) -> str:
    tags = re.sub(r"<!--.*?-->", "", head, flags=re.DOTALL)
    match = re.search(r"<(?:[\w.-]+:)?([\w.-]+)[\s>]", tags)
    root = match[1].lower() if match else ""
    if root == "oai-pmh":
        return "oai"
    if root != "rdf" and re.search(r"<(\w+:)?(leader>|(control|data)field\s)", tags):
        return "marcxml"
    if root == "collection" and "MARC21/slim" in tags:
        return "marcxml"
    if root in _XML_ROOTS and (root != "ontology" or "ontologyIRI" in head):
        raise NotRead(*_XML_ROOTS[root])
    if root == "html" or "rdf-syntax-ns#" not in head:
        raise TaxonetError("it is a web page or XML, but not RDF/XML, MARCXML or OAI-PMH")
    return "rdfxml"


def _is_linked(head: str) -> bool:
    """Without its context at hand, JSON-LD can only be read as plain records."""
    if '"@context"' in head:
        return bool(re.search(r'"@context"\s*:\s*(\[\s*("[^"]*"\s*,\s*)*)?\{', head))
    return bool(
        re.search(r'"@(id|graph)"\s*:', head)
        and re.search(r'"https?://[^"]*"\s*:|"@type"\s*:\s*\[?\s*"http', head)
    )


def _is_gaf_row(line: str) -> bool:
    cells = line.split("\t")
    return len(cells) >= GAF_COLUMNS and cells[4].startswith("GO:") and cells[8] in ("P", "F", "C")


def _is_path_list(lines: list[str]) -> bool:
    """Paths with nothing before them: a catalogue's first line would have a delimiter."""
    if not any(">" in line and "<" not in line for line in lines):
        return False
    roots = [line.partition(">")[0] for line in lines]
    bare = sum(not re.search(r"[,;\t|{]", root) for root in roots)
    return 2 * bare > len(lines) and not any("\t" in line for line in lines)


def _is_indented(document: Document) -> bool:
    """One name a line, at several depths. A table's lines would nearly all have a delimiter."""
    lines = [line.rstrip() for line in document.head.split("\n") if line.strip() and line[0] != "#"]
    if document.suffix == ".json" or not lines:
        return False
    if 4 * sum(bool(RELATION.match(line)) for line in lines) > len(lines):
        return True
    if headings.count_known(re.split("[,;|]", lines[0])) > 1:
        return False
    delimited = sum(bool(re.search(r"[,;|]", line)) for line in lines)
    has_cells = any("\t" in line.strip() for line in lines)
    return len(set(depths(lines))) > 1 and not has_cells and delimited < 0.8 * len(lines)
