"""Writes SSSOM tables, for `export` and for `suggest --save`."""

import csv
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TextIO

from ..iris import OWL, RDF, RDFS, SKOS, mapping_set_id

STANDARD_PREFIXES = {"skos": SKOS, "semapv": "https://w3id.org/semapv/vocab/"}
BUILT_IN_PREFIXES = STANDARD_PREFIXES | {
    "owl": OWL,
    "rdf": RDF,
    "rdfs": RDFS,
    "sssom": "https://w3id.org/sssom/",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "linkml": "https://w3id.org/linkml/",
}
"""No mapping set may give these another meaning."""

_NO_LICENCE = "https://w3id.org/sssom/license/unspecified"
# A sign before plain words, as in "+ve strand", can call nothing.
_FORMULA = re.compile(r"""(?:^|(?<=[,;]))(?='*[\s"]*(?:[=＝]|[+\-@＋－＠](?![^\W\d][\w ]*$)))""")


def write_mapping_set(
    stream: TextIO,
    set_id: str,
    prefixes: Mapping[str, str],
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """Cells that hold people's text should have passed through `text_cell`."""
    stream.write("#curie_map:\n")
    stream.writelines(
        f"#  {_key(p)}: {json.dumps(iri, ensure_ascii=False)}\n" for p, iri in prefixes.items()
    )
    stream.write(f'#mapping_set_id: "{mapping_set_id(set_id)}"\n')
    stream.write(f"#license: {_NO_LICENCE}\n")
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)


def text_cell(text: str) -> str:
    """No formula starts here, even if a spreadsheet splits the line at commas or semicolons."""
    return _FORMULA.sub("'", text)


def _key(prefix: str) -> str:
    """YAML reads some bare words as truth values."""
    is_reserved = prefix.lower() in ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return f'"{prefix}"' if is_reserved else prefix
