"""Tacit articulations: gathering the other providers' contributions to a cell's global terms.

The peer that needs the answer does the gathering. It looks up who provides each term and asks
each provider once, for the union of its contributions. A provider refers it to any further global
terms that its rules place beneath those, and they are gathered in the same way.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

from ... import limits
from ...source.terms import Term
from ..context import QueryContext
from ..messages import LOOKUP_FAILED, Foreign, Key, Providers, Want
from .cells import Cell


class Cells(Protocol):
    """What gathering needs of the table that it fills."""

    context: QueryContext
    referrals: dict[Cell, tuple[str, ...]]

    def demand(self, key: Key) -> Cell: ...

    def touch(self, cell: Cell) -> None: ...

    def extend(self, cell: Cell, roots: tuple[str, ...], name: str) -> int: ...


@dataclass(eq=False)
class _Gathering:
    cell: Cell
    root: str
    namespace: str
    terms: set[str] = field(default_factory=set)
    pending: set[str] = field(default_factory=set)  # whose providers are not asked yet
    covered: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))


class TacitArticulations:
    def __init__(self, table: Cells) -> None:
        self._table = table
        self._gatherings: dict[tuple[Cell, str], _Gathering] = {}
        self._unfinished: dict[_Gathering, None] = {}
        self._gatherers: dict[Cell, list[tuple[_Gathering, str]]] = defaultdict(list)
        self._providers: dict[str, list[str]] = {}
        self._failed: set[str] = set()
        self._sought: set[str] = set()
        self._unsought: set[str] = set()
        self.names: dict[str, str] = {}

    def include(self, cell: Cell, root: str, namespace: str, terms: set[str]) -> None:
        gathering = self._gatherings.setdefault(
            (cell, namespace), _Gathering(cell, root, namespace)
        )
        if new := terms - gathering.terms:
            if not gathering.pending:
                cell.waiting += 1
                self._unfinished[gathering] = None
            gathering.terms |= new
            gathering.pending |= new
            self._unsought |= new - self._sought
            self._table.context.note_read(new)

    def take_lookups(self) -> frozenset[str]:
        terms, self._unsought = frozenset(self._unsought), set()
        self._sought |= terms
        return terms

    def learn(self, providers: Providers) -> None:
        self._providers |= providers.by_term
        self._failed |= providers.failed
        self.names |= providers.names

    def advance(self) -> bool:
        """Asks the providers for every cell whose lookups are in. Returns whether any was."""
        ready = [g for g in self._unfinished if g.pending <= self._providers.keys()]
        for gathering in ready:
            del self._unfinished[gathering]
            self._ask_providers(gathering)
        return bool(ready)

    def referred(self, contribution: Cell, terms: Collection[str]) -> None:
        """A provider's contribution came with these referrals."""
        self._table.referrals[contribution] = tuple(terms)
        for gathering, provider in list(self._gatherers[contribution]):
            self._follow(gathering, provider, terms)

    def _ask_providers(self, gathering: _Gathering) -> None:
        table, context, cell = self._table, self._table.context, gathering.cell
        terms, gathering.pending = gathering.pending, set()
        cell.waiting -= 1
        table.touch(cell)
        by_provider = defaultdict(list)
        for term in sorted(terms):
            for provider in self._providers[term]:
                by_provider[provider].append(term)
        root = gathering.root
        if not self._failed.isdisjoint(terms):
            cell.remark(missing=[LOOKUP_FAILED])
        elif root in terms and context.is_unheard_of(root, self._providers[root]):
            cell.remark(unknown=[Term(root)])

        for provider, provided in by_provider.items():
            covered = gathering.covered[provider]
            asked = [t for t in provided if t not in covered and context.may_provide(provider, t)]
            covered.update(asked)
            for start in range(0, len(asked), limits.ASK_TERMS):
                batch = tuple(asked[start : start + limits.ASK_TERMS])
                contribution = table.demand(
                    Foreign(provider, Want("own", batch, gathering.namespace))
                )
                cell.read(contribution)
                self._gatherers[contribution].append((gathering, provider))
                self._follow(gathering, provider, table.referrals.get(contribution, ()))

    def _follow(self, gathering: _Gathering, provider: str, referrals: Collection[str]) -> None:
        terms = {term for term in referrals if term.startswith(gathering.namespace)}
        gathering.covered[provider] |= terms
        if new := terms - gathering.terms:
            context = self._table.context
            if context.watching:
                context.cache.dependencies.refer(gathering.root, new, context.now)
            self.include(gathering.cell, gathering.root, gathering.namespace, new)
            if ours := new & context.source.taxonomy.terms:
                self._table.extend(gathering.cell, tuple(sorted(ours)), gathering.root)
