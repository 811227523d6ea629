"""The Horn rules that follow from an axiom between OWL or OBO class expressions.

What cannot be expressed is left out only where that keeps a rule true: a conjunct on the
broader side, or a whole alternative on the narrower side.
"""

import itertools
import math
from dataclasses import dataclass
from typing import TypeAlias

from ... import limits
from ...source.terms import Term
from ..intake import Intake


@dataclass(frozen=True)
class Intersection:
    members: "tuple[Class, ...]"


@dataclass(frozen=True)
class Union:
    members: "tuple[Class, ...]"


@dataclass(frozen=True)
class PartOf:
    whole: "Class"


Class: TypeAlias = str | Intersection | Union | PartOf | None
"""A term's id, a combination, or None for anything else."""


def subclass(intake: Intake, narrower: Class, broader: Class, text: str) -> None:
    if _state(intake, narrower, broader):
        return
    if isinstance(broader, PartOf) and not intake.options.part_of:
        intake.skip("part_of is followed only with --part-of", text)
    else:
        intake.skip("a relation or class expression that no rule can state", text)


def equivalent(intake: Intake, one: Class, other: Class, text: str) -> None:
    stated = _state(intake, one, other) + _state(intake, other, one)
    if stated < 2:
        extent = "one direction" if stated else "both directions"
        intake.skip(f"{extent} of a definition that rules cannot state in full", text)


def _state(intake: Intake, narrower: Class, broader: Class) -> bool:
    rules = list(itertools.product(_sufficient(narrower), _necessary(broader, intake)))
    for tail, head in rules:
        intake.rule(map(Term, tail), head)
    return bool(rules)


def _sufficient(expression: Class) -> list[tuple[str, ...]]:
    """Conjunctions of terms, each of which implies the expression."""
    match expression:
        case str():
            return [(expression,)]
        case Union(members):
            return [tail for member in members for tail in _sufficient(member)]
        case Intersection(members) if members:
            choices = list(map(_sufficient, members))
            if math.prod(map(len, choices)) <= limits.RULE_HYPEREDGES:
                return [sum(choice, ()) for choice in itertools.product(*choices)]
    return []


def _necessary(expression: Class, intake: Intake) -> list[str]:
    """The terms that the expression implies."""
    match expression:
        case str():
            return [expression]
        case Intersection(members):
            return [term for member in members for term in _necessary(member, intake)]
        case PartOf(whole) if intake.options.part_of:
            return _necessary(whole, intake)
    return []
