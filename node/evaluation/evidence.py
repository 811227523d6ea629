"""Why one object falls under a term: facts from several peers, and short proofs made of them.

In a query with a focus, each Tell carries just the facts that prove its news. The asker pools them
with its own tags and rules, so a proof grows on its way to the origin.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from pyroaring import BitMap

from .. import limits
from ..source.source import Source
from ..source.terms import Rule, Term
from .context import QueryContext
from .directory import Respelling, asked_stem
from .messages import Fact, FactKind, Want


class Inference(NamedTuple):
    """`fact` applied to `premises`. A "shared" step also needs the premise's own "shared" fact."""

    fact: Fact
    premises: tuple[Term, ...]


class Derivation:
    """All that follows for one object from our source and others' facts.

    Terms here always carry a peer id. The search is breadth-first and keeps the first step that
    reaches a term, so proofs are as shallow as these facts allow and have no cycles.
    """

    def __init__(self, source: Source, own_id: str, tags: Iterable[str], facts: Iterable[Fact]):
        self.steps: dict[Term, Inference] = {}
        self._taxonomy = source.taxonomy
        self._own_id = own_id
        self._uses: dict[Term, list[Fact]] = defaultdict(list)
        self._sharers: dict[str, dict[str, Fact]] = defaultdict(dict)
        self._agenda: deque[Term] = deque()
        for name in tags:
            self._conclude(own_fact(source, own_id, "tag", name), ())
        for fact in facts:
            if fact.kind == "shared":
                self._sharers[fact.head][fact.peer] = fact
            elif fact.kind == "tag":
                self._conclude(fact, ())
            for term in fact.tail:
                self._uses[term].append(fact)
        self._source = source
        while self._agenda:
            self._draw_on(self._agenda.popleft())

    def _conclude(self, fact: Fact, premises: tuple[Term, ...]) -> None:
        term = Term(fact.head, fact.peer)
        if term not in self.steps and all(premise in self.steps for premise in premises):
            self.steps[term] = Inference(fact, premises)
            self._agenda.append(term)

    def _draw_on(self, term: Term) -> None:
        as_written = Term(term.name) if term.peer == self._own_id else term
        for rule in self._taxonomy.uses.get(as_written, ()):
            if Term(rule.head, self._own_id) not in self.steps:
                fact = rule_fact(self._source, self._own_id, rule)
                self._conclude(fact, fact.tail)
        for fact in self._uses.get(term, ()):
            self._conclude(fact, fact.tail)
        sharers = self._sharing(term.name)
        if term.peer in sharers:
            for fact in sharers.values():
                is_foreign = fact.peer != self._own_id
                if is_foreign or self._source.takes_from(term.peer, term.name):
                    self._conclude(fact, (term,))

    def _sharing(self, name: str) -> dict[str, Fact]:
        sharers = self._sharers[name]
        if self._own_id not in sharers and self._taxonomy.namespace(name):
            sharers[self._own_id] = own_fact(self._source, self._own_id, "shared", name)
        return sharers

    def facts_for(self, goals: Iterable[Term]) -> Iterator[Fact]:
        pending = [goal for goal in goals if goal in self.steps]
        seen = set(pending)
        for term in pending:
            fact, premises = self.steps[term]
            yield fact
            if fact.kind == "shared":
                yield self._sharers[term.name][premises[0].peer]
            pending += [premise for premise in premises if premise not in seen]
            seen.update(premises)


class Evidence:
    """The facts that one peer has been sent in one query."""

    def __init__(self, context: QueryContext) -> None:
        assert context.options.focus is not None
        self._context = context
        self._tags = context.source.terms_of(context.options.focus)
        self._facts: dict[Fact, None] = {}
        self._derivation: Derivation | None = None

    def add(self, want: Want, facts: tuple[Fact, ...]) -> None:
        facts = self._respelling(want).of_facts(facts)
        if facts and len(self._facts) + len(facts) <= limits.QUERY_TERMS:
            self._facts.update(dict.fromkeys(facts))
            self._derivation = None

    def gathered(self) -> tuple[Fact, ...]:
        return tuple(self._facts)

    def for_want(self, want: Want, news: BitMap, referrals: Collection[str]) -> tuple[Fact, ...]:
        inward = self._respelling(want)
        want = Want(want.op, tuple(inward.of_all(want.terms)), inward.new)
        facts = list(self._routes(want, referrals)) if referrals else []
        if news:
            facts += self._proof(want)
        outward = Respelling(inward.new, inward.old)
        return outward.of_facts(tuple(dict.fromkeys(facts))[: limits.ASK_TERMS])

    def _respelling(self, want: Want) -> Respelling:
        return Respelling(want.namespace, asked_stem(self._context.source, want.namespace))

    def _proof(self, want: Want) -> Iterator[Fact]:
        source, me = self._context.source, self._context.own_id
        if self._derivation is None:
            self._derivation = Derivation(source, me, self._tags, self._facts)
        # A contribution is asked for by id, which may be one that has been replaced here.
        meant = {n: n if want.op == "own" else self._context.resolve(n) or n for n in want.terms}
        goals = {Term(name, me) for name in meant.values()}
        proven = [term for term in self._derivation.steps if term in goals]
        if want.op == "own":
            proven = [term for term in proven if term.name in source.taxonomy.global_terms]
        proven = proven if want.op == "all" else proven[:1]
        yield from self._derivation.facts_for(proven)
        for written in want.terms:
            term = Term(meant[written], me)
            if term in proven and written != term.name:
                yield Fact(me, written, (term,), "name")
        if want.op == "own":
            yield from (own_fact(source, me, "shared", term.name) for term in proven)

    def _routes(self, want: Want, referrals: Collection[str]) -> Iterator[Fact]:
        """The rules that lead up from each referral to an asked term. Another provider may
        have the object under a referral, and the asker then needs these to finish the proof."""
        source, me = self._context.source, self._context.own_id
        pending = [term for term in want.terms if term in source.taxonomy.global_terms]
        seen = set(pending)
        for term in pending:
            if source.taxonomy.namespace(term):
                yield own_fact(source, me, "shared", term)
            for child in source.taxonomy.narrower.get(term, ()):
                if child not in seen:
                    seen.add(child)
                    pending.append(child)
                    yield rule_fact(source, me, Rule((Term(child),), term))


def own_fact(source: Source, own_id: str, kind: FactKind, name: str) -> Fact:
    return Fact(own_id, name, (), kind, source.taxonomy.vocabulary.label(name) or "")


def rule_fact(source: Source, own_id: str, rule: Rule) -> Fact:
    tail = tuple(Term(name, peer or own_id) for name, peer in rule.tail)
    return Fact(own_id, rule.head, tail, "rule", source.taxonomy.vocabulary.label(rule.head) or "")
