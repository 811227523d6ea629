"""The heading in a subject field or an authority record: a main heading and its subdivisions."""

import re
from typing import NamedTuple

from . import thesauri
from .records import Field

_SUBDIVISIONS = "vxyz"
_ABBREVIATION = re.compile(
    r"(?:\b[^\W\d_]|\b(?:etc|Inc|Ltd|Co|Corp|Bros|Jr|Sr|St|Dept|cent|ca|fl|ed|Mass|Calif)|\.\.)\.$"
)


class Heading(NamedTuple):
    thesaurus: str
    steps: tuple[str, ...]
    iri: str = ""
    identified: int = 0
    """How many of the steps the IRI stands for."""
    written_iri: str = ""
    is_genre: bool = False

    @property
    def text(self) -> str:
        return "--".join(self.steps)


def heading_in(field: Field, thesaurus: str) -> Heading | None:
    """A `$0` stands for all before it. After one, others stand for single subdivisions."""
    steps: list[str] = []
    identifiers: list[tuple[str, str, int]] = []
    ignored = _ignored_codes(field.tag)
    for code, value in field.subfields:
        if code == "0" and (iri := thesauri.iri_of(value)):
            identifiers.append((iri, value, len(steps)))
        elif value and code.islower() and code not in ignored:
            if not steps or code in _SUBDIVISIONS or field.tag == "662":
                steps.append(value)
            else:
                steps[-1] += f" {value}"
    # `--` within a subfield is a subdivision that was typed instead of coded.
    parts = [
        [unpunctuated(part) for part in step.split("--") if part.strip(" .")] for step in steps
    ]
    texts = tuple(text for part in parts for text in part)
    if not texts:
        return None
    is_genre = field.tag[1:] == "55"
    if not identifiers:
        return Heading(thesaurus, texts, is_genre=is_genre)
    earliest = [each for each in identifiers if each[2] == identifiers[0][2]]
    iri, written, count = min(earliest, key=lambda each: thesauri.of_iri(each[0]) != thesaurus)
    identified = sum(map(len, parts[:count])) or len(texts)
    written = written if written.startswith("http") and " " not in written else ""
    thesaurus = thesaurus or thesauri.of_iri(iri) or thesaurus
    return Heading(thesaurus, texts, iri, identified, written.rstrip("."), is_genre)


def _ignored_codes(tag: str) -> str:
    """Relators, such as `depicted`, and an authority record's control subfields."""
    return "iw" + {"11": "j", "54": "ce", "55": "c"}.get(tag[1:], "e")


def unpunctuated(text: str) -> str:
    """Without the punctuation that cataloguers put between subfields and at the end."""
    text = text.strip().rstrip(" /:;=,")
    return text if _ABBREVIATION.search(text) else text.removesuffix(".").rstrip()
