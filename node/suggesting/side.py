"""One of the two sources that are compared, put together from its outline."""

import struct
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from pyroaring import BitMap

from .. import limits
from ..errors import TaxonetError
from ..source.terms import clean_id, clean_label
from ..source.vocabulary import Label, Vocabulary
from .closure import Rules, closure
from .outline import DIGEST_BYTES, Concept, Item, Objects, Prefix, Redirect, Subsumption, Tagging


@dataclass
class Side:
    """Terms are numbered in the order of `ids`, and objects in that of `digests`."""

    ids: list[str] = field(default_factory=list)
    vocabulary: Vocabulary = field(default_factory=Vocabulary)
    global_terms: set[int] = field(default_factory=set)
    rules: Rules = field(default_factory=dict)
    digests: "array[int]" = field(default_factory=lambda: array("Q"))
    tags: dict[int, BitMap] = field(default_factory=dict)

    def take(self, items: Iterable[Item]) -> "Side":
        """Checks what the types cannot, since the items may be a peer's."""
        for item in items:
            match item:
                case Concept():
                    self._take_concept(item)
                case Subsumption(tail, head):
                    _require(max(head, *tail) < len(self.ids), "a rule names no term")
                    self.rules.setdefault(head, []).append(tail)
                case Redirect(old, new):
                    self.vocabulary.redirects[old] = new
                case Prefix(prefix, iri):
                    self.vocabulary.prefixes[prefix] = iri
                case Objects(digests):
                    self.digests.extend(_unpacked(digests, "Q", DIGEST_BYTES))
                case Tagging(term, packed):
                    objects = BitMap(_unpacked(packed, "I", 4))
                    _require(term < len(self.ids), "a tag names no term")
                    _require(
                        not objects or objects.max() < len(self.digests), "a tag names no object"
                    )
                    self.tags.setdefault(term, BitMap()).update(objects)
        if len(self.ids) > limits.OUTLINE_TERMS:
            raise TaxonetError(f"over {limits.OUTLINE_TERMS:,} terms are too many to compare")
        if len(self.digests) > limits.ANSWER_OBJECTS:
            raise TaxonetError(f"over {limits.ANSWER_OBJECTS:,} objects are too many to compare")
        return self

    def _take_concept(self, concept: Concept) -> None:
        name, vocabulary = clean_id(concept.id, "term"), self.vocabulary
        _require(name not in vocabulary.terms, "a term is listed twice")
        if concept.is_global:
            self.global_terms.add(len(self.ids))
        if concept.is_obsolete:
            vocabulary.obsolete.add(name)
        self.ids.append(name)
        vocabulary.terms.add(name)
        vocabulary.labels[name] = [
            Label(text if text.isprintable() else clean_label(text), language, preferred)
            for text, language, preferred in concept.labels[: limits.OUTLINE_LABELS]
        ]

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)}

    def number(self, written: str) -> int | None:
        """Of the one term that an id, an old id or a label means."""
        meanings = self.vocabulary.candidates(written)
        return self.numbers[meanings[0]] if len(meanings) == 1 else None

    def is_obsolete(self, term: int) -> bool:
        return self.ids[term] in self.vocabulary.obsolete

    @cached_property
    def parents(self) -> Rules:
        """The hierarchy upside down, for `closure` to pass things from broader to narrower."""
        parents: Rules = {}
        for head, tails in self.rules.items():
            for tail in tails:
                if len(tail) == 1:
                    parents.setdefault(tail[0], []).append((head,))
        return parents

    @cached_property
    def above(self) -> list[BitMap]:
        """For each term, itself and all that are broader."""
        return closure([BitMap([term]) for term in range(len(self.ids))], self.parents)


def _unpacked(packed: bytes, code: str, width: int) -> tuple[int, ...]:
    _require(len(packed) % width == 0, "a list of objects is cut short")
    return struct.unpack(f"<{len(packed) // width}{code}", packed)


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise TaxonetError(f"its outline is malformed: {otherwise}")
