"""Tells a file's format from its contents, and from its name where those leave doubt."""

import re

from ..errors import TaxonetError
from .document import Document
from .options import ImportOptions
from .readers.annotations import GAF_COLUMNS
from .readers.taxo import KEYWORDS
from .tables import headings
from .tables.table import HeadedGrid

_BY_SUFFIX = {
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
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".hpoa", ".jsonl", ".ndjson")
_XML = re.compile(
    r"\s*<(\?xml|!--|!DOCTYPE|[\w.-]+(:[\w.-]+)?\s+[\w:.-]+\s*=|(rdf:)?RDF|html)", re.I
)
_TURTLE = re.compile(r"(?i:@?(prefix\s+\S*:|base)\s*<)|(<[^<>\s]*>|_:\S+)\s+(a|<[^<>\s]*>)\s+\S")
_TAXO = re.compile(rf"[^,;\t]*<=|({'|'.join(KEYWORDS)}) [^,;\t]*$")


def text_format(document: Document) -> str | None:
    """None for any kind of table, which only its header can tell apart."""
    if document.is_workbook:
        return None
    head = document.head
    if _XML.match(head):
        if "rdf-syntax-ns#" not in head or re.match(r"\s*<(!DOCTYPE\s+)?html", head, re.I):
            raise TaxonetError("it is a web page or XML, but not RDF/XML")
        if re.search(r"<Ontology\s[^>]*ontologyIRI", head):
            raise TaxonetError("it is OWL/XML; save the ontology as RDF/XML or Turtle")
        return "rdfxml"
    if document.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[document.suffix]
    lines = [line for line in map(str.strip, head.split("\n")) if line and line[0] != "#"]
    first = lines[0] if lines else ""
    if first.startswith("!gaf-version") or any(map(_is_gaf_row, lines[:50])):
        return "gaf"
    if document.suffix not in _TABLE_SUFFIXES:
        if first.startswith(("{", "[")) and re.search(r'"@(context|id|graph)"\s*:', head):
            return "jsonld"
        if first.startswith("format-version:") or "[Term]" in lines:
            return "obo"
        if _TURTLE.match(first):
            return "turtle"
        if re.match(r"(Prefix|Ontology)\s*[(:]", first):
            raise TaxonetError("this OWL syntax is not read; save it as RDF/XML or Turtle")
        if _TAXO.match(first):
            return "taxo"
    return "paths" if _is_path_list(lines) else None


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


def table_format(table: HeadedGrid, options: ImportOptions) -> str:
    keys = set(table.keys)
    if keys.issuperset(headings.SSSOM):
        return "sssom"
    if keys.issuperset(headings.HPOA):
        return "hpoa"
    if options.parent_column:
        return "hierarchy"
    if options.object_column or not keys.isdisjoint(("object", "objectid")):
        return "table"
    if not keys.isdisjoint(headings.PARENT):
        return "hierarchy"
    if table.width == 1 and any(">" in cells[0] for _, cells in table.sample):
        return "paths"
    return "table"
