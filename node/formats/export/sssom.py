"""Writes SSSOM tables, for `export` and for `suggest --save`."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TextIO

from ..iris import SKOS
from ..spreadsheet import guard

STANDARD_PREFIXES = {"skos": SKOS, "semapv": "https://w3id.org/semapv/vocab/"}

_NO_LICENCE = "https://w3id.org/sssom/license/unspecified"
_FORMULA_AFTER_SEPARATOR = re.compile(r"""(?<=[,;])(?=[\s"]*[=+\-@＝＋－＠])""")


def write_mapping_set(
    stream: TextIO,
    set_id: str,
    prefixes: Mapping[str, str],
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """Cells that hold people's text should have passed through `text_cell`."""
    stream.write("#curie_map:\n")
    stream.writelines(f'#  {prefix}: "{iri}"\n' for prefix, iri in prefixes.items())
    stream.write(f'#mapping_set_id: "{set_id}"\n')
    stream.write(f"#license: {_NO_LICENCE}\n")
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)


def text_cell(text: str) -> str:
    """No formula starts here, even if a spreadsheet splits the line at commas or semicolons."""
    return guard(_FORMULA_AFTER_SEPARATOR.sub("'", text))
