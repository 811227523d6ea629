"""Why an object matches a query, or why not. Only that one object's evidence travels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Literal, cast

import trio

from ..evaluation.evidence import Derivation
from ..evaluation.messages import Key
from ..evaluation.outcome import Outcome
from ..evaluation.plan import key_of, plan, require_bounded
from ..network.driver import EngineDriver
from ..source.expression import And, Expression, Leaf, Not, holds, leaves
from ..source.source import Source
from ..source.terms import Tail, Term
from . import querying
from .answer import Missing, missing_peers, name_of
from .near_misses import Hinter
from .results import ExplainResult

_NEAR_MISSES = 50  # conjunctive rules per query term whose conjuncts are looked at one by one

Kind = Literal["tag", "rule", "mapping", "shared", "name", "absent", "unproven", "and", "or", "not"]


@dataclass(frozen=True)
class Step:
    """A claim about the object. `premises` are positions in the proof, all after this step's.

    `and`, `or` and `not` have no term. `peer` is an id, and `name` what it is called.
    """

    kind: Kind
    holds: bool
    peer: str = ""
    name: str = ""
    term: str = ""
    label: str = ""
    premises: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Explanation:
    """`holds` is true exactly when `query` lists the object. The proof's root comes first."""

    object: str
    holds: bool
    proof: list[Step]
    missing: list[Missing]
    warnings: list[str]
    messages: int
    known: bool = True  # False if no peer that could be asked says anything of the object

    @property
    def complete(self) -> bool:
        return not self.missing

    def as_json(self) -> ExplainResult:
        return cast(ExplainResult, asdict(self) | {"complete": self.complete})


async def explain(
    driver: EngineDriver,
    object_id: str,
    text: str,
    names: Mapping[str, str],
    languages: Sequence[str],
    timeout: float,
    hinter: Hinter | None = None,
) -> Explanation:
    source, own_id = driver.state.current.snapshot, driver.own_id
    expression = await querying.resolved(text, source, own_id)
    require_bounded(expression)
    options = querying.options(timeout, fresh=True, focus=object_id)
    outcome = await querying.evaluate(driver, keys_for(expression, source), options, "tabled")
    found = await trio.to_thread.run_sync(
        explanation, object_id, expression, outcome, source, own_id, names, languages
    )
    hints = await querying.hints_for(expression, outcome, hinter)
    return replace(found, warnings=querying.unknown_terms(outcome, source, names, hints))


def of_unknown_object(found: Explanation, *, is_sure: bool) -> Explanation:
    """`is_sure` is false if some peer could not be asked for its description."""
    whom = "no peer" if is_sure else "no peer that could be reached"
    warning = (
        f"unknown object {found.object}: {whom} describes it, unless one that keeps its objects "
        "unpublished; check the id"
    )
    return replace(found, known=False, warnings=[warning, *found.warnings])


def keys_for(expression: Expression[Term], source: Source) -> list[Key]:
    terms = list(leaves(expression))
    terms += [c for term in terms for tail in _conjunctions(term, source) for c in tail]
    return list(dict.fromkeys(map(key_of, terms)))


def explanation(
    object_id: str,
    expression: Expression[Term],
    outcome: Outcome,
    source: Source,
    own_id: str,
    names: Mapping[str, str],
    languages: Sequence[str] = (),
) -> Explanation:
    prover = _Prover(object_id, outcome, source, own_id, names, languages)
    sure, _ = outcome.matches(plan(expression, separately=True))
    return Explanation(
        object_id,
        bool(sure),
        prover.proof(expression),
        missing_peers(outcome.missing, source.peers, names),
        querying.unknown_terms(outcome, source, names),
        outcome.messages,
    )


def _conjunctions(term: Term, source: Source) -> list[Tail]:
    """The tails of our conjunctive rules at or beneath a term."""
    if term.peer:
        return []
    return source.taxonomy.beneath((term.name,)).conjunctions[:_NEAR_MISSES]


@dataclass(frozen=True)
class _NearMiss:
    tail: Tail


@dataclass(frozen=True)
class _Unmet:
    """A conjunct that fails. It is not opened further, since rules may be cyclic."""

    term: Term


_Claim = Expression[Term] | Term | _NearMiss | _Unmet


class _Prover:
    def __init__(
        self,
        object_id: str,
        outcome: Outcome,
        source: Source,
        own_id: str,
        names: Mapping[str, str],
        languages: Sequence[str],
    ) -> None:
        self._outcome, self._source, self._own_id = outcome, source, own_id
        self._names, self._languages = names, languages
        self._steps = Derivation(source, own_id, source.terms_of(object_id), outcome.evidence).steps

    def proof(self, expression: Expression[Term]) -> list[Step]:
        """Depth first, without recursion: a chain of rules may be long. What several steps
        rest on stands once, since a tree could be exponentially larger."""
        finished: dict[_Claim, tuple[Step, list[_Claim]]] = {}
        stack = [self._open(self._claim(expression))]
        while stack:
            claim, step, premises, unseen = stack[-1]
            premise = next((premise for premise in unseen if premise not in finished), None)
            if premise is None:
                finished[claim] = step, premises
                stack.pop()
            else:
                stack.append(self._open(premise))
        place = {claim: position for position, claim in enumerate(reversed(finished))}
        for step, premises in finished.values():
            step.premises.extend(place[premise] for premise in premises)
        return [step for step, _ in reversed(finished.values())]

    def _open(self, claim: _Claim) -> tuple[_Claim, Step, list[_Claim], Iterator[_Claim]]:
        step, premises = self._justify(claim)
        return claim, step, premises, reversed(premises)

    def _is_true(self, term: Term) -> bool:
        return bool(self._outcome.answers[key_of(term)].objects)

    def _claim(self, expression: Expression[Term]) -> _Claim:
        if isinstance(expression, Leaf) and self._is_true(expression.value):
            return self._placed(expression.value)
        return expression

    def _justify(self, claim: _Claim) -> tuple[Step, list[_Claim]]:
        if isinstance(claim, Term):
            return self._derive(claim)
        if isinstance(claim, _Unmet):
            return self._about(self._placed(claim.term), "absent"), []
        if isinstance(claim, _NearMiss):
            return Step("and", False), [
                self._placed(term) if self._is_true(term) else _Unmet(term) for term in claim.tail
            ]
        if isinstance(claim, Leaf):
            tails = _conjunctions(claim.value, self._source)
            near: list[_Claim] = [_NearMiss(t) for t in tails if any(map(self._is_true, t))]
            return self._about(self._placed(claim.value), "absent"), near
        is_true = holds(claim, self._is_true)
        if isinstance(claim, Not):
            return Step("not", is_true), [self._claim(claim.operand)]
        # Only the operands that decide the matter; for a true OR, one is enough.
        deciding = [o for o in claim.operands if holds(o, self._is_true) == is_true]
        if isinstance(claim, And):
            return Step("and", is_true), list(map(self._claim, deciding))
        return Step("or", is_true), list(map(self._claim, deciding[:1] if is_true else deciding))

    def _derive(self, term: Term) -> tuple[Step, list[_Claim]]:
        if term not in self._steps:
            return self._about(term, "unproven"), []
        fact, premises = self._steps[term]
        is_mapping = fact.kind == "rule" and any(p.peer != term.peer for p in premises)
        return self._about(term, "mapping" if is_mapping else fact.kind, fact.label), [*premises]

    def _placed(self, term: Term) -> Term:
        return Term(term.name, term.peer or self._own_id)

    def _about(self, term: Term, kind: Kind, label: str = "") -> Step:
        if term.peer == self._own_id:
            label = self._source.taxonomy.vocabulary.label(term.name, self._languages) or ""
        name = name_of(term.peer, self._source.peers, self._names)
        return Step(kind, kind != "absent", term.peer, name, term.name, label)
