"""One peer's rules as a graph. A `Taxonomy` never changes; an edit makes a new one."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

from .terms import GLOBAL, Rule, Tail, Term
from .vocabulary import Vocabulary


@dataclass(frozen=True, eq=False)
class Region:
    """What lies beneath some terms by plain `narrower <= broader` rules, and what feeds it.

    The terms' answer is the union of the tags of `terms`, the answers of `stops`, `foreign`
    and `conjunctions`, and whatever other peers have under `shared`.
    """

    terms: set[str]
    stops: list[str]
    foreign: dict[str, tuple[str, ...]]  # by peer id
    conjunctions: list[Tail]
    heads: set[str]  # those of `terms` that head an articulation
    shared: dict[str, set[str]]  # those of `terms` that are global, by namespace

    @property
    def is_closed(self) -> bool:
        return not (self.stops or self.foreign or self.conjunctions or self.shared)


class Taxonomy:
    def __init__(
        self,
        vocabulary: Vocabulary,
        rules: Iterable[Rule],
        shared: Mapping[str, bool] | None = None,
    ) -> None:
        """`shared` tells, for each shared namespace, whether it is limited to known peers."""
        self.vocabulary = vocabulary
        self.shared = {GLOBAL: False, **(shared or {})}
        self.tails: dict[str, list[Tail]] = {}
        self.narrower: dict[str, list[str]] = {}
        self._gates: dict[str, list[Tail]] = {}
        self._conjuncts: set[str] = set()
        self.heads: set[str] = set()
        for tail, head in rules:
            self.tails.setdefault(head, []).append(tail)
            if len(tail) == 1 and not tail[0].peer:
                self.narrower.setdefault(head, []).append(tail[0].name)
                continue
            self._gates.setdefault(head, []).append(tail)
            for term in tail:
                if term.peer:
                    self.heads.add(head)
                else:
                    self._conjuncts.add(term.name)
        # Longest first, so that a term belongs to the narrowest namespace that holds it.
        self._stems = sorted(map(self._stem, self.shared), key=len, reverse=True)
        self._limited = {self._stem(name) for name, limited in self.shared.items() if limited}
        self.region = lru_cache(maxsize=256)(self._whole_region)
        self.beneath = lru_cache(maxsize=16)(partial(self.walk, stops=()))

    @property
    def terms(self) -> set[str]:
        return self.vocabulary.terms

    def _stem(self, namespace: str) -> str:
        if "://" in namespace:
            return namespace
        return self.vocabulary.spelling(namespace + ":x").removesuffix("x")

    def namespace(self, name: str) -> str | None:
        """What the shared namespace of `name` starts its terms with; None if it is not global."""
        for stem in self._stems:
            if name.startswith(stem):
                return stem
        return None

    def is_limited(self, name: str) -> bool:
        return self.namespace(name) in self._limited

    @cached_property
    def global_terms(self) -> set[str]:
        stems = tuple(self._stems)
        return {term for term in self.terms if term.startswith(stems)}

    def _whole_region(self, roots: tuple[str, ...]) -> Region:
        # A conjunct's answer is needed by itself, so the regions above it can reuse that.
        return self.walk(roots, self._conjuncts)

    def cut_region(self, roots: tuple[str, ...], stops: Container[str]) -> Region:
        return self.walk(roots, _Either(stops, self._conjuncts))

    def walk(self, roots: Iterable[str], stops: Container[str]) -> Region:
        terms = set(roots)
        stopped: dict[str, None] = {}
        pending = list(roots)
        narrower = self.narrower
        for term in pending:
            for child in narrower.get(term, ()):
                if child in terms:
                    continue
                if child in stops:
                    stopped[child] = None
                else:
                    terms.add(child)
                    pending.append(child)

        foreign: dict[str, dict[str, None]] = defaultdict(dict)
        conjunctions: dict[Tail, None] = {}
        for head in filter(self._gates.__contains__, pending):
            for tail in self._gates[head]:
                if len(tail) == 1:
                    foreign[tail[0].peer][tail[0].name] = None
                else:
                    conjunctions[tail] = None
        shared: dict[str, set[str]] = {}
        for term in terms & self.global_terms | set(roots):
            if stem := self.namespace(term):
                shared.setdefault(stem, set()).add(term)
        by_peer = {peer: tuple(names) for peer, names in foreign.items()}
        return Region(terms, list(stopped), by_peer, list(conjunctions), terms & self.heads, shared)

    @cached_property
    def uses(self) -> dict[Term, list[Rule]]:
        """The rules in whose tail each term stands."""
        uses = defaultdict(list)
        for head, tails in self.tails.items():
            for tail in tails:
                for term in tail:
                    uses[term].append(Rule(tail, head))
        return dict(uses)

    @cached_property
    def articulations(self) -> dict[str, set[tuple[str, ...]]]:
        """For each peer, its part of each tail that names it."""
        parts: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for head in self.heads:
            for tail in self._gates[head]:
                for peer, names in split_by_peer(tail).items():
                    if peer:
                        parts[peer].add(names)
        return dict(parts)

    def differing_terms(self, older: "Taxonomy") -> set[str]:
        """The terms that were added or removed, or whose rules or sharing changed."""
        if older is self:
            return set()
        heads = self.tails.keys() | older.tails.keys()
        changed = {head for head in heads if self.tails.get(head) != older.tails.get(head)}
        changed |= self.terms ^ older.terms
        if (self._stems, self._limited) != (older._stems, older._limited):
            changed |= {
                term
                for term in self.global_terms | older.global_terms
                if (self.namespace(term), self.is_limited(term))
                != (older.namespace(term), older.is_limited(term))
            }
        return changed


def split_by_peer(terms: Iterable[Term]) -> dict[str, tuple[str, ...]]:
    names = defaultdict(set)
    for term in terms:
        names[term.peer].add(term.name)
    return {peer: tuple(sorted(own)) for peer, own in names.items()}


@dataclass(frozen=True)
class _Either:
    first: Container[str]
    second: Container[str]

    def __contains__(self, term: object) -> bool:
        return term in self.first or term in self.second
