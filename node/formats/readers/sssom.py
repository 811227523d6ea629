"""Reads SSSOM mapping tables, with their metadata embedded or in a file beside them."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import takewhile

from ...errors import TaxonetError
from ..intake import Intake
from ..spreadsheet import unguard
from ..tables import headings
from ..tables.table import HeadedGrid
from .mappings import Mapping, directions, predicate_key, skip_predicate, take_mappings

_COLUMNS = (*headings.SSSOM, "subjectlabel", "objectlabel", "predicatemodifier", "confidence")
_BINDING = re.compile(r"""["']?([\w.-]+)["']?\s*:\s+["']?([^\s"',{}]+)""")


def read_sssom(intake: Intake, table: HeadedGrid) -> None:
    if not set(table.keys).issuperset(headings.SSSOM):
        raise TaxonetError(f"SSSOM needs subject_id, predicate_id, object_id; {table.describe()}")
    intake.restores_names = True
    metadata = _metadata(intake)
    for prefix, iri in _BINDING.findall(metadata.get("curie_map", "")):
        intake.prefix(prefix, iri, keep=False)
    take_mappings(intake, _mappings(intake, table, metadata.get("confidence", "").strip()))


def _metadata(intake: Intake) -> dict[str, str]:
    """The text under each top-level key. Only two are used, so the rest need not be valid YAML."""
    lines = (line.strip('"\t\n,;') for line in intake.document.lines(quietly=True))
    comments = takewhile(lambda line: line.startswith("#"), filter(None, lines))
    yaml = [line[1:] for line in comments if line[1:].strip()]
    for suffix in (".yml", ".yaml"):
        beside = intake.document.path.with_name(
            intake.document.path.name.removesuffix(".gz")
        ).with_suffix(suffix)
        if not yaml and beside.is_file():
            yaml = beside.read_text("utf-8-sig", "replace").splitlines()
    values: dict[str, str] = {}
    key, depth = "", None
    for line in yaml:
        indent = len(line) - len(line.lstrip())
        entry = re.match(r"\s*(\w+):(\s.*|)$", line)
        if entry and (depth is None or indent <= depth):
            key, depth = entry[1], indent
            line = entry[2]
        values[key] = f"{values.get(key, '')}{line}\n"
    return values


def _mappings(intake: Intake, table: HeadedGrid, usual_confidence: str) -> Iterator[Mapping]:
    columns = [table.column(None, [name]) for name in _COLUMNS]
    followed = directions(intake.options.predicates)
    for row in table.rows():
        subject, predicate, target, subject_label, target_label, modifier, confidence = [
            "" if column is None else unguard(row[column].strip()) for column in columns
        ]
        text = " ".join(filter(None, (subject, modifier, predicate, target)))
        if not text:
            continue
        if modifier:  # "Not" is the only one defined, and an unknown one must not assert either
            intake.skip_negative("a negated mapping", text)
        elif "notermfound" in map(predicate_key, (subject, target)):
            intake.skip("sssom:NoTermFound", text)
        elif not (subject and predicate and target):
            intake.skip("no subject, predicate or object", text)
        elif predicate_key(predicate) not in followed:
            skip_predicate(intake, predicate, text)
        elif _is_too_uncertain(intake, confidence or usual_confidence):
            intake.skip("below --min-confidence", f"{text} {confidence or usual_confidence}")
        else:
            direction = followed[predicate_key(predicate)]
            subject, target = subject.strip("<>"), target.strip("<>")
            yield Mapping(intake.line, subject, direction, target, (subject_label, target_label))


def _is_too_uncertain(intake: Intake, written: str) -> bool:
    minimum = intake.options.min_confidence
    if minimum is None or not written:
        return False
    number = unicodedata.normalize("NFKC", written)
    try:
        confidence = float(number.replace(",", ".").replace("%", "e-2").replace(" ", ""))
    except ValueError:
        confidence = -1
    if not 0 <= confidence <= 1:
        raise TaxonetError(f"the confidence {written!r} is not a number from 0 to 1")
    return confidence < minimum
