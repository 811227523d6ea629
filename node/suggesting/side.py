"""One of the two sources that are compared, put together from its outline."""

import sys
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .. import limits
from ..errors import TaxonetError
from ..source.terms import clean_id, clean_label
from ..source.vocabulary import Label, Vocabulary, choose_label
from .closure import Rules
from .hierarchy import Hierarchy
from .outline import (
    DIGEST_BYTES,
    Concept,
    Item,
    Objects,
    Prefix,
    Redirect,
    Samples,
    Subsumption,
    Tagging,
)
from .ragged import Flags, Ints, ints
from .words import name_in

_POSITION_BYTES = 4


class Side:
    """Terms are numbered in the sorted order of `ids`, and objects in that of `digests`."""

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.global_terms: set[int] = set()
        self.obsolete: set[int] = set()
        self._narrower, self._broader = array("i"), array("i")
        self._conjunctions: Rules = {}
        # The labels of all terms, one term after another.
        self.label_texts: list[str] = []
        self.label_tags: list[str] = []
        self._is_preferred = bytearray()
        self._label_starts = array("i", [0])
        self._unlabelled: set[int] = set()
        self._redirects: dict[str, str] = {}
        self._prefixes: dict[str, str] = {}
        self.sample_ids: list[str] = []
        self.sample_titles: list[str] = []
        self._digests = bytearray()
        self._samples = bytearray()
        self._tagged = bytearray()
        self._tag_terms = array("i")
        self._tag_counts = array("i")

    def take(self, items: Iterable[Item]) -> "Side":
        """Checks what the types cannot, since the items may be a peer's."""
        for item in items:
            match item:
                case Concept():
                    self._take_concept(item)
                case Tagging():
                    _require(item.term < len(self.ids), "a tag names no term")
                    self._tag_counts.append(_count(item.objects, _POSITION_BYTES))
                    self._tag_terms.append(item.term)
                    self._tagged += item.objects
                case Subsumption():
                    _require(max(item.head, *item.tail) < len(self.ids), "a rule names no term")
                    if len(item.tail) == 1:
                        self._narrower.append(item.tail[0])
                        self._broader.append(item.head)
                    else:
                        self._conjunctions.setdefault(item.head, []).append(item.tail)
                case Redirect(old, new):
                    self._redirects[old] = new
                case Prefix(prefix, iri):
                    self._prefixes[prefix] = iri
                case Objects(digests):
                    _count(digests, DIGEST_BYTES)
                    self._digests += digests
                case Samples(objects, ids, titles):
                    count = _count(objects, _POSITION_BYTES)
                    _require(count == len(ids) == len(titles), "a list of samples is cut short")
                    self._samples += objects
                    self.sample_ids += ids
                    self.sample_titles += titles
        if len(self.ids) > limits.OUTLINE_TERMS:
            raise TaxonetError(f"over {limits.OUTLINE_TERMS:,} terms are too many to compare")
        object_count = len(self._digests) // DIGEST_BYTES
        if object_count > limits.ANSWER_OBJECTS:
            raise TaxonetError(f"over {limits.ANSWER_OBJECTS:,} objects are too many to compare")
        for packed, what in ((self._tagged, "tag"), (self._samples, "sample")):
            last = np.frombuffer(packed, "<u4").max() if packed else -1
            _require(last < object_count, f"a {what} names no object")
        return self

    def _take_concept(self, concept: Concept) -> None:
        name, number = clean_id(concept.id, "term"), len(self.ids)
        _require(not number or self.ids[-1] < name, "a term is out of order, or listed twice")
        self.ids.append(name)
        if concept.is_global:
            self.global_terms.add(number)
        if concept.is_obsolete:
            self.obsolete.add(number)
        if not concept.labels:
            self._unlabelled.add(number)
        labels = concept.labels[: limits.OUTLINE_LABELS] or ((name_in(name), "", True),)
        for text, tag, is_preferred in labels:
            self.label_texts.append(text if text.isprintable() else clean_label(text))
            self.label_tags.append(sys.intern(tag))
            self._is_preferred.append(is_preferred)
        self._label_starts.append(len(self.label_texts))

    # Objects

    @property
    def digests(self) -> Ints:
        return ints(np.frombuffer(self._digests, "<i8"))

    @property
    def tags(self) -> tuple[Ints, Ints]:
        """The term and the object of each."""
        terms = np.repeat(np.asarray(self._tag_terms), self._tag_counts)
        return terms, np.frombuffer(self._tagged, "<i4")

    @property
    def samples(self) -> Ints:
        """The objects that `sample_ids` and `sample_titles` name."""
        return ints(np.frombuffer(self._samples, "<u4"))

    # Terms

    def number(self, written: str) -> int | None:
        """Of the one term that an id, an old id or a label means."""
        if (number := self.number_of_id(written)) is not None:
            return number
        meanings = self._vocabulary.candidates(written)
        return self.number_of_id(meanings[0]) if len(meanings) == 1 else None

    def number_of_id(self, name: str) -> int | None:
        number = bisect_left(self.ids, name)
        return number if self.ids[number : number + 1] == [name] else None

    @cached_property
    def _vocabulary(self) -> Vocabulary:
        """Large, and only needed where a mapping does not give an id."""
        labels = {i: self.labels(t) for t, i in enumerate(self.ids) if t not in self._unlabelled}
        obsolete = {self.ids[term] for term in self.obsolete}
        return Vocabulary(set(self.ids), labels, self._redirects, self._prefixes, obsolete)

    @property
    def label_terms(self) -> Ints:
        return np.repeat(np.arange(len(self.ids)), np.diff(self._label_starts))

    @property
    def label_is_preferred(self) -> Flags:
        return np.frombuffer(self._is_preferred, np.bool_)

    def labels(self, term: int) -> list[Label]:
        """If it has none, what its id says."""
        return [
            Label(self.label_texts[place], self.label_tags[place], bool(self._is_preferred[place]))
            for place in range(self._label_starts[term], self._label_starts[term + 1])
        ]

    def label(self, term: int, languages: Sequence[str]) -> str:
        """Empty if it has none."""
        return "" if term in self._unlabelled else choose_label(self.labels(term), languages) or ""

    @cached_property
    def names(self) -> list[str]:
        """One for each term: English if there is a choice."""
        preferred = np.flatnonzero(self.label_is_preferred)
        terms = self.label_terms[preferred]
        sole = np.full(len(self.ids), -1)
        sole[terms] = np.where(np.bincount(terms)[terms] == 1, preferred, -1)
        return [
            self.label_texts[place] if place >= 0 else choose_label(self.labels(term)) or ""
            for term, place in enumerate(sole.tolist())
        ]

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(len(self.ids), self._narrower, self._broader, self._conjunctions)


def _count(packed: bytes, width: int) -> int:
    _require(len(packed) % width == 0, "a list of objects is cut short")
    return len(packed) // width


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise TaxonetError(f"its outline is malformed: {otherwise}")
