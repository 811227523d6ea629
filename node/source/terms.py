"""Terms and rules, and how they are written."""

import re
import unicodedata
import weakref
from functools import cached_property
from typing import NamedTuple

from ...overlay import limits
from ..errors import TaxonetError

GLOBAL = "global"
KEYWORDS = frozenset({"and", "or", "not"})
BARE_WORD = r'[^\s()&|!"<>@#][^\s()&|!"<>@]*'

_BARE = re.compile(BARE_WORD)
_IRI = re.compile(r'[A-Za-z][\w+.-]*://[^\s<>"]*')
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class Term(NamedTuple):
    """`peer` is empty for our own terms: an alias as written and stored, an id once loaded."""

    name: str
    peer: str = ""

    def __str__(self) -> str:
        return f"{quote(self.name)}@{self.peer}" if self.peer else quote(self.name)


Tail = tuple[Term, ...]


class Rule(NamedTuple):
    """A hyperedge: whatever falls under all of `tail` falls under our term `head`."""

    tail: Tail
    head: str

    def __str__(self) -> str:
        return f"{' & '.join(map(str, self.tail))} <= {quote(self.head)}"


class TermList(tuple[str, ...]):
    """Many names that are asked for together. What takes a pass over them is worked out once."""

    _known_in: "weakref.ref[set[str]] | None" = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    @cached_property
    def characters(self) -> int:
        return sum(map(len, self))

    def batches(self, size: int) -> list[tuple[str, ...]]:
        if len(self) <= size:
            return [self]
        return [self[start : start + size] for start in range(0, len(self), size)]

    def is_within(self, terms: set[str]) -> bool:
        """`terms` must never change."""
        if self._known_in is None or self._known_in() is not terms:
            if not terms.issuperset(self):
                return False
            self._known_in = weakref.ref(terms)
        return True


def quote(name: str) -> str:
    """The plainest spelling that reads back as `name`."""
    if _IRI.fullmatch(name):
        return f"<{name}>"
    if _BARE.fullmatch(name) and name.lower() not in KEYWORDS:
        return name
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def clean_id(text: str, what: str) -> str:
    """An id in the one form that all peers use: trimmed, with accents composed."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    if not text:
        raise TaxonetError(f"the {what} is empty")
    if len(text) > limits.TEXT_LENGTH:
        raise TaxonetError(f"the {what} {text[:40]!r}… is over {limits.TEXT_LENGTH} characters")
    if not text.isprintable() and _NOT_TEXT.search(text):
        raise TaxonetError(f"the {what} {text!r} holds a control character or an undecodable byte")
    return text


def is_clean_id(text: str) -> bool:
    try:
        return clean_id(text, "id") == text
    except TaxonetError:
        return False


def clean_label(text: str) -> str:
    """A label or title on one line."""
    one_line = " ".join(_NOT_TEXT.sub(" ", text).split())
    return unicodedata.normalize("NFC", one_line)[: limits.TEXT_LENGTH].rstrip()
