"""Long wants cross a channel once, and are afterwards named by number.

A node that maps a whole ontology asks for thousands of terms at a time, and for the same ones
again. Keeping them costs the recipient memory, so nothing is numbered until it has offered room.
The asker decides what stays within that room.
"""

from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from ...overlay.errors import ProtocolError
from ...overlay.schema import Count, Record
from .. import limits
from ..evaluation.messages import Ask, Want, bulk
from ..source.terms import TermList

_LEAST_TERMS = 64  # a shorter want is as quickly sent again


class Room(Record, frozen=True):
    terms: Count  # in the units of `bulk`


class NumberedAsk(Record, frozen=True):
    """Each want has a number, or 0 if it is not to be kept. One that is kept already is None."""

    ask: Ask  # without its wants
    wants: Annotated[list[tuple[Count, Want | None]], Meta(max_length=limits.ASK_TERMS)]
    dropped: Annotated[list[Count], Meta(max_length=limits.ASK_TERMS)]


def is_long(want: Want) -> bool:
    return len(want.terms) >= _LEAST_TERMS


class WantNumbers:
    """The asker's side."""

    def __init__(self) -> None:
        self.room = 0
        self._numbers: dict[Want, int] = {}  # least recently used first
        self._last_number = 0
        self._used = 0

    def numbered(self, ask: Ask) -> NumberedAsk | None:
        """None if the Ask is best sent as it is."""
        if not (self.room and any(map(is_long, ask.wants))):
            return None
        wants = list(map(self._entry, ask.wants))
        dropped = []
        while self._used > self.room:
            oldest = next(iter(self._numbers))
            dropped.append(self._numbers.pop(oldest))
            self._used -= bulk(oldest.terms)
        return NumberedAsk(replace(ask, wants=()), wants, dropped)

    def _entry(self, want: Want) -> tuple[int, Want | None]:
        if number := self._numbers.pop(want, 0):
            self._numbers[want] = number
            return number, None
        if not is_long(want) or bulk(want.terms) > self.room:
            return 0, want
        self._last_number += 1
        self._numbers[want] = self._last_number
        self._used += bulk(want.terms)
        return self._last_number, want


class KeptWants:
    """The recipient's side."""

    def __init__(self) -> None:
        self.room = 0
        self._wants: dict[int, Want] = {}
        self._used = 0

    def restored(self, numbered: NumberedAsk) -> Ask:
        try:
            wants = tuple(self._want(*entry) for entry in numbered.wants)
            for number in numbered.dropped:
                self._used -= bulk(self._wants.pop(number).terms)
        except KeyError:
            raise ProtocolError("an Ask refers to a want that is not kept") from None
        if self._used > self.room:
            raise ProtocolError("more wants are to be kept than there is room for")
        return replace(numbered.ask, wants=wants)

    def _want(self, number: int, want: Want | None) -> Want:
        if want is None:
            return self._wants[number]
        if not number:
            return want
        if number in self._wants or not is_long(want):
            raise ProtocolError("a want cannot be kept under its number")
        kept = self._wants[number] = replace(want, terms=TermList(want.terms))
        self._used += bulk(kept.terms)
        return kept
