"""One peer's rules as a graph. A `Taxonomy` never changes; an edit makes a new one."""

import copy
import weakref
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import TypeVar

from .terms import GLOBAL, Rule, Tail, Term, TermList
from .vocabulary import Vocabulary

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Region:
    """What lies beneath some terms by plain `narrower <= broader` rules, and what feeds it.

    The terms' answer is the union of the tags of `terms`, the answers of `stops`, `foreign`
    and `conjunctions`, and whatever other peers have under `shared`.
    """

    terms: set[str]
    stops: list[str]
    foreign: dict[str, TermList]  # by peer id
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
        # Longest first, so that a term belongs to the narrowest namespace that holds it.
        self.stems = sorted(set(map(vocabulary.stem, self.shared)), key=lambda s: (-len(s), s))
        self._limited = {vocabulary.stem(name) for name, limited in self.shared.items() if limited}
        # Peers with an older release of a vocabulary still use these ids.
        self._former_ids = set(filter(self.namespace, vocabulary.redirects))
        self._renamed = list(self._renamings())
        self._amendment: tuple[weakref.ref[Taxonomy], set[str]] | None = None
        self._add(chain(rules, self._renamed))

    def _add(self, rules: Iterable[Rule]) -> None:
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
        self.region = lru_cache(maxsize=256)(self._whole_region)
        self.beneath = lru_cache(maxsize=16)(partial(self.walk, stops=()))

    def amended(self, heads: set[str], rules: Iterable[Rule]) -> "Taxonomy | None":
        """With these rules in place of all that the heads had, and with any heads that are new.

        It costs what the change does, and a few flat copies. None if it must be built afresh.
        """
        vocabulary = self.vocabulary.extended(heads - self.terms)
        if vocabulary is None:
            return None
        newer = copy.copy(self)
        newer.vocabulary = vocabulary
        newer.tails = _without(self.tails, heads)
        newer.narrower = _without(self.narrower, heads)
        newer._gates = _without(self._gates, heads)
        newer.heads = self.heads - heads
        newer._conjuncts = set(self._conjuncts)
        newer._add(chain(rules, (rule for rule in self._renamed if rule.head in heads)))
        before, after = (
            {Rule(tail, head) for head in heads for tail in each.tails.get(head, ())}
            for each in (self, newer)
        )
        changed = {rule.head for rule in before ^ after} | (heads - self.terms)
        newer._amendment = weakref.ref(self), changed
        newer._amend_indexes(after - before, before - after)
        if any(map(self.namespace, heads - self.terms)):
            vars(newer).pop("global_terms", None)
            vars(newer).pop("published_terms", None)
        return newer

    def _amend_indexes(self, added: set[Rule], removed: set[Rule]) -> None:
        """They are still those of the taxonomy that this one was copied from."""
        worked_out = vars(self)
        if "uses" in worked_out:
            uses = worked_out["uses"] = dict(self.uses)
            for rule in added | removed:
                for term in rule.tail:
                    others = [other for other in uses.get(term, ()) if other != rule]
                    uses[term] = [*others, rule] if rule in added else others
                    if not uses[term]:
                        del uses[term]
        if any(len(rule.tail) > 1 or rule.tail[0].peer for rule in removed):
            # Another rule may have the same part.
            worked_out.pop("articulations", None)
            gates = chain.from_iterable(self._gates.values())
            self._conjuncts = {term.name for tail in gates for term in tail if not term.peer}
        elif "articulations" in worked_out:
            parts = worked_out["articulations"] = dict(self.articulations)
            for rule in added:
                for peer, names in split_by_peer(rule.tail).items():
                    if peer:
                        parts[peer] = parts.get(peer, set()) | {names}

    def _renamings(self) -> Iterator[Rule]:
        """A name from before a redirect or a prefix was known means the same as today's id."""
        canonical = self.vocabulary.canonical
        for name in sorted(n for n in self.terms | self._former_ids if canonical(n) != n):
            yield Rule((Term(name),), canonical(name))
            yield Rule((Term(canonical(name)),), name)

    @property
    def terms(self) -> set[str]:
        return self.vocabulary.terms

    def has_all(self, names: tuple[str, ...]) -> bool:
        if isinstance(names, TermList):
            return names.is_within(self.terms)
        return self.terms.issuperset(names)

    def namespace(self, name: str) -> str | None:
        """What the shared namespace of `name` starts its terms with; None if it is not global."""
        for stem in self.stems:
            if name.startswith(stem):
                return stem
        return None

    def is_limited(self, name: str) -> bool:
        return self.namespace(name) in self._limited

    @cached_property
    def global_terms(self) -> set[str]:
        stems = tuple(self.stems)
        successors = map(self.vocabulary.canonical, self._former_ids)
        names = chain(self.terms, self._former_ids, successors)
        return {name for name in names if name.startswith(stems)}

    @cached_property
    def prefixed(self) -> dict[str, str]:
        """For each shared IRI namespace that has a prefix here, the stem of its CURIEs. A peer
        that never learnt the IRI knows the terms only by those."""
        stem = self.vocabulary.stem
        # A prefix that was shared by name comes last, and so wins.
        prefixes = sorted(self.vocabulary.prefixes, key=lambda p: (p in self.shared, p))
        return {stem(p): f"{p}:" for p in prefixes if stem(p) in self.stems and stem(p) != f"{p}:"}

    def as_curie(self, name: str) -> str | None:
        stem = self.namespace(name)
        if stem is None or stem not in self.prefixed:
            return None
        return self.prefixed[stem] + name.removeprefix(stem)

    @cached_property
    def published_terms(self) -> set[str]:
        """Our global terms, under every spelling by which a peer may seek them."""
        if not self.prefixed:
            return self.global_terms
        return self.global_terms | set(filter(None, map(self.as_curie, self.global_terms)))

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

        foreign = defaultdict(list)
        conjunctions: dict[Tail, None] = {}
        for tail in chain.from_iterable(filter(None, map(self._gates.get, pending))):
            if len(tail) == 1:
                name, peer = tail[0]
                foreign[peer].append(name)
            else:
                conjunctions[tail] = None
        shared: dict[str, set[str]] = {}
        for term in terms & self.global_terms | set(roots).difference(self.terms):
            if stem := self.namespace(term):
                shared.setdefault(stem, set()).add(term)
        by_peer = {peer: TermList(dict.fromkeys(names)) for peer, names in foreign.items()}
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
        if self._amendment and self._amendment[0]() is older:
            return set(self._amendment[1])
        heads = self.tails.keys() | older.tails.keys()
        changed = {head for head in heads if self.tails.get(head) != older.tails.get(head)}
        changed |= self.terms ^ older.terms
        if self.prefixed != older.prefixed:
            changed |= self.global_terms
        if (self.stems, self._limited) != (older.stems, older._limited):
            changed |= {
                term
                for term in self.global_terms | older.global_terms
                if (self.namespace(term), self.is_limited(term))
                != (older.namespace(term), older.is_limited(term))
            }
        return changed


def _without(by_head: dict[str, T], heads: set[str]) -> dict[str, T]:
    rest = dict(by_head)
    for head in heads:
        rest.pop(head, None)
    return rest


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
