"""From terms to equations over the holders' tags. No I/O.

Unions are followed from peer to peer until they bring no new term, which is what ends a cycle.
Each conjunct gets an equation of its own, and holders solve those together.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from .. import limits
from ..evaluation.directory import Respelling
from ..evaluation.messages import PeerFailure
from ..source.terms import Term
from .messages import Definition, Gathering, TermSet
from .selection import TooCostly, drawn_on

PeerTerms = tuple[str, TermSet]
DefinitionOf = Callable[[str, TermSet], Definition]

_Kind = tuple[str, Literal["named", "exact"]]


@dataclass
class Equations:
    term_sets: dict[str, dict[int, tuple[TermSet, ...]]] = field(default_factory=dict)  # by peer
    conjunctions: dict[int, tuple[tuple[int, ...], ...]] = field(default_factory=dict)
    missing: dict[int, set[PeerFailure]] = field(default_factory=dict)
    unknown: dict[int, set[Term]] = field(default_factory=dict)
    premises: dict[PeerTerms, Definition] = field(default_factory=dict)
    size: int = 0  # roughly, in terms

    def still_hold(self, definition_of: DefinitionOf) -> bool:
        return all(definition_of(*each) == used for each, used in self.premises.items())

    def peers_behind(self, roots: Iterable[int]) -> set[str]:
        reached = drawn_on(roots, self.conjunctions)
        return {peer for peer, own in self.term_sets.items() if not reached.isdisjoint(own)}

    def may_lack(self, root: int, absent: Iterable[str]) -> bool:
        has_failure = not drawn_on([root], self.conjunctions).isdisjoint(self.missing)
        return has_failure or not self.peers_behind([root]).isdisjoint(absent)


def rewrite(roots: Sequence[PeerTerms], definition_of: DefinitionOf) -> Equations:
    """The first equations are those of `roots`."""
    rewriter = _Rewriter(roots, definition_of)
    for index, root in enumerate(rewriter.roots):  # which grow meanwhile
        rewriter.write(index, root)
    rewriter.equations.size = rewriter.terms
    return rewriter.equations


class _Rewriter:
    def __init__(self, roots: Sequence[PeerTerms], definition_of: DefinitionOf) -> None:
        self.equations = Equations()
        self.roots = list(roots)
        self._numbers = {root: index for index, root in enumerate(roots)}
        self._definition_of = definition_of
        self.terms = 0

    def write(self, index: int, root: PeerTerms) -> None:
        union = _Union(root)
        conjunctions: dict[tuple[int, ...], None] = {}
        while level := union.next_level():
            for (peer, wanted), gatherer in level:
                self._count(wanted)
                own = self.equations.term_sets.setdefault(peer, {})
                own[index] = (*own.get(index, ()), wanted)
                definition = self._definition_of(peer, wanted)
                self.equations.premises[peer, wanted] = definition
                union.follow(peer, wanted, definition, gatherer)
                for tail in definition.conjunctions:
                    conjunctions[tuple(self._number((p or peer, each)) for p, each in tail)] = None
                if definition.missing:
                    self.equations.missing.setdefault(index, set()).update(definition.missing)
                if definition.unknown:
                    unknown = (Term(name, peer) for name in definition.unknown)
                    self.equations.unknown.setdefault(index, set()).update(unknown)
        if conjunctions:
            self.equations.conjunctions[index] = tuple(conjunctions)

    def _number(self, root: PeerTerms) -> int:
        if root not in self._numbers:
            self._numbers[root] = len(self.roots)
            self.roots.append(root)
        return self._numbers[root]

    def _count(self, wanted: TermSet) -> None:
        self.terms += 10 + len(wanted.terms)
        if self.terms > limits.SEARCH_TERMS or len(self.roots) > limits.SEARCH_EQUATIONS:
            raise TooCostly


_Gatherer = tuple[str, str]
"""A peer, and how it starts the global terms that it gathers."""
_Step = tuple[PeerTerms, _Gatherer | None]


class _Union:
    """One equation's term sets, breadth first. A level depends only on the definitions before it,
    so what has been learnt of the first levels stays of use as more become known."""

    def __init__(self, root: PeerTerms) -> None:
        peer, wanted = root
        self._steps: list[_Step] = [(root, None)]
        self._names: dict[_Kind, set[str]] = defaultdict(set)
        self._seen: dict[object, set[str]] = defaultdict(set)
        self._seen[peer, wanted.op].update(wanted.terms)

    def next_level(self) -> list[_Step]:
        level = self._steps
        for (peer, op), names in sorted(self._names.items()):
            if new := self._unseen((peer, op), names):
                level.append(((peer, TermSet(op, new)), None))
        self._steps = []
        self._names.clear()
        return level

    def follow(
        self, peer: str, wanted: TermSet, definition: Definition, gatherer: _Gatherer | None
    ) -> None:
        for other, united in definition.united:
            if united.op != "own":
                self._names[other or peer, united.op].update(united.terms)
        for gathering in definition.gatherings:
            self._gather(peer, gathering)
        if gatherer and definition.referrals:
            referred = [term for term in definition.referrals if term.startswith(wanted.namespace)]
            respelled = Respelling(wanted.namespace, gatherer[1]).of_all(referred)
            self._names[gatherer[0], "exact"].update(respelled)

    def _gather(self, peer: str, gathering: Gathering) -> None:
        stem = gathering.contribution.namespace
        if new := self._unseen((peer, gathering.provider, stem), gathering.contribution.terms):
            contribution = gathering.provider, TermSet("own", new, stem)
            self._steps.append((contribution, (peer, gathering.stem)))

    def _unseen(self, kind: object, names: Iterable[str]) -> tuple[str, ...]:
        new = set(names) - self._seen[kind]
        self._seen[kind] |= new
        return tuple(sorted(new))
