"""Queries as trees. They are never expanded, since a normal form can be exponential."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

L = TypeVar("L")
M = TypeVar("M")


@dataclass(frozen=True)
class Leaf(Generic[L]):
    value: L


@dataclass(frozen=True)
class Not(Generic[L]):
    operand: "Expression[L]"


@dataclass(frozen=True)
class And(Generic[L]):
    operands: "tuple[Expression[L], ...]"


@dataclass(frozen=True)
class Or(Generic[L]):
    operands: "tuple[Expression[L], ...]"


Expression: TypeAlias = Leaf[L] | Not[L] | And[L] | Or[L]


def leaves(expression: Expression[L]) -> Iterator[L]:
    if isinstance(expression, Leaf):
        yield expression.value
    elif isinstance(expression, Not):
        yield from leaves(expression.operand)
    else:
        for operand in expression.operands:
            yield from leaves(operand)


def map_leaves(expression: Expression[L], change: Callable[[L], M]) -> Expression[M]:
    if isinstance(expression, Leaf):
        return Leaf(change(expression.value))
    if isinstance(expression, Not):
        return Not(map_leaves(expression.operand, change))
    operands = tuple(map_leaves(operand, change) for operand in expression.operands)
    return And(operands) if isinstance(expression, And) else Or(operands)


def holds(expression: Expression[L], is_true: Callable[[L], bool]) -> bool:
    if isinstance(expression, Leaf):
        return is_true(expression.value)
    if isinstance(expression, Not):
        return not holds(expression.operand, is_true)
    combine = all if isinstance(expression, And) else any
    return combine(holds(operand, is_true) for operand in expression.operands)


def needs_all_objects(expression: Expression[L]) -> bool:
    """Whether an object that falls under none of the terms would match."""
    return holds(expression, lambda _: False)
