"""Reads SSSOM mapping tables, with their metadata embedded or in a file beside them."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from functools import cache, partial
from itertools import takewhile

from ...errors import TaxonetError
from ..intake import Intake
from ..iris import export_name, mapping_set_id, mint, unmint
from ..spreadsheet import unguard
from ..tables import headings
from ..tables.table import HeadedGrid
from .mappings import NEGATED, Mapping, Owners, take_mappings
from .predicates import BROAD, NARROW, Predicates, local_name, skip_predicate

_COLUMNS = (*headings.SSSOM, "subjectlabel", "objectlabel", "predicatemodifier", "confidence")
_BINDING = re.compile(r"""["']?([\w.-]+)["']?\s*:\s+["']?([^\s"'{}]*[^\s"',{}])""")


def read_sssom(intake: Intake, table: HeadedGrid) -> None:
    if not set(table.keys).issuperset(headings.SSSOM):
        raise TaxonetError(f"SSSOM needs subject_id, predicate_id, object_id; {table.describe()}")
    intake.restores_names = True
    metadata = _metadata(intake)
    prefixes = metadata.get("curie_map")
    for prefix, iri in prefixes.items() if isinstance(prefixes, dict) else ():
        if isinstance(iri, str) and iri:
            intake.prefix(prefix, iri, keep=False)
    confidence = metadata.get("confidence") or metadata.get("mapping_set_confidence")
    mappings = _mappings(intake, table, str(confidence or "").strip())
    if author := _author(intake, metadata.get("mapping_set_id")):
        mappings = _seen_from_here(intake, mappings, author)
    take_mappings(intake, mappings)


def _author(intake: Intake, set_id: object) -> str | None:
    """The id of the named peer whose export this is. The first release gave the bare name."""
    for peer in intake.edit.peers.by_id.keys() - {intake.options.own_id}:
        if set_id in (export_name(peer), mapping_set_id(export_name(peer))):
            return peer
    return None


def _seen_from_here(intake: Intake, mappings: Iterator[Mapping], author: str) -> Iterator[Mapping]:
    """In an export each subject is its author's term, even one with a public IRI."""
    owners = Owners(intake)
    for mapping in mappings:
        alias = owners.alias(mapping.object)
        name = intake.expand(mapping.object)
        is_held = not unmint(name).peer and intake.id(name) in intake.edit.vocabulary.terms
        if alias == "" or (alias is None and is_held):
            subject = mint(intake.spelling(mapping.subject), author)
            mapping = mapping._replace(subject=subject, is_partners=True)
        yield mapping


def _metadata(intake: Intake) -> dict[str, object]:
    """Every value stays text, so that a prefix such as `NO` is not taken for false."""
    import yaml

    lines = _yaml_lines(intake)
    try:
        metadata = yaml.load(textwrap.dedent("\n".join(lines)), yaml.BaseLoader) or {}
    except yaml.YAMLError:
        metadata = None
    if isinstance(metadata, dict) and isinstance(metadata.get("curie_map", {}), dict):
        return metadata
    texts = _top_level_texts(lines)
    if texts.keys() & {"curie_map", "confidence", "mapping_set_confidence"}:
        intake.warn_mended("metadata that is not valid YAML", "")
    return {**texts, "curie_map": dict(_BINDING.findall(texts.get("curie_map", "")))}


def _yaml_lines(intake: Intake) -> list[str]:
    lines = map(_unpadded, intake.document.lines(quietly=True))
    comments = takewhile(lambda line: line.startswith("#"), filter(None, lines))
    embedded = [line[1:] for line in comments if line[1:].strip()]
    if embedded or not (path := intake.document.path):
        return embedded
    for suffix in (".yml", ".yaml"):
        beside = path.with_name(path.name.removesuffix(".gz")).with_suffix(suffix)
        if beside.is_file():
            return beside.read_text("utf-8-sig", "replace").splitlines()
    return []


def _unpadded(line: str) -> str:
    """A spreadsheet saves a comment as a cell: perhaps in quotes, and with empty cells after it."""
    line = re.sub(r"(?:\t+|,{2,}|;+|(?<=[\"]),)$", "", line.rstrip("\n"))
    is_quoted = line.startswith('"') and line.endswith('"')
    return line[1:-1].replace('""', '"') if is_quoted else line


def _top_level_texts(lines: list[str]) -> dict[str, str]:
    """The text under each top-level key, for the many headers that have a slip elsewhere."""
    texts: dict[str, str] = {}
    key, depth = "", None
    for line in lines:
        line = re.sub(r"(^|\s)#.*", "", line)
        indent = len(line) - len(line.lstrip())
        entry = re.match(r"""\s*["']?(\w+)["']?:(\s.*|)$""", line)
        if entry and (depth is None or indent <= depth):
            key, depth = entry[1], indent
            line = entry[2]
        texts[key] = f"{texts.get(key, '')}{line}\n"
    return texts


def _mappings(intake: Intake, table: HeadedGrid, usual_confidence: str) -> Iterator[Mapping]:
    columns = [table.column(None, [name]) for name in _COLUMNS]
    table.note_unused(columns)
    direction_of = cache(
        partial(Predicates(intake.options.predicates).direction, prefixes=intake.prefixes)
    )
    for row in table.rows():
        subject, predicate, target, subject_label, target_label, modifier, confidence = [
            "" if column is None else unguard(row[column].strip()) for column in columns
        ]
        text = " ".join(filter(None, (subject, modifier, predicate, target)))
        if not text:
            continue
        subject, target = subject.strip("<>"), target.strip("<>")
        if modifier:  # "Not" is the only one defined, and an unknown one must not assert either
            direction = direction_of(predicate) if subject and predicate and target else None
            is_not = unicodedata.normalize("NFKC", modifier).lower().rstrip(".") == "not"
            if is_not and direction in (BROAD, NARROW):
                yield Mapping(intake.line, subject, direction, target, is_negated=True)
            else:
                intake.skip_negative(NEGATED, text)
        elif "notermfound" in map(local_name, (subject, target)):
            intake.skip("sssom:NoTermFound", text)
        elif not (subject and predicate and target):
            intake.skip("no subject, predicate or object", text)
        elif not (direction := direction_of(predicate)):
            skip_predicate(intake, predicate, text)
        elif _is_too_uncertain(intake, confidence or usual_confidence):
            intake.skip("below --min-confidence", f"{text} {confidence or usual_confidence}")
        else:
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
