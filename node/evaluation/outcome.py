"""From the answers of a query's terms to the answer of the query."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pyroaring import BitMap

from ...caching.lease import UNBOUNDED, Lease
from ..source.expression import And, Expression, Leaf, Not
from ..source.objects import unite
from ..source.terms import Term
from .messages import Event, Fact, Key, PeerFailure


class TermAnswer(NamedTuple):
    objects: BitMap
    missing: frozenset[PeerFailure] = frozenset()  # empty if and only if the answer is whole
    unknown: frozenset[Term] = frozenset()
    lease: Lease = UNBOUNDED


@dataclass(frozen=True)
class Outcome:
    """What an engine hands back when a query posed to it is over."""

    query: bytes
    answers: Mapping[Key, TermAnswer]
    messages: int = 0
    trace: tuple[Event, ...] = ()
    evidence: tuple[Fact, ...] = ()
    exhausted: bool = False

    @property
    def missing(self) -> frozenset[PeerFailure]:
        return frozenset().union(*(answer.missing for answer in self.answers.values()))

    @property
    def unknown(self) -> frozenset[Term]:
        return frozenset().union(*(answer.unknown for answer in self.answers.values()))

    def cache_age(self, now: float) -> float:
        return max(answer.lease.age(now) for answer in self.answers.values())

    def matches(
        self, expression: Expression[Key], everything: Callable[[], BitMap] = BitMap
    ) -> tuple[BitMap, BitMap]:
        """The objects that surely match, and those that a missing peer might still exclude."""

        def as_known(key: Key, negated: bool) -> _Set:
            return _Set(self.answers[key].objects, False)

        def at_worst(key: Key, negated: bool) -> _Set:
            is_open_ended = negated and self.answers[key].missing
            return _Set(BitMap(), True) if is_open_ended else as_known(key, negated)

        def evaluate(leaf: Callable[[Key, bool], _Set]) -> BitMap:
            objects, complemented = _evaluate(expression, leaf, False)
            return everything() - objects if complemented else objects

        known = evaluate(as_known)
        if not self.missing:
            return known, BitMap()
        sure = evaluate(at_worst)
        return sure, known - sure


class _Set(NamedTuple):
    objects: BitMap
    complemented: bool  # all objects but these

    def __invert__(self) -> "_Set":
        return _Set(self.objects, not self.complemented)


def _evaluate(
    expression: Expression[Key], leaf: Callable[[Key, bool], _Set], negated: bool
) -> _Set:
    if isinstance(expression, Leaf):
        return leaf(expression.value, negated)
    if isinstance(expression, Not):
        return ~_evaluate(expression.operand, leaf, not negated)
    operands = [_evaluate(operand, leaf, negated) for operand in expression.operands]
    if isinstance(expression, And):
        return _intersect(operands)
    return ~_intersect([~operand for operand in operands])


def _intersect(operands: list[_Set]) -> _Set:
    excluded = unite([objects for objects, complemented in operands if complemented])
    included = [objects for objects, complemented in operands if not complemented]
    if not included:
        return _Set(excluded, True)
    common = BitMap.intersection(*included) if included[1:] else included[0]
    return _Set(common - excluded, False)
