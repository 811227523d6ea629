"""Vets RDF/XML for the RDF parser, which accepts cut-off files and expands entities unchecked."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from ....overlay import limits
from ...errors import TaxonetError
from ..intake import Intake

_ESCAPES = str.maketrans({'"': "&quot;", "<": "&lt;", ">": "&gt;"})


def vetted_lines(intake: Intake) -> Iterator[str]:
    """The same lines, with all before the root element replaced by its entities alone."""
    entities, (root_line, root_column) = _inspect(intake)
    declarations = "".join(
        f'<!ENTITY {name} "{value.translate(_ESCAPES)}">' for name, value in entities.items()
    )
    for line in _from_first_tag(intake):
        if intake.line == root_line:
            yield f"<!DOCTYPE RDF [{declarations}]>{line[root_column:]}"
        elif intake.line > root_line:
            yield line


def _from_first_tag(intake: Intake) -> Iterator[str]:
    """XML allows nothing before its declaration, but editors leave blank lines there."""
    lines = intake.lines()
    yield next((line.lstrip() for line in lines if line.strip()), "")
    yield from lines


def _inspect(intake: Intake) -> tuple[dict[str, str], tuple[int, int]]:
    parser = expat.ParserCreate("utf-8")
    entities: dict[str, str] = {}
    roots: list[tuple[int, int]] = []
    above = None
    longest = limits.TEXT_LENGTH

    def declare(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is None or is_parameter:
            raise TaxonetError(f"the entity {name} is external, and nothing is ever fetched")
        entities[name] = re.sub(r"&([^&;]+);", lambda m: entities.get(m[1], m[0]), value[:longest])
        if max(len(value), len(entities[name])) >= longest:
            raise TaxonetError(f"the entity {name} expands to {longest:,} characters or more")

    def start(*_: object) -> None:
        roots.append((parser.CurrentLineNumber + (above or 0), parser.CurrentColumnNumber))
        parser.StartElementHandler = None

    parser.EntityDeclHandler = declare
    parser.StartElementHandler = start
    try:
        for line in _from_first_tag(intake):
            above = intake.line - 1 if above is None else above
            parser.Parse(intake.text(line).encode())
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        intake.line = error.lineno + (above or 0)
        is_cut = error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]
        cause = "the file ends too soon" if is_cut else expat.ErrorString(error.code)
        raise TaxonetError(f"not valid XML: {cause}") from error
    return entities, roots[0]
