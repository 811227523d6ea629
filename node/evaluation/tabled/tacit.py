"""Tacit articulations: gathering the other providers' contributions to a cell's global terms.

The peer that needs the answer does the gathering. It asks each provider once, for the union of its
contributions. A provider refers it to any further global terms that its rules place beneath those,
and they are gathered in the same way. So it is always the gatherer who decides whose objects count.

The providers that the directory knows of are asked at once, while a lookup checks for more. The
cell waits for that lookup too. Any reply may bring news of further providers, so each is followed
by another look at the directory.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

from ... import limits
from ...source.terms import Term
from ..context import QueryContext
from ..directory import LookedUp, Offer, Respelling, offers, spellings
from ..messages import LOOKUP_FAILED, Foreign, Key, PeerFailure, Want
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
    stem: str
    terms: set[str] = field(default_factory=set)
    pending: set[str] = field(default_factory=set)  # whose lookup is not in yet
    covered: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # by provider
    version: int | None = None  # of the directory when all of `terms` were last asked for


class TacitArticulations:
    def __init__(self, table: Cells) -> None:
        self.names: dict[str, str] = {}
        self._table = table
        self._gatherings: dict[tuple[Cell, str], _Gathering] = {}
        self._unasked: dict[_Gathering, set[str]] = {}
        self._unfinished: dict[_Gathering, None] = {}
        self._gatherers: dict[Cell, list[tuple[_Gathering, Offer]]] = defaultdict(list)
        self._looked_up: set[str] = set()
        self._failed: set[str] = set()
        self._sought: set[str] = set()
        self._unsought: set[str] = set()

    def include(self, cell: Cell, root: str, stem: str, terms: set[str]) -> None:
        gathering = self._gatherings.setdefault((cell, stem), _Gathering(cell, root, stem))
        if new := terms - gathering.terms:
            if not gathering.pending:
                cell.waiting += 1
                self._unfinished[gathering] = None
            gathering.terms |= new
            gathering.pending |= new
            self._unasked.setdefault(gathering, set()).update(new)
            self._unsought |= spellings(self._table.context.source, new) - self._sought
            self._table.context.note_read(new)

    def take_lookups(self) -> frozenset[str]:
        terms = frozenset(self._unsought)
        self._unsought = set()
        self._sought |= terms
        return terms

    def learn(self, lookup: LookedUp) -> None:
        self._looked_up |= lookup.terms
        self._failed |= lookup.failed

    def advance(self) -> bool:
        """Asks the providers that there is reason to ask by now. Returns whether there was any."""
        ready = [g for g in self._unfinished if g.pending <= self._looked_up]
        for gathering in ready:
            del self._unfinished[gathering]
            self._unasked.pop(gathering, None)
            self._finish(gathering)
        early = self._unasked
        self._unasked = {}
        for gathering, terms in early.items():
            self._ask_providers(gathering, terms, is_final=False)
        return bool(ready or early)

    def told(self, contribution: Cell, referrals: Collection[str]) -> None:
        """A provider has replied, perhaps with referrals. Its cell is not yet settled."""
        if referrals:
            self._table.referrals[contribution] = tuple(referrals)
        version = self._table.context.directory.version
        for gathering, offer in list(self._gatherers[contribution]):
            self._follow(gathering, offer, referrals)
            if gathering.version not in (None, version):
                gathering.version = version
                self._ask_providers(gathering, gathering.terms - gathering.pending, is_final=True)

    def _finish(self, gathering: _Gathering) -> None:
        context = self._table.context
        cell = gathering.cell
        terms = gathering.pending
        gathering.pending = set()
        cell.waiting -= 1
        if gathering.version not in (None, context.directory.version):
            terms = set(gathering.terms)
        gathering.version = context.directory.version
        offered = self._ask_providers(gathering, terms, is_final=True)
        root = gathering.root
        if not self._failed.isdisjoint(terms):
            cell.remark(missing=[LOOKUP_FAILED])
        elif root in terms and context.is_unheard_of(root, offered):
            cell.remark(unknown=[Term(root)])

    def _ask_providers(
        self, gathering: _Gathering, terms: set[str], *, is_final: bool
    ) -> list[Offer]:
        """One that is down is given until the lookup is in, and is missing after that."""
        table = self._table
        context = table.context
        table.touch(gathering.cell)
        providers = context.directory.known(spellings(context.source, terms))
        self.names |= providers.names
        offered = list(offers(providers, context.source, context.own_id, gathering.stem, terms))
        for offer in offered:
            covered = gathering.covered[offer.peer]
            asked = sorted(offer.terms - covered)
            if asked and offer.peer in providers.down:
                if is_final:
                    name = context.alias_of(offer.peer) or self.names.get(offer.peer, "")
                    failure = PeerFailure.of(offer.peer, providers.down[offer.peer], name)
                    gathering.cell.remark(missing=[failure])
                continue
            covered.update(asked)
            for start in range(0, len(asked), limits.ASK_TERMS):
                want = Want("own", tuple(asked[start : start + limits.ASK_TERMS]), offer.stem)
                contribution = table.demand(Foreign(offer.peer, want))
                gathering.cell.read(contribution)
                self._gatherers[contribution].append((gathering, offer))
                self._follow(gathering, offer, table.referrals.get(contribution, ()))
        return offered

    def _follow(self, gathering: _Gathering, offer: Offer, referrals: Collection[str]) -> None:
        written = {term for term in referrals if term.startswith(offer.stem)}
        gathering.covered[offer.peer] |= written
        terms = set(Respelling(offer.stem, gathering.stem).of_all(written))
        if new := terms - gathering.terms:
            context = self._table.context
            context.note_referred(gathering.root, new)
            self.include(gathering.cell, gathering.root, gathering.stem, new)
            if ours := new & context.source.taxonomy.global_terms:
                self._table.extend(gathering.cell, tuple(sorted(ours)), gathering.root)
