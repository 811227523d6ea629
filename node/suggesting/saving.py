"""Writes suggestions as SSSOM that `import` reads back as the same rules, with no options."""

from typing import TextIO

from ..formats.export.sssom import STANDARD_PREFIXES, text_cell, write_mapping_set
from ..formats.iris import MINTED, is_absolute, mint, obo_iri
from .results import PlacedTerm, Suggestion, SuggestResult

_COLUMNS = (
    *("subject_id", "subject_label", "predicate_id", "object_id", "object_label"),
    *("mapping_justification", "confidence", "mapping_tool", "see_also", "comment"),
)
_JUSTIFICATIONS: dict[tuple[str, ...], str] = {
    ("labels",): "semapv:LexicalSimilarityThresholdMatching",
    ("objects",): "semapv:InstanceBasedMatching",
    ("partner",): "semapv:MappingInversion",
}


def write_suggestions(stream: TextIO, result: SuggestResult, own_id: str) -> None:
    """Ids name their peer, since both may use one namespace. `see_also` has the public IRIs."""
    owners = {"their": result["peer"]["id"], "our": own_id}
    prefixes = STANDARD_PREFIXES | {side: f"{MINTED}{owner}:" for side, owner in owners.items()}

    def cells(term: PlacedTerm, side: str) -> tuple[str, str]:
        local = mint(term["id"], owners[side]).removeprefix(prefixes[side])
        return f"{side}:{local}", text_cell(term["label"])

    def row(suggestion: Suggestion) -> tuple[object, ...]:
        names = suggestion["their"]["id"], suggestion["our"]["id"]
        iris = (obo_iri(name) or (name if is_absolute(name) else "") for name in names)
        return (
            *cells(suggestion["their"], "their"),
            "skos:broadMatch",
            *cells(suggestion["our"], "our"),
            _JUSTIFICATIONS.get(tuple(suggestion["signals"]), "semapv:CompositeMatching"),
            suggestion["score"],
            "taxonet",
            text_cell("|".join(filter(None, iris))),
            text_cell(" ".join(suggestion["evidence"])),
        )

    set_id = mint("suggestions-" + owners["their"], own_id)
    write_mapping_set(stream, set_id, prefixes, _COLUMNS, map(row, result["suggestions"]))
