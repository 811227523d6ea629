"""Writes suggestions as SSSOM that `import` reads back as the same rules, with no options."""

import csv
import re
from collections.abc import Mapping
from typing import Any, TextIO

from ..formats.iris import MINTED, SKOS, is_absolute, mint, obo_iri
from ..formats.spreadsheet import guard

_COLUMNS = (
    *("subject_id", "subject_label", "predicate_id", "object_id", "object_label"),
    *("mapping_justification", "confidence", "mapping_tool", "see_also", "comment"),
)
_JUSTIFICATIONS: dict[tuple[str, ...], str] = {
    ("labels",): "semapv:LexicalSimilarityThresholdMatching",
    ("objects",): "semapv:InstanceBasedMatching",
    ("labels", "objects"): "semapv:CompositeMatching",
}


def write_suggestions(stream: TextIO, result: Mapping[str, Any], own_id: str) -> None:
    """`result` is what the API returns.

    Ids name their peer, since both may use one namespace. `see_also` has the public IRIs.
    """
    owners = {"their": result["peer"]["id"], "our": own_id}
    prefixes = {"skos": SKOS, "semapv": "https://w3id.org/semapv/vocab/"}
    prefixes |= {side: f"{MINTED}{owner}:" for side, owner in owners.items()}
    stream.write("#curie_map:\n")
    stream.writelines(f'#  {prefix}: "{iri}"\n' for prefix, iri in prefixes.items())
    stream.write(f'#mapping_set_id: "{mint("suggestions-" + owners["their"], own_id)}"\n')
    stream.write("#license: https://w3id.org/sssom/license/unspecified\n")

    def cells(suggestion: Mapping[str, Any], side: str) -> tuple[str, str]:
        term = suggestion[side]
        local = mint(term["id"], owners[side]).removeprefix(prefixes[side])
        return f"{side}:{local}", _inert(term["label"])

    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    writer.writerow(_COLUMNS)
    for suggestion in result["suggestions"]:
        names = (suggestion[side]["id"] for side in owners)
        iris = (obo_iri(name) or (name if is_absolute(name) else "") for name in names)
        writer.writerow(
            (
                *cells(suggestion, "their"),
                "skos:broadMatch",
                *cells(suggestion, "our"),
                _JUSTIFICATIONS[tuple(suggestion["signals"])],
                suggestion["score"],
                "taxonet",
                _inert("|".join(filter(None, iris))),
                _inert(" ".join(suggestion["evidence"])),
            )
        )


def _inert(text: str) -> str:
    """No formula starts here, even if a spreadsheet splits the line at commas or semicolons."""
    return guard(re.sub(r"""(?<=[,;])(?=[\s"]*[=+\-@＝＋－＠])""", "'", text))
