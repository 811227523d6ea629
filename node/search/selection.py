"""From words and tags to matches, ranks and counts. No I/O.

A holder does this for its own objects, and the searcher for the contested ones.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from pyroaring import BitMap

from .. import limits
from ..errors import TaxonetError
from ..evaluation.messages import Key, PeerFailure
from ..evaluation.outcome import Outcome, TermAnswer
from ..evaluation.tabled.cells import Cell, settle
from ..source.expression import Expression, leaves, map_leaves, needs_all_objects
from ..source.objects import unite
from ..source.syntax import parse_query
from .messages import Question, Tally
from .years import Years

_NOTHING = BitMap()
_SOME_PEER = frozenset({PeerFailure("", "")})


class WordMatches(NamedTuple):
    """The objects that have all of the words. Each set lies within the one before."""

    anywhere: BitMap = _NOTHING
    in_record: BitMap = _NOTHING  # between title and creator
    in_one_field: BitMap = _NOTHING
    as_whole_title: BitMap = _NOTHING


class TooCostly(TaxonetError):
    def __init__(self) -> None:
        super().__init__("the search's terms take too much work; narrow it")


@dataclass
class Selection:
    """`tagged` gives, for each equation, the objects under its term sets."""

    question: Question
    held: BitMap
    words: WordMatches
    tagged: Mapping[int, BitMap]
    years: Years
    is_withheld: bool = False  # it would list a catalogue that is not open to searches

    @cached_property
    def matches(self) -> BitMap:
        question = self.question
        if self.is_withheld:
            return _NOTHING
        matches = self.words.anywhere | self._named if question.has_text else self.held
        if question.within:
            matches = matches & self._within()
        if (question.first_year, question.last_year) != (None, None):
            matches = matches & self.years.overlapping(question.first_year, question.last_year)
        return matches

    @cached_property
    def ranks(self) -> list[BitMap]:
        """The matches, best first. No rank depends on the size of a holder's collection."""
        words = self.words
        ranks = []
        rest = self.matches
        for members in (
            words.as_whole_title,
            words.in_one_field & self._named,
            self._named,
            words.in_one_field,
            words.in_record,
        ):
            ranks.append(rest & members)
            rest = rest - members
        return [*ranks, rest]

    @cached_property
    def candidates(self) -> BitMap:
        """Every match is some holder's candidate, even if it needs several holders' tags."""
        question = self.question
        if question.has_text:
            anchors = [] if question.named is None else [question.named]
        elif lists_everything(question):
            return _NOTHING if self.is_withheld else self.held
        else:
            anchors = [int(str(key)) for key in leaves(_parsed(question.within))]
        reached = drawn_on(anchors, question.conjunctions)
        return unite([self.words.anywhere, *(self.tagged[i] for i in reached if i in self.tagged)])

    def tally(self, matches: BitMap) -> Tally:
        if not matches:
            return Tally(0, 0, {}, {}, {})
        facets = {
            index: count
            for index, objects in self._answers.items()
            if index < self.question.facets and (count := matches.intersection_cardinality(objects))
        }
        by_terms_alone = 0
        if self.question.has_text:
            by_terms_alone = matches.difference_cardinality(self.words.anywhere)
        return Tally(len(matches), by_terms_alone, facets, *self.years.by_decade(matches))

    @property
    def size(self) -> int:
        """Roughly in bytes."""
        sets = (*self.words, self.matches, *self._answers.values())
        return sum(objects.__sizeof__() + 100 for objects in sets)

    @property
    def _named(self) -> BitMap:
        named = self.question.named
        return _NOTHING if named is None else self._answers.get(named, _NOTHING)

    def _within(self) -> BitMap:
        expression = _parsed(self.question.within)
        open_ended = set(self.question.open_ended)
        answers = {}
        for key in leaves(expression):
            index = int(str(key))
            missing = _SOME_PEER if index in open_ended else frozenset()
            answers[key] = TermAnswer(self._answers.get(index, _NOTHING), missing)
        sure, _ = Outcome(b"", answers).matches(expression, lambda: self.held)
        return sure

    @cached_property
    def _answers(self) -> Mapping[int, BitMap]:
        """The least solution of the equations."""
        if not (self.tagged and self.question.conjunctions):
            return self.tagged
        cells: dict[int, Cell] = defaultdict(Cell)
        for index, conjunctions in self.question.conjunctions.items():
            for conjuncts in filter(None, conjunctions):
                conjunction = Cell(conjunctive=True)
                cells[index].read(conjunction)
                for conjunct in conjuncts:
                    conjunction.read(cells[conjunct])
        for index, cell in cells.items():
            cell.add(self.tagged.get(index, _NOTHING))
        work = 0
        for amount in settle(cells.values()):
            work += amount
            if work > limits.SEARCH_WORK:
                raise TooCostly
        return {**self.tagged, **{index: cell.objects for index, cell in cells.items()}}


def drawn_on(roots: Iterable[int], conjunctions: Mapping[int, Iterable[Iterable[int]]]) -> set[int]:
    """These equations, and all that their answers depend on."""
    reached = set(roots)
    pending = list(reached)
    for index in pending:
        new = {each for conjuncts in conjunctions.get(index, ()) for each in conjuncts} - reached
        reached |= new
        pending += new
    return reached


def lists_everything(question: Question) -> bool:
    """Whether an object can match with no word and no term to its name."""
    if question.has_text:
        return False
    return not question.within or needs_all_objects(_parsed(question.within))


@lru_cache(maxsize=4)
def _parsed(within: str) -> Expression[Key]:
    expression = parse_query(within)
    if not all(term.name.isdecimal() and len(term.name) < 10 for term in leaves(expression)):
        raise TaxonetError("a search's query must name equations by their numbers")
    return map_leaves(expression, lambda term: term.name)
